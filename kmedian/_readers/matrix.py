"""A table with a row for each customer and a column for each center."""

from itertools import filterfalse

import numpy as np

from kmedian._errors import InputError
from kmedian._instance.ids import name_some
from kmedian._instance.instance import Instance
from kmedian._instance.notes import Caution
from kmedian._instance.similarities import SIMILARITY_RULE
from kmedian._instance.vocabulary import key, not_like_centers
from kmedian._readers import columns
from kmedian._readers.options import Options, flag, quote
from kmedian._readers.reading import Reading
from kmedian._readers.symmetry import mirror_matrix
from kmedian._readers.table import Table
from kmedian._readers.text.layout import is_label
from kmedian._readers.text.numbers import is_number, is_text
from kmedian._typing import Floats

_LABEL_ROLES = ("origin", "customer", "id", "index")


def read_matrix(table: Table, options: Options) -> Reading:
    """Read a matrix with any number of label columns."""
    options.settle("matrix")
    if options.id_col is not None and options.customer_col is not None:
        raise InputError(
            f"in a matrix {flag('id_col')} and {flag('customer_col')} mean the same; give one"
        )
    chosen = columns.named_columns(table, options)
    weight = columns.weight_column(table, chosen)
    labels, centers = split_columns(table, chosen)
    if not centers:
        raise InputError(
            f"{table.place(0)} holds no costs; check that fields are separated by commas, "
            "semicolons, tabs or spaces, and that the costs are plain numbers"
        )
    costs = table.read(centers)[0]
    # A separator at the end of every line makes a last column with neither name nor costs.
    while not table.has_header and len(centers) > 1 and np.isnan(costs[:, -1]).all():
        if any(table.samples[centers[-1]]):
            break
        costs, centers = costs[:, :-1], centers[:-1]
    if options.similarities:
        table.refuse(~np.isfinite(costs), costs, centers, SIMILARITY_RULE)
    else:
        costs = columns.refuse_negative(table, costs, centers)
    label = chosen.get("id_col", chosen.get("customer_col", _id_column(table, labels)))
    remedy = f"pass {flag('id_col')} for another column or {flag('format', 'pairs')} for pairs"
    customer_ids = columns.read_ids(table, label, remedy)
    weights = columns.read_weights(table, weight)
    amounts = columns.read_amounts(table, chosen)
    center_ids = _center_ids(table, centers)
    # Labels that only number the rows say nothing against the columns' names.
    is_numbered = label is not None and table.is_row_numbers(label)
    rows = (
        None if is_numbered and set(customer_ids or ()) != set(center_ids or ()) else customer_ids
    )
    if options.similarities:
        instance = Instance.from_similarities(costs, weights=weights)
    else:
        mirrored = mirror_matrix(costs, rows, center_ids, options.symmetric, table.notes)
        if options.format is None:
            _doubt_costs(table, centers, costs)
        mirrored = np.fmin(mirrored, np.inf, out=mirrored)
        instance = Instance.from_matrix(np.ascontiguousarray(mirrored), weights=weights)
    instance = instance.replace(**amounts)
    table.notes.append("rows are customers and columns are centers")
    parts = {"customers": label, "weights": weight, **columns.amount_columns(chosen)}
    columns.note_columns(table, parts, centers)
    _doubt_centers(table, centers, center_ids or [])
    ids = {"_customer_ids": customer_ids, "_center_ids": center_ids}
    return Reading(
        instance._changed(**{k: tuple(side) for k, side in ids.items() if side}), "matrix"
    )


def _doubt_costs(table: Table, centers: list[int], costs: Floats) -> None:
    """Point out two or three columns without real names, which coordinates often are."""
    unnamed = not table.has_header or has_default_names(table, centers)
    if unnamed and len(centers) in (2, 3) and len(costs) > len(centers):
        table.notes.append(
            Caution(
                f"the {len(centers)} columns were read as the costs of {len(centers)} centers; if "
                f"they are coordinates, pass {flag('format', 'points')}, and for latitude and "
                f"longitude {flag('metric', 'haversine')}; or else {flag('format', 'matrix')}"
            )
        )


