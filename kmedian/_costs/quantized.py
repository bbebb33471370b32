"""A sketch of the costs between points of many dimensions, from 16-bit coordinates."""

from collections.abc import Callable
from dataclasses import dataclass, fields
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from kmedian._costs.base import CostSource, Sketch, all_whole
from kmedian._costs.embedded import EmbeddedPoints
from kmedian._costs.matrix import DenseSource
from kmedian._kernels.costs.fortran import FortranSource
from kmedian._kernels.costs.quantized import Coordinates, QuantizedSource
from kmedian._kernels.costs.refined import RefinedSource
from kmedian._kernels.runtime.threads import ThreadPool
from kmedian._typing import Floats, Indices

METRICS = ("euclidean", "sqeuclidean", "cosine", "manhattan")
# A sketch pays from so many dimensions. Up to so many, no sum of products passes 31 bits.
FEWEST_DIMENSIONS, MOST_DIMENSIONS = 12, 2**16
# ... and from so many pairs times dimensions.
LEAST_WORK = 2**22
# Without a table, it pays only if a k-d tree would compute more than this share of the costs.
LEAST_VISITED = 0.15
_CACHED = 2**15  # coordinates
_TABLE_BYTES = 4.125  # for a pair, with its index
_LARGEST = 32767
# Covers rounding a cost to float32, and the square root there.
_SINGLE = 4 * 2.0**-24


class Quantized(NamedTuple):
    """The kernel of a sketch, and its slack."""

    kernel: QuantizedSource
    slack: Callable[[Floats], Floats]


@dataclass(eq=False, kw_only=True)
class _RefinedSource(CostSource):
    original: EmbeddedPoints

    def cost_error(self, prices: Floats) -> Floats | float:
        return self.original.cost_error(prices)


@dataclass(eq=False, kw_only=True)
class _QuantizedSource(CostSource):
    kernel: QuantizedSource
    original: EmbeddedPoints

    @property
    def has_middles(self) -> bool:
        return self.original.is_symmetric

    def middles(self, owner: Indices, weights: Floats) -> Indices:
        """The customer nearest to the mean of each owner's."""
        from scipy.sparse import csr_array

        points, slots = self.original.customers, np.flatnonzero((owner >= 0) & (weights > 0))
        rows, groups = self.order[slots], np.unique(owner[slots], return_inverse=True)[1]
        shares = weights[slots] / np.bincount(groups, weights[slots])[groups]
        means = (
            csr_array((shares, (groups, rows)), (groups.max(initial=0) + 1, len(points))) @ points
        )
        spreads, step = np.empty(len(rows)), 1 + _CACHED // points.shape[1]
        for part in (slice(first, first + step) for first in range(0, len(rows), step)):
            offsets = points[rows[part]] - means[groups[part]]
            spreads[part] = (offsets * offsets).sum(axis=1)
        order = np.lexsort((spreads, groups))
        nearest: Indices = rows[order[np.unique(groups[order], return_index=True)[1]]]
        return nearest

    @property
    def table_bytes(self) -> float:
        return _TABLE_BYTES * len(self.order) * len(self.center_order)

    def tabulated(self, pool: ThreadPool) -> CostSource:
        table = self.kernel.tabulate(self.center_order, self.original.is_symmetric, pool).T
        rows = np.arange(len(table), dtype=np.int32)
        typical = float(table[:, 0].mean(dtype=float)) or 1.0
        kernel = FortranSource(table, rows, typical, True, pool)
        source = DenseSource(**self.layout(kernel), matrix=table, slot_of_row=rows)
        source.floors = kernel.floors
        return source


def sketch_pays(source: EmbeddedPoints, k: int, memory: int) -> bool:
    """Whether a sketch is quicker than the tree and the true costs."""
    pairs, dimensions = len(source.order) * len(source.candidates), source.dimensions
    if source.metric not in METRICS or not FEWEST_DIMENSIONS <= dimensions <= MOST_DIMENSIONS:
        return False
    has_table = _TABLE_BYTES * pairs <= memory / 2
    return pairs * dimensions >= LEAST_WORK and (has_table or _visited(source, k) > LEAST_VISITED)


def sketch_points(source: EmbeddedPoints, quantized: Quantized) -> Sketch:
    """Return the sketch that reads these quantized points."""
    kernel, slack = quantized

    def refine(rough: CostSource) -> CostSource:
        shared: dict[str, Any] = {one.name: getattr(source, one.name) for one in fields(CostSource)}
        shared["kernel"] = RefinedSource(source.kernel, rough.kernel, slack)
        return _RefinedSource(**shared, original=source)

    return Sketch(_QuantizedSource(**source.layout(kernel), original=source), slack, refine)


def _visited(source: EmbeddedPoints, k: int) -> float:
    """About the share of blocks whose box is as near to a candidate as a k-th of the points."""
    blocks = source.order.reshape(-1, 8)[:: 1 + len(source.order) // 1024]
    points, power = source.customers[blocks], 1 if source.metric == "manhattan" else 2
    lows, highs, to_points, to_boxes = points.min(axis=1), points.max(axis=1), [], []
    for place in source.candidates[:: 1 + len(source.candidates) // 16]:
        to_points.append((abs(points[:, 0] - place) ** power).sum(axis=1))
        to_boxes.append((abs(place.clip(lows, highs) - place) ** power).sum(axis=1))
    return float(np.mean(np.array(to_boxes) <= np.quantile(to_points, 1 / k)))


def quantize(source: EmbeddedPoints) -> Quantized | None:
    """None if the costs would not fit float32."""
    points, candidates, metric = source.customers, source.candidates, source.metric
    sample = candidates[:: 1 + len(candidates) // 256]
    origin = np.median(sample, axis=0)
    typical = float(np.linalg.norm(sample - origin, axis=1).mean())
    if not (typical > 1e-9 and source.dearest < 1e15):
        return None
    unit, moves = 0.0, True
    if metric == "manhattan":
        origin = np.minimum(points.min(axis=0), candidates.min(axis=0))
        extent = float((np.maximum(points.max(axis=0), candidates.max(axis=0)) - origin).max())
        moves = extent > _LARGEST or not (source.whole and all_whole(origin))
        unit = extent / _LARGEST if moves else 1.0
    centers = Coordinates(candidates, origin, unit, typical / 1000)
    customers = (
        centers if source.is_symmetric else Coordinates(points, origin, unit, typical / 1000)
    )
    slots = customers.in_blocks(source.order)
    if metric == "manhattan":
        slack = partial(_manhattan_slack, 1.001 * moves * unit * points.shape[1])
    else:
        slack = partial(_slack, metric, slots.norms, max(slots.error, centers.error) + _SINGLE)
    return Quantized(QuantizedSource(slots, centers, metric), slack)


def _manhattan_slack(moved: float, costs: Floats) -> Floats:
    return moved + _SINGLE * costs + 1e-30


def _slack(metric: str, norms: Floats, error: float, costs: Floats) -> Floats:
    """Each end of an edge moves by `error` times its norm, and the norms differ by its length."""
    share = 0.5 if metric == "cosine" else 1
    lengths = costs if metric == "euclidean" else np.sqrt(costs / share)
    moved = error * (2 * norms + lengths) + 1e-18
    return moved if metric == "euclidean" else share * moved * (2 * lengths + moved)
