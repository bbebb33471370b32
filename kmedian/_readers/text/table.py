"""A table in text: its columns, and their cells as IDs and numbers."""

import difflib
from collections import deque
from collections.abc import Generator, Iterable, Iterator, Sequence
from contextlib import closing
from typing import TypeVar

import numpy as np

from kmedian._errors import InputError
from kmedian._model.machine import default_threads
from kmedian._readers.limits import require_memory
from kmedian._readers.options import flag, quote
from kmedian._readers.text.labels import Labels, as_labels, clean
from kmedian._readers.text.layout import counts_rows, find_layout
from kmedian._readers.text.numbering import Numbering
from kmedian._readers.text.numbers import NumberReader, is_number, is_text
from kmedian._readers.text.splitting import Cells, blocks
from kmedian._readers.text.vocabulary import key, meaning
from kmedian._typing import Floats, Mask

_LISTED_NAMES = 12
_COUNTED_BYTES = 1 << 20
# From this size a second thread splits and converts while the first looks up the IDs.
_THREADED_BYTES = 1 << 22
# Blocks that the second thread may be ahead. More evens out the pace and takes more memory.
_BLOCKS_AHEAD = 4

Item = TypeVar("Item")


class Table:
    """Columns are indices. Without a header their names are "1", "2" and so on."""

    def __init__(
        self,
        data: bytes,
        notes: list[str],
        *,
        separator: bytes | None = None,
        has_header: bool = False,
    ) -> None:
        self._data = data
        self._layout = layout = find_layout(data, separator, has_header)
        self.notes = notes
        self.has_header = layout.names is not None
        self.samples = [list(cells) for cells in zip(*layout.sample, strict=True)]
        self.columns = range(len(self.samples))
        self.names = layout.names or [str(column + 1) for column in self.columns]
        self.meanings = [meaning(name) for name in self.names]
        self.titles = [
            quote(name) if name and self.has_header else str(number)
            for number, name in enumerate(self.names, 1)
        ]
        if layout.skipped:
            first, last = layout.skipped[0], layout.skipped[-1]
            lines = f"line {first}" if first == last else f"lines {first} to {last}"
            notes.append(f"skipped {lines} above the table")

    def meaning(self, *roles: str) -> list[int]:
        """Return the columns whose names suggest one of these roles."""
        return [column for column in self.columns if self.meanings[column] in roles]

    def is_numeric(self, column: int) -> bool:
        """Whether the first rows hold numbers here, and no more text than numbers."""
        cells = self.samples[column]
        return any(map(is_number, cells)) and not self.is_textual(column)

    def is_textual(self, column: int) -> bool:
        """Whether the first rows hold more text than numbers here."""
        cells = self.samples[column]
        return sum(map(is_text, cells)) > sum(map(is_number, cells))

    def is_row_numbers(self, column: int) -> bool:
        """Whether the first rows hold their own numbers here."""
        return counts_rows(self.samples[column])

    def find(self, name: str) -> list[int]:
        """Return the columns with this name, or failing that with this name spelled loosely."""
        exact = [column for column in self.columns if self.names[column] == name.strip()]
        return exact or [c for c in self.columns if key(self.names[c]) == key(name) != ""]

    def named(self, name: str | None, option: str) -> int | None:
        """Return the column that an option names, or None if the option was not given."""
        if name is None:
            return None
        found = self.find(name)
        if len(found) > 1:
            raise InputError(f"{len(found)} columns are named {quote(name)}; rename all but one")
        if not found:
            matcher = difflib.SequenceMatcher(b=key(name))

            def distance(column: int) -> float:
                matcher.set_seq1(key(self.names[column])[:100])
                return -matcher.ratio()

            nearest = self.listed(sorted(self.columns, key=distance))
            raise InputError(
                f"there is no column {quote(name)} for {flag(option)}; the columns are {nearest}"
            )
        return found[0]

    def only(self, columns: list[int], what: str, option: str) -> int | None:
        """Return the one column given, or None. Ask for the option if there are several."""
        if len(columns) > 1:
            raise InputError(
                f"the {what} could be in any of the columns {self.listed(columns)}; "
                f"choose one with {flag(option)}"
            )
        return columns[0] if columns else None

    def listed(self, columns: Iterable[int]) -> str:
        """Name these columns in a message."""
        titles = [self.titles[column] for column in columns]
        more = len(titles) - _LISTED_NAMES
        return ", ".join(titles[:_LISTED_NAMES]) + (f" and {more:,} more" if more > 0 else "")

    def read(self, numbers: list[int], labels: Sequence[int] = ()) -> tuple[Floats, list[Labels]]:
        """Read some columns as a matrix, with NaN for a missing value, and others as labels."""
        most = self._most_rows()
        require_memory(most * len(numbers) * 8, "the table")
        reader = NumberReader(self._layout.separator, self.titles)
        coders = [Numbering() for _ in labels]
        values = np.empty((most, len(numbers)))
        codes = np.empty((len(coders), most), np.int32)
        count = 0
        parsed = ((block, reader.read(block, numbers)) for block in self._blocks())
        if coders and len(self._data) > _THREADED_BYTES and default_threads() > 1:
            parsed = _ahead(parsed)
        with closing(parsed):
            for block, floats in parsed:
                rows = slice(count, count := count + len(floats))
                values[rows] = floats
                for coder, c, each in zip(coders, labels, codes, strict=True):
                    coder.encode(block.text, block.starts[:, c], block.lengths[:, c], each[rows])
        reader.finish()
        found = [as_labels(coder, each[:count]) for coder, each in zip(coders, codes, strict=True)]
        for index, side in zip(labels, found, strict=True):
            if "" in side.ids:
                raise self._blank_id(int(np.argmax(side.codes == side.ids.index(""))), index)
        return values[:count], found

    def texts(self, column: int) -> list[str]:
        """Read a column that has an ID in every row."""
        texts: list[str] = []
        for block in self._blocks():
            cells = block.select([column]).at(np.arange(len(block.lines)))
            texts += map(clean, cells)
        if "" in texts:
            raise self._blank_id(texts.index(""), column)
        return texts

    def count_rows(self) -> int:
        """Return the number of rows of data."""
        return sum(len(block.lines) for block in self._blocks())

    def line(self, row: int) -> int:
        """Return the line of a row. This reads the text again, so it is for messages only."""
        for block in self._blocks():
            if row < len(block.lines):
                break
            row -= len(block.lines)
        return int(block.lines[row])

    def refuse(self, bad: Mask, values: Floats, columns: list[int], rule: str) -> None:
        """Name the first value that `bad` marks, if there is one."""
        if bad.any():
            index = int(bad.argmax())
            row, position = divmod(index, len(columns))
            value = values.flat[index]
            raise InputError(
                f"line {self.line(row)}, column {self.titles[columns[position]]} is "
                f"{'missing' if np.isnan(value) else value}; {rule}"
            )

    def _blank_id(self, row: int, column: int) -> InputError:
        return InputError(
            f"line {self.line(row)}, column {self.titles[column]}: the ID is blank; "
            "fill it in, or remove the row if it is a total or a note"
        )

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
