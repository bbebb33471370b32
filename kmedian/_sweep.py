"""Solve for many values of k, each from the answer for a smaller one."""

from __future__ import annotations

import math
from collections.abc import Callable, Generator, Iterable, Iterator
from contextlib import closing, contextmanager, suppress
from inspect import signature
from typing import TYPE_CHECKING, Any, Literal, overload

from kmedian._api.k_center import k_center
from kmedian._api.max_cover import max_cover
from kmedian._api.solve import solve, solve_from
from kmedian._common.abandoning import FileFlag, ThreadFlag, until_abandoned
from kmedian._common.call import tabulate_for
from kmedian._common.progress import open_bar
from kmedian._costs.data import MatrixCosts
from kmedian._costs.metric import table_of
from kmedian._costs.tables import Shelf
from kmedian._errors import InputError, NoSolutionError
from kmedian._instance.answer import Answer
from kmedian._instance.dask.partitions import large_graphs
from kmedian._instance.ids import is_instance_of
from kmedian._instance.instance import Instance, as_instance
from kmedian._instance.named_centers import as_mask, check_centers
from kmedian._instance.options import check_k, check_progress
from kmedian._instance.refusals import refuse_capacities
from kmedian._instance.result import Result
from kmedian._typing import Floats

if TYPE_CHECKING:
    from concurrent.futures import Executor, Future

    from kmedian._instance.reach import Coverage, Minimax

# Shorter chains keep more workers busy, but each starts cold.
LONGEST_CHAIN = 10
# Seconds between looks for Ctrl-C while an executor works.
_POLL_INTERVAL = 0.1
_CALLS: dict[str, Callable[..., Answer]] = {
    "cost": solve,
    "coverage": max_cover,
    "radius": k_center,
}

# The result for each k in a chain, or None where one is yet to be found.
Drafts = Generator[Answer | None, None, None]


@overload
def sweep(
    instance: Any, ks: Iterable[int], *, objective: Literal["cost"] = "cost", **solve_options: Any
) -> list[Result]: ...
@overload
def sweep(
    instance: Any, ks: Iterable[int], *, objective: Literal["coverage"], **solve_options: Any
) -> list[Coverage]: ...
@overload
def sweep(
    instance: Any, ks: Iterable[int], *, objective: Literal["radius"], **solve_options: Any
) -> list[Minimax]: ...
def sweep(
    instance: Any,
    ks: Iterable[int],
    *,
    objective: str = "cost",
    executor: Executor | None = None,
    **solve_options: Any,
) -> list[Any]:
    """Solve for each k in `ks`, and return the results in that order.

    Without opening costs or capacities, the cost never rises with k. The values are cut into
    chains, in which each starts from the centers and prices of the one before. The chains depend
    on `ks` alone, so the results are the same with any executor or none.

    Args:
        instance: An `Instance`, or a matrix with a row for each customer.
        ks: The numbers of centers, such as `range(2, 21)`.
        objective: `cost` for `solve`, `coverage` for `max_cover` or `radius` for `k_center`. The
            last two solve each k by itself, and take their own options.
        executor: A `concurrent.futures` executor that runs the chains side by side: a pool of
            threads or processes, or Dask's `client.get_executor()`. The instance is sent once for
            each worker. The executor is left open.
        **solve_options: As for `solve` but `proof`, applied to each k: `time_limit` is for one of
            them. `init` starts each chain. `progress=True` shows one bar; a function is called
            where the solving happens, and ends the work on the current k by returning True.

    Raises:
        InputError: An argument is not usable.
        InfeasibleError, NoSolutionError: As `solve` does for the smallest k.

    Example:
        >>> line = Instance.from_points([1, 2, 3, 6, 7, 15])
        >>> [result.cost for result in sweep(line, [1, 2, 3])]
        [22.0, 10.0, 3.0]
    """
    instance = as_instance(instance)
    wanted = check_ks(ks, instance.n_centers)
    progress = check_progress(solve_options.pop("progress", False))
    options = {**solve_options, "objective": objective, "progress": callable(progress) and progress}
    found: dict[int, Answer] = {}
    if progress is True and wanted:
        options = _check_options(instance, options)
        _tabulate(instance, options, show=True)
    with (
        open_bar(progress is True, "sweeping") as report,
        closing(ascending(instance, wanted, executor, options)) as results,
    ):
        for result in results:
            found[k := len(result.centers)] = result
            report(f"k = {k:,}, {objective} {result._value:.6g}, gap {result.gap:.2%}")
    return [found[k] for k in wanted]


def check_ks(ks: Any, n_centers: int) -> list[int]:
    """Return the values of k in the order given."""
    if not isinstance(ks, Iterable) or isinstance(ks, str | bytes) or getattr(ks, "ndim", 1) != 1:
        raise InputError(f"ks is {ks!r:.60}; it must list values of k, such as range(2, 21)")
    return [check_k(k, n_centers) for k in ks]


