"""Runs a drawn problem on one thread, through the public API alone."""

import time
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import numpy as np

import kmedian
from bench.drawn.problem import Problem

# This is stated because the default depends on the machine, and decides what is kept in lists.
MEMORY = 1 << 30
# The names of an answer's value, bound and gap, where they are not those of `solve`.
_FIELDS = {
    "max_cover": ("covered", "upper_bound", "gap"),
    "k_center": ("radius", "lower_bound", "gap"),
    "rank": ("costs", "lower_bounds", "gaps"),
}


@dataclass(frozen=True)
class Outcome:
    """What a call returned, and the CPU time that it took with the building of its instance.

    Attributes:
        status: The answer's status or, if there is no answer, the name of the error.
        cost: The cost or the radius. For `max_cover` it is minus the weight covered, so that less
            is always better. For `rank` it is the prefixes' mean cost. Without an answer, None.
        bound: The proved lower bound on `cost`.
        tasks: The number of Dask tasks that the call ran.
        fault: The message of an error that no drawn problem should raise.
    """

    name: str
    seconds: float
    status: str
    cost: float | None = None
    bound: float = 0.0
    gap: float = 0.0
    centers: int = 0
    tasks: int = 0
    fault: str | None = None


def run(
    problem: Problem,
    verify: bool = True,
    call: Callable[..., Any] | None = None,
    reraise: bool = False,
) -> Outcome:
    """Make the problem's call, or `call` in its place. A fault is an outcome, unless `reraise`."""
    positional = () if problem.k is None else (problem.k,)
    with warnings.catch_warnings(), _counting_tasks(problem) as tasks:
        warnings.simplefilter("ignore", kmedian.KMedianWarning)
        started = time.process_time()
        try:
            instance = build(problem)
            answer = (call or getattr(kmedian, problem.call))(
                instance, *positional, **{"threads": 1, "memory_limit": MEMORY} | problem.options
            )
            seconds = time.process_time() - started
            n_tasks = len(tasks)
            if verify:
                kmedian.verify(instance, answer)
        except Exception as error:
            is_fair = isinstance(error, kmedian.InfeasibleError | kmedian.NoSolutionError)
            if reraise and not is_fair:
                raise
            seconds = time.process_time() - started
            fault = None if is_fair else repr(error)
            return Outcome(problem.name, seconds, type(error).__name__, fault=fault)
    sign = -1 if problem.call == "max_cover" else 1
    names = _FIELDS.get(problem.call, ("cost", "lower_bound", "gap"))
    value, bound, gap = (float(np.mean(getattr(answer, name))) for name in names)
    return Outcome(
        name=problem.name,
        seconds=seconds,
        status=answer.status,
        cost=sign * value,
        bound=sign * bound,
        gap=gap,
        centers=len(answer.centers),
        tasks=n_tasks,
    )


def build(problem: Problem) -> "kmedian.Instance":
    """Return the problem's instance."""
    costs = problem.costs
    data = costs.data
    weights = problem.weights
    if costs.partitions:
        import dask.array

        # Without a name, Dask would spend time on hashing the array.
        rows = -(-costs.n_customers // costs.partitions)
        data = dask.array.from_array(data, chunks=(rows, -1), name=False)
        if weights is not None:
            weights = dask.array.from_array(weights, chunks=rows, name=False)
    constructor = getattr(kmedian.Instance, f"from_{costs.source}")
    instance = constructor(data, weights=weights, **costs.arguments)
    return instance.replace(**problem.amounts) if problem.amounts else instance


def with_safety_limit(problem: Problem, seconds: float) -> Problem:
    """Give a time limit to a call that takes one and has none."""
    if problem.call == "approximate" or "time_limit" in problem.options:
        return problem
    return problem.with_options(time_limit=seconds)


@contextmanager
def _counting_tasks(problem: Problem) -> Iterator[list[object]]:
    """Run Dask's tasks in this thread, and list their keys."""
    keys: list[object] = []
    if not problem.costs.partitions:
        yield keys
        return
    import dask
    from dask.callbacks import Callback

    with (
        dask.config.set(scheduler="synchronous"),
        Callback(pretask=lambda key, *_: keys.append(key)),
    ):
        yield keys
