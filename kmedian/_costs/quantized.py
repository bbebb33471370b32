"""A sketch of the costs between points of many dimensions, from 16-bit coordinates."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from kmedian._costs.base import Aggregate, CostSource, Sketch, all_whole
from kmedian._costs.matrix import DenseSource
from kmedian._kernels.costs.fortran import FortranSource
from kmedian._kernels.costs.quantized import Coordinates, QuantizedSource
from kmedian._kernels.runtime.threads import ThreadPool
from kmedian._typing import Floats

if TYPE_CHECKING:
    from kmedian._costs.points import PointsSource

METRICS = ("euclidean", "sqeuclidean", "cosine", "manhattan")
# Up to this many, no sum of products or of differences passes 31 bits.
MOST_DIMENSIONS = 2**16
_LARGEST = 32767
# Covers rounding a cost to float32, and the square root there.
_SINGLE = 4 * 2.0**-24


@dataclass(eq=False, kw_only=True)
class _QuantizedSource(CostSource):
    kernel: QuantizedSource
    is_symmetric: bool
    merge: Callable[[Floats, list[int], ThreadPool], Iterator[Aggregate]]

    def aggregates(
        self, weights: Floats, sizes: list[int], pool: ThreadPool
    ) -> Iterator[Aggregate]:
        return self.merge(weights, sizes, pool)

    @property
    def table_bytes(self) -> float:
        return 4.125 * len(self.order) * len(self.center_order)

    def tabulated(self, pool: ThreadPool) -> CostSource:
        table = self.kernel.tabulate(self.center_order, self.is_symmetric, pool).T
        rows = np.arange(len(table), dtype=np.int32)
        kernel = FortranSource(table, rows, float(table[:, 0].mean(dtype=float)) or 1.0, True)
        return DenseSource(
            **self.layout(kernel) | {"floors": kernel.floors}, matrix=table, slot_of_row=rows
        )


def sketch_points(source: "PointsSource") -> Sketch | None:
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
    rough = _QuantizedSource(
        **source.layout(QuantizedSource(slots, centers, metric)),
        is_symmetric=source.is_symmetric,
        merge=source.aggregates,
    )
    return Sketch(rough, slack)


def _manhattan_slack(moved: float, costs: Floats) -> Floats:
    return moved + _SINGLE * costs + 1e-30


def _slack(metric: str, norms: Floats, error: float, costs: Floats) -> Floats:
    """Each end of an edge moves by `error` times its norm, and the norms differ by its length."""
    share = 0.5 if metric == "cosine" else 1
    lengths = costs if metric == "euclidean" else np.sqrt(costs / share)
    moved = error * (2 * norms + lengths) + 1e-18
    return moved if metric == "euclidean" else share * moved * (2 * lengths + moved)