def ascending(
    instance: Instance, ks: list[int], executor: Executor | None, options: dict[str, Any]
) -> Generator[Answer, None, None]:
    """Yield the final result for each distinct k, smallest first, as soon as it is known."""
    options = _check_options(instance, options)
    if executor is not None and not hasattr(executor, "submit"):
        raise InputError(f"executor is {executor!r:.60}; it must be a concurrent.futures executor")
    if executor is not None and instance._dask is not None:
        raise InputError("points on Dask already use the active client; leave out executor")
    if executor is not None and ks and (table := _tabulate(instance, options)) is not None:
        instance = instance._changed(_costs=MatrixCosts(table))  # so no worker computes it again
    ks = sorted(set(ks))
    length = min(LONGEST_CHAIN, max(1, math.ceil(len(ks) / 2)))
    chains = [ks[start : start + length] for start in range(0, len(ks), length)]
    is_plain = instance._opening_costs is None and instance._capacities is None
    previous, falls = None, options["objective"] == "cost" and is_plain
    with closing(_drafts(instance, chains, executor, options)) as drafts:
        for k, draft in zip(ks, drafts, strict=True):
            # A chain knows nothing of the one before it, and may start out worse than that ended.
            if draft is None or (falls and previous is not None and draft._value > previous._value):
                draft = _solve(instance, k, previous, None, **options)
            previous = draft
            yield draft


def _tabulate(instance: Instance, options: dict[str, Any], show: bool = False) -> Floats | None:
    """Return the table of a function's costs, if there is room for one."""
    is_hurried = options.get("time_limit") is not None
    tabulate_for(instance, options.get("memory_limit"), show, is_hurried)
    return table_of(instance._costs) if instance._dask is None else None


def _check_options(instance: Instance, options: dict[str, Any]) -> dict[str, Any]:
    """Refuse unknown names before any work is sent out, and read iterators once for all."""
    if options.get("proof") is not None:
        raise InputError("a proof log holds one search; call solve with proof= for each k")
    objective = (options := {"objective": "cost"} | options)["objective"]
    if not isinstance(objective, str) or objective not in _CALLS:
        raise InputError(f"objective is {objective!r:.60}; choose from {', '.join(_CALLS)}")
    if objective != "cost":
        refuse_capacities(instance, f"a sweep of {objective}")
    names = ["objective", *list(signature(_CALLS[objective]).parameters)[2:]]
    if objective == "coverage" and options.get("within") is None:
        raise InputError("coverage needs within, the most that serving a customer may cost")
    for name in options.keys() - names:
        known = ", ".join(name for name in names if name not in ("proof", "budget"))
        raise TypeError(f"sweep() has no option {name!r}; it takes executor, {known}")
    for name in ("fixed", "init"):
        if options.get(name) is not None and instance._dask is None:
            columns = check_centers(options[name], name, instance.center_ids)
            options[name] = as_mask(columns, instance.n_centers)
    return options


def _solve(
    instance: Instance, k: int, previous: Any, shelf: Shelf | None, objective: str, **options: Any
) -> Answer:
    if objective == "cost":
        return solve_from(instance, k, previous, shelf=shelf, **options)
    return _CALLS[objective](instance, k, **options)


def _follow(instance: Instance, chain: list[int], lowest: int, options: dict[str, Any]) -> Drafts:
    previous, shelf = None, Shelf()
    for done, k in enumerate(chain):
        try:
            previous = _solve(instance, k, previous, shelf, **options)
        except NoSolutionError:
            if k == lowest:
                raise
            # The answer for a smaller k serves everyone, so starting from that will succeed.
            yield from [None] * (len(chain) - done)
            return
        yield previous


def _task(
    instance: Instance, chains: list[list[int]], lowest: int, options: dict[str, Any]
) -> list[list[Answer | None]]:
    return [list(_follow(instance, chain, lowest, options)) for chain in chains]


def _drafts(
    instance: Instance, chains: list[list[int]], executor: Executor | None, options: dict[str, Any]
) -> Drafts:
    if executor is None or not chains:
        for chain in chains:
            yield from _follow(instance, chain, chains[0][0], options)
        return
    with _shipped(instance, executor, len(chains)) as (handle, count):
        futures, flag = [], _flag_for(executor)
        try:
            for first in range(count):
                arguments = handle, chains[first::count], chains[0][0], options
                futures.append(executor.submit(until_abandoned, flag, _task, *arguments))
            for position in range(len(chains)):
                yield from _result(futures[position % count])[position // count]
        finally:
            for future in futures:
                future.cancel()
            if flag is not None:
                flag.set_until_done(futures)


def _flag_for(executor: Executor) -> FileFlag | ThreadFlag | None:
    """What tells its workers to stop. Other executors may run on other machines."""
    if is_instance_of(executor, "concurrent.futures.process", "ProcessPoolExecutor"):
        return FileFlag()
    return ThreadFlag() if _has_threads(executor) else None


def _has_threads(executor: Executor) -> bool:
    return is_instance_of(executor, "concurrent.futures.thread", "ThreadPoolExecutor")


def _result(future: Future[list[list[Answer | None]]]) -> list[list[Answer | None]]:
    """Wait in short steps, since Windows lets no Ctrl-C end a wait."""
    while not future.done():
        with suppress(TimeoutError):
            future.exception(_POLL_INTERVAL)
    return future.result()


@contextmanager
def _shipped(instance: Instance, executor: Any, n_chains: int) -> Iterator[tuple[Any, int]]:
    """Give what stands for the instance in a task, and the number of tasks to make.

    `Executor` has no public way to share data or to count workers, hence the private names.
    """
    if is_instance_of(executor, "distributed.cfexecutor", "ClientExecutor"):
        # As a task it needs no worker yet, and the scheduler can make it again if one is lost.
        with large_graphs():
            handle = executor._client.submit(as_instance, instance, pure=False)
        try:
            yield handle, n_chains
        finally:
            handle.release()
    elif _has_threads(executor):
        yield instance, n_chains
    else:
        # Every task carries a copy, so there is one task for each worker.
        yield instance, min(n_chains, getattr(executor, "_max_workers", None) or n_chains)
