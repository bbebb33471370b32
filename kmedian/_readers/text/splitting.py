"""Split delimited text into blocks of cells.

Regular stretches are split by array operations. A block with anything unusual in it (a separator
inside quotes, a blank line, a ragged row) goes through `records`, which defines the syntax.
"""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from kmedian._errors import InputError
from kmedian._readers.limits import FIELD_BYTES, field_too_long
from kmedian._readers.options import counted
from kmedian._typing import Integers

WHITESPACE = b" "
# The widest cell that `Cells.words` returns whole.
WORD_LIMIT = 64
# Larger blocks fall out of the cache; smaller ones spend their time in calls to NumPy.
_BLOCK_BYTES = 1 << 19
_NEWLINE, _SPACE, _TAB, _QUOTE = b'\n \t"'
_QUOTED = rb'"([^"]*(?:""[^"]*)*)"'


@dataclass(frozen=True)
class Cells:
    """Spans of `text`, which ends in `WORD_LIMIT` bytes of padding. Arrays are rows by columns."""

    text: bytes
    starts: Integers
    lengths: Integers
    lines: Integers

    def select(self, columns: list[int]) -> "Cells":
        """Keep these columns."""
        chosen = slice(columns[0], columns[0] + 1) if len(columns) == 1 else columns
        return Cells(self.text, self.starts[:, chosen], self.lengths[:, chosen], self.lines)

    def at(self, indices: Integers) -> list[bytes]:
        """Return the cells at these flat indices."""
        starts = self.starts.flat[indices]
        ends = starts + self.lengths.flat[indices]
        return [self.text[a:b] for a, b in zip(starts.tolist(), ends.tolist(), strict=True)]

    def words(self, count: int) -> NDArray[np.uint64]:
        """Return the first `count` 8-byte words of each cell as a row, padded with zeros."""
        width = 8 * count
        windows = np.ndarray(len(self.text) - width + 1, f"V{width}", self.text, strides=(1,))
        words = windows[self.starts.reshape(-1)].view(np.uint64).reshape(-1, count)
        masks = (np.tri(width + 1, width, -1, dtype=np.uint8) * 255).view(np.uint64)
        words &= masks.take(self.lengths.reshape(-1), axis=0, mode="clip")
        return words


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
        end = line_end(data, start)
        text, next_line = data[start:end], line + 1
        if b'"' in text:
            cells, end = _quoted_row(data, separator, start, line)
            next_line = line + data.count(b"\n", start, end)
        else:
            cells = text.split(None if separator == WHITESPACE else separator)
        if end - start > FIELD_BYTES and max(map(len, cells), default=0) > FIELD_BYTES:
            raise field_too_long(line)
        yield Record([cell.strip() for cell in cells], line, start, next_line, end)
        start, line = end, next_line


def line_end(data: bytes, offset: int) -> int:
    """Return the offset just past the line that holds this byte."""
    return data.find(b"\n", offset) + 1 or len(data)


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
    while start < len(data):
        end = line_end(data, start + _BLOCK_BYTES)
        if cells := _split_regular(data[start:end], separator, width, line):
            start, line = end, line + len(cells.lines)
        else:
            rows = []
            for record in records(data, separator, start, line):
                if any(record.cells):
                    rows.append(record)
                if record.end >= end:
                    break
            start, line = record.end, record.next_line
            cells = _pack(rows, width)
        if len(cells.lines):
            yield cells


def _pack(rows: list[Record], width: int) -> Cells:
    for row in rows:
        if len(row.cells) < width or any(row.cells[width:]):
            raise InputError(
                f"line {row.line} has {counted(len(row.cells), 'field')} where the table has "
                f"{width}; complete the row, put quotes around a field that holds the separator, "
                "or copy the file again if it is cut off"
            )
    cells = [cell for row in rows for cell in row.cells[:width]]
    lengths = np.fromiter(map(len, cells), np.int64, len(cells))
    starts = np.cumsum(lengths) - lengths
    lines = np.array([row.line for row in rows], np.int64)
    text = b"".join(cells) + bytes(WORD_LIMIT)
    return Cells(text, starts.reshape(-1, width), lengths.reshape(-1, width), lines)


def _split_regular(block: bytes, separator: bytes, width: int, line: int) -> Cells | None:
    """Split a block in which every line is one row of the same length, or return None."""
    if b"\v" in block or b"\f" in block:
        return None
    text = block + (b"" if block.endswith(b"\n") else b"\n") + bytes(WORD_LIMIT)
    chars = np.frombuffer(text, np.uint8)
    spans = _word_spans(chars) if separator == WHITESPACE else _field_spans(chars, separator[0])
    if spans is None or spans[0].shape[1] < width:
        return None
    starts, lengths = spans
    if len(block) > FIELD_BYTES and lengths.max() > FIELD_BYTES:
        return None
    if b'"' in block:
        quoted = (chars.take(starts) == _QUOTE) & (chars.take(starts + lengths - 1) == _QUOTE)
        quoted &= lengths > 1
        if 2 * np.count_nonzero(quoted) != np.count_nonzero(chars == _QUOTE):
            return None
        starts += quoted
        lengths -= 2 * quoted
    padded = b" " in block or (separator != b"\t" and b"\t" in block)
    if padded and separator != WHITESPACE and not _strip(chars, starts, lengths):
        return None
    if lengths[:, width:].any() or not (lengths[:, 0].all() or lengths.any(axis=1).all()):
        return None
    return Cells(text, starts[:, :width], lengths[:, :width], np.arange(line, line + len(starts)))


def _field_spans(chars: NDArray[Any], separator: int) -> tuple[Integers, Integers] | None:
    breaks = chars == _NEWLINE
    rows = np.count_nonzero(breaks)
    breaks |= chars == separator
    ends = np.flatnonzero(breaks).astype(np.int64, copy=False)
    fields, left_over = divmod(len(ends), rows)
    if left_over or (chars.take(ends[fields - 1 :: fields]) != _NEWLINE).any():
        return None
    starts = np.empty_like(ends)
    starts[0] = 0
    np.add(ends[:-1], 1, out=starts[1:])
    ends -= starts
    return starts.reshape(rows, fields), ends.reshape(rows, fields)


def _word_spans(chars: NDArray[Any]) -> tuple[Integers, Integers] | None:
    chars = chars[:-WORD_LIMIT]
    breaks = np.flatnonzero(chars == _NEWLINE)
    in_word = (chars != _SPACE) & (chars != _TAB) & (chars != _NEWLINE)
    edges = np.flatnonzero(np.diff(in_word, prepend=False)).astype(np.int64, copy=False)
    if not len(edges) or len(edges) % (2 * len(breaks)):
        return None
    starts, ends = edges[0::2].reshape(len(breaks), -1), edges[1::2].reshape(len(breaks), -1)
    if (ends[:, -1] > breaks).any() or (starts[1:, 0] < breaks[:-1]).any():
        return None
    return starts, ends - starts


def _strip(chars: NDArray[Any], starts: Integers, lengths: Integers) -> bool:
    """Move the spans off spaces and tabs, in place. Give up on very wide padding."""
    for _ in range(WORD_LIMIT):
        first = chars.take(starts)
        leading = ((first == _SPACE) | (first == _TAB)) & (lengths > 0)
        last = chars.take(starts + lengths - 1)
        trailing = ((last == _SPACE) | (last == _TAB)) & (lengths > leading)
        if not (leading.any() or trailing.any()):
            return True
        starts += leading
        lengths -= leading
        lengths -= trailing
    return False
