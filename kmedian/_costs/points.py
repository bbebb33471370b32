"""Costs between points, computed as they are needed."""

import math
from functools import partial

import numpy as np

from kmedian._costs.base import LARGEST_COMPUTED_LISTS, Copies, CostSource, all_whole, padded
from kmedian._costs.copies import first_copies
from kmedian._costs.data import EARTH_RADIUS_KM, TSPLIB_METRICS, PointCosts
from kmedian._costs.embedded import EmbeddedPoints
from kmedian._costs.moments import has_cell_bound
from kmedian._kernels.costs.kdtree import kd_order, node_maxima
from kmedian._kernels.costs.points import PointSource
from kmedian._kernels.costs.screen import Screen
from kmedian._kernels.runtime.threads import ThreadPool
from kmedian._typing import Features, Floats, Indices

# The error bound in loops/singles.pxi holds up to this many.
MOST_SCREENED_DIMENSIONS = 2**16
# From this many slots on, it pays to read neighbouring centers together.
UNCACHED_SLOTS = 8192
# Fewer points are not looked through for copies.
FEWEST_MERGED = 256
_CACHED = 2**15  # coordinates
_ROUNDED = ("euclidean_floor", *TSPLIB_METRICS)


class PointsSource(EmbeddedPoints):
    """Embedded points, with all that speeds up a search among them."""

    def screen(self, radii: Floats, heaviest: float, order: Indices) -> Screen | None:
        """Bounds from the costs in float32 and, in few dimensions, from their tangents."""
        if self.metric == "tsplib_att" or self.dimensions > MOST_SCREENED_DIMENSIONS:
            return None
        reaches = _spread_limit(self.metric, node_maxima(radii.reshape(-1, 1, 8)).ravel())
        if self.metric == "chebyshev":
            reaches *= math.sqrt(self.dimensions)
        elif self.metric != "manhattan":
            reaches = np.sqrt(reaches)
        return Screen(self.kernel, order, reaches, heaviest)

    @property
    def has_cell_bound(self) -> bool:
        """In few dimensions, under a convex metric."""
        return has_cell_bound(self.metric, self.dimensions)

    def copies(self, pool: ThreadPool) -> Copies | None:
        """They have the same costs, bit for bit."""
        if self.twins is None or not self.is_symmetric:
            return None
        firsts, places = np.unique(self.twins, return_inverse=True)
        points = self.customers[firsts]
        return Copies(open_embedded(points, points, self.metric, pool), firsts, places)

    def cost_error(self, prices: Floats) -> Floats | float:
        """The rounding of a sum over dimensions, and of unit vectors, which is absolute."""
        relative: float = 2.3e-16 * (self.dimensions + 4)
        if self.metric == "haversine":
            # Within 0.1 km of the antipode the arcsine loses more, whatever the formula; costs
            # there are as the chord defines them.
            short = (math.pi * EARTH_RADIUS_KM - prices).clip(0.1)
            return np.asarray(2e-11 + 1e-14 * prices + 1e-7 / short, np.float64)
        if self.metric == "cosine":
            return 4 * relative
        return 0.0 if self.whole else relative * prices


def open_points(costs: PointCosts, pool: ThreadPool) -> CostSource:
    """Put the customers in a k-d tree. The metric must be compiled."""
    metric = str(costs.metric)
    points = embed(costs.points, metric)
    same = costs.candidates is costs.points
    candidates = points if same else embed(costs.candidates, metric)
    return open_embedded(points, candidates, metric, pool)


def open_embedded(
    points: Floats,
    candidates: Floats,
    metric: str,
    pool: ThreadPool,
    orders: tuple[Indices, Indices] | None = None,
) -> PointsSource:
    """`open_points`, with cosine and haversine coordinates already turned into unit vectors.

    The `orders` of customers and of centers, if given, take the place of the tree's own.
    """
    same = candidates is points
    order = kd_order(points, pool) if orders is None else orders[0]
    center_order = order if same else kd_order(candidates, pool) if orders is None else orders[1]
    order = padded(order)
    kernel = PointSource(points, order, candidates, metric, partial(_spread_limit, metric))
    if len(order) >= UNCACHED_SLOTS:
        kernel.ranks = np.empty_like(center_order)
        kernel.ranks[center_order] = np.arange(len(center_order))
    sides = (points,) if same else (points, candidates)
    extent = float(max(map(np.max, sides)) - min(map(np.min, sides)))
    extent *= 1.001 * points.shape[1]
    dearest = {"haversine": 20016.0, "cosine": 2.001, "sqeuclidean": extent * extent}
    return PointsSource(
        kernel=kernel,
        n_customers=len(points),
        order=order,
        center_order=center_order,
        dearest=dearest.get(metric, extent + (metric in _ROUNDED)),
        whole=metric in _ROUNDED or _keeps_whole(points, candidates, metric),
        floors=np.zeros(len(order)) if same else None,
        cheapest=order if same else None,
        twins=first_copies(candidates, center_order) if len(order) >= FEWEST_MERGED else None,
        largest_lists=LARGEST_COMPUTED_LISTS,
        customers=points,
        candidates=candidates,
        metric=metric,
        is_symmetric=same,
    )


def largest_whole(metric: str, dimensions: int) -> float:
    """Whole coordinates under this size have whole costs, with no square or sum rounded."""
    if metric == "sqeuclidean":
        return float(2**25 / dimensions**0.5)
    on_line = metric == "euclidean" and dimensions == 1  # the root undoes the square's rounding
    return 2**52 / dimensions if on_line or metric in ("manhattan", "chebyshev") else 0


def _keeps_whole(points: Floats, candidates: Floats, metric: str) -> bool:
    largest = largest_whole(metric, points.shape[1])
    return largest > 0 and all(
        all_whole(part.ravel()) and abs(part).max() < largest for part in (points, candidates)
    )


def embed(points: Features, metric: str) -> Floats:
    """The points in C-ordered float64, and under haversine and cosine as unit vectors."""
    if metric == "haversine":
        latitude, longitude = np.radians(points).T
        across = np.cos(latitude)
        parts = across * np.cos(longitude), across * np.sin(longitude), np.sin(latitude)
        return np.column_stack(parts)
    if metric == "cosine":
        units, step = np.empty(points.shape), 1 + _CACHED // points.shape[1]
        for first in range(0, len(points), step):
            part = np.asarray(points[first : first + step], np.float64)
            part = part / abs(part).max(axis=1, keepdims=True)  # no square may underflow
            np.divide(part, np.linalg.norm(part, axis=1)[:, None], out=units[first : first + step])
        return units
    return np.ascontiguousarray(points, np.float64)


def _spread_limit(metric: str, radii: Floats) -> Floats:
    """A spread (see loops/distances.pxi) above that of any cost below each radius."""
    if metric == "haversine":
        radii = 2 * np.sin(np.minimum(radii / (2 * EARTH_RADIUS_KM), np.pi / 2))
    elif metric == "cosine":
        radii = 2 * radii
    elif metric in _ROUNDED:
        radii = np.ceil(radii) * (np.sqrt(10) if metric == "tsplib_att" else 1)
    with np.errstate(over="ignore", under="ignore"):
        if metric not in ("sqeuclidean", "cosine", "manhattan", "chebyshev"):
            radii = radii * radii
        return radii * (1 + 1e-12) + 1e-300
