"""The public call for the least radius."""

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
from kmedian._costs.problem import Problem
from kmedian._instance.instance import Instance, as_instance
from kmedian._instance.options import check_k
from kmedian._instance.reach import Minimax
from kmedian._instance.refusals import refuse_capacities, refuse_opening_costs
from kmedian._proof.log import ProofLog
from kmedian._search.context import Steps
from kmedian._search.covers.radius import RadiusSearch
from kmedian._search.feasibility import find_cover
from kmedian._search.modelling import build_model
from kmedian._search.params import Params
from kmedian._search.request import Request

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
    return carry_out("k_center", instance, request, options, partial(_begin, instance, request))


def _begin(instance: Instance, request: Request, problem: Problem, log: ProofLog | None) -> "_Run":
    """Find k centers that serve everyone."""
    require_reachable(instance, problem, np.isinf(problem.floors))
    model = build_model(problem, request)
    search = RadiusSearch(model, request.seed, request.params)
    with search.phase("first solution"):
        search.offer(search.centers)
        if search.radius == math.inf:
            search.offer(find_cover(model, request, model.evaluate(search.centers), _REMEDY))
    return _Run(instance, request, problem, search, search.run(request.gap, log))


@dataclass(eq=False)
class _Run(Run[Minimax]):
    VALUE = "radius"
    instance: Instance
    request: Request
    problem: Problem
    search: RadiusSearch
    steps: Steps

    def totals(self) -> tuple[float, float]:
        return self.search.totals()

    def result(self, cut_short: str | None) -> Minimax:
        problem, request, search = self.problem, self.request, self.search
        centers = np.sort(np.concatenate([search.centers, request.fixed]))
        return Minimax(
            k=len(centers),
            fixed=tuple(request.fixed.tolist()),
            centers=centers.astype(np.int64),
            center_ids=tuple(self.instance.center_ids[i] for i in centers.tolist()),
            assignment=assign(problem, centers, search.paid).centers,
            radius=search.radius,
            prices=problem.by_customer(search.prices),
            dual_bound=search.dual_bound,
            lower_bound=search.lower_bound,
            status=status_of(*search.totals(), search.is_done, request.gap, cut_short),
        )
