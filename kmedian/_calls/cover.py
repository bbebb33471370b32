"""The public call for Set Cover."""

import math
import time
from os import PathLike
from typing import Any

import numpy as np

from kmedian._arithmetic import standard_arithmetic
from kmedian._calls.proof_file import check_proof, open_proof
from kmedian._common.assignment import assign
from kmedian._common.call import name_slots, quiet_arithmetic, start
from kmedian._common.stopping import Stop, arm_deadline
from kmedian._costs.problem import Problem
from kmedian._cover.fewest import close_gap
from kmedian._cover.hasty import HastyCover, hasty_cover
from kmedian._cover.sets import Sets, likely_edges
from kmedian._errors import InfeasibleError
from kmedian._model.instance import Instance, as_instance
from kmedian._model.options import check_number, check_seed
from kmedian._model.proof_format import End, Header
from kmedian._model.result import Cover
from kmedian._solver.params import Params
from kmedian._solver.proof.log import ProofLog
from kmedian._typing import Floats

# So few edges are listed whatever the time limit, since that gives a far smaller cover.
_QUICK_EDGES = 2**22


@standard_arithmetic
def cover(
    instance: Any,
    *,
    within: float | None = None,
    gap: float | None = None,
    time_limit: float | None = None,
    seed: int = 0,
    threads: int | None = None,
    memory_limit: int | None = None,
    proof: str | PathLike[str] | None = None,
) -> Cover:
    """Open as few centers as can serve every customer, and prove how few could.

    It starts from the greedy cover, which has at most opt (1 + ln(n / opt)) centers, and shrinks
    it by local search. No center of the answer is redundant.

    Args:
        instance: An `Instance`, or a matrix with a row for each customer.
        within: The most that serving a customer may cost; by default, any finite cost.
        gap: Work until the count is proved within this share of the least; 0 asks for the least.
            By default the work is bounded.
        time_limit: Seconds after which to return the best cover so far.
        seed: For the local search.
        threads: The most threads to use; by default, as many as the process may run.
        memory_limit: Bytes to use beyond the input; by default, 60% of the machine's memory.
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
    started = time.monotonic()
    instance, seed = as_instance(instance), check_seed(seed)
    within, gap = check_number(within, "within"), check_number(gap, "gap")
    time_limit = check_number(time_limit, "time_limit")
    limit = np.inf if within is None else within
    header = Header(instance.n_customers, instance.n_centers, 0, limit, np.empty(0, np.int32))
    file = check_proof(proof)
    with (
        start(instance, threads, memory_limit) as problem,
        open_proof(file, header) as writer,
        quiet_arithmetic(),
    ):
        log = None if writer is None else ProofLog(writer, problem.source.order, header.n_customers)
        if within is not None:
            # A distance that is within by any sound formula counts, so the bound holds for all.
            limit += float(np.max(problem.source.cost_error(np.array([limit]))))
        radii = np.where(problem.active, math.nextafter(limit, math.inf), 0)
        _require_reachable(instance, problem, radii, within)
        found, status = _search(problem, radii, gap, seed, started, time_limit, log)
        guess = np.minimum(radii, min(limit, problem.source.dearest))
        assignment = assign(problem, found.best, guess, limit)
        if writer is not None:
            writer.write(End(len(found.best), found.best))
        return Cover(
            within=within,
            centers=found.best.astype(np.int64),
            center_ids=tuple(instance.center_ids[i] for i in found.best.tolist()),
            assignment=assignment.centers,
            prices=problem.by_customer(found.prices),
            dual_bound=found.bound,
            lower_bound=found.lower_bound,
            status="optimal" if len(found.best) <= found.lower_bound else status,
        )


def _require_reachable(
    instance: Instance, problem: Problem, radii: Floats, within: float | None
) -> None:
    stranded = problem.active & (problem.floors >= radii)
    if stranded.any():
        remedy = "; add the missing costs" if within is None else f" within {within:.15g}; raise it"
        raise InfeasibleError(
            f"no center can serve {name_slots(instance, problem, stranded)}{remedy}, or give a "
            "weight of 0 to customers that need no center"
        )


def _search(
    problem: Problem,
    radii: Floats,
    gap: float | None,
    seed: int,
    started: float,
    time_limit: float | None,
    log: ProofLog | None,
) -> tuple[Sets | HastyCover, str]:
    """What was found, and the status unless that is optimal."""
    edges = 0 if time_limit is None else likely_edges(problem, radii, problem.source.center_order)
    try:
        with arm_deadline(problem.pool, started, time_limit if edges > _QUICK_EDGES else None):
            sets = Sets(problem, radii, np.ones(problem.n_centers, bool), seed, Params())
    except Stop as stop:
        return hasty_cover(problem, radii, edges / problem.n_centers), stop.status
    try:
        with arm_deadline(problem.pool, started, time_limit):
            sets.raise_bound(len(sets.best))
            sets.search(sets.lower_bound, sets.default_work)
            if gap is not None:
                close_gap(sets, gap, seed, log)
    except Stop as stop:
        return sets, stop.status
    return sets, "converged" if gap is None else "within_gap"
