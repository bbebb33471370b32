"""What is kept of cells of points, and the gain that it allows at any place."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from kmedian._arithmetic import ROUNDOFF
from kmedian._costs.data import EARTH_RADIUS_KM
from kmedian._kernels.costs.moments import measure
from kmedian._kernels.costs.peaks import METRICS, Peaks, flatten
from kmedian._kernels.runtime.threads import ThreadPool
from kmedian._typing import Floats, Indices, Integers

# Up to this many dimensions, a small cell is much like one point.
FEW_DIMENSIONS = 4
# Lengths, and weights, between this and its inverse neither overflow nor underflow in a bound.
_LARGEST = 1e50
# How far a unit vector may be from that of another sound formula.
_EMBEDDING = 2e-14
# A price's last bits hold its cell's number, above a few that rounding may change.
_NUMBER_BITS, _SPARE_BITS = 23, 5
MOST_CELLS = 2**_NUMBER_BITS


def has_cell_bound(metric: object, dimensions: int) -> bool:
    """Whether the metric is convex and compiled, and cells can be small."""
    return isinstance(metric, str) and metric in METRICS and dimensions <= FEW_DIMENSIONS


class CellPrices(NamedTuple):
    """A price for each cell, all different, at which no candidate gains more than the `level`."""

    prices: Floats
    level: float


@dataclass(frozen=True)
class Moments:
    """Sums over each cell, as `measure` gives them. Those of several sets of points add up.

    Attributes:
        nearest, places: The number and place of the point nearest to each cell's origin.
        terms: No sum has more.
    """

    sums: Floats
    nearest: Integers
    places: Floats
    terms: int

    @classmethod
    def of(cls, points: Floats, weights: Floats, labels: Indices, origins: Floats) -> "Moments":
        """Those of these points."""
        sums, nearest = measure(points, weights, labels, origins)
        places = points[nearest] if len(points) else np.zeros_like(origins)
        return cls(sums, nearest, places, len(points))

    def __add__(self, later: "Moments") -> "Moments":
        """The `later` points are numbered on from these."""
        size, ours, theirs = self.places.shape[1], self.sums, later.sums
        is_nearer, sums = theirs[:, 0] < ours[:, 0], np.empty_like(ours)
        for columns, combine in (
            (slice(0, 1 + size), np.minimum),
            (slice(1 + size, 1 + 2 * size), np.maximum),
            (slice(1 + 2 * size, None), np.add),
        ):
            combine(ours[:, columns], theirs[:, columns], out=sums[:, columns])
        nearest = np.where(is_nearer, later.nearest + self.terms, self.nearest)
        places = np.where(is_nearer[:, None], later.places, self.places)
        return Moments(sums, nearest, places, self.terms + later.terms)

    def only(self, kept: Integers) -> "Moments":
        """Those of some cells."""
        return replace(
            self, sums=self.sums[kept], nearest=self.nearest[kept], places=self.places[kept]
        )

    @property
    def boxes(self) -> tuple[Floats, Floats]:
        """The least and the largest coordinates in each cell."""
        size = self.places.shape[1]
        return self.sums[:, 1 : 1 + size], self.sums[:, 1 + size : 1 + 2 * size]

    @property
    def weights(self) -> Floats:
        """Of each cell."""
        return self.sums[:, 1 + 2 * self.places.shape[1]]

    def shapes(self, origins: Floats) -> tuple[Floats, Floats]:
        """Each cell's mean and its matrix of covariances."""
        size, weights = self.places.shape[1], self.weights
        means = self.sums[:, 2 + 2 * size :] / np.where(weights > 0, weights, np.inf)[:, None]
        offsets, products = means[:, :size], means[:, size:].reshape(-1, size, size)
        middles = np.where(weights[:, None] > 0, origins + offsets, self.places)
        return middles, products - offsets[:, :, None] * offsets[:, None, :]


