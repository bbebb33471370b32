"""Bounds costs from below by |x − y|² = |x|² + |y|² − 2 x·y less its error, and so gains above."""

import numpy as np

from kmedian._typing import Floats, Integers
from kmedian._verify.blocks import BLOCK_ENTRIES, EPSILON, pieces
from kmedian._verify.geometry import ROUNDED, Geometry

_SINGLE = float(np.finfo(np.float32).eps)
# In units of the largest coordinate and weight, this is more than anything that underflows.
_TINY = 1e-30
# Relative widening, far above the rounding of a tangent.
_WIDEN = 1e-12
# Customers in one product: at least enough to fill the vector units, and few enough to sum well.
_FEWEST, _MOST = 256, 2048
# If more than this share of a table's costs are needed, computing all of them is quicker.
_MOST_NEAR = 0.1


def suits_products(geometry: Geometry) -> bool:
    """Whether a cost is a smooth function of the Euclidean distance."""
    return geometry.order == 2 and geometry.metric not in ROUNDED


def near_costs(geometry: Geometry, points: Floats, places: Floats, radii: Floats) -> Floats | None:
    """The costs that may be within radius, with infinity for the others; None if those are many."""
    ours, theirs = np.einsum("ij,ij->i", points, points), np.einsum("ij,ij->i", places, places)
    if np.isinf(radii).any() or not 1e-200 < max(ours.max(), theirs.max()) < 1e200:
        return None
    squares = (ours[:, None] + theirs) * (1 - 4 * geometry.rounding) - 2 * (points @ places.T)
    least = geometry.cost(np.sqrt(np.maximum(squares - 1e-290, 0))) * (1 - _WIDEN)
    rows, columns = np.nonzero(least <= radii[:, None])
    if len(rows) > _MOST_NEAR * least.size:
        return None
    costs = np.full(least.shape, np.inf)
    costs[rows, columns] = geometry.cost(geometry.norms((points[rows] - places[columns]).T))
    return costs


@np.errstate(divide="ignore")
def most_gains(
    geometry: Geometry,
    places: Floats,
    points: Floats,
    customers: Integers,
    prices: Floats,
    weights: Floats,
) -> Floats:
    """No less than what each place gains from these customers, or NaN. Arrays are by customer."""
    middle = places.mean(axis=0)
    places, bounds = places - middle, np.zeros(len(places))
    for rows in pieces(customers, min(len(middle), 16)):
        offsets = np.subtract(points.take(rows, axis=0).T, middle[:, None], order="C")
        unit = max(offsets.max(), -offsets.min(), places.max(), -places.min())
        # A customer gains at most slope × max(0, radius − d), for the distance or its square.
        if is_squared := geometry.metric in ("sqeuclidean", "cosine"):
            slopes = geometry.cost(np.array([unit]))
            radii = prices.take(rows) / slopes
        else:
            lengths = geometry.norms(offsets)
            costs, slopes = geometry.tangent(lengths)
            radii = (prices.take(rows) - costs) / slopes + lengths * (1 + _WIDEN)
            radii, slopes = radii / unit, slopes * unit
        rates = weights.take(rows) * slopes + np.finfo(np.float64).tiny
        bounds += _drawn(places / unit, offsets / unit, radii, rates, is_squared)
    return bounds * (1 + (len(customers) + 8) * EPSILON)


def _drawn(places: Floats, axes: Floats, radii: Floats, rates: Floats, is_squared: bool) -> Floats:
    """No less than Σ rate × max(0, radius − d) for each place. No coordinate is above 1."""
    width, count = axes.shape
    shrink, farthest, scale = 1 - 4 * (width + 8) * _SINGLE, 4 * width, rates.max()
    left = np.ones((len(places), width + 2), np.float32)
    left[:, :width] = -2 * places
    left[:, width] = shrink * np.einsum("ij,ij->i", places, places) - _TINY
    right = np.ones((width + 2, count), np.float32)
    right[:width], right[-1] = axes, shrink * np.einsum("ij,ij->j", axes, axes) - _TINY
    limits = (np.clip(radii, 0, farthest) * (1 + 4 * _SINGLE) + _TINY).astype(np.float32)
    shares, totals = (rates / scale + _TINY).astype(np.float32), np.zeros(len(places))
    step = min(max(BLOCK_ENTRIES // len(places), _FEWEST), _MOST)
    zeros = np.zeros(step * len(places), np.float32)  # NumPy is twice as quick if shapes are equal
    for first in range(0, count, step):
        part = slice(first, first + step)
        block = left @ right[:, part]
        zero = zeros[: block.size].reshape(block.shape)
        if not is_squared:
            np.sqrt(np.maximum(block, zero, out=block), out=block)
        np.subtract(limits[part], block, out=block)
        totals += np.maximum(block, zero, out=block) @ shares[part]
    beyond = rates @ np.maximum(radii * (1 + _WIDEN) - farthest, 0)
    drawn: Floats = (totals * (1 + (step + 8) * _SINGLE) + count * _TINY) * scale + beyond
    return drawn
