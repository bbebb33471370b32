"""One run of `solve`, from the problem to the result."""

from collections.abc import Callable
from functools import cached_property

import numpy as np

from kmedian._common.assignment import assign
from kmedian._common.bound import Certificate, certify
from kmedian._common.call import has_whole_totals, require_servable
from kmedian._common.stopping import Stop, arm_deadline
from kmedian._costs.problem import Problem
from kmedian._exact_k.feasibility import find_cover
from kmedian._exact_k.proof import prove, suits_core
from kmedian._exact_k.record import Record
from kmedian._exact_k.request import Request
from kmedian._exact_k.search import WARM_SOFTNESS, Start, as_shares, polish, reheat, search
from kmedian._exact_k.seeding import first_swaps, seed
from kmedian._exact_k.small import is_small, solve_small
from kmedian._exact_k.summaries import start_from_summaries
from kmedian._exact_k.task import Solution, Task
from kmedian._model.instance import Instance
from kmedian._model.result import Result
from kmedian._paper.direct import open_best_one

# The gap at which a search without `gap` stops early.
DEFAULT_GAP = 2e-4
# It goes on where that is under so many whole units, since a proof is then a round or two away.
NEAR_MISS = 3
# A step of a sweep gives up on the bound sooner, and looks further only from this gap on.
WARM_PATIENCE, HASTY_GAP = 0.2, 0.005


class Run:
    """Creating it finds a first solution; `improve` does the rest."""

    def __init__(self, instance: Instance, problem: Problem, request: Request) -> None:
        self.instance, self.problem, self.request = instance, problem, request
        if request.unserved_cost == np.inf:
            require_servable(instance, problem)
        self.task = task = self._task()
        whole = has_whole_totals(problem) and request.unserved_cost == np.floor(
            request.unserved_cost
        )
        first, certificate = self._first_solution()
        gap = DEFAULT_GAP if request.gap is None else request.gap
        self.record = Record(task, first, certificate, gap, whole)
        self.record.near_miss = NEAR_MISS if request.gap is None else 0

    @cached_property
    def rng(self) -> "np.random.Generator":
        """The run's random numbers. The smallest instances need none."""
        return np.random.default_rng(self.request.seed)

    def improve(self, report: Callable[[], None]) -> str:
        """Search until done, and return the status. `report` may raise `Stop`."""
        record, request = self.record, self.request
        record.report = report
        try:
            report()
            with arm_deadline(self.problem.team, request.started, request.time_limit):
                if not record.done:
                    self._search()
        except Stop as stop:
            return stop.status
        record.near_miss = 0
        return "within_gap" if record.done else "converged"

    def result(self, status: str) -> Result:
        """The best solution so far, with `status` unless it is proved optimal."""
        record, request = self.record, self.request
        centers = np.sort(np.concatenate([record.best.centers, request.fixed]))
        assignment = assign(self.problem, centers, record.best.paid, request.unserved_cost)
        return Result(
            k=request.k,
            fixed=tuple(request.fixed.tolist()),
            unserved_cost=request.unserved_cost,
            centers=centers.astype(np.int64),
            center_ids=tuple(self.instance.center_ids[i] for i in centers.tolist()),
            assignment=assignment.centers,
            cost=assignment.cost,
            prices=self.problem.by_customer(record.certificate.prices),
            dual_bound=record.certificate.bound,
            lower_bound=min(record.lower_bound, assignment.cost),
            status="optimal" if record.optimal else status,
            size_bound=request.k,
        )

    def _task(self) -> Task:
        problem, fixed = self.problem, self.request.fixed
        caps = np.full(problem.n_slots, self.request.unserved_cost)
        if len(fixed):
            caps = np.minimum(caps, problem.nearest(fixed, problem.active).first)
        free = np.ones(problem.n_centers, bool)
        free[fixed] = False
        return Task(problem, self.request.k - len(fixed), caps, free)

    def _first_solution(self) -> tuple[Solution, Certificate]:
        task, problem, init = self.task, self.problem, self.request.init
        if is_small(task) and not len(init):
            solution, certificate = solve_small(task)
            if solution.cost < np.inf and certificate.bound >= task.floor_cost:
                return solution, certificate
        solution = seed(task, init[task.free[init]][: None if task.k else 0], self.rng)
        if task.k and (solution.cost == np.inf or len(solution.centers) > task.k):
            solution = first_swaps(task, solution, self.rng)
        if solution.cost == np.inf:
            solution = seed(task, find_cover(self.instance, task, self.request, solution), self.rng)
        # With nothing left to choose, what customers pay is also what they are proved to pay.
        prices = task.floors if task.k else solution.paid
        return solution, certify(problem, prices, np.zeros(problem.n_centers), task.k)

    def _search(self) -> None:
        task, record = self.task, self.record
        if task.k == 1 and np.isinf(task.caps[self.problem.active]).all() and task.free.all():
            found = open_best_one(self.problem)
            record.offer(task.evaluate(found.centers, found.paid))
            record.offer_certificate(found.certificate)
            if record.done:
                return
        warm = self._warm_start()
        dual = search(record, warm or start_from_summaries(record, self.rng), self.rng)
        if dual is None or (record.done and self.request.gap is not None):
            return
        if warm is not None and record.best.cost * (1 - HASTY_GAP) < record.lower_bound:
            polish(record, dual, self.rng, most_anneals=0)
        elif self.request.gap is not None and suits_core(record, dual):
            polish(record, dual, self.rng, most_anneals=1)  # the proof goes on with both
        else:
            reheat(record, dual, self.rng)
            polish(record, dual, self.rng)
        if self.request.gap is not None:
            for _ in prove(record, dual, self.rng):
                record.report()

    def _warm_start(self) -> Start | None:
        """A like problem's prices, shrunk as distances in the plane do when k grows."""
        request, floors = self.request, self.task.floors
        if request.prices is None:
            return None
        excess = np.maximum(request.prices[self.problem.source.order] - floors, 0)
        if 2 * request.prices_k < request.k or not excess.any():
            return None
        prices = floors + excess * np.sqrt(request.prices_k / request.k)
        return Start(prices, as_shares(self.record), WARM_SOFTNESS, patience=WARM_PATIENCE)
