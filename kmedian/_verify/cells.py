"""Bounds the gain at any place from the moments of the customers that share a price.

A cost is convex, so it lies above its tangent between a cell's mean and a box's middle. What a cell
may then gain follows from its variance along that tangent, and is convex in the place. So over a
box it lies under a chord, and the chords of all cells add up to a plane. Boxes are halved until
each plane is under the claim. Any grouping of the customers is sound, and so is any split.
"""

from typing import NamedTuple

import numpy as np

from kmedian._typing import Floats, Integers
from kmedian._verify.blocks import EPSILON
from kmedian._verify.geometry import Geometry

METRICS, MOST_AXES = ("euclidean", "sqeuclidean", "manhattan", "haversine"), 4
# Relative widening, far above the rounding of a tangent or of a unit vector.
_WIDEN = 1e-13
# Pairs of a box and a cell that are worked on at once, which fit in a cache.
_PAIRS = 2**14
# Lengths and weights between this and its inverse have squares that keep their digits.
_LARGEST = 1e60
# A box is halved so many times at most.
_DEEPEST = 800
# The share of the points that may be boxes of their own.
_SINGLED_OUT = 1 / 16

Boxes = tuple[Floats, Floats]


class Cells(NamedTuple):
    """Arrays have a column for each cell, by ascending price. `terms` customers went into them."""

    prices: Floats
    weights: Floats
    means: Floats
    covariances: Floats
    lows: Floats
    highs: Floats
    terms: int

    @classmethod
    def of(cls, points: Floats, weights: Floats, prices: Floats) -> "Cells":
        """From embedded points, a row each."""
        axes = np.ascontiguousarray(points.T)
        return _merged(
            cls(prices, weights, axes, np.zeros((0, len(prices))), axes, axes, len(prices))
        )

    @classmethod
    def joined(cls, *parts: "Cells") -> "Cells":
        """Those of several sets of points."""
        *arrays, terms = zip(*parts, strict=True)
        return _merged(cls._make([*(np.concatenate(same, -1) for same in arrays), sum(terms)]))

    def around(self, places: Floats, prices: Floats) -> Boxes:
        """Boxes that hold the cells' own points, given as columns with their prices.

        The widest cells are mostly empty, so each of their points is a box.
        """
        labels, spans = self.prices.searchsorted(prices), (self.highs - self.lows).sum(axis=0)
        order = np.argsort(-spans)
        last = np.bincount(labels)[order].cumsum().searchsorted(_SINGLED_OUT * len(labels))
        is_whole = spans <= spans[order[last]]
        singles = places[:, ~is_whole[labels]]
        lows, highs = (np.hstack([side[:, is_whole], singles]) for side in (self.lows, self.highs))
        return lows, highs


def _merged(cells: Cells) -> Cells:
    """Merge the cells of equal price. Without covariances, they are points."""
    order = np.argsort(cells.prices)
    prices, weights = cells.prices[order], cells.weights[order]
    starts = np.flatnonzero(np.diff(prices, prepend=np.nan) != 0)
    sizes, totals = np.diff(starts, append=len(order)), np.add.reduceat(weights, starts)
    shares, offsets = weights / np.where(totals > 0, totals, 1).repeat(sizes), cells.means[:, order]
    lows, highs = (
        combine.reduceat(offsets if side is cells.means else side[:, order], starts, axis=1)
        for combine, side in ((np.minimum, cells.lows), (np.maximum, cells.highs))
    )
    offsets -= lows.repeat(sizes, axis=1)
    weighted = offsets * shares
    means = np.add.reduceat(weighted, starts, axis=1)
    covariances = np.array(
        [
            np.add.reduceat(weighted[a] * offsets[b], starts) - means[a] * means[b]
            for a, b in zip(*np.triu_indices(len(means)), strict=True)
        ]
    )
    if len(cells.covariances):
        covariances += np.add.reduceat(cells.covariances[:, order] * shares, starts, axis=1)
    return Cells(prices[starts], totals, lows + means, covariances, lows, highs, cells.terms)


class _Front(NamedTuple):
    """Boxes in hand, a column each. Box b has `counts[b]` cells, listed one box after another.

    It also has `sizes[b]` of the given boxes, its `members`, or none once it is part of one.
    """

    lows: Floats
    highs: Floats
    counts: Integers
    cells: Integers
    sizes: Integers
    members: Integers
    depth: int

    def only(self, kept: Integers) -> "_Front":
        """These boxes, which may repeat."""
        return _Front(
            self.lows[:, kept], self.highs[:, kept], self.counts[kept],
            self.cells[_ranges(self.counts, kept)], self.sizes[kept],
            self.members[_ranges(self.sizes, kept)], self.depth,
        )  # fmt: skip


