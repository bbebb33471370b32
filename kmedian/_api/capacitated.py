"""One run of `solve` where centers have capacities."""

import math
from collections.abc import Iterator
from dataclasses import replace
from itertools import takewhile

import numpy as np

from kmedian._api.modelling import build_limited_model
from kmedian._api.request import Request
from kmedian._api.run import Run
from kmedian._common.assignment import Assignment
from kmedian._common.stopping import pursue
from kmedian._costs.problem import ROUNDOFF, Problem
from kmedian._errors import InfeasibleError, NoSolutionError
from kmedian._instance.instance import Instance, name_customers
from kmedian._proof.bounds import budgeted_gain
from kmedian._proof.log import ProofLog
from kmedian._proof.model import Solution
from kmedian._proof.selection import Budget, Cardinality, Roomy
from kmedian._search.capacities.limits import ceiling_of, limits_of
from kmedian._search.capacities.search import Search, first_plan
from kmedian._search.heuristics.root import Start
from kmedian._search.incumbent import Goal, Incumbent
from kmedian._typing import Floats, Indices

_LEAVE_OUT = "leave customers out at a price with unserved_cost"


class CapacitatedRun(Run):
    """It starts from a run without capacities. Creating it finds a first solution, or raises."""

    def __init__(self, instance: Instance, problem: Problem, request: Request) -> None:
        self._relaxed = Run(instance, problem, request)
        self._relaxed.relax()
        self.instance, self.problem, self.request = instance, self._relaxed.problem, request
        self._draft, centers = None, self._relaxed.centers()
        self.model = build_limited_model(self.problem, request, instance, centers)
        self._require_room()
        plan, duals = first_plan(self.model, centers, request.params)
        goal = Goal.optimize(request.gap, request.params.stopping)
        goal = replace(goal, ceiling=ceiling_of(self.model))
        self.incumbent = Incumbent(self.model, goal, plan.solution())
        self._method = Search(self.incumbent, plan, duals, self.rng, request.params)
        self._work = self._steps()
        if self.incumbent.best.cost == math.inf:
            self._find_first()

    def _search(self, log: ProofLog | None) -> Iterator[None]:
        self._method.log = log
        return self._work

    def _steps(self) -> Iterator[None]:
        if not self.incumbent.on_target:
            yield from self._relaxed._search(None)
            self.problem.tabulate()
            yield from self._method.run(*self._relaxed_answer())

    def _relaxed_answer(self) -> tuple[Solution, Start]:
        model, relaxed = self.model, self._relaxed
        guide = model.evaluate(relaxed.centers())
        prices = relaxed.model.floors + relaxed.incumbent.certificate.multipliers.prices
        prices = np.maximum(prices, np.where(guide.paid < np.inf, guide.paid, 0))
        return guide, Start(prices, model.indicator(guide.centers), self.request.params.ascent.hot)

    def _require_room(self) -> None:
        """Raise if a customer fits in no center, or all of them in no choice."""
        model, limits, problem = self.model, limits_of(self.model), self.problem
        needy, selection = limits.penalties == np.inf, model.selection
        assert isinstance(selection, Roomy)
        homeless, order = needy.copy(), np.argsort(-limits.rooms, kind="stable").astype(np.int32)
        if needy.any():
            cheapest = problem.cheapest()
            homeless &= (cheapest < 0) | (limits.demands > limits.rooms[cheapest])
        for batch in np.array_split(order, 1 + len(order) * int(homeless.sum()) // 2**22):
            hopeful = homeless & (limits.demands <= limits.rooms[batch].max(initial=0))
            if hopeful.any():
                positions, slots, _ = problem.edges(batch, np.where(hopeful, np.inf, 0))
                homeless[slots[limits.demands[slots] <= limits.rooms[batch[positions]]]] = False
        if homeless.any():
            names = name_customers(self.instance, np.sort(problem.source.order[homeless]))
            raise InfeasibleError(
                f"no center that can serve {names} has the capacity for the whole demand; raise "
                f"the capacities, split the demand among several customers, or {_LEAVE_OUT}"
            )
        held = limits.held[model.candidates]
        _, sizes, room = selection.terms(model.candidates)
        if sizes is not None:  # a budget buys no more centers than it does of the cheapest
            count = int(np.sort(sizes).cumsum().searchsorted(room * (1 + 1e-9), side="right"))
            selection = replace(selection, rule=Cardinality(k=count))
        if selection.is_decided(model.candidates, held):
            raise InfeasibleError(
                f"the demands add up to {selection.demand:.15g}, and {self._choice()} hold at most "
                f"{selection.most_capacity(model.candidates, held):.15g}; {self._remedy()}"
            )

    def _find_first(self) -> None:
        incumbent, request, limits = self.incumbent, self.request, limits_of(self.model)
        work = takewhile(lambda _: incumbent.best.cost == math.inf, self._work)
        status = pursue(work, lambda: None, self.problem.pool, request.started, request.time_limit)
        if incumbent.best.cost < math.inf:
            return
        plan, missed = self._method.plan, np.zeros(self.problem.n_slots, bool)
        missed[plan.missed] = True
        names = name_customers(self.instance, np.sort(self.problem.source.order[missed]))
        best = (
            f"the demands add up to {limits.demands.sum():.15g}, and the best centers found hold "
            f"{limits.capacities[plan.centers].sum():.15g} and leave out {names}"
        )
        if incumbent.done:
            raise InfeasibleError(
                f"the customers cannot be packed whole into {self._choice()}: {best}; "
                f"{self._remedy()}"
            )
        more = "gap=0 and more time" if request.gap is None else "more time" if status else ""
        raise NoSolutionError(
            f"no way was found to pack the customers whole into {self._choice()}, though one may "
            f"exist: {best}; {self._remedy()}{more and f', or settle it with {more}'}"
        )

    def _choice(self) -> str:
        request = self.request
        if request.k is not None:
            return f"{request.k} centers{' that include the fixed ones' * bool(len(request.fixed))}"
        return "all centers" if request.budget == math.inf else "centers within the budget"

    def _remedy(self) -> str:
        request = self.request
        more = "k or " if request.k else "the budget or " if request.budget < math.inf else ""
        return f"raise {more}the capacities, or {_LEAVE_OUT}"

    def centers(self) -> Indices:
        """Those of the best solution, which holds the fixed ones."""
        return self.incumbent.best.centers

    def _assign(self, centers: Indices) -> Assignment:
        """Customers that take no room go to their cheapest center, whether or not they count."""
        best, problem, instance = self.incumbent.best, self.problem, self.instance
        owner, paid = best.owner.copy(), best.paid.copy()
        light = instance._demands[problem.source.order] == 0
        if light.any() and len(centers):
            found = problem.nearest(centers, light)
            light &= (found.first <= self.request.unserved_cost) & (found.owner >= 0)
            owner[light], paid[light] = found.owner[light], found.first[light]
        cost = float((problem.weights[problem.active] * paid[problem.active]).sum())
        return Assignment(problem.by_customer(owner.astype(float)).astype(np.int64), cost)

    def _needed(self, assignment: Assignment) -> Indices:
        return self.incumbent.best.owner

    def _rents(self) -> Floats:
        evidence, rents = self.incumbent.certificate, np.zeros(self.problem.n_centers)
        if evidence.rents is not None and self.certificate().bound:
            rents[evidence.restriction.centers] = evidence.rents
        return rents

    def _budgeted_gain(self, prices: Floats) -> float:
        """From the gains at the rents."""
        model, evidence, request = self.model, self.incumbent.certificate, self.request
        costs, centers = self.instance._opening_costs, evidence.restriction.centers
        assert costs is not None
        rule = Budget.of(costs, request.budget, request.fixed)
        rule = replace(rule, costs=model.selection.costs)
        paid = model.total(evidence.multipliers.prices)
        return budgeted_gain(model, paid, evidence.gains + 16 * ROUNDOFF * paid, rule, centers)
