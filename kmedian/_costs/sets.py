"""Costs between rows of bits, and between sparse rows."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from kmedian._arithmetic import ROUNDOFF
from kmedian._costs.base import CostSource, order_by_costs, pivots
from kmedian._costs.data import BitCosts, CompressedRows, SparseRowCosts
from kmedian._costs.pairs import PairsSource
from kmedian._kernels.costs.scans import Nearest
from kmedian._kernels.pairs.bits import Bits
from kmedian._kernels.pairs.nearest import offer_nearest
from kmedian._kernels.pairs.pairs import Pairs
from kmedian._kernels.pairs.sparse_rows import SparseRows, SparseSide
from kmedian._kernels.runtime.threads import ThreadPool
from kmedian._typing import Floats, Indices

# Users choose these forms to save memory, so neither a table nor lists take more than so much.
_LARGEST_TABLE, _LARGEST_LISTS = 2**29, 2**28


@dataclass(eq=False, kw_only=True)
class _SetSource(PairsSource):
    """A cost is off by up to `absolute`, and by `relative` of itself."""

    absolute: float = 0
    relative: float = 0

    def cost_error(self, prices: Floats) -> Floats | float:
        return self.absolute + self.relative * prices


def open_bits(costs: BitCosts, pool: ThreadPool) -> CostSource:
    """Each cost is one division of two counts."""
    pairs = Bits(costs.points, costs.candidates, costs.width * (costs.metric == "hamming"))
    worst = 1.0 if costs.metric == "jaccard" else None
    return _opened(pairs, pool, worst, dearest=1.0, absolute=2 * ROUNDOFF)


def open_sparse_rows(costs: SparseRowCosts, pool: ThreadPool) -> CostSource:
    """Scale the rows so that no value is above 1 in size."""
    both = [costs.points] if costs.candidates is costs.points else [costs.points, costs.candidates]
    largest = max(float(abs(rows.values).max(initial=0)) for rows in both)
    terms = sum(int(np.diff(rows.starts).max()) for rows in (both[0], both[-1]))
    rounding, metric = 8 * ROUNDOFF * (terms + 8), costs.metric
    unit = float(costs.width * (metric == "hamming"))
    factors = [np.ones(len(rows.starts) - 1) for rows in both]
    figures = {"dearest": 1.0, "absolute": 2 * ROUNDOFF}
    if metric == "cosine":
        factors = [1 / np.sqrt(rows.squares()) for rows in both]
        figures = {"dearest": 2.001, "absolute": rounding}
    elif metric in ("euclidean", "sqeuclidean"):
        unit = math.ldexp(1, math.frexp(largest)[1])
        factors = [ones / unit for ones in factors]
        longest = 2.001 * max(float(np.sqrt(rows.squares().max())) for rows in both)
        figures = {"dearest": longest ** (1 + (metric == "sqeuclidean")), "relative": rounding}
    sides = [_side(rows, factor) for rows, factor in zip(both, factors, strict=True)]
    is_positive = all(rows.values.min(initial=0) >= 0 for rows in both)
    worst = 1.0 if metric in ("cosine", "jaccard") and is_positive else None
    pairs = SparseRows(sides[0], sides[-1], costs.n_columns, metric, unit)
    return _opened(pairs, pool, worst, **figures)


def _side(rows: CompressedRows, factors: Floats) -> SparseSide:
    aligned: list[Any] = [np.require(array, requirements=["C", "A"]) for array in rows]
    starts, columns, values = aligned
    return SparseSide(starts, columns, values, factors)


def _opened(pairs: Pairs, pool: ThreadPool, worst: float | None, **figures: float) -> CostSource:
    """Rows that share nothing are at the `worst` cost, if there is one."""
    order = order_by_costs(np.column_stack(
        [_column(pairs, center, pool) for center in pivots(pairs.n_centers)]
    ))[0]  # fmt: skip
    center_order = order if pairs.is_symmetric else np.arange(pairs.n_centers, dtype=np.int32)
    limits = {"largest_table": _LARGEST_TABLE, "largest_lists": _LARGEST_LISTS}
    source = _SetSource.of(pairs, order, center_order, whole=False, **limits, **figures)
    source.worst = None if worst is None else np.full(len(source.order), worst)
    return source


def _column(pairs: Pairs, center: int, pool: ThreadPool) -> Floats:
    """Each customer's rough cost at the center."""
    found = Nearest(pairs.n_customers)
    everyone: Indices = np.arange(pairs.n_customers, dtype=np.int32)
    offer_nearest(
        pairs, everyone, everyone, np.array([center], np.int32), found.second, found.first,
        found.second, found.owner, found.owner, 0, pool,
    )  # fmt: skip
    return found.first
