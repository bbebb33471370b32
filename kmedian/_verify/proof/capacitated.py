"""Replays a search under capacities, where a center's gain is the best of a knapsack.

Prices are amounts, already times their customer's weight. A solution's cost is the sum of the
prices, less what each open center draws from its customers and what the unserved ones save. The
customers of a center fit its capacity, so it draws no more than its knapsack holds.
"""

import heapq
import math
from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from kmedian._instance import proof_format as records
from kmedian._instance.instance import Instance
from kmedian._typing import Floats, Integers
from kmedian._verify.capacity.knapsack import fractional_bounds, most_profit, room_in
from kmedian._verify.capacity.loads import counted
from kmedian._verify.proof.gains import Pricer, Question
from kmedian._verify.proof.search import OVERFLOWS, Region, Replay, Service, Step
from kmedian._verify.service import require

# The most items that are read at once, and the most that are held. More take more memory, and the
# knapsacks of those that are not held are read again one by one.
MOST_ITEMS = 2**23
# Capacities that fall short of the demand by this share do so by more than any rounding.
_SHORTFALL = 1e-12


class AmountPricer(Pricer):
    """Reads the edges under prices that are amounts."""

    def _radii(self, prices: Floats) -> Floats:
        weights = self._question.weights
        radii = super()._radii(prices / np.where(weights > 0, weights, 1))
        return np.where((weights == 0) & (prices > 0), np.inf, radii)


class _Items(NamedTuple):
    """Items of several knapsacks, in order of owner and then of falling profit for their size."""

    owners: Integers
    profits: Floats
    sizes: Floats


