"""With capacities: bound with rents, and then with knapsacks; branch in turns with heuristics."""

from contextlib import closing
from dataclasses import replace
from functools import partial
from typing import cast

import numpy as np

from kmedian._common import trace
from kmedian._common.assignment import Assignment
from kmedian._costs.problem import Problem
from kmedian._instance.notes import Caution, warn_of
from kmedian._proof.capacities import ceiling_of, without_rents
from kmedian._proof.knapsacks import count_edges
from kmedian._proof.log import ProofLog
from kmedian._proof.model import Solution
from kmedian._search.context import Search, Steps, StepsTo
from kmedian._search.incumbent import Goal, Incumbent
from kmedian._search.lagrangian.node import Node
from kmedian._search.modelling import build_model_with_capacities
from kmedian._search.request import Request
from kmedian._search.root import Start
from kmedian._search.schedule import Heuristic, Patience, attempt, in_turn
from kmedian._search.service import Service
from kmedian._search.service.capacities.assignment import first_plan
from kmedian._search.service.capacities.branching import Branching
from kmedian._search.service.capacities.diving import dive
from kmedian._search.service.capacities.improving import Improver
from kmedian._search.service.capacities.listing import Listing, around, everything
from kmedian._search.service.capacities.plan import Plan
from kmedian._search.service.capacities.refusals import explain_no_solution, require_room
from kmedian._search.service.capacities.rents import (
    Diver,
    bound_with_rents,
    has_fine_cells,
    solve_levels,
)
from kmedian._search.service.capacities.rounding import (
    as_choice,
    first_centers,
    overflow,
    round_values,
)
from kmedian._search.service.capacities.transportation import Duals
from kmedian._typing import Indices

# The work of an ascent with rents, for each edge under its price.
_PRICING_WORK = 30