def _doubt_centers(table: Table, centers: list[int], names: list[str]) -> None:
    if odd := not_like_centers(names, [table.meanings[c] for c in centers[: len(names)]]):
        table.notes.append(
            Caution(
                f"{name_some(odd, len(odd))} may hold IDs or coordinates, but each is taken for a "
                f"center; if it is none, remove it, name it with {flag('id_col')}, or pass "
                f"{flag('format', 'points')}"
            )
        )


def has_default_names(table: Table, columns: list[int]) -> bool:
    """Whether columns are only numbered: 0, 1, 2, or as R does, V1, V2, V3."""
    return all(is_number(table.names[column].removeprefix("V")) for column in columns)


def split_columns(table: Table, chosen: dict[str, int]) -> tuple[list[int], list[int]]:
    """Return the columns of labels, which stand at either edge, and the columns of costs."""
    aside = {*chosen.values(), *table.meaning("weight", "population")}
    aside.update(c for c in table.meaning("index") if not (table.names[c] or any(table.samples[c])))
    free = list(filterfalse(aside.__contains__, table.columns))
    start, end = 0, len(free)
    while start < end and _holds_labels(table, free[start], leading=True):
        start += 1
    while table.has_header and start < end and _holds_labels(table, free[end - 1], leading=False):
        end -= 1
    return free[:start] + free[end:], free[start:end]


def _holds_labels(table: Table, column: int, *, leading: bool) -> bool:
    cells = table.samples[column]
    if column < table.n_levels:
        return True
    if table.meanings[column] in _LABEL_ROLES:
        # Centers may be called "Source" or "Start" too: past the corner, look at the cells.
        plain = key(table.names[column]) in ("source", "start", "input", "origin", "row")
        if column == 0 or not plain or table.is_row_numbers(column):
            return True
    if column == 0 and table.has_header and (_is_corner(table) or _is_named_index(table)):
        return True
    if leading and column == 0:
        return 2 * sum(map(is_label, cells)) > len(cells) or all(map(is_label, cells))
    return len(cells) > 1 and all(map(is_label, cells))


def _is_named_index(table: Table) -> bool:
    """Whether the first column numbers the rows, in front of their labels."""
    return (
        len(table.columns) > 2 and table.is_row_numbers(0) and all(map(is_label, table.samples[1]))
    )


def _is_corner(table: Table) -> bool:
    """Whether the first name is the only word in a header of numbers, or reads "from/to"."""
    first, *others = table.names
    if key(first) in ("fromto", "origindestination", "od"):
        return True
    return is_text(first) and len(others) > 1 and not any(map(is_text, others))


def _id_column(table: Table, labels: list[int]) -> int | None:
    """Choose among label columns: an ID before a name, and row numbers last."""
    real = [
        c
        for c in labels
        if table.meanings[c] not in (None, "index", "id", "x") or not table.is_row_numbers(c)
    ]
    known = [c for c in real if table.meanings[c] is not None]
    return next(iter(columns.prefer_ids(table, known or real) or labels), None)


def _center_ids(table: Table, centers: list[int]) -> list[str] | None:
    if not table.has_header:
        return None
    ids = [table.names[column] for column in centers]
    if "" in ids:
        raise InputError(f"column {centers[ids.index('')] + 1} has no name; name it or remove it")
    if repeat := columns.first_repeat(ids):
        raise InputError(
            f"columns {centers[repeat[0]] + 1} and {centers[repeat[1]] + 1} are both named "
            f"{quote(ids[repeat[0]])}; rename or remove one"
        )
    if columns.is_total(ids[-1]):
        raise InputError(f"column {quote(ids[-1])} holds totals, not a center's costs; remove it")
    return ids
