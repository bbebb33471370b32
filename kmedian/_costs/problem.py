"""An instance as one call sees it: a source, weights by slot, threads and a memory budget."""

import numpy as np

from kmedian._costs.base import SMALLEST_GROUP, CostSource
from kmedian._kernels import scans
from kmedian._kernels.lists import NearLists
from kmedian._kernels.scans import Nearest
from kmedian._kernels.screen import Screen
from kmedian._kernels.team import Team
from kmedian._typing import Floats, Indices, Mask

ROUNDOFF = 2.0**-53
# With fewer pairs, or fewer candidates for each center, stored lists are faster than screening.
FEWEST_SCREENED_PAIRS, LEAST_WORTH_SCREENING = 2**24, 40
# Room for the lists that are being read at any one time.
SCRATCH_BYTES = 2**25


def just_above(costs: Floats) -> Floats:
    """Radii within which these costs lie."""
    return costs * (1 + 8 * ROUNDOFF) + 1e-300


class Problem:
    """The questions that algorithms ask of costs. Arrays over customers are by slot.

    Attributes:
        weights: 0 in the padding, so that padding and weightless customers drop out alike.
        active: Where the weight is positive.
        floors: The least cost of each active slot, and 0 elsewhere.
        memory: Bytes that the call may spend on lists.
    """

    def __init__(self, source: CostSource, weights: Floats, team: Team, memory: int) -> None:
        self.source, self.team, self.memory = source, team, memory
        self.n_slots, self.n_centers = len(source.order), len(source.center_order)
        self.weights = weights[source.order]
        self.weights[source.n_customers :] = 0
        self.active = self.weights > 0
        self.n = int(np.count_nonzero(self.active))
        if source.floors is None:
            found = self.nearest(source.center_order, np.ones(self.n_slots, bool))
            source.cheapest, source.floors = found.owner, found.first
        self.floors = np.where(self.active, source.floors, 0.0)

    def lists(self, budget: float, centers: Indices | None = None) -> NearLists:
        """Empty near lists that store up to `budget` bytes, for `centers` or for all."""
        if centers is None:
            centers = self.source.center_order
        budget = int(min(budget, self.memory, self.source.largest_lists))
        scratch = min(self.memory // 8, SCRATCH_BYTES)
        return NearLists(self.source.kernel, self.team, centers, budget, scratch)

    def full_lists(self, budget: float, k: int) -> NearLists:
        """Empty near lists of all centers, unless `leading_gains` is faster without."""
        return self.lists(budget if self.screen(self.floors, k) is None else 0)

    def screen(self, radii: Floats, k: int, heaviest: float = 0) -> Screen | None:
        """The source's bounds on groups of centers, if it has them and they save time."""
        large = self.n_slots * self.n_centers > FEWEST_SCREENED_PAIRS
        if not large or self.n_centers < LEAST_WORTH_SCREENING * k:
            return None
        return self.source.screen(radii, max(float(self.weights.max()), heaviest))

    def stream(self, radii: Floats) -> NearLists:
        """Near lists out to these radii that store nothing."""
        lists = self.lists(0)
        lists.cover(radii)
        return lists

    def nearest(self, centers: Indices, wanted: Mask, guess: Floats | None = None) -> Nearest:
        """The cheapest of `centers` for the wanted slots. A `guess` of its cost saves time."""
        found = Nearest(self.n_slots)
        self.complete(found, centers, wanted, guess, np.inf)
        return found

    def complete(
        self,
        found: Nearest,
        centers: Indices,
        wanted: Mask,
        guess: Floats | None,
        limits: Floats | float,
    ) -> None:
        """Offer the wanted slots their cheapest of `centers`, if that costs less than the limit."""
        for factor in (1, 4):
            if guess is not None and wanted.any():
                radii = np.where(wanted, np.minimum(just_above(factor * guess), limits), 0)
                found.offer(self.stream(radii), centers)
                wanted = wanted & (found.owner < 0) & (radii < limits)
        if wanted.any():
            # Each sample of the centers narrows the search among the next, 8 times as many.
            for stride in (8**power for power in range(10, -1, -1)):
                if stride == 1 or 8 * stride <= len(centers):
                    radii = np.where(wanted, np.minimum(just_above(found.first), limits), 0)
                    found.offer(self.stream(radii), np.ascontiguousarray(centers[::stride]))

    def lowest_cheapest(self, wanted: Mask) -> Indices:
        """The lowest center at each wanted slot's floor."""
        return self.nearest(self.source.center_order, wanted, self.floors).owner

    def cheapest(self) -> Indices:
        """Some center at each slot's floor."""
        if self.source.cheapest is None:
            assert self.source.floors is not None
            floors = self.source.floors
            found = self.nearest(self.source.center_order, floors < np.inf, floors)
            self.source.cheapest = found.owner
        return self.source.cheapest

    def column(self, center: int) -> Floats:
        """One center's cost to every active slot."""
        return self.nearest(np.array([center], np.int32), self.active).first

    def edges(self, centers: Indices, radii: Floats) -> tuple[Indices, Indices, Floats]:
        """The edges of these centers within the radii, as (position in centers, slot, cost)."""
        lists = self.stream(radii)
        starts = scans.edge_starts(lists, centers)
        positions = np.arange(len(centers), dtype=np.int32).repeat(np.diff(starts))
        return positions, *scans.edges(lists, centers, starts)

    def gains(self, prices: Floats, lists: NearLists | None = None) -> Floats:
        """Every center's gain. `lists`, if given, must cover the prices."""
        order = self.source.center_order
        gains = np.empty(self.n_centers)
        gains[order] = scans.gains(lists or self.stream(prices), order, prices, self.weights)
        return gains

    def leading_gains(
        self, prices: Floats, k: int, lists: NearLists | None = None, likely: Indices | None = None
    ) -> Floats:
        """The k largest gains, and upper bounds below them for the others.

        Where lists are long and the source can, it discards candidates in groups. Centers that
        are `likely` to lead let it discard more.
        """
        screen = self.screen(prices, k)
        if screen is None:
            return self.gains(prices, lists)
        order, lists = self.source.center_order, lists or self.stream(prices)
        bounds, exact = np.full(len(order), np.inf), np.zeros(len(order), bool)

        def settle(chosen: Mask) -> Mask:
            """Make these bounds exact. Return the others that may yet be among the k largest."""
            bounds[chosen] = scans.gains(lists, order[chosen], prices, self.weights)
            exact[chosen] = True
            known = bounds[exact]
            return ~exact & (bounds > (np.partition(known, -k)[-k] if len(known) >= k else -1))

        pending = settle(np.isin(order, [] if likely is None else likely))
        # A group must be small beside a list for its loose bound to discard anything.
        levels = int(max(np.log2(self.n_centers / (16 * SMALLEST_GROUP * k)) // 2 + 1, 0))
        stages = [(SMALLEST_GROUP * 4**level, False) for level in reversed(range(levels))]
        for size, tight in [*stages, (SMALLEST_GROUP, True)]:
            counts = np.add.reduceat(pending, np.arange(0, len(order), size), dtype=np.int32)
            if counts.max() > 2:
                groups = np.flatnonzero(counts > 2)
                screen.lower_groups(self.team, prices, self.weights, groups, size, tight, bounds)
            leaders = np.zeros(len(order), bool)
            if likely is None or size <= 4 * SMALLEST_GROUP:
                leaders[np.argpartition(np.where(pending, -bounds, 1), k)[:k]] = True
            pending = settle(leaders & pending)
        settle(pending)
        gains = np.empty(self.n_centers)
        gains[order] = bounds
        return gains

    def by_customer(self, values: Floats) -> Floats:
        """Put an array over slots in the user's order."""
        result = np.empty(self.source.n_customers, values.dtype)
        result[self.source.order[: len(result)]] = values[: len(result)]
        return result
