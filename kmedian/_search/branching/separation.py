"""Finds cuts that LP values break, by elimination modulo 2 (after Koster, Zymolka and Kutschka).

A row is a customer with its cheapest centers, whose values add up to about 1; its slack is the
difference. An odd number of rows gives a broken cut if their slacks, and the values of the centers
that they hold an odd number of times, add up to under 1.
"""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from kmedian._proof.cuts import Cut, Edges
from kmedian._search.params import Tree
from kmedian._typing import Floats

# Added to each row's slack, so that of two cuts that tie the shorter wins.
_ROW_CHARGE = 1e-3


class _Row(NamedTuple):
    """A customer's slot, the cost up to which it has edges, and the slack."""

    slot: int
    reach: float
    slack: float


def separate(
    edges: Edges,
    costs: Floats,
    values: Floats,
    prices: Floats,
    ties: Floats,
    params: Tree,
    check: Callable[[], None],
) -> Iterator[Cut]:
    """Cuts, the most broken first. Costs, prices and ties are weighted.

    Args:
        edges: All that a cut may use.
        costs: Theirs, with the multipliers so far; infinite if the center is closed.
        values: The LP value of each center.
        prices: By slot.
        ties: For each slot, a difference in cost that is too small to tell centers apart.
        params: Which rows and cuts are worth having.
        check: Is called often, and raises if the run must stop.
    """
    rows = _rows(edges, costs, values, prices, ties, params)
    starts, listed = np.searchsorted(edges.slots, np.arange(len(prices) + 1)), list(rows.values())
    for members in _odd_sets(rows, values, params, check):
        check()
        numbers, rooms = [], []
        for slot, reach, _ in (listed[member] for member in members):
            room = reach - costs[starts[slot] : starts[slot + 1]]
            within = np.flatnonzero(room >= 0)
            numbers.append(starts[slot] + within)
            rooms.append(room[within])
        yield Cut.of(edges, numbers, np.concatenate(rooms))


def _rows(
    edges: Edges, costs: Floats, values: Floats, prices: Floats, ties: Floats, params: Tree
) -> dict[tuple[int, ...], _Row]:
    """Rows by their centers. Of equal rows, the one with most to lose by another is kept."""
    used = np.flatnonzero(values[edges.centers] > 0)
    used = used[np.lexsort((costs[used], edges.slots[used]))]
    slots, centers, costs = edges.slots[used], edges.centers[used], costs[used]
    firsts, totals = np.searchsorted(slots, slots), np.append([0], values[centers].cumsum())
    slacks = abs(1 - totals[1:] + totals[firsts])
    following = np.append(np.where(slots[1:] == slots[:-1], costs[1:], np.inf), [np.inf])
    steps = following - costs
    ends = np.flatnonzero((slacks < params.cut_slack / 2) & (steps > ties[slots]))
    ends = ends[ends > firsts[ends]]
    reaches = np.clip(prices[slots], costs, following - ties[slots] / 2)
    rows: dict[tuple[int, ...], _Row] = {}
    for end in ends[np.argsort(-steps[ends], kind="stable")].tolist():
        key = tuple(sorted(centers[firsts[end] : end + 1].tolist()))
        rows.setdefault(key, _Row(slots[end], reaches[end], float(slacks[end])))
    return rows


def _odd_sets(
    rows: dict[tuple[int, ...], _Row], values: Floats, params: Tree, check: Callable[[], None]
) -> list[list[int]]:
    """Sets of rows that give broken cuts. Centers are eliminated by falling value."""
    slacks, value = [row.slack + _ROW_CHARGE for row in rows.values()], values.tolist()
    # Each sum of rows: the centers that it holds an odd number of times, and the rows.
    sums = [(set(centers), {number}) for number, centers in enumerate(rows)]
    holders: dict[int, set[int]] = {}
    for number, centers in enumerate(rows):
        for center in centers:
            holders.setdefault(center, set()).add(number)
    found: dict[frozenset[int], float] = {}
    for center in sorted(holders, key=lambda center: -value[center]):
        check()
        numbers = sorted(holders[center], key=lambda n: (sum(slacks[r] for r in sums[n][1]), n))
        for number in numbers[1:]:
            odd, members = sums[number]
            odd ^= sums[numbers[0]][0]
            members ^= sums[numbers[0]][1]
            for other in sums[numbers[0]][0]:
                holders[other] ^= {number}
            slack = sum(slacks[member] for member in sorted(members))
            if slack >= params.cut_slack or len(members) > params.cut_rows:
                for other in odd:
                    holders[other].remove(number)
            elif len(members) % 2:
                found[frozenset(members)] = slack + sum(value[other] for other in sorted(odd))
        for other in sums[numbers[0]][0] if numbers else ():
            holders[other].remove(numbers[0])
    broken = sorted((slack, sorted(members)) for members, slack in found.items())
    return [members for slack, members in broken if slack < params.cut_slack and len(members) > 1]