class Ceiling:
    """Tells whether all gains within some boxes are under a level.

    A mean that was merged from n terms is off by n roundings of its cell's span, and by one of its
    coordinates in each merging, of which there are under 64. A variance is off by that times the
    span, a few times over.
    """

    def __init__(self, cells: Cells, geometry: Geometry) -> None:
        self._geometry, self._rounding = geometry, 4 * (cells.terms + 64) * EPSILON
        spans = (cells.highs - cells.lows).sum(axis=0)
        drift = self._rounding * spans + 32 * EPSILON * abs(cells.means).max(axis=0) * (spans > 0)
        drift += (_WIDEN / 10 if geometry.metric == "haversine" else 0) + _LARGEST**-2.5
        reach = np.maximum(cells.highs - cells.means, cells.means - cells.lows) + drift
        self._axes = np.triu_indices(len(reach))
        is_own = (self._axes[0] == self._axes[1])[:, None]
        covariances = np.where(is_own, cells.covariances + 8 * drift * spans, 2 * cells.covariances)
        drawn = (cells.prices > 0) & (cells.weights > 0)
        self._near = np.vstack([cells.prices, cells.weights, drift, cells.means, reach])[:, drawn]
        self._near, self._covariances = self._near.copy(), covariances[:, drawn].copy()
        own = cells.covariances[is_own[:, 0]] - 8 * drift * spans
        self._spreads = np.maximum(own.sum(axis=0), 0)[drawn]
        self._extent = cells.lows, cells.highs

    def holds(self, boxes: Boxes, level: float, most_pairs: float) -> bool:
        """False if that was not shown within so many pairs of a box and a cell."""
        count, weights = self._near.shape[1], self._near[1]
        if not count:
            return level >= 0
        extent = np.ptp(np.hstack([*boxes, *self._extent]), axis=1).max()
        if not all(
            1 / _LARGEST < size < _LARGEST for size in (extent, weights.min(), weights.max())
        ):
            return False
        size, lows, highs = boxes[0].shape[1], boxes[0].min(axis=1), boxes[1].max(axis=1)
        one = lows[:, None], highs[:, None], np.array([count]), np.arange(count)
        stack = [_Front(*one, np.array([size]), np.arange(size), 0)]
        while stack:
            front = stack.pop()
            if len(front.cells) > 2 * _PAIRS and len(front.counts) > 1:
                stack += map(front.only, np.array_split(np.arange(len(front.counts)), 2))
                continue
            front, bounds = self._bound(front)
            most_pairs -= len(front.cells) + _PAIRS / 8
            doubtful = np.flatnonzero(~(bounds <= level))
            if not len(doubtful):
                continue
            is_point = (front.lows == front.highs).all(axis=0)
            if most_pairs < 0 or front.depth == _DEEPEST or is_point[doubtful].any():
                return False
            stack.append(_halved(front.only(doubtful.repeat(2)), boxes))
        return True

    def _bound(self, front: _Front) -> tuple[_Front, Floats]:
        """The boxes with only the cells that may gain in them, and no less than those gains."""
        size, n_boxes = front.lows.shape
        middles = front.lows + (front.highs - front.lows) / 2
        halves = np.maximum(front.highs - middles, middles - front.lows) * (1 + _WIDEN)
        near = self._near.take(front.cells, axis=1)
        (prices, weights, drift), differences = near[:3], near[3 : 3 + size]
        differences -= middles.repeat(front.counts, axis=1)
        lengths = self._geometry.norms(differences)
        costs, slopes = self._geometry.tangent(lengths)
        gradients = self._geometry.gradients(differences, lengths) * slopes
        steep = abs(gradients)
        b = np.einsum("ij,ij->j", steep, halves.repeat(front.counts, axis=1))
        r = np.einsum("ij,ij->j", steep, near[3 + size :])
        m = prices - costs + steep.sum(axis=0) * drift + _WIDEN * (prices + costs + b + r)
        is_kept, shares = m + b + r > 0, weights * (m > 0)
        levels, edge = shares * m, np.flatnonzero(abs(m) < b + r)
        if self._geometry.metric == "sqeuclidean":
            # A cost is then above its tangent by the squared offset, whose mean is the spread or
            # more. That counts in full if no point's offset can use up its gain, and else in part.
            offsets = near[3 + size :] + halves.repeat(front.counts, axis=1)
            widest = np.einsum("ij,ij->j", offsets, offsets)
            levels -= shares * self._spreads[front.cells] * (np.clip(m - b - r, 0, widest) / widest)
        g, covariances = gradients.take(edge, axis=1), self._covariances.take(front.cells[edge], 1)
        v = sum(g[i] * g[j] * part for i, j, part in zip(*self._axes, covariances, strict=True))
        v, (m, b, r, weights) = np.maximum(v, 1e-300), (x[edge] for x in (m, b, r, weights))
        low, high = _mean_gain(m - b, v, r), _mean_gain(m + b, v, r)
        levels[edge] = weights * ((low + high) / 2 + self._rounding * (b + r))
        shares[edge] = weights * (high - low) / np.where(b > 0, 2 * b, np.inf)
        sums = np.zeros((size + 2, n_boxes))
        starts, is_used = front.counts.cumsum() - front.counts, front.counts > 0
        for row, terms in zip(sums, (levels, is_kept, *(gradients * shares)), strict=True):
            row[is_used] = np.add.reduceat(terms, starts[is_used], dtype=float)
        rises = (abs(sums[2:]) * halves).sum(axis=0)
        bounds = sums[0] + 4 * self._rounding * (sums[0] + rises)
        if self._geometry.metric == "haversine":
            rises = np.minimum(rises, _rise_on_sphere(sums[2:], middles, halves) + _WIDEN * rises)
        bounds += rises
        return front._replace(counts=sums[1].astype(np.int64), cells=front.cells[is_kept]), bounds


