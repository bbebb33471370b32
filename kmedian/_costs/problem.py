"""An instance as one call sees it: a source, weights by slot, threads and a memory budget."""

from copy import copy
from functools import cached_property
from typing import TypeVar

import numpy as np

from kmedian._arithmetic import ROUNDOFF as ROUNDOFF
from kmedian._costs.base import CostSource, all_whole
from kmedian._kernels.costs import scans
from kmedian._kernels.costs.lists import NearLists
from kmedian._kernels.costs.scans import Nearest
from kmedian._kernels.costs.screen import Screen
from kmedian._kernels.runtime.threads import ThreadPool
from kmedian._typing import Floats, Indices, Mask

# With fewer pairs, or fewer candidates for each center, stored lists are faster than screening.
FEWEST_SCREENED_PAIRS, LEAST_WORTH_SCREENING = 2**24, 40

_Array = TypeVar("_Array", Floats, Indices)


def just_above(costs: Floats) -> Floats:
    """Radii within which these costs lie."""
    return costs * (1 + 8 * ROUNDOFF) + 1e-300


class Problem:
    """The questions that algorithms ask of costs. It never changes. Arrays go by slot.

    Attributes:
        weights: 0 in the padding, so that padding and weightless customers drop out alike.
        active: Where the weight is positive.
        floors: The least cost of each active slot, and 0 elsewhere.
        memory: Bytes that the call may spend on lists.
    """

    def __init__(self, source: CostSource, weights: Floats, pool: ThreadPool, memory: int) -> None:
        self.source, self.pool, self.memory = source, pool, memory
        self.n_slots, self.n_centers = len(source.order), len(source.center_order)
        self.weights = weights[source.order]
        self.weights[source.n_customers :] = 0
        self.active = self.weights > 0
        self.n = int(np.count_nonzero(self.active))
        if source.floors is None:
            found = self.nearest(source.center_order, np.ones(self.n_slots, bool))
            source.cheapest, source.floors = found.owner, found.first
        self.floors = np.where(self.active, source.floors, 0.0)

    @cached_property
    def has_whole_totals(self) -> bool:
        """Whether every choice of centers costs a whole number."""
        return self.source.whole and all_whole(self.weights)

    def total_error(self, total: float) -> float:
        """How far a total may be from its value by another sound formula for the costs.

        A cost's error is convex in the cost, so it lies under its chord.
        """
        least, slope = self._cost_errors
        return least + slope * total

    @cached_property
    def _cost_errors(self) -> tuple[float, float]:
        """The error of a total of 0, and what each unit of a total adds."""
        errors = self.source.cost_error(np.array([0, self.source.dearest]))
        if isinstance(errors, float) and not errors:
            return 0.0, 0.0
        least, most = (np.zeros(2) + errors).tolist()
        return least * float(self.weights.sum()), (most - least) / (self.source.dearest or 1)

    def reading(self, source: CostSource, memory: int) -> "Problem":
        """The same problem, with the same costs from another source."""
        problem = copy(self)
        problem.source, problem.memory = source, memory
        return problem

    def for_lists(self, k: int) -> "Problem":
        """The same problem, from the source that a search for about k centers reads fastest."""
        return self.reading(self.source.for_lists(k, self.memory, self.pool), self.memory)

    def lists(self, budget: float, centers: Indices | None = None) -> NearLists:
        """Empty near lists that store up to `budget` bytes, for `centers` or for all."""
        if centers is None:
            centers = self.source.center_order
        budget = int(min(budget, self.memory, self.source.largest_lists))
        scratch = min(self.memory // 8, self.source.scratch_bytes)
        return NearLists(self.source.kernel, self.pool, centers, budget, scratch)

    def screen(
        self, radii: Floats, k: int, heaviest: float = 0, order: Indices | None = None
    ) -> Screen | None:
        """The source's bounds on runs of `order` or of all centers, if they save time."""
        large = self.n_slots * self.n_centers > FEWEST_SCREENED_PAIRS
        if not large or self.n_centers < LEAST_WORTH_SCREENING * k:
            return None
        order = self.source.center_order if order is None else order
        return self.source.screen(radii, max(float(self.weights.max()), heaviest), order)

    def stream(self, radii: Floats) -> NearLists:
        """Near lists out to these radii that store nothing."""
        lists = self.lists(0)
        lists.cover(radii)
        return lists

    def nearest(self, centers: Indices, wanted: Mask, guess: Floats | None = None) -> Nearest:
        """The cheapest of `centers` for the wanted slots. A `guess` of its cost saves time."""
        found = Nearest(self.n_slots)
        self.complete(found, centers, wanted, guess, np.broadcast_to(np.inf, self.n_slots))
        return found

    def complete(
        self,
        found: Nearest,
        centers: Indices,
        wanted: Mask,
        guess: Floats | None,
        limits: Floats,
    ) -> None:
        """Offer the wanted slots their cheapest of `centers`, if that costs less than the limit."""
        worst = self.source.worst
        if worst is None:
            self._complete(found, centers, wanted, guess, limits)
            return
        # Edges at the worst cost are too many to read, and all alike.
        self._complete(found, centers, wanted, guess, np.minimum(limits, worst))
        if len(centers):
            tied = wanted & (found.first >= worst) & (worst < limits)
            is_first = (found.owner < 0) & (len(centers) == 1)
            found.second[tied & ~is_first] = worst[tied & ~is_first]
            tied &= (found.owner < 0) | (found.owner > centers.min())
            found.first[tied], found.owner[tied] = worst[tied], centers.min()

    def _complete(
        self, found: Nearest, centers: Indices, wanted: Mask, guess: Floats | None, limits: Floats
    ) -> None:
        if self.source.offer_nearest(found, centers, np.where(wanted, limits, 0), False, self.pool):
            return
        for factor in (1, 4):
            if guess is not None and wanted.any():
                radii = scans.radii_above(guess, factor, limits, wanted)
                found.offer(self.stream(radii), centers)
                wanted = wanted & (found.owner < 0) & (radii < limits)
        if wanted.any():
            # Each sample of the centers narrows the search among the next, 8 times as many.
            for stride in (8**power for power in range(10, -1, -1)):
                if stride == 1 or 8 * stride <= len(centers):
                    radii = scans.radii_above(found.first, 1, limits, wanted)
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
        if self.source.is_slow_to_read:  # they are read twice: to count them, and to copy them
            lists = self.lists(self.memory / 4, np.unique(centers))
            lists.cover(radii)
        else:
            lists = self.stream(radii)
        starts = scans.edge_starts(lists, centers)
        positions = np.arange(len(centers), dtype=np.int32).repeat(np.diff(starts))
        return positions, *scans.edges(lists, centers, starts)

    def as_matrix(self, radii: Floats) -> Floats:
        """The costs of slots by centers, with infinity for those beyond the radii."""
        centers, slots, costs = self.edges(np.arange(self.n_centers, dtype=np.int32), radii)
        matrix = np.full((self.n_centers, self.n_slots), np.inf)
        matrix[centers, slots] = costs
        return matrix.T

    def share_of_tiles(self, positions: Indices, slots: Indices, n_centers: int) -> float:
        """How much of so many centers' costs the tiles of these `edges` take."""
        width = self.source.kernel.width
        tiles = np.count_nonzero(np.diff(slots // width) | np.diff(positions))
        return float(tiles * width / (n_centers * self.n_slots))

    def gains(self, prices: Floats, lists: NearLists | None = None) -> Floats:
        """Every center's gain. `lists`, if given, must cover the prices."""
        order = self.source.center_order
        gains = np.empty(self.n_centers)
        gains[order] = scans.gains(lists or self.stream(prices), order, prices, self.weights)
        return gains

    def by_customer(self, values: _Array) -> _Array:
        """Put an array over slots in the user's order."""
        result = values[: self.source.n_customers].copy()
        result[self.source.order[: len(result)]] = values[: len(result)]
        return result
