"""Moves centers freely through space towards the middle of their customers (Weiszfeld)."""

import numpy as np

from kmedian._kernels.costs.lists import NearLists
from kmedian._kernels.costs.points import PointSource
from kmedian._kernels.costs.scans import Nearest
from kmedian._kernels.runtime.threads import ThreadPool
from kmedian._typing import Floats

# Each step goes this many times as far as Weiszfeld's. Anything under 2 converges.
STRIDE = 1.8
# All steps but the last few keep this share of the step before.
STEPS, SETTLING_STEPS, MOMENTUM = 25, 3, 0.85
# The drift ends when fewer than this share of the slots change their center in a step.
CALM = 1e-3


def find_owners(kernel: PointSource, places: Floats, radii: Floats, pool: ThreadPool) -> Nearest:
    """The nearest of these places for each slot, within its radius."""
    everyone, found = np.arange(len(places), dtype=np.int32), Nearest(len(radii))
    lists = NearLists(kernel.with_candidates(places), pool, everyone, 0)
    lists.cover(radii)
    found.offer(lists, everyone)
    return found


def drift(
    kernel: PointSource,
    points: Floats,
    weights: Floats,
    radii: Floats,
    places: Floats,
    metric: str,
    pool: ThreadPool,
) -> tuple[Floats, Nearest]:
    """Where the places end, and whom they served last. They move along the axes of `points`."""
    places, speed = places.copy(), np.zeros((len(places), points.shape[1]))
    moving, owner, left = places[:, : points.shape[1]], None, STEPS
    while left:
        found = find_owners(kernel, places, radii, pool)
        is_calm = owner is not None and (found.owner != owner).mean() < CALM
        left, owner = min(left - 1, SETTLING_STEPS - 1 if is_calm else left), found.owner
        moves = _moves(points, weights, moving, found, metric)
        speed = STRIDE * moves + MOMENTUM * speed if left >= SETTLING_STEPS else moves
        moving += speed
        if metric in ("haversine", "cosine"):
            moving /= np.maximum(np.linalg.norm(moving, axis=1, keepdims=True), 1e-9)
    return places, found


def _moves(points: Floats, weights: Floats, places: Floats, found: Nearest, metric: str) -> Floats:
    owner, size = found.owner + 1, len(places) + 1
    pulls = weights
    if metric not in ("sqeuclidean", "cosine"):
        # A customer right at its center would otherwise hold it there.
        typical = float(np.median(found.first[:: 1 + len(owner) // 999]))
        pulls = weights / np.maximum(found.first, 0.05 * typical if 0 < typical < np.inf else 1)
    totals = np.bincount(owner, pulls, size)[1:, None]
    sums = np.column_stack([np.bincount(owner, pulls * axis, size)[1:] for axis in points.T])
    moves: Floats = np.zeros_like(sums)
    return np.divide(sums - totals * places, totals, out=moves, where=totals > 0)