class CellBound:
    """Bounds gains by the moments of cells, none of which is empty, about these origins.

    The `boxes`, as their least and largest coordinates, hold all candidates.

    A sum of n terms is off by at most n roundings of their sizes. With e that share, and s the
    farthest that a point is from its origin, a weight is so off by e of itself, a mean by 3 e s and
    a rounding of its coordinates, and a variance along a unit vector by 8 e s². Several times
    each is allowed for, which is more than the checker allows for its own.
    """

    def __init__(
        self,
        moments: Moments,
        origins: Floats,
        boxes: tuple[Floats, Floats],
        metric: str,
        pool: ThreadPool,
    ) -> None:
        (lows, highs), self._boxes, self._metric, self._pool = moments.boxes, boxes, metric, pool
        (means, covariances), self._size = moments.shapes(origins), origins.shape[1]
        self.rounding = error = 8 * (moments.terms + 64) * ROUNDOFF
        spans = np.maximum(highs - origins, origins - lows).sum(axis=1)
        drift = 3 * error * spans + 128 * ROUNDOFF * abs(means).max(axis=1)
        drift += (_EMBEDDING if metric == "haversine" else 0) + _LARGEST**-3
        reach = np.maximum(highs - means, means - lows) * (1 + error) + drift[:, None]
        doubt = 16 * drift * spans + _LARGEST**-4
        spreads = np.maximum(np.einsum("ijj->i", covariances) - self._size * doubt, 0)
        self._spreads = spreads if metric == "sqeuclidean" else np.zeros(len(means))
        covariances += np.eye(self._size) * doubt[:, None, None]
        weights = moments.weights * (1 + error)
        products = covariances.reshape(len(means), -1)
        self._cells = np.column_stack(
            [weights, drift, _in_plane(means), _in_plane(reach), _in_plane(products, 4), spreads]
        )
        extent = float(np.ptp(np.vstack([lows, highs, *boxes]), axis=0).max())
        sizes = np.array([extent, weights.max(), weights.min(initial=1, where=weights > 0)])
        self.is_sound = bool(((sizes > 1 / _LARGEST) & (sizes < _LARGEST)).all())
        self.is_sound &= len(means) <= MOST_CELLS and error < 1e-3

    def raised(self, prices: Floats) -> tuple[Floats, float]:
        """Prices for the cells from those of their means, and how much higher their sum is.

        Under squared distances, a cell pays its spread more than its mean does, to any center.
        """
        return prices + self._spreads, float(self._cells[:, 0] @ self._spreads)

    def gains(self, prices: Floats, places: Floats) -> Floats:
        """No less than the gain at each place."""
        return self._peaks(prices).gains(_in_plane(places))

    def rented_gains(
        self, prices: Floats, ratios: Floats, places: Floats, capacities: Floats, enough: Floats
    ) -> tuple[Floats, Floats]:
        """No less than the gain at each place, if it has that capacity; and the rent that takes.

        No point of a cell has less demand for a unit of its weight than the cell's ratio. A gain
        that is surely at most `enough` may be far too high.
        """
        from kmedian._kernels.capacities.cell_rents import rented_cell_gains

        return rented_cell_gains(
            self._cells, prices, ratios, _in_plane(places), capacities, enough, self._metric,
            EARTH_RADIUS_KM, self._pool,
        )  # fmt: skip

    def flatten(self, prices: Floats, level: float, tolerance: float, split: int) -> CellPrices:
        """Prices near these at which no candidate gains much more than the level.

        Half the tolerance is added to the level, which lets a checker with other boxes end too.
        It knows the cells by their prices. The candidates are `split` into so many neighbourhoods,
        which threads can take side by side, and a cell gets the least of its prices in those.
        """
        prices, least = np.maximum(prices, 0), _LARGEST**-4
        lows, highs = map(_in_plane, self._boxes)
        groups = _neighbourhoods(lows, split)
        copies = np.tile(prices, (len(groups), 1))
        parts = [self._peaks(own) for own in copies]
        for part, group in zip(parts, groups, strict=True):
            part.aim(lows[group], highs[group], level, tolerance)
        flatten(parts, self._pool)
        prices = copies.min(axis=0)
        bits = np.maximum(prices, least).view(np.int64) >> _NUMBER_BITS + _SPARE_BITS
        bits = ((bits - 1 << _NUMBER_BITS) + np.arange(len(bits))) << _SPARE_BITS
        level += tolerance / 2 + 2 * least * float(self._cells[:, 0].sum())
        return CellPrices(bits.view(np.float64), level * (1 + 4 * ROUNDOFF))

    def _peaks(self, prices: Floats) -> Peaks:
        size = max(self._size, 2)
        return Peaks(self._cells, prices, size, self._metric, EARTH_RADIUS_KM, self._pool)


def _neighbourhoods(places: Floats, count: int) -> list[Integers]:
    """Up to so many compact groups of the places."""
    groups = [np.arange(len(places))]
    while len(groups) < min(count, len(places) // 2):
        group = groups.pop(0)
        axis = places[group].var(axis=0).argmax()
        groups += np.array_split(group[places[group, axis].argsort(kind="stable")], 2)
    return groups


def _in_plane(rows: Floats, width: int = 2) -> Floats:
    """Rows of one column, which are of points on a line, are filled up with zeros."""
    return np.pad(rows, ((0, 0), (0, width - 1))) if rows.shape[1] == 1 else rows.copy()
