"""One run of `solve`, from the problem to the result."""

import math
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import cached_property
from itertools import chain

import numpy as np

from kmedian._api.feasibility import find_cover
from kmedian._api.modelling import build_model
from kmedian._api.request import Request
from kmedian._common.assignment import Assignment, assign
from kmedian._common.call import require_servable
from kmedian._common.stopping import pursue
from kmedian._costs.base import Sketch
from kmedian._costs.problem import ROUNDOFF, Problem
from kmedian._costs.within import restrict
from kmedian._errors import InputError
from kmedian._instance.arrays import SMALLEST_TOTAL
from kmedian._instance.instance import Instance
from kmedian._instance.result import Result
from kmedian._proof.bounds import knapsack_gain, least_total
from kmedian._proof.certificate import OPTIMAL_GAP, Certificate, certify
from kmedian._proof.log import ProofLog
from kmedian._proof.selection import Budget
from kmedian._search.draft import Draft, rough_model
from kmedian._search.heuristics.aggregation import is_bounded
from kmedian._search.heuristics.root import Start
from kmedian._search.heuristics.seeding import centers_from_sample, first_solution
from kmedian._search.heuristics.small import SmallSearch, is_small
from kmedian._search.incumbent import Goal, Incumbent
from kmedian._search.merging import Merger
from kmedian._search.solve import search
from kmedian._typing import Floats, Indices, Integers


