"""`solve` on points in Dask partitions: its checks, its reports and its result."""

import math
import time
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from kmedian._api.request import check_request
from kmedian._api.status import status_of
from kmedian._common import trace
from kmedian._common.call import quiet_arithmetic
from kmedian._common.progress import open_bar
from kmedian._common.soundness import require_sound
from kmedian._distributed import service
from kmedian._distributed.passes import Passes, has_cells
from kmedian._errors import InputError
from kmedian._instance.instance import Instance
from kmedian._instance.notes import Caution, warn_of
from kmedian._instance.options import (
    check_k,
    check_memory_limit,
    check_number,
    check_progress,
    check_seed,
    check_threads,
)
from kmedian._instance.result import Result
from kmedian._kernels.runtime.threads import ThreadPool
from kmedian._search.params import Params
from kmedian._search.request import Request
from kmedian._search.solve import solve_partitions
from kmedian._words import percent

_REFUSED = ("budget", "within", "fixed", "init", "proof")
# What the client may take by default.
_MEMORY = 2**29
_NO_CELLS = (
    "a bound on Dask needs Euclidean, squared, Manhattan or haversine distances in up to 4 "
    "dimensions"
)


def solve_on_dask(
    instance: Instance, k: Any, previous: Result | None, options: dict[str, Any], params: Params
) -> Result:
    """`previous` is a result for a smaller k, and the answer costs no more."""
    started, points = time.monotonic(), instance._dask
    assert points is not None
    gap = _check_options(k, options, has_cells(points))
    k, progress = check_k(k, None), check_progress(options["progress"])
    memory = check_memory_limit(options["memory_limit"]) or _MEMORY
    cells, seed = params.cells, check_seed(options["seed"])
    size = cells.dask_sample if has_cells(points) else cells.solved_sample
    size = max(size, cells.refinement * cells.per_center * k)
    with (
        open_bar(progress is True, "solving") as show,
        ThreadPool(min(check_threads(options["threads"]), 256)) as pool,
    ):
        passes = Passes(points, pool, memory, size, seed, show)
        with trace.phase("solve", pool, lambda: (passes.cost, passes.bound)):
            passes.sample()  # this pass also counts the points, which checking k needs
            request = replace(check_request(instance, k, options, params), started=started)
            with quiet_arithmetic() as their_arithmetic:
                for found in _rounds(instance, passes, request, previous):
                    with their_arithmetic():
                        is_stopped = callable(progress) and progress(
                            replace(found, status="stopped")
                        )
                    if is_stopped and found.status == "converged" and has_cells(points):
                        return replace(found, status="stopped")
    if not (has_cells(points) or points._partitions.has_candidates):
        warn_of([Caution(f"nothing is proved, since {_NO_CELLS}, or else given candidates")])
    elif gap is not None and found.status == "converged":
        remedy = "cells prove no less here; ask for a wider one, or solve the points in memory"
        warn_of([Caution(f"the gap is {percent(found.gap)}, not {percent(gap)}: {remedy}")])
    return found


def _check_options(k: Any, options: dict[str, Any], can_prove: bool) -> float | None:
    """Refuse what cannot be obeyed on Dask, before any point is read. Return the gap."""
    for name in _REFUSED:
        if options[name] is not None:
            raise InputError(f"{name} is not supported for points on Dask; leave it out")
    if k is None:
        raise InputError("k is None, and points on Dask have no opening costs; give k")
    gap = check_number(options["gap"], "gap")
    if gap == 0:
        raise InputError(
            "gap is 0, and cells of points on Dask prove no optimum; give a gap above 0"
        )
    if gap is not None and not can_prove:
        raise InputError(f"gap cannot be obeyed, since {_NO_CELLS}; leave it out")
    return gap


def _rounds(
    instance: Instance, passes: Passes, request: Request, previous: Result | None
) -> Iterator[Result]:
    """The result after each round, until the rounds or the time run out."""
    assert request.k is not None
    gap = (request.gap or request.params.cells.dask_gap) if has_cells(passes.points) else None
    for cut_short in solve_partitions(passes, request, has_cells(passes.points)):
        assert passes.served is not None
        if previous is not None and passes.cost > previous.cost:
            more = np.setdiff1d(passes.served.centers, previous.centers)[: request.k - previous.k]
            centers = np.union1d(previous.centers, more)
            passes.offer(centers, passes.points._places_of(centers), request.unserved_cost)
        if gap is not None and passes.bound >= (1 - gap) * passes.cost:
            cut_short = None
        elif gap and time.monotonic() - request.started > (request.time_limit or math.inf):
            cut_short = "time_limit"
        centers = passes.served.centers
        assignment = passes.lazy(np.int64, service.assignment, passes.served)
        yield require_sound(
            Result(
                k=request.k,
                unserved_cost=request.unserved_cost,
                centers=centers,
                center_ids=tuple(instance.center_ids[i] for i in centers.tolist()),
                assignment=assignment,
                cost=passes.cost,
                prices=passes.prices if passes.bound else np.zeros_like(assignment, np.float64),
                dual_bound=passes.bound,
                lower_bound=passes.bound,
                status=status_of(passes.cost, passes.bound, True, gap, cut_short),
                size_bound=request.k,
            )
        )
        if cut_short is not None:
            return
