"""The k largest gains, which are all that a bound needs, without computing every other."""

import numpy as np

from kmedian._costs.problem import Problem
from kmedian._kernels import scans
from kmedian._kernels.lists import NearLists
from kmedian._kernels.screen import Screen
from kmedian._typing import Floats, Indices, Mask

# Centers in a group that is priced in float32: with planes to discard most, and without.
SMALLEST_GROUP, WIDE_GROUP = 32, 128
# So few centers of a group are priced sooner one by one.
FEW = 2


def leading_gains(
    problem: Problem,
    prices: Floats,
    k: int,
    lists: NearLists | None = None,
    *,
    likely: Indices | None = None,
    among: Mask | None = None,
    bonus: Floats | None = None,
) -> Floats:
    """The k largest gains, and upper bounds below them for the others.

    Args:
        problem: Whose source may be able to discard centers in groups.
        prices: By slot.
        k: How many gains must be exact.
        lists: Lists that cover the prices. If they store edges, those are scanned.
        likely: Centers that may well lead, which lets more be discarded.
        among: The centers to price, if not all. The others get 0.
        bonus: An amount that is added to each center's gain.
    """
    order, lists = problem.source.center_order, lists or problem.stream(prices)
    order = order if among is None else order[among[order]]
    extra = 0.0 if bonus is None else bonus[order]
    screen = None if lists.size else problem.screen(prices, k, order=order)
    gains = np.zeros(problem.n_centers)
    if screen is None or len(order) <= k:
        gains[order] = scans.gains(lists, order, prices, problem.weights) + extra
        return gains
    bounds, exact = np.full(len(order), np.inf), np.zeros(len(order), bool)

    def settle(chosen: Mask) -> Mask:
        """Make these bounds exact. Return the others that may yet be among the k largest."""
        bounds[chosen] = scans.gains(lists, order[chosen], prices, problem.weights)
        exact[chosen] = True
        totals = bounds + extra
        known = totals[exact]
        least = float(np.partition(known, -k)[-k]) if len(known) >= k else -1.0
        pending: Mask = ~exact & (totals > least)
        return pending

    pending = settle(np.isin(order, [] if likely is None else likely))
    for size, tight in _stages(screen, len(order) / k):
        counts = np.add.reduceat(pending, np.arange(0, len(order), size), dtype=np.int32)
        if counts.max() > FEW:
            groups = np.flatnonzero(counts > FEW)
            screen.lower_groups(problem.team, prices, problem.weights, groups, size, tight, bounds)
        leaders = np.zeros(len(order), bool)
        if likely is None or size <= 4 * SMALLEST_GROUP:
            leaders[np.argpartition(np.where(pending, -bounds - extra, 1), k)[:k]] = True
        pending = settle(leaders & pending)
    settle(pending)
    gains[order] = bounds + extra
    return gains


def _stages(screen: Screen, candidates_per_center: float) -> list[tuple[int, bool]]:
    """The sizes of the groups to bound, and whether tightly."""
    if not screen.has_planes:
        return [(WIDE_GROUP, True)]
    # A group must be small beside a list for its loose bound to discard anything.
    levels = int(max(np.log2(candidates_per_center / (16 * SMALLEST_GROUP)) // 2 + 1, 0))
    loose = [(SMALLEST_GROUP * 4**level, False) for level in reversed(range(levels))]
    return [*loose, (SMALLEST_GROUP, True)]
