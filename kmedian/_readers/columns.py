"""Rules for columns that matrices, pairs and points share."""

from collections.abc import Collection, Mapping
from itertools import filterfalse

import numpy as np

from kmedian._errors import InputError
from kmedian._instance.arrays import without_rounding
from kmedian._instance.vocabulary import key
from kmedian._instance.weights import CAPACITIES, DEMANDS, OPENING_COSTS, WEIGHTS, Amounts
from kmedian._readers.options import Options, flag, quote
from kmedian._readers.table import Table
from kmedian._typing import Floats

_COST_RULE = 'costs must be at least 0 (use inf, or leave the cell empty, for "cannot serve")'
# What a column holds only if this option names it.
_NAMED_AMOUNTS = {
    "opening_cost_col": OPENING_COSTS,
    "capacity_col": CAPACITIES,
    "demand_col": DEMANDS,
}
_TOTALS = ("total", "totals", "grandtotal", "sum")


def named_columns(table: Table, options: Options) -> dict[str, int]:
    """Return the columns that options name, by option. Only weights and demands may share one."""
    chosen: dict[str, int] = {}
    for option, name in vars(options).items():
        if option.endswith("_col") and (column := table.named(name, option)) is not None:
            for other, taken in chosen.items():
                if taken == column and {other, option} != {"weight_col", "demand_col"}:
                    raise InputError(
                        f"{flag(other)} and {flag(option)} both name column "
                        f"{table.titles[column]}; give each its own column"
                    )
            chosen[option] = column
    return chosen


def weight_column(table: Table, chosen: dict[str, int]) -> int | None:
    """Return the column of weights: the one chosen, or a free one named weight or demand."""
    if "weight_col" in chosen:
        return chosen["weight_col"]
    free = [column for column in table.meaning("weight") if column not in chosen.values()]
    return table.only(free, "weights", "weight_col")


def check_costs(table: Table, costs: Floats, columns: list[int]) -> None:
    """Refuse a negative cost, and turn the missing ones into infinity, in place."""
    if not costs.min() >= 0:
        costs[...] = refuse_negative(table, costs, columns)
        costs[np.isnan(costs)] = np.inf


def refuse_negative(table: Table, costs: Floats, columns: list[int]) -> Floats:
    """Refuse a negative cost. Return the costs, with 0 for one that only rounding made so."""
    costs = np.asarray(without_rounding(costs), np.float64)
    table.refuse(costs < 0, costs, columns, _COST_RULE)
    return costs


def rule_for(kind: Amounts) -> str:
    """Say what a cell of this kind must hold."""
    if kind.may_be_infinite:
        return f'every {kind.owner} needs a {kind.one} of at least 0 (use inf for "no limit")'
    return f"every {kind.owner} needs a finite {kind.one} of at least 0"


def read_weights(table: Table, column: int | None) -> Floats | None:
    """Read a weight from every row."""
    return None if column is None else _read_column(table, column, WEIGHTS)


def read_amounts(table: Table, chosen: dict[str, int]) -> dict[str, Floats]:
    """Read the opening costs, capacities and demands that are chosen, for `Instance.replace`."""
    return {
        kind.name: _read_column(table, chosen[option], kind)
        for option, kind in _NAMED_AMOUNTS.items()
        if option in chosen
    }


def amount_columns(chosen: dict[str, int]) -> dict[str, int]:
    """Return the columns that `read_amounts` reads, by what notes call them."""
    return {kind.many: chosen[name] for name, kind in _NAMED_AMOUNTS.items() if name in chosen}


def _read_column(table: Table, column: int, kind: Amounts) -> Floats:
    values = table.read([column])[0][:, 0]
    valid = (values >= 0) & (kind.may_be_infinite | (values < np.inf))
    table.refuse(~valid, values, [column], rule_for(kind))
    return values


def read_ids(table: Table, column: int | None, remedy: str) -> list[str] | None:
    """Read a distinct ID from every row."""
    if column is None:
        return None
    ids = table.texts(column)
    if repeat := first_repeat(ids):
        first, second = repeat
        raise InputError(
            f"{table.place(first, second)} both have the ID "
            f"{quote(ids[first])} in column {table.titles[column]}; remove one, or {remedy}"
        )
    if is_total(ids[-1]):
        raise InputError(f"{table.place(len(ids) - 1)} is a row of totals; remove it")
    return ids


def is_total(name: str) -> bool:
    """Whether this is how spreadsheets label a sum."""
    return key(name) in _TOTALS


def first_repeat(ids: list[str]) -> tuple[int, int] | None:
    """Return the two positions of the first ID that comes again."""
    if len(set(ids)) < len(ids):
        seen: dict[str, int] = {}
        for position, id_ in enumerate(ids):
            if seen.setdefault(id_, position) != position:
                return seen[id_], position
    return None


def prefer_ids(table: Table, columns: list[int]) -> list[int]:
    """Of columns such as from_id and from_name, keep those that say they are IDs."""
    return [column for column in columns if key(table.names[column]).endswith("id")] or columns


def note_columns(
    table: Table, parts: Mapping[str, int | None], others: Collection[int] = ()
) -> None:
    """Say which column played which part, and which were left out."""
    used = {part: column for part, column in parts.items() if column is not None}
    if used:
        table.notes.append(
            ", ".join(f"{part} from column {table.titles[c]}" for part, c in used.items())
        )
    taken = {*used.values(), *others}
    unused = [
        c
        for c in filterfalse(taken.__contains__, table.columns)
        if table.names[c] or any(table.samples[c])
    ]
    if unused:
        table.notes.append(f"columns not used: {table.listed(unused)}")
    if "weights" in parts and "weights" not in used:
        demands = [c for c in table.meaning("weight") if c == used.get("demands")]
        for column in table.meaning("population") + demands:
            table.notes.append(
                f"every customer has weight 1; to weight them by column {table.titles[column]}, "
                f"name it with {flag('weight_col')}"
            )