class CapacitatedService(Service):
    """Its incumbent may have no solution yet. The `duals` are the plan's.

    `guide` is a solution without capacities, which sets the scale of the prices.
    """

    _guide: Solution
    _patience: Patience

    def __init__(
        self, search: Search, request: Request, plan: Plan, duals: Duals, log: ProofLog | None
    ) -> None:
        super().__init__(search, log)
        self._request, self._plan, self._duals = request, plan, duals
        self._improver = Improver(search, plan)
        self._diver: Diver | None = None
        self._root: Node | None = None
        self._branching: Branching | None = None

    @classmethod
    def begin(cls, relaxed: Search, request: Request, log: ProofLog | None) -> "CapacitatedService":
        """Assign the customers to the first centers that were chosen without capacities."""
        centers, params = np.union1d(relaxed.incumbent.best.centers, request.fixed), request.params
        model = build_model_with_capacities(relaxed.model.problem, request, centers)
        require_room(model, request)
        with trace.phase("capacities/first assignment", model.problem.pool):
            plan, duals = first_plan(model, first_centers(model, centers, params), request)
        goal = replace(Goal.optimize(request.gap, params.stopping), ceiling=ceiling_of(model))
        incumbent = Incumbent(model, goal, plan.solution())
        service = cls(
            Search(model, incumbent, relaxed.rng, params, "capacities/"), request, plan, duals, log
        )
        with service.search.phase("repair"):
            service._improver.repair()
        return service

    def follow(self, relaxed: Search) -> None:
        """Capacities never lower a bound, so take that of the search without them."""
        model, incumbent = self.search.model, self.search.incumbent
        relaxed.incumbent.catch_up()
        evidence = relaxed.incumbent.certificate
        if not model.rule.has_sizes and (evidence.bound > 0 or not relaxed.model.k):
            incumbent.offer_certificate(without_rents(model, relaxed.model, evidence))

    def beside(self, relaxed: Search, steps: StepsTo[Problem]) -> StepsTo[Problem]:
        """Take the steps without capacities. Under a time limit, make a good plan on the way."""
        is_due = self._request.time_limit is not None
        with closing(steps):
            while True:
                try:
                    yield next(steps)
                except StopIteration as end:
                    return cast(Problem, end.value)
                if is_due and relaxed.incumbent.gap < relaxed.params.stopping.weak_gap:
                    is_due = False
                    yield from self._plan_early(relaxed)

    def guided_by(self, relaxed: Search, problem: Problem) -> tuple["CapacitatedService", Start]:
        """The service that reads this problem, and its start, from a search without capacities."""
        search = self.search.reading(problem)
        model, request = search.model, self._request
        plan = Plan(model, self._plan.whole())
        service = CapacitatedService(search, request, plan, self._duals, self._log)
        guide = model.evaluate(np.union1d(relaxed.incumbent.best.centers, request.fixed))
        service._guide = replace(guide, cost=max(guide.cost, plan.magnitude / 2))
        evidence = relaxed.incumbent.certificate
        prices = relaxed.model.floors + evidence.multipliers.prices
        prices = np.maximum(prices, np.where(guide.paid < np.inf, guide.paid, 0))
        start = Start(prices, model.indicator(guide.centers))
        if evidence.bound > 0:
            gains = np.zeros(problem.n_centers)
            gains[evidence.restriction.centers] = evidence.choice.scores
            start = start._replace(gains=gains)
        service._try_centers_of(relaxed)
        return service, start

    def solve_levels(self, start: Start) -> StepsTo[Start]:
        """A nearer start from the LPs of cells of the points, and a solution from the last."""
        if not self._are_all_fixed:
            start, self._diver = yield from solve_levels(self.search, self._guide, start)
        if self._diver is not None:
            attempt(self.search, self._dive(self._diver))
            yield
        return start

    def bound(self, start: Start | None) -> Steps:
        """Solve the LP in which customers may be split, and round it.

        Without a start, all edges are listed at once. Otherwise the prices show which to list.
        """
        search, model = self.search, self.search.model
        if search.incumbent.on_target:
            return
        if start is None:
            yield from self._begin_branching(everything(search))
            return
        if self._are_all_fixed:  # the assignment's duals are then the LP's
            prices = np.where(model.active, self._duals.prices / model.weights, 0)
            start = start._replace(prices=np.maximum(model.floors + prices, start.prices))
        excess = model.weights * (start.prices - model.floors)
        work = _PRICING_WORK * count_edges(model, model.candidates, excess)
        if (
            self._diver is not None
            and has_fine_cells(model, search.params)
            and work > Patience(search).allowed
        ):
            # Cells have proved nearly as much, in far less time.
            return
        proximal = search.params.ascent.hot if self._diver is None else search.params.ascent.warm
        with search.phase("ascent"):
            self._root = root = yield from bound_with_rents(search, self._guide, start, proximal)
        if not search.incumbent.on_target:
            self._improver.follow(root, root.multipliers.prices)
            if self._diver is None and not self._are_all_fixed:
                self._diver = partial(dive, search, self._guide, root)
                # Among rows a dive takes as long as all else, and gains little on a narrow gap.
                is_of_rows = model.problem.source.is_of_rows
                if not is_of_rows or search.incumbent.gap > search.params.stopping.loose_gap:
                    attempt(search, self._dive(self._diver))

    def improve(self) -> Steps:
        """Keep customers whole in the bound, if the edges that takes are few enough to list."""
        self._patience = Patience(self.search)
        yield from self._bound_whole(1, Patience(self.search, is_bounded=True).allowed)

    def branch(self) -> Steps:
        """Branch until the gap is met or, without one, for as long as that is worth the work.

        Where the edges are many, the heuristics come first.
        """
        search, width = self.search, 1
        is_exhaustive = search.incumbent.goal.exhaustive
        if self._branching is None and is_exhaustive:
            yield from self._take_turns()
            yield from self._bound_whole(width, self._patience.allowed)
        while self._branching is not None:
            yield from self._branching.branch(self._patience)
            if not self._branching.is_cramped or self._patience.is_spent:
                return
            self._branching, width = None, search.params.cells.refinement * width
            yield from self._bound_whole(width, self._patience.allowed)
        while (
            (yield from self._take_turns()) and is_exhaustive and search.pool.remaining() < np.inf
        ):
            search.pool.check()
        if is_exhaustive and not search.is_done:
            remedy = "raise memory_limit or any time_limit, or use fewer candidates"
            warn_of([Caution(f"the edges that the gap takes are too many to list; {remedy}")])

    def assign(self, centers: Indices, unserved_cost: float) -> Assignment:
        """The best solution's own. A customer with no demand goes to its cheapest center."""
        best, problem = self.search.incumbent.best, self.search.model.problem
        owner, paid = best.owner.copy(), best.paid.copy()
        assert self._request.demands is not None
        is_light = self._request.demands[problem.source.order] == 0
        if is_light.any() and len(centers):
            found = problem.nearest(centers, is_light)
            is_light &= (found.first <= unserved_cost) & (found.owner >= 0)
            owner[is_light], paid[is_light] = found.owner[is_light], found.first[is_light]
        cost = float((problem.weights[problem.active] * paid[problem.active]).sum())
        return Assignment(problem.by_customer(owner).astype(np.int64), cost)

    def require_solution(self, cut_short: str | None) -> None:
        """Raise unless some plan has served everyone."""
        if self.search.incumbent.best.cost == np.inf:
            raise explain_no_solution(self._plan, self._request, self.search.is_done, cut_short)

    @property
    def _are_all_fixed(self) -> bool:
        return int(self._plan.limits.fixed.sum()) == self.search.model.rule.count

    def _plan_early(self, relaxed: Search) -> Steps:
        """Try the centers without capacities and, if the gap stays wide, the cells with rents."""
        service, start = self.guided_by(relaxed, relaxed.model.problem)
        self.follow(relaxed)
        yield
        params = self.search.params
        if params.uses("cells") and self.search.incumbent.gap > params.stopping.weak_gap:
            yield from service.solve_levels(start)
        self._plan.reset(service._plan.whole())

    def _try_centers_of(self, relaxed: Search) -> None:
        """Assign the customers to centers that were chosen without capacities, if most fit."""
        search, model = self.search, self.search.model
        chosen = np.union1d(relaxed.incumbent.best.centers, self._request.fixed)
        centers = as_choice(model, model.indicator(chosen), len(chosen))
        is_guide = overflow(model, centers) <= search.params.capacities.overflow
        if is_guide and not self._are_all_fixed:
            with search.phase("assignment"):
                self._improver.try_assigning(centers)

    def _take_turns(self) -> StepsTo[bool]:
        """Run the heuristics for bounded work. Say whether any ran."""
        search, before = self.search, self.search.pool.edges
        yield from in_turn(search, self._improver.heuristics(), Patience(search, is_bounded=True))
        return search.pool.edges > before

    def _bound_whole(self, width: float, work: float) -> Steps:
        search = self.search
        if self._branching is None and self._root is not None and not search.incumbent.on_target:
            listing = around(search, self._root, width, self._plan.magnitude, work)
            if listing is not None:
                yield from self._begin_branching(listing)
        if self._branching is not None:
            yield from self._branching.bound_whole(self._patience)

    def _begin_branching(self, listing: Listing) -> Steps:
        self._branching = Branching(self.search, listing, self._improver, self._log)
        return self._branching.bound_split()

    def _dive(self, diver: Diver) -> Heuristic:
        model = self.search.model
        return Heuristic("dive", lambda _: self._improver.start_from(round_values(model, diver())))
