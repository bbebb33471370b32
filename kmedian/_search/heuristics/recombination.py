"""Takes the cheaper side of each independent area in which two solutions differ."""

from collections.abc import Callable

import numpy as np

from kmedian._kernels.heuristics.areas import find_areas
from kmedian._proof.model import Model, Solution
from kmedian._search.incumbent import Incumbent
from kmedian._typing import Floats, Indices, Integers


def absorb(
    incumbent: Incumbent, found: Solution, evaluate: Callable[[Indices], Solution], drift: int
) -> None:
    """Offer a solution, and then what it and the best make together."""
    before = incumbent.best
    if found.cost < np.inf:
        pair = (found, before) if incumbent.offer(found) else (before, found)
        centers = recombine(incumbent.model, *pair, drift)
        if centers is not None:
            incumbent.offer(evaluate(centers), ties=drift > 0)


def recombine(model: Model, ours: Solution, theirs: Solution, drift: int) -> Indices | None:
    """Our centers, with theirs in each area where they cost less. None if nothing is taken.

    Where centers are counted, an area in which they have one more is paired with one in which
    they have one fewer. If the count may `drift` on the way, areas with any surplus are matched,
    and theirs are also taken at equal cost. Under a budget, no area may spend more.
    """
    sides = np.zeros(model.problem.n_centers, np.int8)
    sides[theirs.centers] += 1
    sides[ours.centers] -= 1
    changes = model.weights * (theirs.paid - ours.paid)
    areas, changes = find_areas(sides, ours.owner, theirs.owner, changes)
    surplus = np.bincount(areas, sides, len(sides)).astype(np.int64)
    charges, sizes, _ = model.rule.terms(differing := np.flatnonzero(sides).astype(np.int32))
    if charges is not None:
        changes += np.bincount(areas[differing], sides[differing] * charges, len(sides))
    taken = changes <= 0 if drift else changes < 0
    if sizes is not None:
        taken &= np.bincount(areas[differing], sides[differing] * sizes, len(sides)) <= 0
    elif model.rule.count is not None:
        taken &= surplus == 0
        taken[_match(surplus, changes, drift) if drift else _pair(surplus, changes)] = True
    if not taken.any():
        return None
    is_open = np.zeros(len(sides), bool)
    is_open[ours.centers] = True
    return np.flatnonzero(is_open ^ (taken[areas] & (sides != 0))).astype(np.int32)


def _pair(surplus: Integers, changes: Floats) -> Integers:
    more, fewer = (np.flatnonzero(surplus == side) for side in (1, -1))
    more, fewer = (part[np.argsort(changes[part], kind="stable")] for part in (more, fewer))
    pairs = min(len(more), len(fewer))
    gains = changes[more[:pairs]] + changes[fewer[:pairs]] < 0
    return np.concatenate([more[:pairs][gains], fewer[:pairs][gains]])


def _match(surplus: Integers, changes: Floats, drift: int) -> list[int]:
    """The areas of least total change whose surpluses cancel, by dynamic programming."""
    places = np.zeros(len(surplus))
    for part in (np.flatnonzero(surplus > 0), np.flatnonzero(surplus < 0)):
        # Both kinds come best first and in step, which keeps the running surplus small.
        ranked = part[np.argsort(changes[part] / abs(surplus[part]), kind="stable")]
        places[ranked] = abs(surplus[ranked]).cumsum()
    order = np.flatnonzero((surplus != 0) & (abs(surplus) <= drift))
    order = order[np.argsort(places[order], kind="stable")].tolist()
    middle = 2 * drift  # the place of a running surplus of 0
    least, choices = np.full(2 * middle + 1, np.inf), []
    least[middle] = 0
    for area in order:
        with_it = np.roll(least, surplus[area]) + changes[area]
        with_it[:drift] = with_it[-drift:] = np.inf
        choices.append(with_it <= least)
        least = np.minimum(least, with_it)
    at, taken = middle, []
    for area, choice in zip(reversed(order), reversed(choices), strict=True):
        if choice[at]:
            taken.append(area)
            at -= surplus[area]
    return taken
