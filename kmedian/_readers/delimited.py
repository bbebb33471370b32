"""A table in text: its columns, and their cells as IDs and numbers."""

from collections import deque
from collections.abc import Generator, Iterator, Sequence
from contextlib import closing
from typing import TypeVar

import numpy as np

from kmedian._instance.machine import default_threads
from kmedian._readers.limits import require_memory
from kmedian._readers.table import Table, name_places
from kmedian._readers.text.labels import Labels, as_labels, clean_all
from kmedian._readers.text.layout import find_layout
from kmedian._readers.text.numbering import Numbering
from kmedian._readers.text.numbers import NumberReader
from kmedian._readers.text.splitting import Cells, as_index, blocks
from kmedian._typing import Floats

_COUNTED_BYTES = 1 << 20
# From this size a second thread splits and converts while the first looks up the IDs.
_THREADED_BYTES = 1 << 22
# Blocks that the second thread may be ahead. More evens out the pace and takes more memory.
_BLOCKS_AHEAD = 4

Item = TypeVar("Item")


class TextTable(Table):
    """Delimited text, whose layout is worked out. The caller may know the separator."""

    def __init__(self, data: bytes, notes: list[str], *, separator: bytes | None = None) -> None:
        self._data = data
        self._layout = layout = find_layout(data, separator)
        names = layout.names or list(map(str, range(1, layout.width + 1)))
        super().__init__(names, layout.names is not None, layout.sample, notes)
        if layout.skipped:
            first, last = layout.skipped[0], layout.skipped[-1]
            lines = f"line {first}" if first == last else f"lines {first} to {last}"
            notes.append(f"skipped {lines} above the table")

    def read(self, numbers: list[int], labels: Sequence[int] = ()) -> tuple[Floats, list[Labels]]:
        most = self._most_rows()
        require_memory(most * len(numbers) * 8, "the table")
        reader = NumberReader(self._layout.separator, self.titles.__getitem__)
        coders = [Numbering() for _ in labels]
        values = np.empty((most, len(numbers)))
        codes = np.empty((len(coders), most), np.int32)
        count = 0
        chosen = as_index(numbers)
        parsed = ((block, reader.read(block.select(chosen), numbers)) for block in self._blocks())
        if coders and len(self._data) > _THREADED_BYTES and default_threads() > 1:
            parsed = _ahead(parsed)
        with closing(parsed):
            for block, floats in parsed:
                rows = slice(count, count := count + len(floats))
                values[rows] = floats
                for coder, c, each in zip(coders, labels, codes, strict=True):
                    coder.encode(block.text, block.starts[:, c], block.lengths[:, c], each[rows])
        reader.finish()
        found = [
            as_labels(coder.cells(), each[:count])
            for coder, each in zip(coders, codes, strict=True)
        ]
        self._require_ids(labels, found)
        return values[:count], found

    def cells(self, column: int) -> list[str]:
        texts: list[str] = []
        for block in self._blocks():
            texts += clean_all(block.select([column]).at(np.arange(len(block.lines))))
        return texts

    def count_rows(self) -> int:
        return sum(len(block.lines) for block in self._blocks())

    def place(self, *rows: int) -> str:
        return name_places("line", [self._line(row) for row in rows])

    def _line(self, row: int) -> int:
        for block in self._blocks():
            if row < len(block.lines):
                break
            row -= len(block.lines)
        return int(block.lines[row])

    def _most_rows(self) -> int:
        chars = np.frombuffer(self._data, np.uint8)
        pieces = range(self._layout.first.start, len(chars), _COUNTED_BYTES)
        breaks = sum(np.count_nonzero(chars[i : i + _COUNTED_BYTES] == 10) for i in pieces)
        # A row takes at least a byte for each cell, however many blank lines there are.
        return min(int(breaks), len(chars) // len(self.columns)) + 1

    def _blocks(self) -> Iterator[Cells]:
        layout = self._layout
        width, first = len(self.columns), layout.first
        return blocks(self._data, layout.separator, width, first.start, first.line)


def _ahead(items: Iterator[Item]) -> Generator[Item, None, None]:
    """Yield the same items and raise the same error, but compute them on another thread."""
    from concurrent.futures import ThreadPoolExecutor

    with ThreadPoolExecutor(1) as pool:
        waiting = deque(pool.submit(next, items, None) for _ in range(_BLOCKS_AHEAD))
        while (item := waiting.popleft().result()) is not None:
            waiting.append(pool.submit(next, items, None))
            yield item
