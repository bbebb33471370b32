"""Customers' weights, given in order or by ID."""

from collections.abc import Container, Hashable, Mapping
from typing import Any

import numpy as np

from kmedian._errors import InputError
from kmedian._model.arrays import LARGEST_TOTAL, as_floats, read_only
from kmedian._model.frames import as_text
from kmedian._model.ids import Ids, as_ids, is_pandas, name_some, plain_list
from kmedian._model.notes import Caution, warn_of
from kmedian._typing import Floats

_BY_INDEX = (
    "the index of weights counts the rows, and was matched with the customers' IDs, which are the "
    "same numbers in another order; pass weights.to_numpy() to go by position, or weights.to_dict()"
)


def check_weights(
    weights: Any, n: int, ids: Ids | None, others: Container[Hashable] = ()
) -> Floats:
    """Return a read-only copy of n weights.

    A mapping goes by ID, and may also hold the keys in `others`. So does a pandas Series if the
    customers have labels, unless its own index just counts the rows and those labels do not.
    """
    if weights is None:
        return read_only(np.ones(n))
    if ids is not None and is_pandas(weights, "Series"):
        counts_rows = plain_list(weights.index, "weights.index") == list(range(n))
        if not counts_rows:
            weights = series_as_mapping(weights)
        elif {*(labels := list(map(str, ids)))} == {*(rows := list(map(str, range(n))))}:
            weights = series_as_mapping(weights)
            if labels != rows:
                warn_of([Caution(_BY_INDEX)])
    if isinstance(weights, Mapping):
        weights = _look_up(weights, range(n) if ids is None else ids, others)
    values = as_floats(weights, "weights").copy()
    if values.shape != (n,):
        raise InputError(
            f"weights has shape {values.shape} and there are {n} customers; give one weight for "
            "each customer (each row of the costs)"
        )
    valid = (values >= 0) & (values < np.inf)
    if not valid.all():
        j = int(np.argmin(valid))
        whose = "" if ids is None else f" (customer {ids[j]!r})"
        raise InputError(
            f"weights[{j}]{whose} is {values[j]}; weights must be finite and at least 0"
        )
    with np.errstate(over="ignore"):
        total = values.sum()
    if total == 0:
        raise InputError("all weights are 0; give at least one customer a positive weight")
    if total > LARGEST_TOTAL:
        raise InputError(f"weights reach {values.max():.3g}, so totals overflow; use a larger unit")
    return read_only(values)


def series_as_mapping(series: Any) -> dict[Hashable, Any]:
    """Return a pandas Series of weights as a dictionary by its index."""
    return dict(zip(as_ids(series.index, "weights.index"), series.tolist(), strict=True))


def _look_up(weights: Mapping[Any, Any], ids: Ids, others: Container[Hashable]) -> list[Any]:
    # IDs that `read` took from a table are text, and the user's own may be numbers.
    if not others and isinstance(weights, dict) and all(isinstance(id_, str) for id_ in ids):
        renamed = {as_text(key): value for key, value in weights.items()}
        weights = (
            renamed
            if len(renamed) == len(weights) and ids[0] not in weights and ids[0] in renamed
            else weights
        )
    values, absent = [], []
    for customer in ids:
        try:
            values.append(weights[customer])
        except KeyError:
            absent.append(customer)
    if absent:
        raise InputError(
            f"weights has no entry for customer {name_some(absent, len(absent))}; give every "
            "customer a weight"
        )
    known = set(ids)
    if unknown := [key for key in weights if key not in known and key not in others]:
        raise InputError(
            f"weights has an entry for {name_some(unknown, len(unknown))}, which is not a "
            "customer; remove the entry or give that customer's costs"
        )
    return values
