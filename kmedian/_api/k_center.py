"""The public call for the least radius."""

import math
from collections.abc import Callable
from os import PathLike
from typing import Any

import numpy as np

from kmedian._api.feasibility import find_cover
from kmedian._api.harness import carry_out
from kmedian._api.modelling import build_model
from kmedian._api.request import Request, check_request
from kmedian._arithmetic import standard_arithmetic
from kmedian._common.assignment import assign
from kmedian._common.call import require_reachable
from kmedian._common.stopping import pursue
from kmedian._costs.problem import Problem
from kmedian._instance.instance import (
    Instance,
    as_instance,
    refuse_capacities,
    refuse_opening_costs,
)
from kmedian._instance.options import check_k
from kmedian._instance.reach import Minimax
from kmedian._proof.certificate import OPTIMAL_GAP
from kmedian._proof.log import ProofLog
from kmedian._search.covers.radius import RadiusSearch
from kmedian._search.params import Params

_REMEDY = "raise k, or give a weight of 0 to customers that need no center"


def k_center(
    instance: Any,
    k: int,
    *,
    fixed: Any = None,
    gap: float | None = None,
    time_limit: float | None = None,
    seed: int = 0,
    threads: int | None = None,
    memory_limit: int | None = None,
    progress: bool | Callable[[Minimax], object] = False,
    proof: str | PathLike[str] | None = None,
) -> Minimax:
    """Open k centers so that the farthest customer is near, and prove how near it could be.

    Weights do not scale the radius, and a customer of weight 0 does not count.

    Args:
        instance: An `Instance`, or a matrix with a row for each customer.
        k: The number of centers.
        fixed, gap, time_limit, seed, threads, memory_limit, progress, proof: As for `solve`. The
            gap is a share of the radius.

    Raises:
        InputError, InfeasibleError, NoSolutionError: As `solve` does.

    Example:
        >>> import kmedian
        >>> found = kmedian.k_center(kmedian.Instance.from_points([0, 1, 2, 10, 13, 16]), 2)
        >>> found.radius, found.lower_bound
        (3.0, 3.0)
    """
    return k_center_with(Params(), locals())


@standard_arithmetic
def k_center_with(params: Params, options: dict[str, Any]) -> Minimax:
    """`k_center` with these tuning values. `options` has all of its arguments."""
    instance = as_instance(options["instance"])
    refuse_opening_costs(instance, "k_center")
    refuse_capacities(instance, "k_center")
    request = check_request(instance, check_k(options["k"], instance.n_centers), options, params)
    return carry_out(
        "k_center", instance, request, options, lambda problem: _Run(instance, problem, request)
    )


class _Run:
    """Creating it finds k centers that serve everyone."""

    def __init__(self, instance: Instance, problem: Problem, request: Request) -> None:
        self._instance, self._problem, self._request = instance, problem, request
        require_reachable(instance, problem, np.isinf(problem.floors))
        model = build_model(problem, request, None)
        self._search = search = RadiusSearch(
            problem, model.k, model.caps, model.free, request.seed, request.params
        )
        if search.radius == math.inf:
            attempt = model.evaluate(search.centers)
            search.offer(find_cover(instance, model, request, attempt, _REMEDY))

    def improve(self, report: Callable[[], None], log: ProofLog | None) -> str | None:
        request, work = self._request, self._search.run(self._request.gap, log)
        return pursue(work, report, self._problem.pool, request.started, request.time_limit)

    def state(self) -> str:
        return f"radius {self._search.radius:.8g}, bound {self._search.lower_bound:.8g}"

    def result(self, status: str | None) -> Minimax:
        problem, request, search = self._problem, self._request, self._search
        centers = np.sort(np.concatenate([search.centers, request.fixed]))
        short = search.radius - search.lower_bound
        if search.is_optimal and short <= OPTIMAL_GAP * search.radius:
            status = "optimal"
        elif status is None and short <= (request.gap or 0) * search.radius:
            status = "within_gap"
        return Minimax(
            k=len(centers),
            fixed=tuple(request.fixed.tolist()),
            centers=centers.astype(np.int64),
            center_ids=tuple(self._instance.center_ids[i] for i in centers.tolist()),
            assignment=assign(problem, centers, search.paid).centers,
            radius=search.radius,
            prices=problem.by_customer(search.prices),
            dual_bound=search.dual_bound,
            lower_bound=search.lower_bound,
            status=status or "converged",
        )
