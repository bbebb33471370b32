"""Find the separator, the header and the first row of data from the top of a text."""

import re
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass
from itertools import islice

from kmedian._errors import InputError
from kmedian._instance.vocabulary import meaning
from kmedian._readers.text.labels import clean, clean_all
from kmedian._readers.text.numbers import is_number, is_text
from kmedian._readers.text.splitting import WHITESPACE, Record, records
from kmedian._words import counted

# How much of the top decides the layout. Wide tables stop at the bytes, after a few rows.
_SAMPLE_ROWS, _FEWEST_ROWS, _SAMPLE_BYTES = 60, 6, 1 << 17
# Of a very wide table, only so many columns at either edge decide it.
_EDGE_COLUMNS = 500
# In order of preference.
_SEPARATORS = (b"\t", b";", b"|", b",")


@dataclass(frozen=True)
class Layout:
    """`names` is None without a header. `sample` gives a column's first cells."""

    separator: bytes
    names: list[str] | None
    width: int
    sample: Callable[[int], list[str]]
    first: Record
    skipped: list[int]


def find_layout(data: bytes, separator: bytes | None = None) -> Layout:
    """Work out the layout. The caller may know the separator."""
    start, line = 0, 1
    if separator is None and (hint := re.match(rb'"?sep=([\t;|,])"?[\t;|,]*\n', data)):
        separator, start, line = hint[1], hint.end(), 2
    separator = separator or _find_separator(data)
    top = _top(data, separator, start, line)
    middle = _middle(top, separator)
    rows = [list(map(clean, _without(record.cells, middle))) for record in top]
    if not any(map(any, rows)):
        raise InputError("the table is empty (no data on line 1); check the export that wrote it")
    for row in rows[: _FEWEST_ROWS - 1]:
        _uncomment(row, separator)
    names, first = _find_header(data, top, rows, separator)
    if first == len(rows):
        raise InputError(
            f"no rows of data follow line {top[-1].line}; "
            "the file is empty, cut off or not a table, so check the export that wrote it"
        )
    width = len(rows[first]) if names is None else len(names)
    skipped = [record.line for record in top[: first - (names is not None)]]
    hidden = middle.stop - middle.start
    if names is not None and hidden:
        header = top[first - 1].cells
        at = middle.start + (names[1:3] == rows[first - 1][:2] and not names[0])  # R's corner
        names[at:at] = clean_all(header[middle])

    def sample(column: int) -> list[str]:
        if hidden and column >= middle.start:
            cells = (record.cells[column : column + 1] for record in top[first:])
            return [clean(cell[0]) if cell else "" for cell in cells]
        return [row[column] if column < len(row) else "" for row in rows[first:]]

    return Layout(separator, names, width + hidden, sample, top[first], skipped)


def _middle(top: list[Record], separator: bytes) -> slice:
    """Return the columns that the layout does not look at: none, unless the table is very wide."""
    lengths = [len(record.cells) for record in top if len(record.cells) > _EDGE_COLUMNS]
    # The "#" before a header of words would shift its names.
    is_shifted = any(record.cells[0] == b"#" for record in top) and separator == WHITESPACE
    end = 0 if is_shifted else min(lengths, default=0) - _EDGE_COLUMNS
    return slice(_EDGE_COLUMNS, max(end, _EDGE_COLUMNS))


def _without(cells: list[bytes], middle: slice) -> list[bytes]:
    return cells[: middle.start] + cells[middle.stop :]


def _top(data: bytes, separator: bytes, start: int = 0, line: int = 1) -> list[Record]:
    """Return the first rows that are not blank."""
    top = []
    filled = (record for record in records(data, separator, start, line) if any(record.cells))
    for record in islice(filled, _SAMPLE_ROWS):
        top.append(record)
        if len(top) >= _FEWEST_ROWS and record.end > _SAMPLE_BYTES:
            break
    return top


