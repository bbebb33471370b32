"""Excel workbooks, turned into CSV so that they follow the same rules."""

import contextlib
import io
from collections.abc import Iterator
from typing import Any

from kmedian._errors import InputError
from kmedian._readers.limits import require_memory
from kmedian._readers.options import quote
from kmedian._readers.source import damage_reported, missing_extra
from kmedian._readers.text.numbers import is_number
from kmedian._readers.text.table import Table

_MOST_ROWS = 1 << 20


def excel_table(data: bytes, notes: list[str]) -> Table:
    """Read the first visible sheet that has a table. A line in a message is a row in it."""
    with damage_reported("Excel file"), _workbook(data, computed=False) as workbook:
        sheets = [sheet for sheet in workbook.worksheets if sheet.sheet_state == "visible"]
        for sheet in sheets:
            rows, formulas = _rows(sheet)
            if any(map(_looks_like_data, rows)):
                break
        else:
            raise InputError("no visible sheet has a table; put one on the first sheet")
        if formulas:
            with _workbook(data, computed=True) as computed:
                rows = _rows(computed[sheet.title], formulas)[0]
    notes.append(f"sheet {quote(sheet.title)}")
    if others := [quote(other.title) for other in sheets if other is not sheet]:
        notes.append(f"sheets not used: {', '.join(others)}")
    width = max(map(len, rows))
    require_memory(len(rows) * width * 8, "the sheet")
    lines = (",".join(row) + "," * (width - max(1, len(row))) for row in rows)
    return Table("\n".join(lines).encode(errors="replace"), notes, separator=b",")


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


def _rows(sheet: Any, needed: set[str] | None = None) -> tuple[list[list[str]], set[str]]:
    """Return the cells as CSV fields, and where the formulas are. `needed` cells need a value."""
    sheet.reset_dimensions()  # some programs write wrong ones
    rows, formulas, size = [], set(), 0
    for cells in sheet.iter_rows():
        for cell in cells:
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
    return rows, formulas


def _field(cell: Any) -> str:
    value = cell.value
    if value is None:
        return ""
    if type(value) is int:
        # A format such as 00000 is how a spreadsheet shows the leading zeros of a postal code.
        shown = cell.number_format
        return str(value).zfill(len(shown) if set(shown) == {"0"} else 0)
    if type(value) is float:
        return repr(value)
    return '"' + str(value).replace('"', '""') + '"'
