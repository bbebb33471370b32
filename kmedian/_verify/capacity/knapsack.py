"""The 0-1 knapsack, bounded from above: cheaply for many at once, or all but exactly for one.

The exact method works in Python's integers, with sizes rounded down and profits up, so that no
later step rounds. It starts from the items of the best profit for their size, and tries to add or
drop the items on either side of the first that does not fit. It keeps only the packings that no
other dominates and whose bound can beat the best.
"""

import math

import numpy as np

from kmedian._typing import Floats, Integers
from kmedian._verify.blocks import EPSILON

# With more packings than this in hand, the fractional bound has to do. Each takes about 300 bytes.
MOST_PACKINGS = 2**20
# The binary digits that are kept of the capacity, and of the largest profit.
_DIGITS = 60
# A packing is dropped unless it may beat the best by 2 to the minus this of it, which ends ties.
_TIE_DIGITS = 46

_Item = tuple[int, int]  # its size and its profit


def room_in(capacities: Floats) -> Floats:
    """Return amounts that the exact sum of no load that `fits_budget` accepts is over."""
    return capacities * (1 + 6 * EPSILON)


def fractional_bounds(owners: Integers, profits: Floats, sizes: Floats, rooms: Floats) -> Floats:
    """Bound each room's knapsack from above, by Dantzig's bound.

    Item e has a positive profit and belongs to room `owners[e]`. Items are in order of owner, and
    then of falling profit for their size. Any rate for a unit of size gives a bound, so rounding
    in the search for the best rate does no harm.
    """
    count = len(rooms)
    totals = np.append([0], sizes.cumsum())
    starts = owners.searchsorted(np.arange(count + 1))
    breaks = totals.searchsorted(totals[starts[:-1]] + rooms, side="right") - 1
    full = np.flatnonzero(breaks < starts[1:])
    rates, rented = np.zeros((2, count))
    with np.errstate(divide="ignore", over="ignore"):
        rates[full] = profits[breaks[full]] / sizes[breaks[full]]
    rates[rates == np.inf] = 0
    rented[full] = rates[full] * rooms[full]
    terms = np.maximum(profits * (1 + 2 * EPSILON) - rates[owners] * sizes, 0)
    bounds = np.fmin(
        rented + np.bincount(owners, terms, count), np.bincount(owners, profits, count)
    )
    n_items = np.diff(starts)
    return np.asarray(bounds * (1 + (n_items + 2) * EPSILON) + 2 * n_items * math.ulp(0.0))


def most_profit(profits: list[float], sizes: list[float], room: float) -> float:
    """Return no less than the most profit of items whose sizes add up to at most `room`.

    It is over by 2e-14 of itself and a sum's rounding at most, unless `MOST_PACKINGS` is reached.
    """
    given = [(s, p) for s, p in zip(sizes, profits, strict=True) if p > 0 and s <= room]
    if not given:
        return 0.0
    if sum(s for s, _ in given) <= room:
        return math.nextafter(math.fsum(p for _, p in given), math.inf)
    size_shift = _DIGITS - math.frexp(room)[1]
    profit_shift = _DIGITS - math.frexp(max(p for _, p in given))[1]
    items = [
        (int(math.ldexp(s, size_shift)), int(math.ldexp(p, profit_shift)) + 1) for s, p in given
    ]
    free = sum(p for s, p in items if not s)
    # Only multiples of what all sizes share can be filled. Equal sizes so need no search.
    step = math.gcd(*(s for s, _ in items))
    items = [(s // step, p) for s, p in items if s]
    # Two ratios that differ do so within these digits.
    items.sort(key=lambda item: (item[1] << 2 * _DIGITS) // item[0], reverse=True)
    most = free + _pack(items, int(math.ldexp(room, size_shift)) // step)
    return math.nextafter(math.ldexp(most, -profit_shift), math.inf)


def _pack(items: list[_Item], room: int) -> int:
    """Bound the best packing of items that are in order of falling profit for their size."""
    used = profit = n_taken = 0
    for size, value in items:
        if used + size > room:
            break
        used, profit, n_taken = used + size, profit + value, n_taken + 1
    else:
        return profit
    best, left = profit, room - used
    for size, value in items[n_taken:]:
        if size <= left:
            best, left = best + value, left - size
    # Dantzig's bound is `ceiling / unit`. To move an item lowers it by the item's reduced cost.
    unit, rate = items[n_taken]
    ceiling, target = profit * unit + (room - used) * rate, best + (best >> _TIE_DIGITS)
    margin = ceiling - target * unit
    to_drop = [(s, p) for s, p in items[:n_taken] if p * unit - rate * s < margin]
    to_add = [(s, p) for s, p in reversed(items[n_taken:]) if rate * s - p * unit < margin]
    packings, adds = [(used, -profit)], True
    while packings and (to_add or to_drop):
        if len(packings) > MOST_PACKINGS:
            return max(ceiling // unit, target)
        adds = bool(to_add) and (adds or not to_drop)
        size, value = to_add.pop() if adds else to_drop.pop()
        if abs(value * unit - rate * size) < ceiling - target * unit:
            size, value = (size, value) if adds else (-size, -value)
            packings += [(s + size, loss - value) for s, loss in packings]
            packings.sort()
            packings, target = _promising(packings, room, target, to_add, to_drop)
        adds = not adds
    return target


def _promising(
    packings: list[_Item], room: int, target: int, to_add: list[_Item], to_drop: list[_Item]
) -> tuple[list[_Item], int]:
    """Return the packings that may yet beat the target, and the target that they raise it to.

    Packings ascend, and hold minus their profit. Room is filled at no better rate than that of the
    next item to add, and freed at no better rate than that of the next item to drop.
    """
    add_size, add_profit = to_add[-1] if to_add else (1, 0)
    drop_size, drop_profit = to_drop[-1] if to_drop else (0, 1)
    kept, least = [], 1
    for packing in packings:
        used, loss = packing
        if loss >= least:
            continue
        least = loss
        if used <= room:
            if -loss > target:
                target = -loss + (-loss >> _TIE_DIGITS)
            if (room - used) * add_profit > (target + loss) * add_size:
                kept.append(packing)
        elif (room - used) * drop_profit > (target + loss) * drop_size:
            kept.append(packing)
    return kept, target
