"""Moves centers freely through space towards the middle of their customers (Weiszfeld)."""

import numpy as np

from kmedian._kernels.lists import NearLists
from kmedian._kernels.points import PointSource
from kmedian._kernels.scans import Nearest
from kmedian._kernels.team import Team
from kmedian._typing import Floats

# Each step goes this many times as far as Weiszfeld's. Anything under 2 converges.
STRIDE = 1.8


def find_owners(kernel: PointSource, places: Floats, radii: Floats, team: Team) -> Nearest:
    """The nearest of these places for each slot, within its radius."""
    everyone, found = np.arange(len(places), dtype=np.int32), Nearest(len(radii))
    lists = NearLists(kernel.with_candidates(places), team, everyone, 0)
    lists.cover(radii)
    found.offer(lists, everyone)
    return found


def step(
    points: Floats, weights: Floats, places: Floats, found: Nearest, metric: str, speed: Floats
) -> Floats:
    """New places, for the owners that were found. `speed` is added to the move."""
    owner, size = found.owner + 1, len(places) + 1
    pulls = weights
    if metric not in ("sqeuclidean", "cosine"):
        # A customer right at its center would otherwise hold it there.
        typical = float(np.median(found.first[:: 1 + len(owner) // 999]))
        pulls = weights / np.maximum(found.first, 0.05 * typical if 0 < typical < np.inf else 1)
    totals = np.bincount(owner, pulls, size)[1:, None]
    sums = np.column_stack([np.bincount(owner, pulls * axis, size)[1:] for axis in points.T])
    moves = np.divide(sums - totals * places, totals, out=np.zeros_like(sums), where=totals > 0)
    moved: Floats = places + STRIDE * moves + speed
    if metric in ("haversine", "cosine"):
        moved /= np.maximum(np.linalg.norm(moved, axis=1, keepdims=True), 1e-9)
    return moved
