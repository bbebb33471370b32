"""Square matrices drawn at random, beside FasterPAM on the same costs in its fast order."""

from collections.abc import Callable, Iterator
from functools import partial
from statistics import geometric_mean, median
from typing import Any

import numpy as np

import kmedian
from bench import peers, product
from bench.checks import checked_cost, no_higher, peer_cost
from bench.drawn.squares import square
from bench.product import Problem
from bench.report import Percent, Row, excess, share
from bench.run import Run
from bench.suites.shared import times
from bench.worker import timed

# Nothing was tuned on the seeds from this one on.
FIRST_SEED = 50_000
_solve = partial(product.call, "solve")


def default(run: Run) -> None:
    """`solve` with default options, on 1,000 to 9,000 points."""
    _race_all(run, _cases(run, 1000, 9000, 70), 0.45)
    ratios = run.table.column("Ratio")
    run.target("faster than FasterPAM", share, [r < 1 for r in ratios], "at least", Percent(0.95))
    run.target("time over FasterPAM's, worst", max, ratios, "at most", 2)
    if gaps := run.table.column("Gap"):
        run.note(f"The median proved gap is {median(gaps):.3%}.")


def large(run: Run) -> None:
    """The same on 20,000 and on 40,000 points, which takes 13 GB."""
    _race_all(run, _cases(run, 20_000, 20_000, 3), None)
    _race_all(run, _cases(run, 40_000, 40_000, 1), 0.4)


def small(run: Run) -> None:
    """The same on 200 to 1,000 points."""
    _race_all(run, _cases(run, 200, 1000, 140), 1)


def tiny(run: Run) -> None:
    """The same on 20 to 60 points."""
    _race_all(run, _cases(run, 20, 60, 140), 2)


def stopped(run: Run) -> None:
    """`solve` with 0.4 of FasterPAM's time as its limit, on 1,500 to 9,000 points."""
    for row, problem, k, peer in _cases(run, 1500, 9000, 35):
        medoids, seconds = run.race({"": peer})[""]
        result = run.race({"": partial(_solve_within, problem, k, 0.4 * seconds)})[""]
        above = excess(checked_cost(problem, result.value, k), peer_cost(problem, medoids, k))
        row |= {"Above FasterPAM": above, "Gap": Percent(result.value.gap)}
        run.table.add(row | {"Ratio": result.seconds / seconds})
    near = [above <= 0.001 for above in run.table.column("Above FasterPAM")]
    run.target("within 0.1% of FasterPAM's cost", share, near, "at least", Percent(0.85))
    proved = [gap < 0.1 for gap in run.table.column("Gap")]
    run.target("gap under 10%", share, proved, "at least", Percent(0.85))


def restarted(run: Run) -> None:
    """Both start from the first answer, after 1% of the rows have been replaced by others."""
    for row, problem, k, _ in _cases(run, 2000, 9000, 21):
        first, rng = _solve(problem, k).centers, np.random.default_rng(k)
        changed, sources = rng.choice(len(problem.data), (2, len(problem.data) // 100 + 1))
        problem.data[changed] = problem.data[sources]
        peer = partial(_fasterpam, np.asfortranarray(problem.data), first)
        laps = run.race({"kmedian": partial(_solve, problem, k, init=first), "FasterPAM": peer})
        run.table.add(row | times(laps, "FasterPAM"))
    run.target("time over FasterPAM's, geometric mean", geometric_mean, "Ratio", "at most", 1)


def resources(run: Run) -> None:
    """Two threads beside one, and memory beyond the input, on 4,000 to 9,000 points."""
    run.note("`solve` is given the matrix itself, so that its threads also check the costs.")
    for row, problem, k, _ in _cases(run, 4000, 9000, 21):
        solve = partial(kmedian.solve, problem.data, k)
        laps = run.race({str(n): partial(solve, threads=n) for n in (1, 2)})
        used = product.in_fresh_process("solve", problem, k, 1, run.options.patience)
        row["Memory"] = 1e6 * used.extra_megabytes / (4 * problem.data.size)
        run.table.add(row | {"Speed-up": laps["1"].seconds / laps["2"].seconds})
    run.target("speed-up on two threads", geometric_mean, "Speed-up", "at least", 1.5)
    run.target("memory over a float32 matrix, worst", max, "Memory", "at most", 0.6)


def approximate(run: Run) -> None:
    """`approximate` on 2,000 to 9,000 points."""
    product.warm_up("approximate")
    for row, problem, k, peer in _cases(run, 2000, 9000, 28):
        ours = partial(product.call, "approximate", problem, k)
        laps = run.race({"kmedian": ours, "FasterPAM": peer})
        checked_cost(problem, laps["kmedian"].value, k)
        run.table.add(row | times(laps, "FasterPAM"))
    run.target("time over FasterPAM's, geometric mean", geometric_mean, "Ratio", "at most", 0.3)
    run.target("time over FasterPAM's, worst", max, "Ratio", "at most", 1)


Case = tuple[Row, Problem, int, Callable[[], Any]]


def _cases(run: Run, fewest: int, most: int, count: int) -> Iterator[Case]:
    """Each case's heading, problem and k, and the peer's call on it."""
    if not run.has("kmedoids", "sklearn"):
        return
    run.note("FasterPAM is `kmedoids.fasterpam(n_cpu=1, random_state=0)`, given Fortran order.")
    product.warm_up("solve")
    peers.warm_up(peers.fasterpam)
    for seed in run.options.thin(range(FIRST_SEED, FIRST_SEED + run.options.size(count, 2))):
        label, matrix, k = square(seed, *run.options.size((fewest, most), (20, 40)))
        if run.options.pick(label, [k]):
            peer = partial(_fasterpam, np.asfortranarray(matrix), k)
            # A virtual machine may take seconds to fetch memory that has not lately been in use.
            np.ones(3 * matrix.size, np.uint8)
            yield {"Instance": label, "n": len(matrix), "k": k}, Problem(matrix), k, peer


def _fasterpam(matrix: np.ndarray, start: Any) -> Any:
    import kmedoids

    if isinstance(start, np.ndarray):
        return kmedoids.fasterpam(matrix, start.copy(), n_cpu=1).medoids
    return kmedoids.fasterpam(matrix, start, n_cpu=1, random_state=0).medoids


def _race_all(run: Run, cases: Iterator[Case], limit: float | None) -> None:
    for row, problem, k, peer in cases:
        laps = run.race({"kmedian": partial(_solve, problem, k), "FasterPAM": peer})
        result = laps["kmedian"].value
        ours, theirs = (
            checked_cost(problem, result, k),
            peer_cost(problem, laps["FasterPAM"].value, k),
        )
        row |= {"Gap": Percent(result.gap), "Above FasterPAM": excess(ours, theirs)}
        run.table.add(row | {"No dearer": no_higher(ours, theirs)} | times(laps, "FasterPAM"))
    if limit is not None:
        run.target(
            "time over FasterPAM's, geometric mean", geometric_mean, "Ratio", "at most", limit
        )
        run.target("cost at most FasterPAM's", share, "No dearer", "at least", Percent(0.95))


def _solve_within(problem: Problem, k: int, limit: float) -> kmedian.Result:
    """Building the instance counts against the limit."""
    instance, seconds = timed(problem.build)
    return kmedian.solve(instance, k, threads=1, time_limit=max(limit - seconds, 0))


PARTS = (default, large, small, tiny, stopped, restarted, resources, approximate)
