"""The public call for Set Cover."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from os import PathLike
from typing import Any

import numpy as np

from kmedian._api.harness import Run, carry_out
from kmedian._api.request import check_request
from kmedian._api.status import status_of
from kmedian._arithmetic import standard_arithmetic
from kmedian._common.assignment import assign
from kmedian._common.call import require_reachable
from kmedian._common.stopping import Stop, arm_deadline
from kmedian._costs.problem import Problem
from kmedian._costs.within import lenient
from kmedian._instance.instance import Instance, as_instance
from kmedian._instance.refusals import refuse_capacities
from kmedian._instance.result import Cover
from kmedian._proof.log import ProofLog
from kmedian._proof.reported import certificate_of
from kmedian._search.context import Steps
from kmedian._search.covers.cheapest import Cheapest
from kmedian._search.covers.fewest import shrink_cover
from kmedian._search.covers.hasty import HastyCover, hasty_cover
from kmedian._search.covers.sets import Sets, likely_edges
from kmedian._search.params import Params
from kmedian._search.request import Request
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
    return carry_out("cover", instance, request, options, partial(_begin, instance, request))


def _begin(instance: Instance, request: Request, problem: Problem, log: ProofLog | None) -> "_Run":
    """Find a first cover, and choose the search that improves it."""
    # A distance that is within by any sound formula counts, so the bound holds for all.
    limit, fixed, costs = (
        lenient(problem.source, request.within),
        request.fixed,
        request.opening_costs,
    )
    require_reachable(instance, problem, problem.floors > limit, request.within)
    radii = np.where(problem.active, math.nextafter(limit, math.inf), 0)
    if len(fixed):
        radii[problem.nearest(fixed, problem.active).first < radii] = 0
    found, cheapest = _first_cover(request, problem, radii), None
    if isinstance(found, HastyCover):
        steps = _out_of_time()
    elif costs is None:
        steps = shrink_cover(found, request.gap, len(fixed), request.seed, log)
    else:
        cheapest = Cheapest(found, request.seed, costs[fixed])
        steps = cheapest.run(request.gap, log)
    return _Run(instance, request, problem, found, cheapest, steps, log)


def _first_cover(request: Request, problem: Problem, radii: Floats) -> Sets | HastyCover:
    centers = problem.source.center_order
    edges = 0 if request.time_limit is None else likely_edges(problem, radii, centers)
    limit = request.time_limit if edges > _QUICK_EDGES else None
    free = ~np.isin(np.arange(problem.n_centers), request.fixed)
    try:
        with arm_deadline(problem.pool, request.started, limit):
            return Sets(problem, radii, free, request.seed, request.params, request.opening_costs)
    except Stop:
        return hasty_cover(problem, radii, edges / problem.n_centers)


def _out_of_time() -> Steps:
    yield
    raise Stop


@dataclass(eq=False)
class _Run(Run[Cover]):
    instance: Instance
    request: Request
    problem: Problem
    found: Sets | HastyCover
    cheapest: Cheapest | None
    steps: Steps
    log: ProofLog | None

    def totals(self) -> tuple[float, float]:
        centers, costs = np.append(self.found.best, self.request.fixed), self.request.opening_costs
        cost = len(centers) if costs is None else math.fsum(costs[centers].tolist())
        return cost, self._bounds()[2]

    def end(self, cut_short: str | None) -> None:
        if self.cheapest is not None and self.log is not None:
            incumbent = self.cheapest.search.incumbent
            self.log.certify(incumbent.model, incumbent.certificate)

    def result(self, cut_short: str | None) -> Cover:
        request, problem = self.request, self.problem
        centers = np.sort(np.concatenate([self.found.best, request.fixed]))
        cost, (prices, dual_bound, lower_bound) = self.totals()[0], self._bounds()
        is_proved = self.cheapest is not None and self.cheapest.search.incumbent.optimal
        limit = lenient(problem.source, request.within)
        guess = np.full(problem.n_slots, min(limit, problem.source.dearest))
        return Cover(
            within=request.within,
            fixed=tuple(request.fixed.tolist()),
            weighted=request.opening_costs is not None,
            cost=cost,
            centers=centers.astype(np.int64),
            center_ids=tuple(self.instance.center_ids[i] for i in centers.tolist()),
            assignment=assign(problem, centers, guess, limit).centers,
            prices=problem.by_customer(prices),
            dual_bound=dual_bound,
            lower_bound=lower_bound,
            status=status_of(cost, lower_bound, is_proved, request.gap, cut_short),
        )

    def _bounds(self) -> tuple[Floats, float, float]:
        """The prices, what they prove, and what is proved in all."""
        found, n_fixed = self.found, len(self.request.fixed)
        if self.request.opening_costs is None:
            return found.prices, found.bound + n_fixed, found.lower_bound + n_fixed
        if self.cheapest is None:
            return 0 * found.prices, 0.0, 0.0
        incumbent = self.cheapest.search.incumbent
        prices, bound = certificate_of(incumbent.model, incumbent.certificate)
        return prices, bound, max(bound, self.cheapest.lower_bound)
