"""Excel workbooks, turned into CSV so that they follow the same rules."""

import contextlib
import datetime
import io
import re
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

from kmedian._errors import InputError
from kmedian._readers.delimited import TextTable
from kmedian._readers.limits import FIELD_BYTES, require_memory
from kmedian._readers.options import quote
from kmedian._readers.source import damage_reported, missing_extra
from kmedian._readers.text.numbers import is_number

if TYPE_CHECKING:
    from zipfile import ZipFile

_MOST_ROWS, _MOST_COLUMNS = 1 << 20, 1 << 14
_CHUNK_BYTES = 1 << 22
_ROW, _CELL = re.compile(rb"<(?:\w{1,9}:)?row[ >/]"), re.compile(rb"<(?:\w{1,9}:)?c[ >/]")


def excel_table(data: bytes, archive: "ZipFile", notes: list[str]) -> TextTable:
    """Read the first visible sheet that has a table. A line in a message is a row in it."""
    with damage_reported("Excel file"):
        for name in archive.namelist():
            if name.endswith(".xml"):
                _check_limits(archive, name)
    with damage_reported("Excel file"), _workbook(data, computed=False) as workbook:
        sheets = [sheet for sheet in workbook.worksheets if sheet.sheet_state == "visible"]
        for sheet in sheets:
            rows, formulas, has_times = _rows(sheet)
            if any(map(_looks_like_data, rows)):
                break
        else:
            raise InputError("no visible sheet has a table; put one on the first sheet")
        if formulas:
            with _workbook(data, computed=True) as computed:
                rows, _, has_times = _rows(computed[sheet.title], formulas)
    notes.append(f"sheet {quote(sheet.title)}")
    if has_times:
        notes.append("cells that are formatted as times were read in seconds")
    if others := [quote(other.title) for other in sheets if other is not sheet]:
        notes.append(f"sheets not used: {', '.join(others)}")
    width = max(map(len, rows))
    require_memory(len(rows) * width * 8, "the sheet")
    lines = (",".join(row) + "," * (width - max(1, len(row))) for row in rows)
    return TextTable("\n".join(lines).encode(errors="replace"), notes, separator=b",")


def _check_limits(archive: "ZipFile", name: str) -> None:
    """Refuse too long a row or field before openpyxl builds it, which it would do whole."""
    with archive.open(name) as part:
        cells = field = 0
        while chunk := part.read(_CHUNK_BYTES):
            first, last = chunk.find(b"<"), chunk.rfind(b"<")
            if field + (len(chunk) if first < 0 else first) > 2 * FIELD_BYTES:
                raise InputError("a cell is over the limit of 1 MB; remove that column")
            field = field + len(chunk) if last < 0 else len(chunk) - last
            for number, row in enumerate(_ROW.split(chunk)):
                cells *= number == 0
                # A cell takes four bytes at least, so only long rows need counting.
                if cells or len(row) > _MOST_COLUMNS:
                    cells += len(_CELL.findall(row))
                if cells > _MOST_COLUMNS and "worksheets/" in name:
                    raise InputError(
                        f"a row is over the limit of {_MOST_COLUMNS:,} columns; save it as CSV"
                    )


def _looks_like_data(row: list[str]) -> bool:
    """Whether a row has a number or a formula, which a sheet of notes seldom has."""
    return any(is_number(field.strip('"')) or field.startswith('"=') for field in row)


@contextlib.contextmanager
def _workbook(data: bytes, *, computed: bool) -> Iterator[Any]:
    """Open a workbook, in which formulas appear as written or as Excel last `computed` them."""
    try:
        import openpyxl
    except ImportError as error:
        raise missing_extra("Excel", error) from None
    workbook = openpyxl.load_workbook(
        io.BytesIO(data), read_only=True, data_only=computed, keep_links=False
    )
    with contextlib.closing(workbook):
        yield workbook


def _rows(sheet: Any, needed: set[str] | None = None) -> tuple[list[list[str]], set[str], bool]:
    """Return the cells as CSV fields, where the formulas are, and whether any cell is a time.

    The `needed` cells must have a value.
    """
    sheet.reset_dimensions()  # some programs write wrong ones
    rows, formulas, size, has_times = [], set(), 0, False
    for cells in sheet.iter_rows():
        for cell in cells:
            has_times = has_times or isinstance(cell.value, datetime.time | datetime.timedelta)
            if cell.data_type == "f":
                formulas.add(cell.coordinate)
            # An empty cell has no coordinate, and a formula whose value is "" has the type "str".
            lacks_value = cell.value is None and cell.data_type == "n"
            if needed and lacks_value and getattr(cell, "coordinate", None) in needed:
                raise InputError(
                    f"cell {cell.coordinate} has a formula that was never computed; "
                    "open the workbook in a spreadsheet program and save it"
                )
        rows.append([_field(cell) for cell in cells])
        size += sum(map(len, rows[-1])) + 8 * len(cells)
        if len(rows) % 256 == 0:
            require_memory(size, "the sheet")
        if len(rows) > _MOST_ROWS:
            raise InputError(f"the sheet is over the limit of {_MOST_ROWS:,} rows; save it as CSV")
    return rows, formulas, has_times


def _field(cell: Any) -> str:
    value = cell.value
    if value is None:
        return ""
    if type(value) is int:
        # A format such as 00000 is how a spreadsheet shows the leading zeros of a postal code.
        shown = cell.number_format
        return str(value).zfill(len(shown) if set(shown) == {"0"} else 0)
    if isinstance(value, datetime.time):
        value = datetime.datetime.combine(datetime.date.min, value) - datetime.datetime.min
    if isinstance(value, datetime.timedelta):
        value = value.total_seconds()
    if type(value) is float:
        return repr(value)
    return '"' + str(value).replace('"', '""') + '"'