def _rise_on_sphere(tilts: Floats, middles: Floats, halves: Floats) -> Floats:
    """No less than tilt·z, for each z in a box that puts middle + z on the unit sphere.

    There 2 middle·z = 1 − |middle|² − |z|², which bounds the part of the tilt along the middle.
    """
    squares, widths = (middles**2).sum(axis=0), (halves**2).sum(axis=0)
    along = (tilts * middles).sum(axis=0) / np.maximum(squares, 0.25)
    rises = (abs(tilts - along * middles) * halves).sum(axis=0) + 8 * _WIDEN * abs(along)
    rises += (along * (1 - squares) + np.maximum(-along, 0) * widths) / 2
    inner = (np.maximum(abs(middles) - halves, 0) ** 2).sum(axis=0)
    outer = ((abs(middles) + halves) ** 2).sum(axis=0)
    return np.where((inner > 1 + _WIDEN) | (outer < 1 - _WIDEN), -np.inf, rises)


def _mean_gain(t: Floats, v: Floats, r: Floats) -> Floats:
    """No less than the mean of max(0, t + Z), for Z of mean 0 and variance v between -r and r."""
    far = np.maximum(t, 0) + np.maximum(r - abs(t), 0) * (v / (v + r * r))
    return np.where(2 * r * abs(t) >= r * r - v, far, (t + np.sqrt(t * t + v)) / 2)


def _halved(front: _Front, boxes: Boxes) -> _Front:
    """Each box is there twice, and becomes its lower and its upper half."""
    lows, highs, sizes = front.lows, front.highs, front.sizes * (front.sizes > 1)
    numbers, axes = np.arange(len(sizes)), (highs - lows).argmax(axis=0)
    is_upper = numbers % 2 == 1
    cuts = lows[axes, numbers] + (highs[axes, numbers] - lows[axes, numbers]) / 2
    lows[axes[is_upper], numbers[is_upper]] = cuts[is_upper]
    highs[axes[~is_upper], numbers[~is_upper]] = cuts[~is_upper]
    members, owners = front.members[(sizes > 0).repeat(front.sizes)], numbers.repeat(sizes)
    if len(members):
        cut, axis = cuts[owners], axes[owners]
        is_above = cut - boxes[0][axis, members] <= boxes[1][axis, members] - cut
        above = np.bincount(owners, is_above, len(sizes))
        # Where all lie on one side, every other one is taken.
        is_odd = (np.arange(len(members)) - (sizes.cumsum() - sizes)[owners]) % 2 == 1
        is_above = np.where(((above == 0) | (above == sizes))[owners], is_odd, is_above)
        is_mine = is_above == is_upper[owners]
        members, sizes = members[is_mine], np.bincount(owners[is_mine], minlength=len(sizes))
        starts = (sizes.cumsum() - sizes)[sizes > 0]
        lows[:, sizes > 0] = np.minimum.reduceat(boxes[0][:, members], starts, axis=1)
        highs[:, sizes > 0] = np.maximum.reduceat(boxes[1][:, members], starts, axis=1)
    return front._replace(sizes=sizes, members=members, depth=front.depth + 1)


def _ranges(sizes: Integers, kept: Integers) -> Integers:
    """The positions of the kept ones of runs of these sizes."""
    starts, sizes = (sizes.cumsum() - sizes)[kept], sizes[kept]
    shifts: Integers = (starts - (sizes.cumsum() - sizes)).repeat(sizes)
    return np.arange(len(shifts)) + shifts


def needed_level(paid: float, terms: int, k: int, bound: float) -> float:
    """If no gain is above this, prices whose weighted sum came to `paid` prove the bound."""
    return (paid * (1 - 2 * (terms + 8) * EPSILON) - bound * (1 + 4 * EPSILON)) / k
