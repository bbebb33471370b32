"""The public call for the least total cost. The method itself is in `_search/solve.py`."""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from os import PathLike
from typing import Any

import numpy as np

from kmedian._api.harness import carry_out
from kmedian._api.request import check_request
from kmedian._api.run import begin_solve
from kmedian._arithmetic import standard_arithmetic
from kmedian._costs.tables import Shelf
from kmedian._errors import InputError
from kmedian._instance.arrays import LARGEST_TOTAL, check_total
from kmedian._instance.instance import Instance, as_instance
from kmedian._instance.result import Result
from kmedian._search.params import Params


def solve(
    instance: Any,
    k: int | None = None,
    *,
    budget: float | None = None,
    within: float | None = None,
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
    """Open centers at a low total cost, and prove how far that is from the least.

    If the instance has capacities, each customer goes wholly to one center that has room for it.

    Args:
        instance: An `Instance`, or a matrix with a row for each customer.
        k: The number of centers. The cost includes any opening costs. With those, k may be left
            out, and as many centers are opened as pay for themselves.
        budget: In place of k, the most that opening costs may add up to. They are then no part
            of the cost.
        within: Pairs that cost more than this cannot be served.
        gap: Work until the cost is proved within this share of the least; 0 asks for the optimum.
            By default the work is bounded: it stops at 0.0002 (up to 0.01 on very many points
            in few dimensions), or when more work would not pay. docs/dask.md has Dask's rules.
        time_limit: Seconds after which to return the best so far, once there is a solution.
        fixed: Centers that must be open, counted within k. Whole numbers are columns, and other
            values are IDs. A boolean mask goes by position, or by ID if it is a Series or a dict.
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
        InfeasibleError: It is proved that no allowed choice of centers serves every customer, or
            has room for all.
        NoSolutionError: No such centers were found, and nothing is proved.

    Example:
        >>> import kmedian
        >>> result = kmedian.solve(kmedian.Instance.from_points([1, 2, 3, 6, 7, 15]), 2)
        >>> result.centers.tolist(), result.cost, result.status
        ([2, 5], 10.0, 'optimal')
    """
    return solve_with(Params(), locals())


OPTION_DEFAULTS: dict[str, Any] = solve.__kwdefaults__ or {}


def solve_from(
    instance: Any,
    k: int | None,
    previous: Result | None,
    stops: Callable[[], bool] | None = None,
    shelf: Shelf | None = None,
    **given: Any,
) -> Result:
    """`solve`, with its options and their defaults.

    `previous`, a result for a smaller k, takes the place of `init`. The answer costs no more.
    `stops` is asked wherever `progress` would be, without the work of making a `Result`. Calls that
    differ only in k may share a `shelf`.
    """
    options = OPTION_DEFAULTS | given | {"instance": instance, "k": k}
    return solve_with(Params(), options, previous, stops, shelf)


@standard_arithmetic
def solve_with(
    params: Params,
    options: dict[str, Any],
    previous: Result | None = None,
    stops: Callable[[], bool] | None = None,
    shelf: Shelf | None = None,
) -> Result:
    """`solve_from` with these tuning values. `options` has all of `solve`'s arguments."""
    instance, k = as_instance(options["instance"], options["threads"]), options["k"]
    if instance._dask is not None:
        from kmedian._api.partitioned import solve_on_dask

        return solve_on_dask(instance, k, previous, options, params)
    request = check_request(instance, k, options, params)
    _check_rule(instance, k, options["budget"])
    if previous is not None:
        earlier = previous.k, previous.prices
        request = replace(request, init=previous.centers.astype(np.int32), earlier=earlier)
    if shelf is not None:
        request = replace(request, shelf=shelf)
    if options["budget"] is not None:
        request = replace(request, budget=min(request.budget, 2 * LARGEST_TOTAL))
    if request.unserved_cost < math.inf:
        check_total(request.unserved_cost, instance._weights, "unserved costs")
    begin = partial(begin_solve, instance, request)
    return carry_out("solve", instance, request, options, begin, stops)


def _check_rule(instance: Instance, k: int | None, budget: float | None) -> None:
    if budget is not None and k is not None:
        raise InputError(
            f"k is {k} and budget is {budget}; give only one, since each limits the centers"
        )
    if k is None and instance._opening_costs is None:
        need = "k is None" if budget is None else "a budget limits the sum of opening costs"
        raise InputError(
            f"{need}, and the instance has no opening costs; give k, a whole number from 1 to "
            f"{instance.n_centers}, or add them with instance.replace(opening_costs=)"
        )
