"""The public call for the paper's algorithms."""

from collections.abc import Callable
from contextlib import suppress
from typing import Any

import numpy as np

from kmedian._api.shrink import shrink_result
from kmedian._arithmetic import standard_arithmetic
from kmedian._common.assignment import assign
from kmedian._common.call import name_slots, quiet_arithmetic, require_servable, start
from kmedian._common.progress import open_bar
from kmedian._common.soundness import require_sound
from kmedian._common.trace import no_totals, phase
from kmedian._costs.base import CostSource
from kmedian._costs.matrix import DenseSource
from kmedian._costs.problem import Problem
from kmedian._costs.tables import table_fits
from kmedian._errors import InfeasibleError, InputError
from kmedian._instance.arrays import SMALLEST_TOTAL
from kmedian._instance.instance import Instance, as_instance
from kmedian._instance.options import check_k, check_progress
from kmedian._instance.refusals import refuse_capacities, refuse_opening_costs
from kmedian._instance.result import Result
from kmedian._kernels.runtime.threads import ThreadPool
from kmedian._paper.direct import open_all_cheapest, open_best_one
from kmedian._paper.fast import run_fast
from kmedian._paper.lists import Uncoverable
from kmedian._paper.polish import Solution
from kmedian._paper.promise import size_bound
from kmedian._paper.slow import run_slow
from kmedian._proof.certificate import TIGHT_GAP, round_up


@standard_arithmetic
def approximate(
    instance: Any,
    k: int,
    *,
    method: str = "fast",
    shrink: bool = False,
    threads: int | None = None,
    memory_limit: int | None = None,
    progress: bool | Callable[[Result], object] = False,
) -> Result:
    """Open more than k centers if need be, at a cost that no k centers can beat.

    This is the algorithm of N. E. Young, "An improved approximation algorithm for k-Median". It
    opens at most `size_bound` centers, fewer than k (1 + 2 ln(n / k)), on any costs, in time
    O(k m log(n / k) log m) at worst for m edges, and in a few passes over them in practice.

    Args:
        instance: An `Instance`, or a matrix with a row for each customer.
        k: The number of centers to compare with.
        method: "fast", or "lp" for the paper's slow algorithm, which solves the linear program.
        shrink: Keep the same promise with as few centers as can be found, often k + 1.
        threads: The most threads to use; by default, as many as the process may run.
        memory_limit: Bytes to use beyond the input; by default, 60% of the machine's memory.
        progress: True for a bar on stderr. A function is called with each finished `Result`,
            and can skip the shrinking by returning True.

    Raises:
        InputError: An argument is not usable.
        InfeasibleError: No k centers serve every customer.

    Example:
        >>> import kmedian
        >>> line = [[0], [1], [4], [9], [15], [22], [24], [31], [39], [50], [53], [63]]
        >>> result = kmedian.approximate(kmedian.Instance.from_points(line), 2)
        >>> result.centers.tolist(), result.cost, result.lower_bound
        ([3, 7, 9], 68.0, 71.0)
    """
    refuse_opening_costs(instance := as_instance(instance, threads), "approximate")
    refuse_capacities(instance, "approximate")
    k, progress = check_k(k, instance.n_centers), check_progress(progress)
    if method not in ("fast", "lp"):
        raise InputError(f"method is {method!r}; it must be 'fast' or 'lp'")
    if not isinstance(shrink, bool | np.bool_):
        raise InputError(f"shrink is {shrink!r}; it must be True or False")
    result: Result | None = None

    def totals() -> tuple[float, float]:
        return no_totals() if result is None else (result.cost, result.lower_bound)

    def prepare(source: CostSource, memory: int, pool: ThreadPool) -> CostSource:
        has_table = method == "fast" and not shrink and table_fits(source, memory)
        if has_table and isinstance(source, DenseSource):
            return source.ordered
        return source.ordered.for_lists(k, memory, pool)

    with (
        start(instance, threads, memory_limit, prepare, progress is True) as problem,
        phase("approximate", problem.pool, totals),
    ):
        require_servable(instance, problem)
        try:
            solution = _run(instance, problem, k, method, memory_limit, progress is True)
        except Uncoverable as error:
            _require_uncoverable(problem, k)
            raise InfeasibleError(
                f"no {k} centers can serve every customer: the greedy could not reach "
                f"{name_slots(instance, problem, error.slots)}; raise k (cover finds a k that is "
                "enough), or let solve leave customers out at a price with unserved_cost"
            ) from None
        result = require_sound(_result(instance, problem, k, solution))
        _require_promise(problem, result)
        stopped = callable(progress) and progress(result)
        if shrink and not stopped:
            with quiet_arithmetic(), phase("shrink", problem.pool, totals):
                result = require_sound(shrink_result(instance, problem, result))
            if callable(progress):
                progress(result)
        return result


def _run(
    instance: Instance, problem: Problem, k: int, method: str, memory_limit: int | None, show: bool
) -> Solution:
    if k == 1:
        return open_best_one(problem)
    if 2 * k >= problem.n:
        return open_all_cheapest(problem)
    if method == "lp":
        from kmedian.lp import _relax

        with phase("linear program", problem.pool):
            prices = _relax(instance, k, memory_limit).prices
        return run_slow(problem, k, prices)
    with open_bar(show, "opening centers") as report:
        return run_fast(problem, k, lambda count: report(f"{count:,} open"))


def _require_uncoverable(problem: Problem, k: int) -> None:
    """Check without the weights, since the lightest customers' prices may have overflowed."""
    weights = problem.weights[problem.active]
    if weights.min() == weights.max() == 1:
        return
    counted = np.zeros(problem.source.n_customers)
    counted[problem.source.order[problem.active]] = 1
    plain = Problem(problem.source, counted, problem.pool, problem.memory)
    with suppress(Uncoverable):
        open_best_one(plain) if k == 1 else run_fast(plain, k)
        raise InputError(
            f"weights run from {weights.min():.3g} to {weights.max():.3g}, so the prices of the "
            "lightest customers lose their digits; give those a larger weight, or 0"
        )


def _require_promise(problem: Problem, result: Result) -> None:
    """Refuse an input whose prices, each a total over a weight, are beyond a float's range."""
    weights = problem.weights[problem.active]
    is_extreme = result.cost < SMALLEST_TOTAL or weights.min() < SMALLEST_TOTAL**0.5 * weights.max()
    if is_extreme and result.gap > TIGHT_GAP:
        raise InputError(
            f"weights run from {weights.min():.3g} to {weights.max():.3g} and the total is "
            f"{result.cost:.3g}, so the prices that would prove it lose their digits; use a "
            "smaller unit, or a weight of 0 for the lightest customers"
        )


def _result(instance: Instance, problem: Problem, k: int, solution: Solution) -> Result:
    centers = np.sort(solution.centers)
    assignment = assign(solution.problem or problem, centers, solution.paid)
    prices, bound = solution.certificate
    return Result(
        k=k,
        centers=centers.astype(np.int64),
        center_ids=tuple(instance.center_ids[i] for i in centers.tolist()),
        assignment=assignment.centers,
        cost=assignment.cost,
        prices=problem.by_customer(prices),
        dual_bound=bound,
        lower_bound=round_up(bound, problem.has_whole_totals),
        status="bicriteria",
        size_bound=size_bound(problem.n, problem.n_centers, k),
    )