class _Knapsacks:
    """The knapsacks of a region's centers at some prices, by the centers' places in `allowed`."""

    def __init__(self, instance: Instance, pricer: Pricer, region: Region, prices: Floats) -> None:
        assert instance._capacities is not None
        self._instance, self._pricer, self._prices = instance, pricer, prices
        self._allowed, self._rooms = region.allowed, room_in(instance._capacities[region.allowed])
        # Row 0 is for the customers that any center may serve.
        services, anyone = region.services, np.ones(instance.n_centers, bool)
        self._may_serve = np.array([anyone, *(service.centers for service in services)])
        self._rows = np.zeros(instance.n_customers, np.int64)
        self._rows[[service.customer for service in services]] = range(1, len(services) + 1)
        self._batch = max(MOST_ITEMS // instance.n_customers, 1)
        self._held: dict[int, _Items] = {}

    def bounds(self) -> Floats:
        """A cheap bound on each knapsack."""
        bounds, count = np.zeros(len(self._allowed)), 0
        for start in range(0, len(bounds), self._batch):
            span = slice(start, start + self._batch)
            items = self._read(span)
            bounds[span] = fractional_bounds(*items, self._rooms[span])
            if (count := count + len(items.owners)) <= MOST_ITEMS:
                self._held[start // self._batch] = items
        return bounds

    def solve(self, place: int) -> float:
        """The best of one knapsack."""
        batch, owner = divmod(place, self._batch)
        if batch in self._held:
            owners, profits, sizes = self._held[batch]
            span = slice(*owners.searchsorted((owner, owner + 1)))
            profits, sizes = profits[span], sizes[span]
        else:
            _, profits, sizes = self._read(slice(place, place + 1))
        return most_profit(profits.tolist(), sizes.tolist(), float(self._rooms[place]))

    def _read(self, span: slice) -> _Items:
        instance, centers, rooms = self._instance, self._allowed[span], self._rooms[span]
        places = np.full(instance.n_centers, -1)
        places[centers] = np.arange(len(centers))
        parts = [(centers[:0], rooms[:0], rooms[:0])]
        for j, i, costs in self._pricer.edges(self._prices, centers):
            profits = self._prices[j] - instance._weights[j] * costs
            drawn = np.flatnonzero((profits > 0) & (places[i] >= 0))
            j, i = j[drawn], i[drawn]
            owners, sizes = places[i], instance._demands[j]
            fits = self._may_serve[self._rows[j], i] & (sizes <= rooms[owners])
            parts.append((owners[fits], profits[drawn[fits]], sizes[fits]))
        owners, profits, sizes = map(np.concatenate, zip(*parts, strict=True))
        order = np.lexsort((sizes / profits, owners))
        return _Items(owners[order], profits[order], sizes[order])


class CapacitatedReplay(Replay):
    """A replay in which who serves whom is a choice too, so no region is ever just one solution."""

    def __init__(
        self, instance: Instance, question: Question, search: records.Search, highest: Floats
    ) -> None:
        super().__init__(question, search, highest)
        self._instance, self._pricer = instance, AmountPricer(question, search.bases, highest)
        self._idle = ~counted(instance)
        self._has_whole_demands = not (instance._demands % 1).any()

    def apply(self, record: Step) -> None:
        require(not isinstance(record, records.Cuts), "a search with capacities has no cuts")
        super().apply(record)

    def _divide(self, region: Region, record: records.Divide) -> None:
        """Whatever the centers, in each solution one of them serves the customer or none does."""
        customer, centers, n_centers = record.customer, record.centers, self._instance.n_centers
        require(
            0 <= customer < self._instance.n_customers
            and ((centers >= 0) & (centers < n_centers)).all()
            and len(np.unique(centers)) == len(centers),
            "it needs a customer and distinct centers of this instance",
        )
        named = np.zeros(n_centers, bool)
        named[centers] = True
        others = [service for service in region.services if service.customer != customer]
        so_far = next(
            (service for service in region.services if service.customer == customer),
            Service(customer, np.ones(n_centers, bool), False),
        )
        missed = Service(customer, so_far.centers & ~named, so_far.is_required)
        hit = Service(customer, so_far.centers & named, True)
        self._add_parts(record, *(replace(region, services=(*others, s)) for s in (missed, hit)))

    def _gains(self, region: Region, record: records.Bound) -> tuple[Floats, float, float]:
        _, weights, cap, rule = self._question
        prices, paid = record.prices, float(record.prices.sum())
        require(not prices[self._idle].any(), "it has a price for a customer that does not count")
        size = paid + float(weights @ self.bases) + float(record.of_balls.sum())
        require(math.isfinite(2.0 * ((rule.k or 0) + 1) * size), OVERFLOWS)
        knapsacks = _Knapsacks(self._instance, self._pricer, region, prices)
        drawn, rewards = knapsacks.bounds(), np.zeros(len(region.allowed))
        region.reward_balls(rewards, record.of_balls)
        self._tighten(region, record, knapsacks, drawn, rewards)
        lost = 0.0
        if cap < math.inf:
            saved = np.maximum(prices - weights * (cap - self.bases), 0)
            saved[[service.customer for service in region.services if service.is_required]] = 0
            lost = float(saved.sum())
        return drawn + rewards, paid + float(record.of_balls.sum()), lost

    def _tighten(
        self,
        region: Region,
        record: records.Bound,
        knapsacks: _Knapsacks,
        drawn: Floats,
        rewards: Floats,
    ) -> None:
        """Lower `drawn` to the knapsacks' best wherever the bound or the fixing depends on it.

        A knapsack that is left at its cheap bound can only weaken the proof.
        """
        rule, forced = self._rule, region.forced
        ranking = rule.rank(drawn + rewards, region.allowed, forced, record.of_budget)
        if ranking is None:
            return
        net, is_solved = ranking.net, drawn == 0

        def solved(place: int) -> float:
            if not is_solved[place]:
                best = min(knapsacks.solve(place), drawn[place])
                net[place] -= drawn[place] - best
                drawn[place], is_solved[place] = best, True
            return float(net[place])

        free = ~forced & rule.fitting(region.allowed, forced)
        if rule.k is None:
            for place in np.flatnonzero(forced | (free & (net > 0))).tolist():
                solved(place)
        else:
            for place in np.flatnonzero(forced).tolist():
                solved(place)
            # Centers that are opened are compared with the first one out.
            count = rule.k - int(np.count_nonzero(forced)) + bool(len(record.opened))
            _solve_leaders(np.flatnonzero(free), count, net, solved)
        closed = region.allowed.searchsorted(record.closed)
        _solve_leaders(closed[free[closed]], 1, net, solved)

    def _final_bound(self, region: Region) -> float:
        """Its bound, or infinity if it has no choice of centers with room for all."""
        centers, capacities = self._candidates(region), self._instance._capacities
        assert capacities is not None
        if centers is None:
            return math.inf
        if self._question.cap < math.inf:
            return region.bound
        if self._has_whole_demands:
            capacities = np.floor(room_in(capacities))
        held, k = region.allowed[region.forced], self._rule.k
        others = np.sort(capacities[np.setdiff1d(centers, held, assume_unique=True)])[::-1]
        most = capacities[held].sum() + others[: None if k is None else k - len(held)].sum()
        is_short = most < self._instance._demands.sum() * (1 - _SHORTFALL)
        return math.inf if is_short else region.bound


def _solve_leaders(
    places: Integers, count: int, bounds: Floats, solved: Callable[[int], float]
) -> None:
    """Solve from the highest bound down, until no other can be among the `count` largest."""
    leaders = [-math.inf] * count
    for place in places[np.argsort(-bounds[places])].tolist() if count else ():
        if bounds[place] <= leaders[0]:
            return
        heapq.heappushpop(leaders, solved(place))
