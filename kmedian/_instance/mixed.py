"""Columns of numbers and of categories, with gaps, as Gower's distance takes them.

The distance is the weighted mean, over the columns in which both rows have a value, of a number's
difference over its column's range, and of 1 for a category that differs. With no such column it
is 1.
"""

from collections.abc import Hashable, Iterable, Sequence
from numbers import Real
from typing import Any, NamedTuple

import numpy as np

from kmedian._costs.data import PointCosts
from kmedian._errors import InputError
from kmedian._instance.arrays import LARGEST_TOTAL, as_floats, check_shape, read_only
from kmedian._instance.frames import Column, column_names, frame_columns, is_frame
from kmedian._instance.ids import is_missing, name_some, plain_list
from kmedian._typing import Floats


class Mixed(NamedTuple):
    """Each column as floats with NaN for a gap, or as a list of categories with None for one."""

    names: list[str] | None
    columns: list[Floats | list[Hashable]]


def is_gower(metric: Any) -> bool:
    """Whether this names Gower's distance."""
    return isinstance(metric, str) and metric.lower() == "gower"


def as_mixed(value: Any, name: str) -> Mixed:
    """Take a frame, an array or a list of rows. Dates and ordered categories are numbers."""
    if isinstance(value, Mixed):
        return value
    if is_frame(value):
        check_shape((len(value), len(column_names(value))), name)
        return Mixed(column_names(value), [_of_column(c, name) for c in frame_columns(value)])
    if hasattr(value, "tocsr"):
        raise InputError(f"{name} is a sparse matrix; pass {name}.toarray()")
    if isinstance(value, np.ma.MaskedArray):
        value = value.tolist()
    array = value if isinstance(value, np.ndarray) else np.array(value, object)
    array = array[:, None] if array.ndim == 1 else array
    check_shape(array.shape, name)
    if array.dtype.kind in "iuf":
        return Mixed(None, list(array.T.astype(np.float64)))
    return Mixed(None, [_typed(column, name) for column in array.T.tolist()])


def _of_column(column: Column, name: str) -> Floats | list[Hashable]:
    if column.kind == "unordered":
        return [None if is_missing(item) else item for item in column.items()]
    return _typed(column.items(), name) if column.kind in ("other", "nested") else column.numbers()


def _typed(items: list[Any], name: str) -> Floats | list[Hashable]:
    for row, item in enumerate(items):
        if not isinstance(item, Hashable):
            raise InputError(
                f"row {row} of {name} holds {item!r:.60}; give rows of equal length, whose values "
                "are numbers or categories"
            )
    items = [None if is_missing(item) else item for item in items]
    if all(item is None or (type(item) is not bool and isinstance(item, Real)) for item in items):
        return np.array(items, np.float64)
    return items


class Gower:
    """The ranges and the categories of some tables, by which those and others are measured.

    `categorical` lists columns of numbers that are codes, and `w` has a weight for each column.
    """

    def __init__(self, tables: Sequence[Mixed], arguments: dict[str, Any]) -> None:
        for unknown in arguments.keys() - {"categorical", "w"}:
            raise InputError(
                f"metric 'gower' takes only categorical and w; remove the argument {unknown!r}"
            )
        self.names, width = tables[0].names, len(tables[0].columns)
        self.weights = _column_weights(arguments.get("w"), width)
        coded = self._positions(arguments.get("categorical"), width)
        self.codes: list[dict[Hashable, int] | None] = []
        self.scales = np.ones(width)
        for c, parts in enumerate(zip(*map(self._aligned, tables), strict=True)):
            if c in coded or any(isinstance(part, list) for part in parts):
                seen = _in_order(item for part in parts for item in _categories(part))
                self.codes.append({item: code for code, item in enumerate(seen)})
                continue
            self.codes.append(None)
            values = np.concatenate(parts)
            values = values[np.abs(values) < LARGEST_TOTAL]
            span = float(np.ptp(values)) if len(values) else 0.0
            self.scales[c] = 1 / span if span > 1 / LARGEST_TOTAL else 0

    def costs(self, points: Mixed, candidates: Mixed | None = None) -> PointCosts:
        """Return the distances between the rows of two tables, or within one."""
        rows = self._encode(points, "points")
        columns = rows if candidates is None else self._encode(candidates, "candidates")
        caps = np.array([np.inf if codes is None else 1.0 for codes in self.codes])
        arguments = {"scales": self.scales, "caps": caps, "w": self.weights}
        return PointCosts(rows, columns, "gower", arguments)

    def _encode(self, table: Mixed, name: str) -> Floats:
        values = np.empty((len(table.columns[0]), len(self.codes)))
        for c, (column, codes) in enumerate(zip(self._aligned(table), self.codes, strict=True)):
            title = repr(self.names[c]) if self.names else c
            if codes is not None:
                items = _categories(column)
                values[:, c] = [np.nan if item is None else codes.get(item, -1) for item in items]
            elif isinstance(column, list):
                raise InputError(f"column {title} of {name} holds text; it must hold numbers")
            elif (huge := np.abs(column) >= LARGEST_TOTAL).any():
                raise InputError(
                    f"row {huge.argmax()}, column {title} of {name} is {column[huge.argmax()]}; "
                    "give a finite number, or leave it missing"
                )
            else:
                values[:, c] = column
        if (blank := np.isnan(values[:, self.weights > 0]).all(axis=1)).any():
            raise InputError(f"row {blank.argmax()} of {name} has no value; fill it in or drop it")
        return read_only(values)

    def _aligned(self, table: Mixed) -> list[Floats | list[Hashable]]:
        """Return the columns in the first table's order."""
        if self.names and table.names and table.names != self.names:
            if sorted(table.names) == sorted(set(self.names)):
                return [table.columns[table.names.index(name)] for name in self.names]
        elif len(table.columns) == len(self.weights):
            return table.columns
        theirs, ours = (table.names or len(table.columns)), (self.names or len(self.weights))
        raise InputError(f"the columns are {ours} and {theirs}; give both tables the same columns")

    def _positions(self, given: Any, width: int) -> set[int]:
        chosen = set()
        for item in [] if given is None else plain_list(given, "categorical"):
            if self.names and str(item) in self.names:
                chosen.add(self.names.index(str(item)))
            elif type(item) is int and 0 <= item < width:
                chosen.add(item)
            else:
                known = name_some(self.names or range(width), width, 12)
                raise InputError(f"categorical has {item!r}; list some of the columns {known}")
        return chosen


def _categories(column: Floats | list[Hashable]) -> list[Hashable]:
    if isinstance(column, list):
        return column
    return [None if is_missing(item) else item for item in column.tolist()]


def _in_order(categories: Iterable[Any]) -> list[Hashable]:
    """The distinct categories, sorted if they can be: then no code depends on the rows' order."""
    distinct = [item for item in dict.fromkeys(categories) if item is not None]
    try:
        return sorted(distinct)
    except TypeError:
        return distinct


def _column_weights(given: Any, width: int) -> Floats:
    weights = np.ones(width) if given is None else as_floats(given, "w")
    if weights.shape != (width,) or not (weights.min() >= 0 and 0 < weights.max() < np.inf):
        raise InputError(
            f"w is {given!r:.60}; give {width} finite weights of at least 0, one for each column"
        )
    return np.asarray(weights / weights.max())
