"""The public call for exactly k centers."""

import math
import time
from collections.abc import Callable
from os import PathLike
from typing import Any

import numpy as np

from kmedian._arithmetic import standard_arithmetic
from kmedian._calls.proof_file import check_proof, open_proof
from kmedian._calls.request import Request
from kmedian._calls.run import Run
from kmedian._common.call import quiet_arithmetic, start
from kmedian._common.progress import open_bar
from kmedian._common.stopping import Stop, lift_deadline
from kmedian._errors import InputError
from kmedian._model.arrays import check_total
from kmedian._model.instance import as_instance
from kmedian._model.options import (
    check_columns,
    check_k,
    check_number,
    check_progress,
    check_seed,
)
from kmedian._model.proof_format import End, Header
from kmedian._model.result import Result
from kmedian._solver.proof.bounds import least_total
from kmedian._solver.proof.log import ProofLog


def solve(
    instance: Any,
    k: int,
    *,
    gap: float | None = None,
    time_limit: float | None = None,
    fixed: Any = None,
    init: Any = None,
    unserved_cost: float | None = None,
    seed: int = 0,
    threads: int | None = None,
    memory_limit: int | None = None,
    progress: bool | Callable[[Result], object] = False,
    proof: str | PathLike[str] | None = None,
) -> Result:
    """Open exactly k centers at a low total cost, and prove how far that is from the least.

    Args:
        instance: An `Instance`, or a matrix with a row for each customer.
        k: The number of centers.
        gap: Work until the cost is proved within this share of the least; 0 asks for the optimum.
            By default the work is bounded: it stops at 0.0002, or when the bound stops rising.
        time_limit: Seconds after which to return the best so far, once there is a solution.
        fixed: Centers that must be open, counted within k: column indices, or a boolean mask.
        init: Centers to start from, given likewise. They are filled up or thinned to k.
        unserved_cost: What it costs to leave one unit of weight unserved.
        seed: The result depends on this, and not on the number of threads.
        threads: The most threads to use; by default, as many as the process may run.
        memory_limit: Bytes to use beyond the input; by default, 60% of the machine's memory.
        progress: True for a bar on stderr, or a function that is given the best `Result` so far
            and stops the run by returning True.
        proof: A file to write a log of the search to, from which `verify` confirms `lower_bound`.

    Raises:
        InputError: An argument is not usable.
        InfeasibleError: It is proved that no k centers serve every customer.
        NoSolutionError: No such centers were found, and nothing is proved.

    Example:
        >>> import kmedian
        >>> result = kmedian.solve(kmedian.Instance.from_points([1, 2, 3, 6, 7, 15]), 2)
        >>> result.centers.tolist(), result.cost, result.status
        ([2, 5], 10.0, 'optimal')
    """
    return solve_from(
        instance, k, None, gap=gap, time_limit=time_limit, fixed=fixed, init=init,
        unserved_cost=unserved_cost, seed=seed, threads=threads, memory_limit=memory_limit,
        progress=progress, proof=proof,
    )  # fmt: skip


OPTION_DEFAULTS: dict[str, Any] = solve.__kwdefaults__ or {}


@standard_arithmetic
def solve_from(
    instance: Any,
    k: int,
    previous: Result | None,
    stops: Callable[[], bool] | None = None,
    **given: Any,
) -> Result:
    """`solve`, with its options and their defaults.

    `previous`, a result for a smaller k, takes the place of `init`. The answer costs no more.
    `stops` is asked wherever `progress` would be, without the work of making a `Result`.
    """
    started = time.monotonic()
    options = OPTION_DEFAULTS | given
    instance, progress = as_instance(instance), check_progress(options["progress"])
    unserved = check_number(options["unserved_cost"], "unserved_cost")
    init = check_columns(options["init"], "init", instance.n_centers)
    request = Request(
        k=check_k(k, instance.n_centers),
        started=started,
        gap=check_number(options["gap"], "gap"),
        time_limit=check_number(options["time_limit"], "time_limit"),
        fixed=check_columns(options["fixed"], "fixed", instance.n_centers),
        init=init if previous is None else previous.centers.astype(np.int32),
        unserved_cost=math.inf if unserved is None else unserved,
        seed=check_seed(options["seed"]),
        previous=previous,
    )
    if len(request.fixed) > request.k:
        raise InputError(
            f"{len(request.fixed)} centers are fixed but k is {request.k}; fixed centers count "
            "within k, so raise k or fix fewer"
        )
    if request.unserved_cost < math.inf:
        check_total(request.unserved_cost, instance._weights, "unserved costs")
    file = check_proof(options["proof"])
    shape = instance.n_customers, instance.n_centers
    with (
        start(instance, options["threads"], options["memory_limit"]) as problem,
        open_proof(file, Header(*shape, request.k, request.unserved_cost, request.fixed)) as writer,
        quiet_arithmetic() as their_arithmetic,
    ):
        run = Run(instance, problem, request)
        log = None if writer is None else ProofLog(writer, problem.source.order, shape[0])
        with open_bar(progress is True, "solving") as show:

            def report() -> None:
                if stops is not None and stops():
                    raise Stop("stopped")
                if progress is True:
                    show(_state(run))
                elif callable(progress):
                    with lift_deadline(problem.pool):
                        so_far = run.result("stopped")
                    with their_arithmetic():
                        if progress(so_far):
                            raise Stop("stopped")

            status = run.improve(report, log)
            if progress is True:
                report()
        result = run.result(status)
        if writer is not None:
            writer.write(End(result.cost, result.centers.astype(np.int32)))
        return result


def _state(run: Run) -> str:
    leader = run.leader
    cost = leader.model.offset + leader.best.cost
    bound = least_total(leader.model, leader.lower_bound)
    return f"cost {cost:.8g}, bound {bound:.8g}, gap {1 - bound / cost if cost else 0:.3%}"