def _find_separator(data: bytes) -> bytes:
    """Choose the separator that splits most lines and leaves the most numbers."""
    text = re.sub(rb'"[^"]*"', b'"q"', data[:_SAMPLE_BYTES].lstrip())
    lines = [line for line in text.split(b"\n") if line.strip()][:_SAMPLE_ROWS]
    body = lines[len(lines) // 2 :]  # below any title
    scores = {
        mark: sum(
            is_number(_text(cell)) for line in lines for cell in line.split(mark)[:_EDGE_COLUMNS]
        )
        for mark in _SEPARATORS
        if 2 * sum(mark in line for line in body) > len(body)
        or 2 * sum(mark in line for line in lines) >= len(lines) > 0
    }
    if b"," in scores and all(_has_decimal_commas(line) for line in [*body, *lines[:2]]):
        del scores[b","]
    return max(scores, key=scores.__getitem__, default=WHITESPACE)


def _text(cell: bytes) -> str:
    return cell.decode(errors="replace").strip()


def _has_decimal_commas(line: bytes) -> bool:
    """Whether the line is several words, in which every comma lies inside a number."""
    words = line.split()
    commas = (word for word in words if b"," in word)
    return len(words) > 1 and all(w.strip(b",") == w and is_number(_text(w)) for w in commas)


def _uncomment(row: list[str], separator: bytes) -> None:
    """Remove the "# " that `numpy.savetxt` puts before a header."""
    if separator == WHITESPACE and row[0] == "#" and len(row) > 1:
        del row[0]
    row[0] = row[0].removeprefix("# ")


def _filled(row: list[str]) -> int:
    """The length of a row without its trailing blanks."""
    return next((len(row) - back for back, cell in enumerate(reversed(row)) if cell), 0)


def _known(row: list[str]) -> int:
    """The number of cells that are usual column names."""
    return sum(meaning(cell) not in (None, "index") for cell in row)


def _find_header(
    data: bytes, top: list[Record], rows: list[list[str]], separator: bytes
) -> tuple[list[str] | None, int]:
    """Return the header, if any, and the index of the first row of data."""
    counts = Counter(map(len, rows[len(rows) // 3 :]))
    width = max(counts, key=lambda length: (counts[length], length))
    body = [row for row in rows[len(rows) // 3 :] if len(row) == width]
    used = max(map(_filled, body))
    for index, row in enumerate(rows):
        below = [other for other in rows[index + 1 :] if len(other) == width]
        line = top[index].line
        if len(row) == width - 1 and used == width and below and below[0] is rows[index + 1]:
            quoted = data.startswith(b'"', top[index].start)
            if _lacks_corner(row, below, quoted, line):
                return ["", *row], index + 1
        elif (len(row) == width or used <= _filled(row) <= width) and _is_header(row, below, line):
            following = rows[index + 1] if below else []
            above_short = len(following) == width - 1 > 1 and all(map(is_text, following))
            above_short = above_short and separator == WHITESPACE and _known(row) < width - 1
            if not (above_short or (len(below) > 1 and _is_above_header(row, below, separator))):
                length = max(_filled(row), used, *map(_filled, below))
                return (row + [""] * length)[:length], index + 1
            continue
        if not is_text(next((cell for cell in row if cell), "")):
            break
        if len(row) == width and _filled(row) >= used and any(map(is_number, row)):
            break
    return None, _count_titles(top, rows, width, separator)


def _count_titles(top: list[Record], rows: list[list[str]], width: int, separator: bytes) -> int:
    """Count the rows above a table without a header that cannot be data."""
    labelled = is_text(rows[-1][0])
    for index, row in enumerate(rows):
        if separator == WHITESPACE:
            prose = len(row) != width and (len(row) == 1 or _known(row) < len(row))
            title = prose and (not labelled or sum(map(is_text, row)) > len(row) // 2)
        else:
            title = _filled(row) == 1 and (len(row) != width or not labelled)
        if not (title and is_text(row[0])):
            if len(row) != width and index + 1 < len(rows) and all(map(is_text, row)):
                raise InputError(
                    f"line {top[index].line} has {counted(len(row), 'name')} but "
                    f"the lines below it have {width} fields; name every column, and put quotes "
                    "around a field that holds the separator"
                )
            return index
    return len(rows)


def _numeric_columns(rows: list[list[str]]) -> list[int]:
    return [
        index
        for index, cells in enumerate(zip(*rows, strict=True))
        if any(cells) and sum(map(is_text, cells)) <= sum(map(is_number, cells))
    ]


def _is_header(row: list[str], below: list[list[str]], line: int) -> bool:
    """Whether a row as wide as the table names the columns of the rows below it."""
    if not below:
        return not any(map(is_number, row)) and any(map(is_text, row))
    row = row + [""] * (len(below[0]) - len(row))
    numeric = _numeric_columns(below)
    if _known(row) >= 2 and not any(map(is_number, row)) and all(row[c] for c in numeric[1:]):
        return True
    # Only the columns of labels, at either edge, may lack a name.
    unnamed = [column for column in numeric if not row[column]]
    if any(1 < column < _filled(below[0]) - 1 for column in unnamed) or _filled(row) < 2 < len(row):
        return False
    if not row[0] and not any(map(is_text, row)):
        return _has_blank_corner(row, below, line)
    if not any(map(is_number, row)):
        named = any(is_text(row[column]) for column in numeric or range(len(row)))
        return named and not (unnamed and row[0] and _filled(row) < 2)
    if meaning(row[0]) is not None or not row[0] or (0 in numeric and is_text(row[0])):
        return True
    if 2 * sum(is_text(row[column]) for column in numeric) > len(numeric):
        return True
    # pandas names unnamed columns 0, 1, 2 and writes every float with a point.
    floats = all("." in cell for other in below for cell in other if is_number(cell))
    return floats and len(row) > 2 and row == list(map(str, range(len(row))))


def counts_rows(cells: list[str]) -> bool:
    """Whether the cells are 0, 1, 2... or 1, 2, 3..."""
    first = int(cells[:1] == ["1"])
    return all(map(str.__eq__, cells, map(str, range(first, first + len(cells)))))


def is_label(cell: str) -> bool:
    """Whether a cell is text, or a number with leading zeros as only IDs have."""
    return is_text(cell) or re.match(r"0[0-9]", cell) is not None


def _has_blank_corner(row: list[str], below: list[list[str]], line: int) -> bool:
    """Tell numeric IDs beside a blank corner from costs of which the first is missing."""
    names, labels = row[1 : _filled(row)], [other[0] for other in below]
    if any(map(is_label, names + labels)):
        return True
    if not all(map(is_number, names + labels)) or len(set(names)) < len(names):
        return False
    diagonal = [other[i] for i, other in enumerate(below, 1) if i < len(other)]
    if counts_rows(names) or (all(map(str.isdigit, names)) and any(diagonal)):
        return True
    raise InputError(
        f"line {line} starts with a blank, so it could hold the centers' IDs or costs; "
        'write "origin" in that corner if it is a header, or else the cost (0, or inf)'
    )


def _is_above_header(row: list[str], below: list[list[str]], separator: bytes) -> bool:
    """Whether a row of text is a title that happens to be as wide as the header below it."""
    following = below[0]
    if any(map(is_number, following)) or not any(map(is_text, following[1:])):
        return False
    if _known(following) > _known(row):
        return True
    numeric = _numeric_columns(below[1:])
    distinct = len(set(following)) == len(following)  # unlike a row of units
    named = distinct and bool(numeric) and all(is_text(following[c]) or c == 0 for c in numeric)
    return named and not _known(row) and (separator == WHITESPACE or not following[0])


def _lacks_corner(row: list[str], below: list[list[str]], quoted: bool, line: int) -> bool:
    """Whether a row one field short is the header that R writes above row names."""
    labels = [other[0] for other in below]
    if not (quoted or all(row)) or not all(labels):
        return False
    if not any(map(is_number, below[0][1:])) and _is_header(below[0], below[1:], line):
        return False
    if not quoted and not all(map(is_text, row)):
        return False
    if counts_rows(labels) or (quoted and len(row) > 1):
        return True
    if len(row) == 1 and not quoted:
        return False
    if any(map(is_label, labels)) and len(set(labels)) == len(labels) and _known(row) < 2:
        return True
    raise InputError(
        f"line {line} has one field fewer than the rows below it; name every column if it is a "
        "header, remove it if it is a title, and put quotes around a field that holds the separator"
    )
