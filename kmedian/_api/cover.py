"""The public call for Set Cover."""

import math
from collections.abc import Callable
from os import PathLike
from typing import Any

import numpy as np

from kmedian._api.harness import carry_out
from kmedian._api.request import Request, check_request
from kmedian._arithmetic import standard_arithmetic
from kmedian._common.assignment import assign
from kmedian._common.call import require_reachable
from kmedian._common.stopping import Stop, arm_deadline, pursue
from kmedian._costs.problem import ROUNDOFF, Problem
from kmedian._costs.within import lenient
from kmedian._instance.instance import Instance, as_instance, refuse_capacities
from kmedian._instance.result import Cover
from kmedian._proof.certificate import OPTIMAL_GAP, certify
from kmedian._proof.log import ProofLog
from kmedian._search.covers.cheapest import Cheapest
from kmedian._search.covers.fewest import shrink_cover
from kmedian._search.covers.hasty import HastyCover, hasty_cover
from kmedian._search.covers.sets import Sets, likely_edges
from kmedian._search.params import Params
from kmedian._typing import Floats

# So few edges are listed whatever the time limit, since that gives a far smaller cover.
_QUICK_EDGES = 2**22


def cover(
    instance: Any,
    *,
    within: float | None = None,
    gap: float | None = None,
    time_limit: float | None = None,
    fixed: Any = None,
    seed: int = 0,
    threads: int | None = None,
    memory_limit: int | None = None,
    progress: bool | Callable[[Cover], object] = False,
    proof: str | PathLike[str] | None = None,
) -> Cover:
    """Open as few centers as can serve every customer, and prove how few could.

    It starts from the greedy cover, which has at most opt (1 + ln(n / opt)) centers, and shrinks
    it by local search. No center of the answer is redundant. With opening costs, it is their
    sum that is made least and bounded.

    Args:
        instance: An `Instance`, or a matrix with a row for each customer.
        within: The most that serving a customer may cost; by default, any finite cost.
        gap: Work until the count is proved within this share of the least; 0 asks for the least.
            By default the work is bounded.
        time_limit: Seconds after which to return the best cover so far.
        fixed: Centers that must be open, and are counted; given as for `solve`.
        seed: For the local search.
        threads: The most threads to use; by default, as many as the process may run.
        memory_limit: Bytes to use beyond the input; by default, 60% of the machine's memory.
        progress: As for `solve`; a function is given the best `Cover` so far.
        proof: A file to write a log of the search to, from which `verify` confirms `lower_bound`.

    Raises:
        InputError: An argument is not usable.
        InfeasibleError: Some customer has no center within reach.

    Example:
        >>> import kmedian
        >>> found = kmedian.cover(kmedian.Instance.from_points([0, 1, 2, 10, 11, 12]), within=1)
        >>> found.centers.tolist(), found.lower_bound
        ([1, 4], 2)
    """
    return cover_with(Params(), locals())


@standard_arithmetic
def cover_with(params: Params, options: dict[str, Any]) -> Cover:
    """`cover` with these tuning values. `options` has all of its arguments."""
    instance = as_instance(options["instance"])
    refuse_capacities(instance, "cover")
    request = check_request(instance, None, options, params)
    return carry_out(
        "cover", instance, request, options, lambda problem: _Run(instance, problem, request)
    )


class _Run:
    """Creating it finds a first cover."""

    def __init__(self, instance: Instance, problem: Problem, request: Request) -> None:
        self._instance, self._problem, self._request = instance, problem, request
        # A distance that is within by any sound formula counts, so the bound holds for all.
        self._limit, fixed = lenient(problem.source, request.within), request.fixed
        radii = np.where(problem.active, math.nextafter(self._limit, math.inf), 0)
        require_reachable(instance, problem, problem.floors > self._limit, request.within)
        self._guess = np.minimum(radii, min(self._limit, problem.source.dearest))
        if len(fixed):
            radii[problem.nearest(fixed, problem.active).first < radii] = 0
        self._found, costs = self._first_cover(radii), instance._opening_costs
        self._sunk = np.ones(len(fixed)) if costs is None else costs[fixed]
        self._cheapest = None
        if costs is not None and isinstance(self._found, Sets):
            self._cheapest = Cheapest(self._found, request.seed, self._sunk)

    def improve(self, report: Callable[[], None], log: ProofLog | None) -> str | None:
        request, cheapest = self._request, self._cheapest
        if isinstance(self._found, HastyCover):
            return "time_limit"
        if cheapest is None:
            work = shrink_cover(self._found, request.gap, len(request.fixed), request.seed, log)
        else:
            work = cheapest.run(request.gap, log)
        status = pursue(work, report, self._problem.pool, request.started, request.time_limit)
        if cheapest is not None and log is not None:
            log.certify(cheapest.incumbent.model, cheapest.incumbent.certificate)
        return status

    def state(self) -> str:
        cost, bound = self._cost(), self._bounds()[2]
        return f"cost {cost:.8g}, bound {bound:.8g}"

    def result(self, status: str | None) -> Cover:
        instance, request, cost = self._instance, self._request, self._cost()
        centers = np.sort(np.concatenate([self._found.best, request.fixed]))
        prices, dual_bound, lower_bound = self._bounds()
        is_proved = self._cheapest is not None and self._cheapest.incumbent.optimal
        if cost - lower_bound <= is_proved * OPTIMAL_GAP * cost:
            status = "optimal"
        elif status is None and cost - lower_bound <= (request.gap or 0) * cost:
            status = "within_gap"
        return Cover(
            within=request.within,
            fixed=tuple(request.fixed.tolist()),
            weighted=instance._opening_costs is not None,
            cost=cost,
            centers=centers.astype(np.int64),
            center_ids=tuple(instance.center_ids[i] for i in centers.tolist()),
            assignment=assign(self._problem, centers, self._guess, self._limit).centers,
            prices=self._problem.by_customer(prices),
            dual_bound=dual_bound,
            lower_bound=lower_bound,
            status=status or "converged",
        )

    def _first_cover(self, radii: Floats) -> Sets | HastyCover:
        problem, request, centers = self._problem, self._request, self._problem.source.center_order
        edges = 0 if request.time_limit is None else likely_edges(problem, radii, centers)
        limit = request.time_limit if edges > _QUICK_EDGES else None
        free = ~np.isin(np.arange(problem.n_centers), request.fixed)
        try:
            with arm_deadline(problem.pool, request.started, limit):
                costs = self._instance._opening_costs
                return Sets(problem, radii, free, request.seed, request.params, costs)
        except Stop:
            return hasty_cover(problem, radii, edges / problem.n_centers)

    def _cost(self) -> float:
        costs, best = self._instance._opening_costs, self._found.best
        if costs is None:
            return len(best) + len(self._sunk)
        return math.fsum(np.append(costs[best], self._sunk).tolist())

    def _bounds(self) -> tuple[Floats, float, float]:
        """The prices, what they prove, and what is proved in all."""
        found, n_fixed = self._found, len(self._sunk)
        if self._instance._opening_costs is None:
            return found.prices, found.bound + n_fixed, found.lower_bound + n_fixed
        if self._cheapest is None:
            return 0 * found.prices, 0.0, 0.0
        model, evidence = self._cheapest.incumbent.model, self._cheapest.incumbent.certificate
        prices, sunk = evidence.multipliers.prices, math.fsum(self._sunk) * (1 - 8 * ROUNDOFF)
        prices, bound = certify(model.problem, prices, model.total(prices) - evidence.bound - sunk)
        return prices, bound, max(bound, self._cheapest.lower_bound)
