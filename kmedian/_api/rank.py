"""The public call for centers in order."""

import math
from functools import partial
from typing import Any

import numpy as np

from kmedian._api.request import check_request
from kmedian._arithmetic import standard_arithmetic
from kmedian._common import trace
from kmedian._common.assignment import assign
from kmedian._common.call import name_slots, quiet_arithmetic, require_servable, start
from kmedian._common.progress import open_bar
from kmedian._common.stopping import pursue
from kmedian._costs.problem import Problem
from kmedian._errors import InfeasibleError, InputError, VerificationError
from kmedian._instance.arrays import check_total
from kmedian._instance.instance import Instance, as_instance
from kmedian._instance.options import check_k
from kmedian._instance.ranking import Ranking
from kmedian._instance.refusals import refuse_capacities, refuse_opening_costs
from kmedian._proof.certificate import TIGHT_GAP
from kmedian._search.params import Params
from kmedian._search.ranking import Ranker
from kmedian._search.request import Request
from kmedian._search.solve import prepare


def rank(
    instance: Any,
    k: int,
    *,
    fixed: Any = None,
    unserved_cost: float | None = None,
    time_limit: float | None = None,
    seed: int = 0,
    threads: int | None = None,
    memory_limit: int | None = None,
    progress: bool = False,
) -> Ranking:
    """Put k centers in order, so that the first t are a good choice for every t, with a proof.

    Each center is the one that saves most after those before it. For one t alone, `solve` is
    usually cheaper, since its centers need not hold those for fewer.

    Args:
        instance: An `Instance`, or a matrix with a row for each customer.
        k: The number of centers.
        fixed: Centers that come first, in ascending order; given as for `solve`.
        unserved_cost: As for `solve`. Without it, the first center must serve everyone.
        time_limit: Seconds after which the order is completed at random, with the bounds so far.
        seed: For the bounds. The order does not depend on it.
        threads, memory_limit: As for `solve`.
        progress: True for a bar on stderr.

    Raises:
        InputError: An argument is not usable.
        InfeasibleError: The first center cannot serve every customer.

    Example:
        >>> import kmedian
        >>> ranking = kmedian.rank(kmedian.Instance.from_points([1, 2, 3, 6, 15]), 3)
        >>> ranking.centers.tolist(), ranking.costs.tolist()
        ([2, 4, 3], [18.0, 6.0, 3.0])
    """
    return rank_with(Params(), locals())


@standard_arithmetic
def rank_with(params: Params, options: dict[str, Any]) -> Ranking:
    """`rank` with these tuning values. `options` has all of its arguments."""
    instance, show = as_instance(options["instance"], options["threads"]), options["progress"]
    weights = instance._weights  # which points on Dask refuse
    refuse_opening_costs(instance, "rank")
    refuse_capacities(instance, "rank")
    if not isinstance(show, bool | np.bool_):
        raise InputError(f"progress is {show!r:.60}; for rank it must be True or False")
    k = check_k(options["k"], instance.n_centers)
    request = check_request(instance, k, options | {"gap": None}, params)
    if request.unserved_cost < math.inf:
        check_total(request.unserved_cost, weights, "unserved costs")
    limits = options["threads"], options["memory_limit"]
    with (
        start(instance, *limits, partial(prepare, request, True), bool(show)) as problem,
        trace.phase("rank", problem.pool),
        quiet_arithmetic(),
        open_bar(bool(show), "ranking") as state,
    ):
        if request.unserved_cost == math.inf:
            require_servable(instance, problem)
        ranker = Ranker(problem, request)

        def report() -> None:
            state(f"{len(ranker.centers):,} of {k:,} in order, {len(ranker.prices) - 1} bounds")

        cut_short = pursue(
            ranker.steps(), report, problem.pool, request.started, request.time_limit
        )
        if math.isfinite(sum(ranker.costs)):
            ranker.fill()
        _require_served(instance, problem, ranker)
        return _result(instance, problem, request, ranker, cut_short or "converged")


def _require_served(instance: Instance, problem: Problem, ranker: Ranker) -> None:
    if ranker.costs[0] == math.inf:
        left = name_slots(instance, problem, np.isinf(problem.column(ranker.centers[0])))
        first = instance.center_ids[ranker.centers[0]]
        raise InfeasibleError(
            f"the first center, {first!r}, cannot serve {left}, so short prefixes have no cost; "
            "let rank leave customers out at a price with unserved_cost"
        )


def _result(
    instance: Instance, problem: Problem, request: Request, ranker: Ranker, status: str
) -> Ranking:
    centers, costs = np.array(ranker.centers, np.int32), np.array(ranker.costs)
    if not (ranker.bounds <= costs * (1 + TIGHT_GAP)).all():
        raise VerificationError(
            "the ranking is withheld, since a cost contradicts its bound; make sure that the costs "
            "do not change during the call, and if they do not, report this as a fault in kmedian"
        )
    used, rows = np.unique(ranker.rows, return_inverse=True)
    return Ranking(
        centers=centers.astype(np.int64),
        center_ids=tuple(instance.center_ids[i] for i in ranker.centers),
        costs=costs,
        lower_bounds=np.minimum(ranker.bounds, costs),
        assignment=assign(problem, np.sort(centers), ranker.paid, request.unserved_cost).centers,
        prices=np.array([problem.by_customer(ranker.prices[row]) for row in used.tolist()]),
        price_rows=rows,
        status=status,
        fixed=tuple(request.fixed.tolist()),
        unserved_cost=request.unserved_cost,
    )
