"""The k largest gains, which are all that a bound needs, without computing every other."""

from collections.abc import Callable

import numpy as np

from kmedian._costs.problem import Problem, just_above
from kmedian._kernels.costs import scans
from kmedian._kernels.costs.lists import NearLists
from kmedian._kernels.costs.screen import Screen
from kmedian._typing import Floats, Indices, Integers, Mask

# Centers in a group that is priced in float32: with planes to discard most, and without.
SMALLEST_GROUP, WIDE_GROUP = 32, 128
# So few centers of a group are priced sooner one by one.
FEW = 2
# A pass over a whole matrix takes as long as reading this share of its columns into tiles.
PASS_SHARE = 0.1


def leading_gains(
    problem: Problem,
    prices: Floats,
    k: int,
    lists: NearLists | None = None,
    *,
    centers: Indices | None = None,
    floors: Floats | None = None,
    likely: Mask | None = None,
    bonus: Floats | None = None,
    ceilings: Floats | None = None,
    thresholds: Callable[[Floats, Indices, Mask], Floats | float] | None = None,
) -> Floats:
    """The k largest gains, and upper bounds below them for the others. They go with `centers`.

    Args:
        problem: Whose source may be able to discard centers in groups.
        prices: By slot.
        k: How many gains must be exact; 0 for all.
        lists: Lists that cover the prices. If they store edges, those are scanned.
        centers: Those to price, in the source's order. By default, all.
        floors: What the prices count from, if not from 0.
        likely: Which of the centers may well lead. That lets more be discarded.
        bonus: An amount that is added to each center's gain.
        ceilings: Upper bounds on the gains, if some are known.
        thresholds: In place of the k-th largest, what each gain must pass to be needed exactly,
            given the gains, the centers, and which gains are exact. About k should pass.
    """
    order = problem.source.center_order if centers is None else centers
    if problem.source.twins is not None and bonus is None and thresholds is None:
        kept, places = _one_of_each(problem.source.twins[order])
        if len(kept) < len(order):
            return leading_gains(
                problem, prices, k, lists, centers=order[kept], floors=floors,
                likely=None if likely is None else np.bincount(places, likely) > 0,
                ceilings=None if ceilings is None else ceilings[kept],
            )[places]  # fmt: skip
    extra = 0.0 if bonus is None else bonus
    unstored = len(order) - (0 if lists is None else lists.n_stored(order))
    if lists is not None and not unstored:
        return scans.gains(lists, order, prices, problem.weights, floors) + extra
    full = prices if floors is None else just_above(floors + prices)
    near, screen, source = lists or problem.stream(full), None, problem.source
    if ceilings is None and 0 < k < len(order):
        if source.is_dense and PASS_SHARE * problem.n_centers < unstored:
            ceilings = source.all_gains(full, problem.weights, problem.pool)[order]
        elif 2 * unstored > len(order):
            screen = problem.screen(full, k, order=order)
            ceilings = source.ceilings(full, problem.weights, order, problem.pool)
    if screen is None and ceilings is None:
        return scans.gains(near, order, prices, problem.weights, floors) + extra
    bounds = np.full(len(order), np.inf) if ceilings is None else ceilings.copy()
    exact = np.zeros(len(order), bool)

    def margins() -> Floats:
        """By how much each bound passes what a gain must."""
        totals = bounds + extra
        if thresholds is not None:
            return totals - thresholds(totals, order, exact)
        known = totals[exact]
        return totals - (float(np.partition(known, -k)[-k]) if len(known) >= k else -1.0)

    def settle(chosen: Mask) -> Mask:
        """Make these bounds exact. Return the others that may yet be needed."""
        bounds[chosen] = scans.gains(near, order[chosen], prices, problem.weights, floors)
        exact[chosen] = True
        return ~exact & (margins() > 0)

    def leaders(pending: Mask) -> Mask:
        chosen = np.zeros(len(order), bool)
        keys = bounds + extra if thresholds is None else margins()
        chosen[np.argpartition(np.where(pending, -keys, np.inf), k - 1)[:k]] = True
        return chosen & pending

    if screen is None:
        pending = settle(leaders(~exact))
    else:
        pending = settle(exact.copy() if likely is None else likely)
        for size, tight in _stages(screen, len(order) / k):
            counts = np.add.reduceat(pending, np.arange(0, len(order), size), dtype=np.int32)
            if counts.max() > FEW:
                groups = np.flatnonzero(counts > FEW)
                screen.lower_groups(
                    problem.pool, full, problem.weights, groups, size, tight, bounds
                )
            is_fine = likely is None or size <= 4 * SMALLEST_GROUP
            pending = settle(leaders(pending) & is_fine)
    settle(pending)
    bounds += extra
    return bounds


def _one_of_each(labels: Indices) -> tuple[Integers, Integers]:
    """The ascending positions at which a label first comes, and each label's place among them."""
    _, firsts, places = np.unique(labels, return_index=True, return_inverse=True)
    order = np.argsort(firsts)
    return firsts[order], np.argsort(order)[places]


def _stages(screen: Screen, candidates_per_center: float) -> list[tuple[int, bool]]:
    """The sizes of the groups to bound, and whether tightly."""
    if not screen.has_planes:
        return [(WIDE_GROUP, True)]
    # A group must be small beside a list for its loose bound to discard anything.
    levels = int(max(np.log2(candidates_per_center / (16 * SMALLEST_GROUP)) // 2 + 1, 0))
    loose = [(SMALLEST_GROUP * 4**level, False) for level in reversed(range(levels))]
    return [*loose, (SMALLEST_GROUP, True)]
