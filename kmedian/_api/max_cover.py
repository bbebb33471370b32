"""The public call for maximal coverage: k-median at no cost within reach, and 1 beyond."""

import math
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import replace
from functools import cached_property
from os import PathLike
from typing import Any

import numpy as np

from kmedian._api.harness import carry_out
from kmedian._api.request import Request, check_request
from kmedian._api.run import Run
from kmedian._arithmetic import standard_arithmetic
from kmedian._common.assignment import assign
from kmedian._common.stopping import pursue
from kmedian._costs.problem import Problem
from kmedian._costs.within import lenient, restrict
from kmedian._errors import InputError
from kmedian._instance.instance import (
    Instance,
    as_instance,
    refuse_capacities,
    refuse_opening_costs,
)
from kmedian._instance.options import check_k
from kmedian._instance.reach import Coverage
from kmedian._proof.certificate import OPTIMAL_GAP, TIGHT_GAP
from kmedian._proof.log import ProofLog
from kmedian._search.covers.most import Shifter
from kmedian._search.params import Params
from kmedian._typing import Floats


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
    return carry_out(
        "max_cover", instance, request, options, lambda problem: _Run(instance, problem, request)
    )


class _Run:
    """A run of `solve` whose cost is the weight that is left out."""

    def __init__(self, instance: Instance, problem: Problem, request: Request) -> None:
        self._problem, self._request = problem, request
        self._total = math.fsum(instance._weights.tolist())
        params = request.params.beside_sets()
        missing = replace(request, within=math.inf, unserved_cost=1.0, covers=True, params=params)
        self._run = Run(instance, restrict(problem, request.within, is_free=True), missing)

    def improve(self, report: Callable[[], None], log: ProofLog | None) -> str | None:
        run, request, pool = self._run, self._request, self._problem.pool
        owed_from = pool.edges + request.params.shifts.most_edges * run.model.k  # the root first

        def take_turns() -> None:
            nonlocal owed_from
            report()
            if request.gap is not None and pool.edges > owed_from:
                before = pool.edges
                self._anneal()
                owed_from = pool.edges + int((pool.edges - before) / request.params.shifts.share)

        def finish() -> Iterator[None]:
            self._anneal()
            yield

        status = run.improve(take_turns, log)
        return status or pursue(finish(), report, pool, request.started, request.time_limit)

    def _anneal(self) -> None:
        if not self._run.incumbent.on_target and self._shifter is not None:
            self._shifter.anneal()

    @cached_property
    def _shifter(self) -> Shifter | None:
        run, params = self._run, self._request.params
        with suppress(InputError):  # the sample missed large sets, and they do not fit after all
            if Shifter.suits(run.incumbent, params):
                return Shifter(run.incumbent, self._problem, run.rng, params)
        return None

    def state(self) -> str:
        incumbent = self._run.incumbent
        covered = self._total - incumbent.model.offset - incumbent.best.cost
        return f"covered {covered:.8g}, bound {self._upper_bound():.8g}"

    def result(self, status: str | None) -> Coverage:
        problem, request, incumbent = self._problem, self._request, self._run.incumbent
        missed, limit = self._run.result(status), lenient(problem.source, request.within)
        guess = np.full(problem.n_slots, min(limit, problem.source.dearest))
        assignment = assign(problem, missed.centers.astype(np.int32), guess, limit).centers
        covered = math.fsum(self._run.instance._weights[assignment >= 0].tolist())
        by_prices = _rest(self._run.instance._weights, missed.dual_bound)
        bound = min(self._upper_bound(), by_prices)
        if bound >= covered * (1 - TIGHT_GAP):  # more than rounding is left for the last check
            bound = max(bound, covered)
        if incumbent.optimal and bound - covered <= OPTIMAL_GAP * bound:
            status = "optimal"
        elif status is None and bound - covered <= incumbent.goal.gap * bound:
            status = "within_gap"
        return Coverage(
            k=missed.k,
            fixed=missed.fixed,
            within=request.within,
            centers=missed.centers,
            center_ids=missed.center_ids,
            assignment=assignment,
            covered=covered,
            prices=missed.prices,
            dual_bound=max(by_prices, bound),
            upper_bound=bound,
            status=status or "converged",
        )

    def _upper_bound(self) -> float:
        """What nobody can cover is left out of the sum, so that it blurs no digit."""
        model = self._run.model
        return _rest(model.weights[model.floors == 0], self._run.incumbent.lower_bound)


def _rest(weights: Floats, missed: float) -> float:
    """The total weight less what is missed, rounded up."""
    terms = [*weights.tolist(), -missed]
    rest = math.fsum(terms)
    return math.nextafter(rest, math.inf) if math.fsum([*terms, -rest]) > 0 else rest
