"""The method of `rank`: the greedy order, and a few ascents whose prices bound every prefix."""

import math
from bisect import bisect, insort
from dataclasses import replace
from itertools import pairwise

import numpy as np

from kmedian._common import trace
from kmedian._common.stopping import lift_deadline
from kmedian._costs.problem import Problem
from kmedian._costs.tables import Shelf
from kmedian._kernels.costs.table import Table
from kmedian._kernels.engine.seeds import Seeds
from kmedian._proof.model import Model, Solution
from kmedian._proof.one_center import best_center
from kmedian._proof.prefixes import bounds_by_count
from kmedian._search.context import Steps, random_numbers
from kmedian._search.engine import dense_model
from kmedian._search.heuristics.greedy import Greedy, lowered
from kmedian._search.heuristics.seeding import first_solution
from kmedian._search.modelling import build_model
from kmedian._search.request import Request
from kmedian._search.solve import begin
from kmedian._typing import Floats, Indices


class Ranker:
    """`steps` may be cut short at any moment, and `fill` then completes the order.

    Attributes:
        centers, costs: The order so far, and the cost of each prefix, which may be infinite.
        paid: What each slot pays at all of those centers.
        prices: Rows of prices by slot.
        bounds, rows: For each prefix the best bound so far, and the row that proves it.
    """

    def __init__(self, problem: Problem, request: Request) -> None:
        assert request.k is not None
        self._problem, self._request, self._k = problem, request, request.k
        self._rng, self._shelf = random_numbers(request.seed), Shelf()
        self.centers: list[int] = []
        self.costs: list[float] = []
        self.paid = np.where(problem.active, request.unserved_cost, 0)
        self.prices = [np.zeros(problem.n_slots)]
        self.bounds, self.rows = np.zeros(self._k), np.zeros(self._k, np.int64)
        self._open_all(request.fixed)

    def steps(self) -> Steps:
        """Order the centers, and then bound the prefixes."""
        if len(self.centers) < self._k and np.isfinite(self.costs).all():
            with trace.phase("greedy", self._problem.pool, self._totals):
                yield from self._order()
        if not np.isfinite(self.costs).all():
            return
        n_fixed = len(self._request.fixed)
        if n_fixed:  # No other center opens beside those, so no other gain counts.
            model = build_model(self._problem, replace(self._request, k=n_fixed))
            self._note(model, 0 * model.floors, np.zeros(len(model.candidates)), n_fixed, n_fixed)
        yield from self._bound_between(n_fixed + 1, self._k, n_fixed)
        if n_fixed > 1:
            self._shelf = Shelf()
            yield from self._ascend(1, 0)
            yield from self._bound_between(1, n_fixed - 1, 0)

    def fill(self) -> None:
        """Complete the order at random, in proportion to cost."""
        if len(self.centers) == self._k:
            return
        model, request = build_model(self._problem, self._request), self._request
        start = np.array(self.centers, np.int32)
        others = np.setdiff1d(
            first_solution(model, start, self._rng, request.params).centers, start
        )
        self._open_all(self._rng.permutation(others)[: self._k - len(start)].astype(np.int32))

    def _order(self) -> Steps:
        request, n_fixed = self._request, len(self._request.fixed)
        model = build_model(self._problem, replace(request, k=n_fixed + 1))
        guess = first_solution(model, request.init, self._rng, request.params)
        table, dense = None, dense_model(model, request.params)
        if dense is not None and guess.cost < np.inf:
            seeds, shelf = Seeds(dense, guess.centers, 0), self._shelf
            shelf.ranges = seeds.ranges(request.params.cores.reach)
            shelf.table = table = Table(seeds.grouped(), shelf.ranges)
            shelf.k, shelf.cost = self._k, guess.cost
        else:
            model = model.reading(self._problem.for_lists(self._k))
        greedy = Greedy(model, table, request.params)
        # A center at which one customer alone pays more than all do at the guess is not the best.
        most = model.floors + guess.cost / np.where(model.active, model.weights, 1)
        dearest = np.where(self.paid < np.inf, self.paid, model.problem.source.dearest)
        prices = np.minimum(most, dearest)
        while len(self.centers) < self._k:
            center = greedy.best(prices)
            if len(self.centers) == n_fixed:
                self._note(model, prices - model.floors, greedy.bounds[model.free], n_fixed)
                self._open_first(center, guess)
            else:
                self._open(center, greedy.lowered(prices, center))
            if self.costs[-1] == np.inf:
                return
            greedy.bounds[self.centers[-1]] = -1
            if (self.paid > prices).any():
                greedy.bounds[greedy.bounds >= 0] = np.inf
            prices = self.paid
            yield

    def _open_first(self, center: int, guess: Solution) -> None:
        """If the center's costs pass the first prices, it is at best as good as the guess."""
        paid, weights = lowered(self._problem, self.paid, center), self._problem.weights
        if weights @ guess.paid < weights @ paid:
            center, paid = int(guess.centers[0]), guess.paid
        if np.isinf(paid).any():
            center, paid, *_ = best_center(self._problem)
        self._open(center, paid)

    def _open_all(self, centers: Indices) -> None:
        """Read as many at a time as are open, since those take about one edge for each customer."""
        while len(centers):
            batch, centers = np.split(centers, [max(len(self.centers), 1)])
            positions, slots, costs = self._problem.edges(batch, self.paid)
            ends = positions.searchsorted(np.arange(len(batch) + 1)).tolist()
            for center, (first, end) in zip(batch.tolist(), pairwise(ends), strict=True):
                paid, own = self.paid.copy(), slots[first:end]
                paid[own] = np.minimum(paid[own], costs[first:end])
                self._open(center, paid)

    def _open(self, center: int, paid: Floats) -> None:
        self.centers.append(center)
        self.costs.append(float((self._problem.weights * paid).sum()))
        self.paid = paid

    def _bound_between(self, low: int, high: int, n_fixed: int) -> Steps:
        """Prices for t centers prove nearly as much for a few more or fewer. `low` has its own.

        An ascent goes between two others, where the gaps are wide and wider than at those.
        """
        stopping, done = self._request.params.stopping, [low]
        count, costs = high, np.array(self.costs)
        while count > low and len(done) <= 2 * (high - n_fixed).bit_length():
            yield from self._ascend(count, n_fixed)
            insort(done, count)
            gaps, counts = (
                1 - self.bounds / np.where(costs > 0, costs, np.nan),
                np.arange(low, high),
            )
            gaps = np.nan_to_num(gaps)
            likely = np.interp(counts, done, gaps[np.array(done) - 1])
            excess = gaps[counts - 1] - np.maximum(
                likely + stopping.widest_default_gap, stopping.prefix_gap
            )
            if excess.max() <= 0:
                return
            after = bisect(done, low + int(excess.argmax()))
            middle = math.sqrt((done[after - 1] - n_fixed) * (done[after] - n_fixed))
            count = max(n_fixed + int(middle), done[after - 1] + 1)

    def _ascend(self, count: int, n_fixed: int) -> Steps:
        """Solve for so many centers, from the prefix, and keep only the prices."""
        request, params = self._request, self._request.params
        if (
            self.bounds[count - 1]
            >= (1 - params.stopping.widest_default_gap) * self.costs[count - 1]
        ):
            return
        loose = replace(params.stopping, default_gap=params.stopping.widest_default_gap)
        request = replace(
            request, k=count, fixed=request.fixed[:n_fixed], shelf=self._shelf,
            init=np.sort(np.array(self.centers[:count], np.int32)), time_limit=None,
            params=replace(params, stopping=loose), prefix=f"prefix {count}/",
        )  # fmt: skip
        service, steps = begin(self._problem, request, None)
        incumbent = service.search.incumbent
        try:
            yield from steps
        finally:
            with lift_deadline(self._problem.pool):
                incumbent.catch_up()
            evidence = incumbent.certificate
            self._note(incumbent.model, evidence.multipliers.prices, evidence.gains, n_fixed)

    def _note(
        self, model: Model, excess: Floats, gains: Floats, n_fixed: int, most: int | None = None
    ) -> None:
        """Keep what these prices prove for up to `most` centers, among which are `n_fixed`."""
        most = most or self._k
        prices, proved = bounds_by_count(model, excess, gains, most - n_fixed)
        bounds = np.pad(proved, (n_fixed, self._k - most))[1:]
        self.rows[bounds > self.bounds] = len(self.prices)
        self.bounds = np.maximum(self.bounds, bounds)
        self.prices.append(prices)

    def _totals(self) -> tuple[float, float]:
        return (
            (self.costs[-1], self.bounds[len(self.costs) - 1]) if self.costs else trace.no_totals()
        )
