"""Reads columns of numbers and of categories, for Gower's distance."""

from collections.abc import Hashable

from kmedian._instance.mixed import Mixed
from kmedian._readers.table import Table
from kmedian._readers.text.layout import is_label
from kmedian._readers.text.numbers import is_gap
from kmedian._readers.typed import TypedTable
from kmedian._typing import Floats


def read_mixed(table: Table, found: list[int]) -> Mixed:
    """A column of text, or of codes with leading zeros, holds categories."""
    columns = [_column(table, column) for column in found]
    for kind, held in (("numbers", False), ("categories", True)):
        if some := [
            c for c, values in zip(found, columns, strict=True) if isinstance(values, list) == held
        ]:
            table.notes.append(f"{kind} from columns {table.listed(some)}")
    return Mixed([table.names[column] for column in found] if table.has_header else None, columns)


def _column(table: Table, column: int) -> Floats | list[Hashable]:
    if isinstance(table, TypedTable) and table.typed(column).kind != "other":
        if table.typed(column).kind == "unordered":
            return [cell or None for cell in table.cells(column)]
        return table.typed(column).numbers()
    cells = table.cells(column)
    filled = [cell for cell in cells if not is_gap(cell)]
    labels = sum(map(is_label, filled))
    # A few words among numbers are typing errors, which reading the numbers names.
    if 2 * labels <= len(filled) - bool(filled) and not any(
        c[0] == "0" and is_label(c) for c in filled
    ):
        return table.read([column])[0][:, 0]
    # "None" is as likely to be a category as a gap.
    return [None if is_gap(cell) and cell.lower() != "none" else cell for cell in cells]
