"""Split delimited text into blocks of cells.

`records` defines the syntax. The compiled scanner splits the usual rows in the same way, and
leaves to it those with a quote or a line break inside a field, and all that are at fault.
"""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import islice

import numpy as np

from kmedian._errors import InputError
from kmedian._readers.limits import FIELD_BYTES, field_too_long
from kmedian._readers.text.scanner import split_rows
from kmedian._typing import Integers
from kmedian._words import counted

WHITESPACE = b" "
# Larger blocks fall out of the cache; smaller ones spend their time in Python.
_BLOCK_CELLS = 1 << 16
# Rows that Python splits before the scanner is tried again.
_UNUSUAL_ROWS = 256
_QUOTED = rb'"([^"]*(?:""[^"]*)*)"'


@dataclass(frozen=True)
class Cells:
    """Spans of `text` as rows by columns, and the line of each row."""

    text: bytes
    starts: Integers
    lengths: Integers
    lines: Integers

    def select(self, chosen: list[int] | slice) -> "Cells":
        """Keep these columns."""
        return Cells(self.text, self.starts[:, chosen], self.lengths[:, chosen], self.lines)

    def at(self, indices: Integers) -> list[bytes]:
        """Return the cells at these flat indices."""
        starts = self.starts.flat[indices]
        ends = starts + self.lengths.flat[indices]
        return [self.text[a:b] for a, b in zip(starts.tolist(), ends.tolist(), strict=True)]


def as_index(columns: list[int]) -> list[int] | slice:
    """Return consecutive columns as a slice, which selects them without a copy."""
    span = range(columns[0], columns[-1] + 1) if columns else range(0)
    return slice(span.start, span.stop) if columns == list(span) else columns


@dataclass(frozen=True)
class Record:
    """A row of cells, the line and offset at which it starts, and the same for the next row."""

    cells: list[bytes]
    line: int
    start: int
    next_line: int
    end: int


def records(data: bytes, separator: bytes, start: int = 0, line: int = 1) -> Iterator[Record]:
    """Yield every row, blank ones too, with its cells unquoted and stripped."""
    while start < len(data):
        end = data.find(b"\n", start) + 1 or len(data)
        text, next_line = data[start:end], line + 1
        if b'"' in text or (separator == WHITESPACE and (b"\v" in text or b"\f" in text)):
            cells, end = _quoted_row(data, separator, start, line)
            next_line = line + data.count(b"\n", start, end)
        else:
            cells = text.split(None if separator == WHITESPACE else separator)
        if end - start > FIELD_BYTES and max(map(len, cells), default=0) > FIELD_BYTES:
            raise field_too_long(line)
        yield Record(list(map(bytes.strip, cells)), line, start, next_line, end)
        start, line = end, next_line


def _quoted_row(data: bytes, separator: bytes, start: int, line: int) -> tuple[list[bytes], int]:
    if separator == WHITESPACE:
        pattern = rb"[ \t]*(?:%s|([^ \t\n]*))(?:[ \t]*(\n|\Z)|[ \t])" % _QUOTED
    else:
        mark = re.escape(separator)
        pattern = rb"(?: *%s *|([^%s\n]*))(?:(\n|\Z)|%s)" % (_QUOTED, mark, mark)
    field, cells = re.compile(pattern), []
    while True:
        match = field.match(data, start)
        assert match is not None  # the unquoted form matches anything
        quoted, plain, last = match.groups()
        if plain is not None and plain.lstrip().startswith(b'"') and plain.count(b'"') % 2:
            raise InputError(
                f"line {line} opens a quote that is not closed; close it, "
                "or copy the file again if it is cut off"
            )
        cells.append(plain if quoted is None else quoted.replace(b'""', b'"'))
        start = match.end()
        if last is not None:
            return cells, start


def blocks(data: bytes, separator: bytes, width: int, start: int, line: int) -> Iterator[Cells]:
    """Yield the rows from offset `start`, each of `width` cells. Blank rows are left out."""
    most = _BLOCK_CELLS // width + 1
    while start < len(data):
        starts, lengths = np.empty((2, most, width), np.int64)
        lines = np.empty(most, np.int64)
        count, start, line = split_rows(
            data, start, line, separator[0], FIELD_BYTES, starts, lengths, lines
        )
        if count:
            yield Cells(data, starts[:count], lengths[:count], lines[:count])
        if count < most and start < len(data):
            rows = list(islice(records(data, separator, start, line), min(most, _UNUSUAL_ROWS)))
            start, line = rows[-1].end, rows[-1].next_line
            if filled := [row for row in rows if any(row.cells)]:
                yield _pack(filled, width)


def _pack(rows: list[Record], width: int) -> Cells:
    for row in rows:
        if len(row.cells) < width or any(row.cells[width:]):
            raise InputError(
                f"line {row.line} has {counted(len(row.cells), 'field')} where the table has "
                f"{width}; complete the row, put quotes around a field that holds the separator, "
                "or copy the file again if it is cut off"
            )
    return pack([cell for row in rows for cell in row.cells[:width]], [row.line for row in rows])


def pack(cells: list[bytes], lines: Sequence[int]) -> Cells:
    """Return cells that are listed row by row as a block."""
    lengths = np.fromiter(map(len, cells), np.int64, len(cells))
    starts = np.cumsum(lengths) - lengths
    shape = len(lines), -1
    return Cells(
        b"".join(cells), starts.reshape(shape), lengths.reshape(shape), np.array(lines, np.int64)
    )
