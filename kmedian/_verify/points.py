"""Costs between points, read without ever forming all pairs.

Candidates are split in two again and again. A group keeps only the customers that may reach it
and, under a screen, only the candidates whose gain may be among the largest.

Both rest on convexity. If a candidate lies at x from the group's middle, its cost for a customer
is at least c + g·x, with the cost c and its gradient g taken at the middle. Let a be the price
less c, and let b bound |g·x| over the group. Over that range, max(0, a − g·x) lies under its chord
θ (max(a, b) − g·x), where θ is (a + b) / 2b kept within [0, 1]. Summed over customers this bounds
the gain by a linear function of x, whose error falls with the square of the group's size.
"""

from collections.abc import Iterator
from functools import cached_property

import numpy as np

from kmedian._costs.data import PointCosts
from kmedian._costs.metric import CalledCosts, called_block, is_called
from kmedian._typing import Floats, Integers
from kmedian._verify.blocks import EPSILON, Block, Reader, Screen, is_whole, pieces
from kmedian._verify.geometry import ROUNDED, Geometry
from kmedian._verify.products import most_gains, near_costs, suits_products

# Bounding a group takes about as long as pricing this many of its candidates.
SMALL_GROUP = 12
# A group with fewer pairs than this is priced outright: splitting it saves less than it costs.
FEW_PAIRS = 1 << 18
# From this many coordinates on, groups shrink too slowly and matrix products screen better.
MANY_COORDINATES = 12
PRODUCT_GROUP = 768
# Products bound about so many pairs in the time that one is priced.
PRODUCT_SPEED = 4
# Relative widening of radii, far above any rounding error. It only admits a few more pairs.
WIDEN = 1e-9


class MetricReader(Reader):
    """Calls a function or SciPy's `cdist` on all pairs, since nothing is known about the metric."""

    def __init__(self, costs: CalledCosts) -> None:
        super().__init__(costs.shape)
        self.costs = costs

    def near(
        self, radii: Floats, centers: Integers, screen: Screen | None = None
    ) -> Iterator[Block]:
        for rows in pieces(np.flatnonzero(radii >= 0), len(centers)):
            yield Block(rows, centers, called_block(self.costs, rows, centers))


class GowerReader(Reader):
    """Computes all pairs, a column at a time."""

    def __init__(self, costs: PointCosts) -> None:
        super().__init__(costs.shape)
        self.costs = costs

    def near(
        self, radii: Floats, centers: Integers, screen: Screen | None = None
    ) -> Iterator[Block]:
        columns = self.costs.candidates[centers].T.copy()
        rules = [self.costs.metric_args[name] for name in ("scales", "caps", "w")]
        for rows in pieces(np.flatnonzero(radii >= 0), len(centers)):
            totals, shares = np.zeros((2, len(rows), len(centers)))
            sides = zip(self.costs.points[rows].T, columns, *rules, strict=True)
            for ours, theirs, scale, cap, weight in sides:
                parts = np.minimum(np.abs(ours[:, None] - theirs) * scale, cap)
                shares += weight * (parts >= 0)
                totals += weight * np.fmax(parts, 0)
            yield Block(
                rows, centers, np.divide(totals, shares, np.ones_like(totals), where=shares > 0)
            )

    def slack(self, costs: Floats) -> Floats:
        return np.asarray(3 * (self.costs.points.shape[1] + 4) * EPSILON * costs)