class Run:
    """Creating it finds a first solution; `improve` does the rest."""

    def __init__(self, instance: Instance, problem: Problem, request: Request) -> None:
        # Only capacities can make a search use a pair that is dearer than being left out.
        used = request.unserved_cost if instance._capacities is None else np.inf
        if request.within < min(used, problem.source.dearest):
            problem = restrict(problem, request.within)
        self.instance, self.problem, self.request = instance, problem, request
        if request.unserved_cost == np.inf:
            require_servable(instance, problem, request.within)
        self._draft: Draft | Merger | None = None
        self._small: SmallSearch | None = None
        self.model = build_model(problem, request, instance._opening_costs)
        self._plain_source = problem.source
        is_early = problem.source.sketches_quickly and self.model.selection.count is not None
        if is_early and self._sketch and self._sketch.refine:
            problem.source = self._sketch.refine(self._sketch.source)
        self.incumbent = self._first_incumbent()
        self.model = self.incumbent.model

    @cached_property
    def rng(self) -> "np.random.Generator":
        """The run's random numbers."""
        return np.random.default_rng(self.request.seed)

    def improve(self, report: Callable[[], None], log: ProofLog | None = None) -> str | None:
        """Search until done. Return why it was cut short, if it was; `report` may raise `Stop`."""
        incumbent, request, pool = self.incumbent, self.request, self.problem.pool
        status = pursue(self._search(log), report, pool, request.started, request.time_limit)
        if self._draft is not None:
            self._draft.settle()
            self._draft = None
        if log is not None:
            log.certify(self.model, incumbent.certificate)
        return status

    def relax(self) -> None:
        """From here on, do no more than bounded work, whatever gap was asked for."""
        self.request, best = replace(self.request, gap=None), self.incumbent.best
        certificate, goal = self.incumbent.certificate, self.request.params.stopping
        self.incumbent = Incumbent(self.model, Goal.optimize(None, goal), best)
        self.incumbent.offer_certificate(certificate)

    def state(self) -> str:
        """A line for the progress bar. Its costs may be a sketch's."""
        leader = self.incumbent if self._draft is None else self._draft.incumbent
        cost = leader.model.offset + leader.best.cost
        bound = least_total(leader.model, leader.lower_bound)
        return f"cost {cost:.8g}, bound {bound:.8g}, gap {1 - bound / cost if cost else 0:.3%}"

    def result(self, status: str | None) -> Result:
        """The best solution so far, with the `status` that cut it short unless it is optimal."""
        incumbent, request = self.incumbent, self.request
        if self._draft is not None:
            self._draft.settle()
        assignment = self._assign(centers := self.centers())
        certificate, cost, opening_cost = self.certificate(), assignment.cost, None
        if request.k is None:  # one that serves nobody is not worth opening, even for nothing
            needed = np.append(self._needed(assignment), request.fixed)
            if len(used := centers[np.isin(centers, needed)]) < len(centers):
                assignment = self._assign(centers := used)
        if self.instance._opening_costs is not None:
            opening_cost = math.fsum(self.instance._opening_costs[centers].tolist())
            cost += opening_cost if request.budget == math.inf else 0
        lower_bound = max(least_total(self.model, incumbent.lower_bound), certificate.bound)
        if incumbent.optimal and cost - lower_bound <= OPTIMAL_GAP * cost:
            status = "optimal"
        elif status is None and cost - lower_bound <= incumbent.goal.gap * cost:
            status = "within_gap"
        elif (
            status is None
            and request.gap is not None
            and cost < SMALLEST_TOTAL
            and not request.covers
        ):
            raise InputError(
                f"the best centers cost only {cost:.3g}, where totals lose their digits, so the "
                "gap cannot be proved; use a smaller unit, or a weight of 0 for the lightest "
                "customers"
            )
        return Result(
            k=len(centers),
            chose_k=request.k is None,
            within=request.within,
            budget=request.budget,
            opening_cost=opening_cost,
            fixed=tuple(request.fixed.tolist()),
            unserved_cost=request.unserved_cost,
            centers=centers.astype(np.int64),
            center_ids=tuple(self.instance.center_ids[i] for i in centers.tolist()),
            assignment=assignment.centers,
            cost=cost,
            prices=self.problem.by_customer(certificate.prices),
            rents=self._rents(),
            dual_bound=certificate.bound,
            lower_bound=lower_bound,
            status=status or "converged",
            size_bound=len(centers),
        )

    def centers(self) -> Indices:
        """Those of the best solution and the fixed ones, ascending."""
        return np.sort(np.concatenate([self.incumbent.best.centers, self.request.fixed]))

    def certificate(self) -> Certificate:
        """The best prices as the user sees them: with the floors added, and rounded down."""
        model, evidence = self.model, self.incumbent.certificate
        excess = evidence.multipliers.prices
        prices = np.minimum(model.floors + excess, model.caps)
        prices = np.where(prices - model.floors > excess, np.nextafter(prices, 0), prices)
        costs, request = self.instance._opening_costs, self.request
        gain = model.total(excess) - evidence.bound
        if costs is None:
            return certify(self.problem, prices, max(gain, 0))
        if request.budget < math.inf:  # the search knows more of what fits than the formula does
            return certify(self.problem, prices, self._budgeted_gain(prices))
        assert model.sunk is not None
        return certify(self.problem, prices, gain - math.fsum(model.sunk) * (1 - 8 * ROUNDOFF))

    def _assign(self, centers: Indices) -> Assignment:
        return assign(self.problem, centers, self.incumbent.best.paid, self.request.unserved_cost)

    def _needed(self, assignment: Assignment) -> Integers | Indices:
        """The centers of the customers that count."""
        return assignment.centers[self.instance._weights > 0]

    def _rents(self) -> Floats | None:
        return None

    def _budgeted_gain(self, prices: Floats) -> float:
        costs, fixed = self.instance._opening_costs, self.request.fixed
        assert costs is not None
        centers, rule = (
            self.problem.source.center_order,
            Budget.of(costs, self.request.budget, fixed),
        )
        return knapsack_gain(self.model, prices, rule, centers[~np.isin(centers, fixed)])

    @cached_property
    def _sketch(self) -> Sketch | None:
        k, problem = self.model.k, self.problem
        return self._plain_source.sketch(k, problem.memory, problem.pool) if k > 1 else None

    def _search(self, log: ProofLog | None) -> Iterator[None]:
        """Search a simpler problem in place of this one, if there is any, as far as that goes."""
        incumbent, params, start = self.incumbent, self.request.params, self._warm_start()
        if incumbent.on_target:
            return
        if self._small is not None:
            suffices = yield from self._small.run(incumbent)
            self._small = None
            if incumbent.on_target or (suffices and not incumbent.goal.exhaustive):
                return
        if self._sketch is not None:
            draft = Draft(incumbent, self._sketch, params)
            yield from self._search_instead(draft, start)
            if draft.suffices:
                return
            start = draft.start()
            del draft
            if start is None:
                self.problem.source = self._plain_source
        # A log has no way to say that copies are alike.
        merges = incumbent.goal.exhaustive and log is None and self.model.k > 1
        merger = Merger.of(incumbent, self._plain_source) if merges else None
        if merger is None:
            yield from search(incumbent, start, log, self.rng, params)
            return
        bounded = Incumbent(self.model, replace(incumbent.goal, exhaustive=False), incumbent.best)
        for _ in chain(search(bounded, start, None, self.rng, params), [None]):
            incumbent.offer(bounded.best)
            incumbent.offer_certificate(bounded.certificate)
            yield
        if not incumbent.done:
            yield from self._search_instead(merger, None)

    def _search_instead(self, draft: Draft | Merger, start: Start | None) -> Iterator[None]:
        self._draft = draft
        if self.request.time_limit is None:  # else a good start comes first
            draft.incumbent.model.problem.tabulate()
        yield from search(draft.incumbent, start, None, self.rng, self.request.params)
        draft.settle()
        self._draft = None

    def _first_incumbent(self) -> Incumbent:
        model, request, params = self.model, self.request, self.request.params
        goal, is_quick = Goal.optimize(request.gap, params.stopping), is_small(model, params)
        if request.gap is None and model.n >= params.stopping.many and is_bounded(model, params):
            goal = replace(goal, gap=params.stopping.gap_of_many(model.n / max(model.k, 1)))
        if request.covers:
            goal = replace(goal, complement=float(model.weights.sum()))
        if is_quick and not len(request.init):
            small = SmallSearch(model, self.rng, params)
            if small.first.cost < np.inf:
                self._small = small
                return Incumbent(model, goal, small.first)
        first = first_solution(model, self._first_centers(), self.rng, params)
        if first.cost == np.inf:
            cover = find_cover(self.instance, model, request, first)
            first = first_solution(model, cover, self.rng, params)
        return Incumbent(model.expecting(first.centers), goal, first)

    def _first_centers(self) -> Indices:
        """Those given. A deadline may come soon after indexing, so then a sample's."""
        model, request, params = self.model, self.request, self.request.params
        is_many = model.n >= 2 * params.heuristics.sampled_customers * model.k
        is_hurried = request.time_limit is not None and is_many and not len(request.init)
        sketch = self._sketch if is_hurried and self._plain_source.sketches_quickly else None
        if sketch is None or not (sketch.source.has_middles and model.is_plain):
            return request.init
        return centers_from_sample(rough_model(model, sketch), self.rng, params)

    def _warm_start(self) -> Start | None:
        """A smaller k's prices, shrunk as distances in the plane do when k grows."""
        request, model, previous = self.request, self.model, self.request.previous
        if previous is None or request.k is None:
            return None
        excess = np.maximum(previous.prices[self.problem.source.order] - model.floors, 0)
        if 2 * previous.k < request.k or not excess.any():
            return None
        prices = model.floors + excess * np.sqrt(previous.k / request.k)
        values = model.indicator(self.incumbent.best.centers)
        return Start(prices, values, request.params.ascent.warm, hasty=True)
