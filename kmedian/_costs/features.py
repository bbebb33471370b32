"""Costs between points of many dimensions, which are read from the user's array as it is."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from kmedian._costs.base import Copies, CostSource, all_whole
from kmedian._costs.copies import first_copies
from kmedian._costs.data import PointCosts
from kmedian._costs.pairs import FLOAT32_SIZES, PairsSource
from kmedian._costs.points import FEWEST_MERGED, embed, largest_whole, open_embedded, open_points
from kmedian._kernels.costs.kdtree import kd_order
from kmedian._kernels.pairs.nearest import offer_nearest
from kmedian._kernels.pairs.rows import group_sums, survey
from kmedian._kernels.pairs.vectors import Side, Vectors
from kmedian._kernels.runtime.threads import ThreadPool
from kmedian._typing import Features, Floats, Indices

# With fewer pairs times dimensions, all exact costs take less time than the bounds do to set up.
LEAST_WORK = 2**22
# A k-d tree pays if it would compute no more than this share of the costs.
MOST_VISITED = 0.15
# What a coordinate takes in the tree: as embedded, in slots, and in the boxes.
_TREE_BYTES = 24
# So many of the columns that vary most put the rows in order.
_ORDERING_COLUMNS = 16
_SAMPLE = 256  # rows
_LARGEST = 32767  # of a coordinate in 16 bits


@dataclass(eq=False, kw_only=True)
class FeatureSource(PairsSource):
    """`customers` are rounded about the `origin`, as `Side` has it."""

    costs: PointCosts
    customers: Side
    origin: Floats
    unit: float
    _trees: list[CostSource] = field(default_factory=list)

    def for_lists(self, k: int, memory: int, pool: ThreadPool) -> CostSource:
        """Without room to keep the columns, a k-d tree if that skips most of the points."""
        source, costs = super().for_lists(k, memory, pool), self.costs
        size = _TREE_BYTES * (costs.points.size + costs.candidates.size)
        if source is not self or self.is_kept or size > memory or self._visited(k) > MOST_VISITED:
            return source
        if not self._trees:  # calls share the first that is made
            points = embed(costs.points, self._metric)
            pool.check()
            same = costs.candidates is costs.points
            candidates = points if same else embed(costs.candidates, self._metric)
            orders = self.order[: self.n_customers], self.center_order
            tree = open_embedded(points, candidates, self._metric, pool, orders)
            tree.floors, tree.cheapest = self.floors, self.cheapest
            self._trees.append(tree)
        return self._trees[0]

    def copies(self, pool: ThreadPool) -> Copies | None:
        """They have the same costs, bit for bit."""
        if self.twins is None or not self.pairs.is_symmetric:
            return None
        firsts, places = np.unique(self.twins, return_inverse=True)
        points = self.costs.points[firsts]
        source = open_features(PointCosts(points, points, self._metric, {}), pool)
        return Copies(source, firsts, places)

    def cost_error(self, prices: Floats) -> Floats | float:
        """The rounding of a sum over dimensions, and of unit vectors, which is absolute."""
        relative: float = 2.3e-16 * (self.costs.points.shape[1] + 4)
        if self._metric == "cosine":
            return 4 * relative
        return 0.0 if self.whole else relative * prices

    def means(self, slots: Indices, groups: Indices, weights: Floats) -> Floats:
        """The weighted mean of each group's slots. No group may be empty."""
        rows, totals = self.order[slots], np.bincount(groups, weights)
        shares = weights / totals[groups] * self.customers.factors[rows]
        return group_sums(self.costs.points, rows, groups, shares, len(totals))

    def roughly_nearest(
        self, places: Floats, slots: Indices, pool: ThreadPool
    ) -> tuple[Indices, Floats]:
        """For each slot, which of these means is about the nearest, and about its cost."""
        pairs = Vectors(self.customers, Side(places, self._metric, self.origin, self.unit, pool))
        costs, owner = np.full(len(slots), np.inf), np.zeros(len(slots), np.int32)
        offer_nearest(
            pairs, self.order[slots], np.arange(len(slots), dtype=np.int32),
            np.arange(len(places), dtype=np.int32), costs.copy(), costs, costs, owner, owner, 0,
            pool,
        )  # fmt: skip
        return owner, costs

    @property
    def _metric(self) -> str:
        return str(self.costs.metric)

    def _visited(self, k: int) -> float:
        """About the share of blocks whose box is as near to a candidate as a k-th of the points."""
        costs, power = self.costs, 1 if self._metric == "manhattan" else 2
        blocks = self.order.reshape(-1, 8)[:: 1 + len(self.order) // 1024]
        points = embed(costs.points[blocks.ravel()], self._metric).reshape(len(blocks), 8, -1)
        lows, highs, to_points, to_boxes = points.min(axis=1), points.max(axis=1), [], []
        for place in embed(costs.candidates[:: 1 + len(costs.candidates) // 16], self._metric):
            to_points.append((abs(points[:, 0] - place) ** power).sum(axis=1))
            to_boxes.append((abs(place.clip(lows, highs) - place) ** power).sum(axis=1))
        return float(np.mean(np.array(to_boxes) <= np.quantile(to_points, 1 / k)))


def open_features(costs: PointCosts, pool: ThreadPool) -> CostSource:
    """Measure and order the rows. Few rows, or extreme ones, go into a k-d tree instead."""
    points, metric = costs.points, str(costs.metric)
    if points.size * len(costs.candidates) < LEAST_WORK:
        return open_points(costs, pool)
    arrays = [points] if costs.candidates is points else [points, costs.candidates]
    sample = embed(costs.candidates[:: 1 + len(costs.candidates) // _SAMPLE], metric)
    origin = np.sort(sample, axis=0)[len(sample) // 2]
    typical = float(np.linalg.norm(sample - origin, axis=1).mean())
    unit, dearest, whole = typical / 1000, 2.001, False
    if metric != "cosine":
        ranges = np.vstack([extremes for array in arrays for extremes in survey(array)[1:]])
        spans = np.ptp(ranges, axis=0)
        lengths = {"manhattan": spans.sum(), "sqeuclidean": (spans * spans).sum()}
        dearest = 1.001 * float(lengths.get(metric, np.linalg.norm(spans)))
        whole = abs(ranges).max() < largest_whole(metric, len(spans)) and all(map(_whole, arrays))
        if metric == "manhattan":
            origin = ranges.min(axis=0)
            unit = 1.0 if whole and spans.max() <= _LARGEST else float(spans.max()) / _LARGEST
    if not (typical > FLOAT32_SIZES[0] and dearest < FLOAT32_SIZES[1]):
        return open_points(costs, pool)
    sides = [Side(array, metric, origin, unit, pool) for array in arrays]
    columns = np.sort(np.argsort(-sample.var(axis=0), kind="stable")[:_ORDERING_COLUMNS])
    orders = [_order(*one, columns, pool) for one in zip(arrays, sides, strict=True)]
    is_many = len(costs.candidates) >= FEWEST_MERGED
    own: dict[str, Any] = {"costs": costs, "customers": sides[0], "origin": origin, "unit": unit}
    twins = first_copies(costs.candidates, orders[-1]) if is_many else None
    pairs = Vectors(sides[0], sides[-1])
    return FeatureSource.of(
        pairs, orders[0], orders[-1], dearest=dearest, whole=bool(whole), twins=twins, **own
    )


def _order(array: Features, side: Side, columns: Any, pool: ThreadPool) -> Indices:
    places = array.take(columns, axis=1) if array.flags.c_contiguous else array[:, columns]
    return kd_order(np.multiply(places, side.factors[:, None], order="C"), pool)


def _whole(array: Features) -> bool:
    parts = (array[first : first + _SAMPLE] for first in range(0, len(array), _SAMPLE))
    return array.dtype.kind != "f" or all(all_whole(part.ravel()) for part in parts)
