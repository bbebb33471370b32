"""Turn similarities into costs: each pair costs its row's best similarity less its own."""

from typing import Any

import numpy as np

from kmedian._costs.data import FilledCosts, ShortfallCosts
from kmedian._errors import InputError
from kmedian._instance.arrays import LARGEST_TOTAL, as_reals, check_shape, first_true, read_only
from kmedian._instance.sparse import summed_rows

SIMILARITY_RULE = (
    "a similarity must be finite, so fill it in, with the least one if the pair is unlike"
)
# So many entries stay in the cache from one look at them to the next.
_CACHED = 2**17


def dense_costs(similarities: Any) -> ShortfallCosts:
    """Check the similarities, and find each row's best. An array of floats is not copied."""
    table = as_reals(similarities, "similarities")
    check_shape(table.shape, "similarities")
    cheapest, least = np.empty(len(table), np.int32), np.empty(len(table))
    step = 1 + _CACHED // table.shape[1]
    for rows in (slice(first, first + step) for first in range(0, len(table), step)):
        cheapest[rows], least[rows] = table[rows].argmax(axis=1), table[rows].min(axis=1)
    best = table[np.arange(len(table)), cheapest].astype(np.float64)
    if (faults := ~(np.isfinite(best) & np.isfinite(least))).any():
        j = int(faults.argmax())
        (i,) = first_true(~np.isfinite(table[j]))
        raise InputError(f"similarities[{j}, {i}] is {table[j, i]}; {SIMILARITY_RULE}")
    _check_range(float(least.min()), float(best.max()))
    dearest = float((best - least).max())
    return ShortfallCosts(read_only(table), read_only(best), read_only(cheapest), dearest)


def filled_costs(similarities: Any) -> tuple[FilledCosts, float]:
    """Return the costs of a sparse matrix, whose other similarities are 0, and a limit on them."""
    rows = summed_rows(similarities, "similarities", SIMILARITY_RULE)
    n_centers = int(similarities.shape[1])
    low, high = float(rows.values.min(initial=0)), float(rows.values.max(initial=0))
    _check_range(low, high)
    owners, is_full = rows.owners(), np.diff(rows.starts) == n_centers
    best = np.where(is_full, -np.inf, 0.0)
    np.maximum.at(best, owners, rows.values)
    arrays = read_only(best[owners] - rows.values), read_only(np.where(is_full, np.inf, best))
    return FilledCosts(rows.starts, rows.columns, *arrays, n_centers), high - low


def _check_range(low: float, high: float) -> None:
    if max(high, -low) > LARGEST_TOTAL:
        raise InputError(
            f"similarities run from {low:.3g} to {high:.3g}, so totals could overflow; use a "
            "larger unit"
        )