class PointReader(Reader):
    """Reads a built-in metric through groups of nearby candidates."""

    screens = prunes = True

    def __init__(self, costs: PointCosts) -> None:
        super().__init__(costs.shape)
        self.geometry = Geometry(str(costs.metric), costs.points.shape[1])
        self.points = self.geometry.embed(costs.points)
        shared = costs.candidates is costs.points
        self.candidates = self.points if shared else self.geometry.embed(costs.candidates)
        self.width: int = self.points.shape[1]

    def near(
        self, radii: Floats, centers: Integers, screen: Screen | None = None
    ) -> Iterator[Block]:
        by_products = suits_products(self.geometry)
        small = PRODUCT_GROUP if by_products and self.width >= MANY_COORDINATES else SMALL_GROUP
        few = FEW_PAIRS * (PRODUCT_SPEED if by_products and screen is not None else 1)
        stack = [(centers, np.flatnonzero(radii >= 0))] if len(centers) else []
        while stack:
            group, customers = stack.pop()
            promise = np.zeros(len(group))
            if len(group) > SMALL_GROUP and len(group) * len(customers) > FEW_PAIRS // 4:
                customers, promise = self._bound(group, customers, radii, screen)
                if screen is not None:
                    group, promise = (
                        group[promise >= screen.floor],
                        promise[promise >= screen.floor],
                    )
            if not len(group) or not len(customers):
                continue
            places = self._places(group)
            low, high = places.min(axis=0), places.max(axis=0)
            axis = np.argmax(high - low)
            if low[axis] == high[axis]:
                yield from self._tables(customers, group, places[:1] if screen else places, radii)
            elif len(group) <= small or len(group) * len(customers) <= few:
                if by_products and screen is not None and screen.floor > 0:
                    bounds = most_gains(
                        self.geometry, places, self.points, customers, radii, screen.weights
                    )
                    group = group[~(bounds < screen.floor)]
                yield from self._tables(customers, group, self.candidates[group], radii)
            else:
                middle = low[axis] + (high[axis] - low[axis]) / 2
                left = (places[:, axis] <= middle) & (places[:, axis] < high[axis])
                # The more promising half goes first, to raise the floor early.
                first = left if left[np.argmax(promise)] else ~left
                stack += [(group[~first], customers), (group[first], customers)]

    def reach(self, centers: Integers, assignment: Integers | None) -> Floats:
        radii = super().reach(centers, assignment)
        if assignment is not None:
            for rows in pieces(np.flatnonzero(assignment >= 0), self.width):
                differences = (self.points[rows] - self.candidates[assignment[rows]]).T
                radii[rows] = self.geometry.cost(self.geometry.norms(differences) * (1 + WIDEN))
        return radii

    def slack(self, costs: Floats) -> Floats:
        return np.zeros_like(costs) if self._sums_are_exact else self.geometry.slack(costs)

    def is_plainly_whole(self) -> bool:
        metric = self.geometry.metric
        if metric in ("cosine", "haversine") or (metric == "euclidean" and self.width > 1):
            return False
        return metric in ROUNDED or (is_whole(self.points) and is_whole(self.candidates))

    @cached_property
    def _sums_are_exact(self) -> bool:
        """Small whole coordinates give the same cost in whatever order they are summed."""
        squares = self.geometry.order == 2 and (
            self.width > 1 or self.geometry.metric != "euclidean"
        )
        largest = 2**25 / self.width**0.5 if squares else 2**52 / self.width
        return self.geometry.metric not in ("cosine", "haversine") and all(
            max(side.max(), -side.min()) < largest and is_whole(side)
            for side in (self.points, self.candidates)
        )

    def _places(self, group: Integers) -> Floats:
        """In few dimensions, laid out so that NumPy reduces an axis in one run."""
        places = self.candidates.take(group, axis=0)
        return np.asfortranarray(places) if self.width < MANY_COORDINATES else places

    def _tables(
        self, customers: Integers, group: Integers, places: Floats, radii: Floats
    ) -> Iterator[Block]:
        is_wide = suits_products(self.geometry) and min(self.width, len(places)) >= MANY_COORDINATES
        for rows in pieces(customers, max(len(places), self.width)) if len(group) else ():
            points = self.points.take(rows, axis=0)
            costs = near_costs(self.geometry, points, places, radii[rows]) if is_wide else None
            yield Block(
                rows, group, self.geometry.table(places, points).T if costs is None else costs
            )

    def _bound(
        self, group: Integers, customers: Integers, radii: Floats, screen: Screen | None
    ) -> tuple[Integers, Floats]:
        """Return the customers that may reach the group and, under a screen, bounds on gains."""
        geometry = self.geometry
        places = self._places(group)
        middle = places.min(axis=0) + np.ptp(places, axis=0) / 2
        offsets = places - middle
        half, spread = np.abs(offsets).max(axis=0), geometry.norms(offsets.T).max()
        kept = [customers[:0]]
        level, tilt, magnitude = 0.0, np.zeros(self.width), 0.0
        for rows in pieces(customers, min(2 * self.width, 64)):
            differences = np.subtract(middle[:, None], self.points.take(rows, axis=0).T, order="C")
            lengths = geometry.norms(differences)
            gradients = geometry.gradients(differences, lengths)
            costs, slopes = geometry.tangent(lengths)
            b = slopes * np.minimum(half @ np.abs(gradients), spread)
            b += WIDEN * (b + np.abs(costs)) + 1e-150
            a = radii.take(rows) - costs
            reach = a + b
            kept.append(rows[reach >= 0])
            if screen is not None:
                shares = screen.weights.take(rows) * (np.clip(reach, 0, 2 * b) / (2 * b))
                level += float(shares @ np.maximum(a, b))
                tilt += gradients @ (shares * slopes)
                magnitude += float(shares @ np.abs(costs))
        error = 4 * (len(customers) + self.width + 8) * EPSILON * self.width * (level + magnitude)
        return np.concatenate(kept), level + error - offsets @ tilt


def point_reader(costs: PointCosts) -> Reader:
    """Return the reader that suits the metric."""
    if costs.metric == "gower":
        return GowerReader(costs)
    return MetricReader(costs) if is_called(costs) else PointReader(costs)
