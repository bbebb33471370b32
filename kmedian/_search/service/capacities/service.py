"""With capacities: bound with rents and dive; bound with knapsacks and anneal; branch."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from itertools import takewhile

import numpy as np

from kmedian._common import trace
from kmedian._common.assignment import Assignment
from kmedian._costs.problem import Problem
from kmedian._proof.capacities import ceiling_of
from kmedian._proof.ledger import Ledger
from kmedian._proof.log import ProofLog
from kmedian._proof.model import Solution
from kmedian._search.ascent import Schedule, Stall, ascend
from kmedian._search.context import Search, Steps, StepsTo
from kmedian._search.incumbent import Goal, Incumbent
from kmedian._search.lagrangian.node import Node
from kmedian._search.modelling import build_model_with_capacities
from kmedian._search.request import Request
from kmedian._search.root import Start
from kmedian._search.schedule import Heuristic, attempt
from kmedian._search.service import Service
from kmedian._search.service.capacities.assignment import Duals, assign
from kmedian._search.service.capacities.diving import dive
from kmedian._search.service.capacities.improving import Improver
from kmedian._search.service.capacities.knapsacks import Knapsacks
from kmedian._search.service.capacities.plan import Plan
from kmedian._search.service.capacities.refusals import explain_no_solution, require_room
from kmedian._search.service.capacities.rents import Diver, bound_with_rents, solve_levels
from kmedian._search.service.capacities.rounding import (
    as_choice,
    first_centers,
    overflow,
    round_values,
)
from kmedian._search.tree import Tree
from kmedian._typing import Indices

# Prices that are so much larger than a solution's cost cannot resolve its bound.
_COARSE = 1e3


class CapacitatedService(Service):
    """Its incumbent may have no solution yet. The `duals` are the plan's.

    `guide` is a solution without capacities, which sets the scale of the prices.
    """

    _guide: Solution
    _root: Node

    def __init__(
        self, search: Search, request: Request, plan: Plan, duals: Duals, log: ProofLog | None
    ) -> None:
        super().__init__(search, log)
        self._request, self._plan, self._duals = request, plan, duals
        self._improver = Improver(search, plan)
        self._diver: Diver | None = None
        self._knapsacks: tuple[Knapsacks, Ledger] | None = None

    @classmethod
    def begin(cls, relaxed: Search, request: Request, log: ProofLog | None) -> "CapacitatedService":
        """Assign the customers to the first centers that were chosen without capacities."""
        centers, params = np.union1d(relaxed.incumbent.best.centers, request.fixed), request.params
        model = build_model_with_capacities(relaxed.model.problem, request, centers)
        require_room(model, request)
        with trace.phase("capacities/first assignment", model.problem.pool):
            plan, duals = assign(model, first_centers(model, centers, params), params)
        goal = replace(Goal.optimize(request.gap, params.stopping), ceiling=ceiling_of(model))
        incumbent = Incumbent(model, goal, plan.solution())
        service = cls(
            Search(model, incumbent, relaxed.rng, params, "capacities/"), request, plan, duals, log
        )
        with service.search.phase("repair"):
            service._improver.repair()
        return service

    def guided_by(self, relaxed: Search, problem: Problem) -> tuple["CapacitatedService", Start]:
        """The service that reads this problem, and its start, from a search without capacities."""
        search = self.search.reading(problem)
        model, request = search.model, self._request
        plan = Plan(model, self._plan.whole())
        service = CapacitatedService(search, request, plan, self._duals, self._log)
        guide = model.evaluate(np.union1d(relaxed.incumbent.best.centers, request.fixed))
        service._guide = replace(guide, cost=max(guide.cost, plan.magnitude / 2))
        prices = relaxed.model.floors + relaxed.incumbent.certificate.multipliers.prices
        prices = np.maximum(prices, np.where(guide.paid < np.inf, guide.paid, 0))
        start = Start(prices, model.indicator(guide.centers))
        centers = as_choice(model, start.values, len(guide.centers))
        if (
            not self._are_all_fixed
            and overflow(model, centers) <= search.params.capacities.overflow
        ):
            with search.phase("assignment"):
                service._improver.try_assigning(centers)
        return service, start

    def solve_levels(self, start: Start) -> StepsTo[Start]:
        """A nearer start from the LPs of cells of the points, and a solution from the last."""
        if not self._are_all_fixed:
            start, self._diver = yield from solve_levels(self.search, self._guide, start)
        if self._diver is not None:
            attempt(self.search, self._dive(self._diver, None))
            yield
        return start

    def bound(self, start: Start | None) -> Steps:
        """Solve the LP in which customers may be split, and round it."""
        search, incumbent = self.search, self.search.incumbent
        assert start is not None
        if incumbent.on_target:
            return
        first = start
        if self._are_all_fixed:  # the assignment's duals are then nearly the LP's
            prices = np.where(search.model.active, self._duals.prices / search.model.weights, 0)
            first = start._replace(prices=np.maximum(search.model.floors + prices, start.prices))
        yield from self._bound_and_round(first)
        if incumbent.best.cost == np.inf and not incumbent.done:
            yield from self._find_any_solution()
        # The prices took their scale from a plan that may have left someone out.
        is_coarse = _COARSE * self._plan.magnitude < self._root.multipliers.prices.sum()
        if is_coarse and incumbent.best.cost < np.inf and not incumbent.on_target:
            guide = search.model.evaluate(self._guide.centers)
            self._guide = replace(guide, cost=max(guide.cost, self._plan.magnitude / 2))
            yield from self._bound_and_round(start)

    def improve(self) -> Steps:
        """Where clusters are small, or a gap is asked for, keep customers whole and anneal."""
        incumbent = self.search.incumbent
        if incumbent.best.cost == np.inf or incumbent.on_target:
            return
        if self._has_small_clusters or incumbent.goal.exhaustive:
            self._knapsacks = self._new_knapsacks()
            yield from self._bound_with_knapsacks(*self._knapsacks)
            yield from self._improver.anneal(self.search.params.capacities.passes)

    def branch(self) -> Steps:
        """Branch on centers and, once those are decided, on who serves a customer."""
        search = self.search
        if search.incumbent.goal.exhaustive and not search.is_done:
            assert self._knapsacks is not None
            yield from self._bound_with_knapsacks(*self._knapsacks)
            with search.phase("tree"):
                yield from self._tree(*self._knapsacks, head_start=search.pool.edges)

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

    @property
    def _has_small_clusters(self) -> bool:
        """Whether keeping customers whole is likely to raise the bound."""
        most = self.search.params.capacities.split_cluster * self.search.model.k
        return len(self._plan.slots) <= most

    def _bound_and_round(self, start: Start) -> Steps:
        search, incumbent, params = self.search, self.search.incumbent, self.search.params
        proximal = params.ascent.hot if self._diver is None else params.ascent.warm
        with search.phase("ascent"):
            root = yield from bound_with_rents(search, self._guide, start, proximal)
        # Knapsacks take their prices weighted, and their ledger starts from nothing.
        weighted = root.multipliers._replace(prices=root.multipliers.prices * search.model.weights)
        region = root.region._replace(inferences=(), bound=0.0)
        self._root = root._replace(multipliers=weighted, region=region, evidence=None)
        if incumbent.on_target:
            return
        self._improver.follow(root, root.multipliers.prices)
        diver = self._diver
        if diver is None and not self._are_all_fixed:
            diver = partial(dive, search, self._guide, root)
            attempt(search, self._dive(diver, None))
        if self._has_small_clusters or len(self._plan.missed):
            yield from self._improver.anneal(1)
        elif diver is not None:  # annealing cannot move large clusters far
            for _ in range(params.stopping.repeats):
                yield
                if incumbent.gap > params.stopping.weak_gap / 2 and not incumbent.on_target:
                    attempt(search, self._dive(diver, search.rng))

    def _dive(self, diver: Diver, rng: np.random.Generator | None) -> Heuristic:
        model = self.search.model
        return Heuristic(
            "dive", lambda _: self._improver.start_from(round_values(model, diver(rng)))
        )

    def _new_knapsacks(self) -> tuple[Knapsacks, Ledger]:
        relaxation = Knapsacks(self.search, self._root, self._plan.magnitude, self._improver.take)
        return relaxation, Ledger(self.search.model, self._log)

    def _schedule(self, rounds: int) -> Schedule:
        """The first subgradient steps go all the way to their target."""
        params = self.search.params
        evaluations, cooling = 2 * params.ascent.evaluations, params.ascent.slow_cooling
        return Schedule(1, rounds, evaluations, cooling=cooling, fixing=True)

    def _bound_with_knapsacks(self, relaxation: Knapsacks, ledger: Ledger) -> Steps:
        search, incumbent = self.search, self.search.incumbent
        if search.params.uses("knapsacks"):
            schedule = self._schedule(2 * search.params.tree.rounds)
            with search.phase("knapsacks"):
                for node in ascend(
                    relaxation, self._root, schedule, lambda: incumbent.target, ledger
                ):
                    self._root = node
                    incumbent.offer_bound(ledger.bound)
                    yield
            self._improver.follow(self._root, relaxation.unweighted(self._root))

    def _find_any_solution(self) -> Steps:
        """Only the tree can now find a solution, or prove that there is none."""
        incumbent = self.search.incumbent
        most = np.inf if incumbent.goal.exhaustive else self.search.params.stopping.long_tree

        def goes_on(nodes: int) -> bool:
            return nodes < most and incumbent.best.cost == np.inf

        with self.search.phase("any solution"):
            yield from self._tree(*self._new_knapsacks(), head_start=0, goes_on=goes_on)

    def _tree(
        self,
        relaxation: Knapsacks,
        ledger: Ledger,
        head_start: int,
        goes_on: Callable[[int], bool] = lambda _: True,
    ) -> Steps:
        """`goes_on` is given the number of nodes so far."""
        params, improver = self.search.params, self._improver
        schedule = self._schedule(params.tree.rounds)._replace(
            stall=Stall(params.ascent.short_horizon)
        )
        tree = Tree(self.search, relaxation, ledger, schedule, self._schedule(1))
        share = params.capacities.share
        steps = tree.run(
            self._root, improver.note_split, improver.heuristics(), share, share * head_start
        )
        return takewhile(lambda _: goes_on(tree.expanded), steps)
