"""The public call for maximal coverage: k-median at no cost within reach, and 1 beyond."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from os import PathLike
from typing import Any

import numpy as np

from kmedian._api.harness import Run, carry_out
from kmedian._api.request import check_request
from kmedian._api.run import SolveRun, begin_solve
from kmedian._api.status import status_of
from kmedian._arithmetic import standard_arithmetic
from kmedian._common.assignment import assign
from kmedian._costs.problem import Problem
from kmedian._costs.within import lenient, restrict
from kmedian._errors import InputError
from kmedian._instance.instance import Instance, as_instance
from kmedian._instance.options import check_k
from kmedian._instance.reach import Coverage
from kmedian._instance.refusals import refuse_capacities, refuse_opening_costs
from kmedian._proof.log import ProofLog
from kmedian._proof.reported import coverage_bounds
from kmedian._search.context import Steps
from kmedian._search.covers.most import with_shifting
from kmedian._search.covers.sets import beside_sets
from kmedian._search.params import Params
from kmedian._search.request import Request


def max_cover(
    instance: Any,
    k: int,
    *,
    within: float,
    fixed: Any = None,
    gap: float | None = None,
    time_limit: float | None = None,
    seed: int = 0,
    threads: int | None = None,
    memory_limit: int | None = None,
    progress: bool | Callable[[Coverage], object] = False,
    proof: str | PathLike[str] | None = None,
) -> Coverage:
    """Open k centers that have much weight within reach, and prove how much any k could.

    Args:
        instance: An `Instance`, or a matrix with a row for each customer.
        k: The number of centers.
        within: A customer is covered if an open center serves it at this cost or less.
        fixed, gap, time_limit, seed, threads, memory_limit, progress, proof: As for `solve`. The
            gap is a share of the weight covered.

    Example:
        >>> import kmedian
        >>> line = kmedian.Instance.from_points([0, 1, 2, 10, 11, 30])
        >>> found = kmedian.max_cover(line, 1, within=1)
        >>> found.centers.tolist(), found.covered, found.upper_bound
        ([1], 3.0, 3.0)
    """
    return max_cover_with(Params(), locals())


@standard_arithmetic
def max_cover_with(params: Params, options: dict[str, Any]) -> Coverage:
    """`max_cover` with these tuning values. `options` has all of its arguments."""
    instance = as_instance(options["instance"])
    refuse_opening_costs(instance, "max_cover")
    refuse_capacities(instance, "max_cover")
    if options["within"] is None:
        raise InputError("within is None; give the most that serving a covered customer may cost")
    request = check_request(instance, check_k(options["k"], instance.n_centers), options, params)
    return carry_out("max_cover", instance, request, options, partial(_begin, instance, request))


def _begin(instance: Instance, request: Request, problem: Problem, log: ProofLog | None) -> "_Run":
    """Begin a run of `solve` whose cost is the weight that is left out."""
    missing = replace(request, within=math.inf, unserved_cost=1.0, covers=True)
    missing = replace(missing, params=beside_sets(request.params), prefix="uncovered/")
    run = begin_solve(instance, missing, restrict(problem, request.within, is_free=True), log)
    return _Run(request, problem, run, with_shifting(run.service.search, problem, run.steps))


@dataclass(eq=False)
class _Run(Run[Coverage]):
    VALUE = "covered"
    request: Request
    problem: Problem
    missing: SolveRun
    steps: Steps

    def totals(self) -> tuple[float, float]:
        total, (cost, bound) = float(self.problem.weights.sum()), self.missing.totals()
        return total - cost, total - bound

    def end(self, cut_short: str | None) -> None:
        self.missing.end(cut_short)

    def result(self, cut_short: str | None) -> Coverage:
        problem, incumbent = self.problem, self.missing.service.search.incumbent
        missed, limit = self.missing.result(cut_short), lenient(problem.source, self.request.within)
        guess = np.full(problem.n_slots, min(limit, problem.source.dearest))
        assignment = assign(problem, missed.centers.astype(np.int32), guess, limit).centers
        covered = math.fsum(self.missing.instance._weights[assignment >= 0].tolist())
        by_prices, bound = coverage_bounds(
            incumbent.model, incumbent.lower_bound, missed.dual_bound, covered
        )
        return Coverage(
            k=missed.k,
            fixed=missed.fixed,
            within=self.request.within,
            centers=missed.centers,
            center_ids=missed.center_ids,
            assignment=assignment,
            covered=covered,
            prices=missed.prices,
            dual_bound=by_prices,
            upper_bound=bound,
            status=status_of(bound, covered, incumbent.optimal, incumbent.goal.gap, cut_short),
        )
