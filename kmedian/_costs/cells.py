"""Aggregates of points: cells that stand at their means.

In many dimensions a cell's points are all far from its mean. It then stands that far out along one
more axis, which gives it their mean squared distance to any candidate.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from kmedian._costs.base import CostSource
from kmedian._costs.moments import FEW_DIMENSIONS, CellBound, Moments
from kmedian._costs.points import PointsSource, open_embedded
from kmedian._costs.weiszfeld import drift, find_owners
from kmedian._kernels.costs.cells import Cells
from kmedian._kernels.costs.kdtree import kd_order
from kmedian._kernels.runtime.threads import ThreadPool
from kmedian._typing import Floats, Indices

# A cell is next to a place within this share of its radius.
NEXT_TO = 0.2
# Candidates that are not the customers are put in about so many boxes.
BOXES = 2**16
# The share of the points, in the widest cells, that are a box each. The checker's must be no less.
SINGLED_OUT = 1 / 32


def aggregate(
    source: CostSource, weights: Floats, sizes: list[int], pool: ThreadPool
) -> Iterator["Aggregate"]:
    """The points merged into about so many cells, for each size. Other sources give none.

    The caller may still change the sizes that are to come, up to the last.
    """
    if not isinstance(source, PointsSource):
        return
    is_wide = source.dimensions > FEW_DIMENSIONS
    if not sizes or (is_wide and source.metric in ("manhattan", "chebyshev")):
        return
    cells = Cells(source.points, weights, sizes[-1])
    for size in sizes:
        labels, means, spreads, totals, central = cells.split(size, pool)
        if is_wide:
            means = np.column_stack([means, spreads])
        elif source.metric in ("haversine", "cosine"):
            means /= np.maximum(np.linalg.norm(means, axis=1, keepdims=True), 1e-9)
        is_exact = not spreads.any()
        yield Aggregate(labels, totals, central, is_wide, is_exact, source, means, pool)
        if is_exact:
            return


def _tight_boxes(
    lows: Floats, highs: Floats, points: Floats, labels: Indices
) -> tuple[Floats, Floats]:
    """The cells' boxes, but the points of the widest. A center would gain much between those."""
    order, is_wide = np.argsort((lows - highs).sum(axis=1)), np.zeros(len(lows), bool)
    is_wide[order] = np.bincount(labels)[order].cumsum() <= SINGLED_OUT * len(points)
    singles = points[is_wide[labels]]
    return np.vstack([lows[~is_wide], singles]), np.vstack([highs[~is_wide], singles])


@dataclass(frozen=True)
class Aggregate:
    """Customers merged into cells: the cell of each slot, and each cell's weight and central slot.

    If `is_wide`, the centers next to the central slots do not stand for all centers. If
    `is_exact`, a cell holds only copies.
    """

    labels: Indices
    weights: Floats
    central: Indices
    is_wide: bool
    is_exact: bool
    source: PointsSource
    means: Floats
    pool: ThreadPool

    def with_apart(self, slots: Indices, weights: Floats) -> "Aggregate":
        """The same with these slots in new cells of their own. The `weights` are all slots'."""
        labels, places = self.labels.copy(), np.zeros((len(slots), self.means.shape[1]))
        labels[slots] = len(self.weights) + np.arange(len(slots))
        places[:, : self.source.dimensions] = self.source.points[slots]
        central = np.append(self.central, slots)
        # A cell whose central slot has left takes any other.
        heirs = np.flatnonzero((labels[central] != np.arange(len(central)))[labels] & (weights > 0))
        central[labels[heirs]] = heirs
        totals, means = np.bincount(labels, weights, len(central)), np.vstack([self.means, places])
        return replace(
            self, labels=labels, weights=totals.astype(float), central=central, means=means
        )

    def open(self, centers: Indices) -> PointsSource:
        """The source from the cells to these of the original's centers."""
        places = np.zeros((len(centers), self.means.shape[1]))
        places[:, : self.source.dimensions] = self.source.candidates[centers]
        return open_embedded(self.means, places, self.source.metric, self.pool)

    def drift(self, centers: Indices, radii: Floats) -> Indices:
        """Let centers drift to the middle of their cells, which look as far as their radii.

        Return the slot nearest to where each center ends, or -1.
        """
        source, pool, dimensions = self.source, self.pool, self.source.dimensions
        order = kd_order(source.candidates[centers], pool)
        cells = self.open(centers[order])
        reach = radii[cells.order]
        weights = self.weights[cells.order] * (np.arange(len(reach)) < len(self.means))
        places, found = drift(
            cells.kernel, cells.points[:, :dimensions], weights, reach,
            cells.candidates, source.metric, pool,
        )  # fmt: skip
        if not self.is_wide:  # only the cells next to a place can hold the point nearest to it
            radii = radii.copy()
            radii[cells.order[found.first >= NEXT_TO * reach]] = 0
        places = np.ascontiguousarray(places[:, :dimensions])
        found = find_owners(source.kernel, places, radii[self.labels], pool)
        slots = np.flatnonzero(found.owner >= 0)
        slots = slots[np.lexsort((found.first[slots], found.owner[slots]))]
        owners, firsts = np.unique(found.owner[slots], return_index=True)
        nearest = np.full(len(centers), -1, np.int32)
        nearest[order[owners]] = slots[firsts]
        return nearest

    def bound(self, weights: Floats) -> CellBound:
        """From the moments of the slots, at the weights that shaped the cells.

        Only if the source `has_cell_bound`.
        """
        source, is_active = self.source, weights > 0
        labels = np.where(is_active, self.labels, np.int32(-1))
        moments = Moments.of(points := source.points, weights, labels, self.means)
        if source.is_symmetric and is_active[: source.n_customers].all():
            boxes = _tight_boxes(*moments.boxes, points, self.labels)
        else:
            places = source.candidates[source.center_order]
            starts = np.arange(0, len(places), len(places) // BOXES + 1)
            boxes = np.minimum.reduceat(places, starts), np.maximum.reduceat(places, starts)
        return CellBound(moments, self.means, boxes, source.metric, self.pool)

    def places(self, centers: Indices) -> Floats:
        """Where these of the original's centers are."""
        return self.source.candidates[centers]
