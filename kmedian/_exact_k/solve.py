"""The public call for exactly k centers."""

import math
import time
from collections.abc import Callable
from typing import Any

import numpy as np

from kmedian._common.call import start
from kmedian._common.progress import open_bar
from kmedian._common.stopping import Stop, lift_deadline
from kmedian._errors import InputError
from kmedian._exact_k.request import Request
from kmedian._exact_k.run import Run
from kmedian._model.arrays import check_total
from kmedian._model.instance import as_instance
from kmedian._model.options import (
    check_columns,
    check_k,
    check_number,
    check_progress,
    check_seed,
)
from kmedian._model.result import Result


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
        progress=progress,
    )  # fmt: skip


OPTION_DEFAULTS: dict[str, Any] = solve.__kwdefaults__ or {}


def solve_from(instance: Any, k: int, previous: Result | None, **given: Any) -> Result:
    """`solve`, with its options and their defaults.

    `previous`, a result for a smaller k, takes the place of `init`. The answer costs no more.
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
        prices=None if previous is None else previous.prices,
        prices_k=0 if previous is None else previous.k,
    )
    if len(request.fixed) > request.k:
        raise InputError(
            f"{len(request.fixed)} centers are fixed but k is {request.k}; fixed centers count "
            "within k, so raise k or fix fewer"
        )
    if request.unserved_cost < math.inf:
        check_total(request.unserved_cost, instance._weights, "unserved costs")
    with start(instance, options["threads"], options["memory_limit"]) as problem:
        run = Run(instance, problem, request)
        with open_bar(progress is True, "solving") as show:
            status = run.improve(lambda: _report(run, progress, show))
            _report(run, progress is True, show)
        return run.result(status)


def _report(
    run: Run, progress: bool | Callable[[Result], object], show: Callable[[str], None]
) -> None:
    if progress is True:
        cost, bound = run.record.best.cost, run.record.lower_bound
        show(f"cost {cost:.8g}, bound {bound:.8g}, gap {1 - bound / cost if cost else 0:.3%}")
    elif callable(progress):
        with lift_deadline(run.problem.team):
            result = run.result("stopped")
        if progress(result):
            raise Stop("stopped")
