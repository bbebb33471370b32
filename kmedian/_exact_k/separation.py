"""Finds cuts that shares break, by elimination modulo 2 (after Koster, Zymolka and Kutschka).

A row is a customer with its cheapest centers, whose shares add up to about 1; its slack is the
difference. An odd number of rows gives a broken cut if their slacks, and the shares of the centers
that they hold an odd number of times, add up to under 1.
"""

from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np

from kmedian._exact_k.cuts import Cut, Edges
from kmedian._typing import Floats, Integers, Reals

# A smaller share is taken for none. A row has less slack than the second, and a cut than the third.
LEAST_SHARE, ROW_SLACK, CUT_SLACK = 0.02, 0.35, 0.8
# The most rows in a cut, and the most cuts made of one set of rows by taking other customers.
MOST_ROWS, COPIES = 25, 1
# A levy's scale, relative to its customers' least.
LEVY_SCALE = 0.3


@dataclass
class _Row:
    """`customers` share these centers; each is a slot and the cost up to which it has edges."""

    slack: float
    customers: list[tuple[int, float]] = field(default_factory=list)


def separate(
    edges: Edges, costs: Floats, shares: Floats, prices: Reals, scales: Floats, ties: Floats
) -> Iterator[Cut]:
    """Cuts, the most broken first. All is in the core's units.

    Args:
        edges: All of the core's.
        costs: Theirs, with the levies so far; infinite if the center is ruled out.
        shares: By position in the core.
        prices: By slot.
        scales: By slot.
        ties: For each slot, a difference in cost that is too small to tell centers apart.
    """
    rows = _rows(edges, costs, shares, prices, ties)
    starts, listed = np.searchsorted(edges.slots, np.arange(len(prices) + 1)), list(rows.values())
    for members in _odd_sets(rows, shares):
        chosen = [listed[member].customers for member in members]
        for copy in range(min(COPIES, max(map(len, chosen)))):
            customers = [options[copy % len(options)] for options in chosen]
            scale = LEVY_SCALE * min(scales[slot] for slot, _ in customers) / len(members)
            yield Cut(_even_edges(edges, costs, starts, customers), len(members) // 2, scale)


def _rows(
    edges: Edges, costs: Floats, shares: Floats, prices: Reals, ties: Floats
) -> dict[tuple[int, ...], _Row]:
    """Rows by their centers. Customers that would lose most by another center come first."""
    used = np.flatnonzero(shares[edges.centers] > LEAST_SHARE)
    used = used[np.lexsort((costs[used], edges.slots[used]))]
    slots, centers, costs = edges.slots[used], edges.centers[used], costs[used]
    firsts, totals = np.searchsorted(slots, slots), np.append(0, shares[centers].cumsum())
    slacks = abs(1 - totals[1:] + totals[firsts])
    following = np.append(np.where(slots[1:] == slots[:-1], costs[1:], np.inf), np.inf)
    steps = following - costs
    ends = np.flatnonzero((slacks < ROW_SLACK) & (steps > ties[slots]))
    ends = ends[ends > firsts[ends]]
    reaches = np.clip(prices[slots], costs, following - ties[slots] / 2)
    rows: dict[tuple[int, ...], _Row] = {}
    for end in ends[np.argsort(-steps[ends], kind="stable")].tolist():
        key = tuple(sorted(centers[firsts[end] : end + 1].tolist()))
        rows.setdefault(key, _Row(float(slacks[end]))).customers.append((slots[end], reaches[end]))
    return rows


def _odd_sets(rows: dict[tuple[int, ...], _Row], shares: Floats) -> list[list[int]]:
    """Sets of rows that give broken cuts. Centers are eliminated by falling share."""
    slacks, share = [row.slack + 1e-3 for row in rows.values()], shares.tolist()
    # Each sum of rows: the centers that it holds an odd number of times, and the rows.
    sums = [(set(centers), {number}) for number, centers in enumerate(rows)]
    holders: dict[int, set[int]] = {}
    for number, centers in enumerate(rows):
        for center in centers:
            holders.setdefault(center, set()).add(number)
    found: dict[frozenset[int], float] = {}
    for center in sorted(holders, key=lambda center: -share[center]):
        numbers = sorted(holders[center], key=lambda n: (sum(slacks[r] for r in sums[n][1]), n))
        for number in numbers[1:]:
            odd, members = sums[number]
            odd ^= sums[numbers[0]][0]
            members ^= sums[numbers[0]][1]
            for other in sums[numbers[0]][0]:
                holders[other] ^= {number}
            slack = sum(slacks[member] for member in sorted(members))
            if slack >= CUT_SLACK or len(members) > MOST_ROWS:
                for other in odd:
                    holders[other].remove(number)
            elif len(members) % 2:
                found[frozenset(members)] = slack + sum(share[other] for other in sorted(odd))
        for other in sums[numbers[0]][0] if numbers else ():
            holders[other].remove(numbers[0])
    broken = sorted((slack, sorted(members)) for members, slack in found.items())
    return [members for slack, members in broken if slack < CUT_SLACK and len(members) > 1]


def _even_edges(
    edges: Edges, costs: Floats, starts: Integers, customers: list[tuple[int, float]]
) -> Integers:
    """The customers' edges within reach, less the dearest of any center with an odd number."""
    slots, reaches = (np.array(column) for column in zip(*customers, strict=True))
    numbers = np.concatenate([np.arange(starts[slot], starts[slot + 1]) for slot, _ in customers])
    room = reaches.repeat(starts[slots + 1] - starts[slots]) - costs[numbers]
    numbers, room = numbers[room >= 0], room[room >= 0]
    numbers = numbers[np.lexsort((room, edges.centers[numbers]))]
    _, firsts, counts = np.unique(edges.centers[numbers], return_index=True, return_counts=True)
    return np.sort(np.delete(numbers, firsts[counts % 2 == 1]))
