"""Matrices of every shape of data, in both memory orders, beside FasterPAM in its fast one."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from statistics import geometric_mean, median

import numpy as np

import kmedian
from bench import instances, peers, product, public
from bench.checks import checked_cost, no_higher, peer_cost
from bench.product import Problem
from bench.report import Percent, Row, excess, ratio, share
from bench.run import Run
from bench.suites.shared import answer, ratio_on_two, times
from bench.worker import timed
from kmedian._typing import Floats, Reals

_solve = partial(product.call, "solve")
_RANDOM = "random costs"
_OTHER_SIZES = "plane, small", "rl5934", "digits", _RANDOM


def default(run: Run) -> None:
    """`solve` with default options. A pass is NumPy's `matrix.max()`."""
    for heading, problem, k in _cases(run, _shapes(run), (3, 10, 50, 200)):
        run.table.add(heading | _race(run, problem, k))
    _time_targets(run, 1.5, 5)
    run.target("cost at most FasterPAM's", share, "No dearer", "at least", Percent(0.95))
    gaps = run.table.column("Gap", lambda row: row["Instance"] != _RANDOM)
    run.target("proved gap off random costs, median", median, gaps, "at most", Percent(0.001))
    run.target(
        "Fortran order over C order, geometric mean", geometric_mean, "F / C", "at most", 1.3
    )


def small(run: Run) -> None:
    """The same on 300 points."""
    shapes = (shape for shape in _shapes(run, 300) if shape[0] not in ("rl5934", "plane, small"))
    for heading, problem, k in _cases(run, shapes, (3, 10, 50)):
        run.table.add(heading | _race(run, problem, k))
    _time_targets(run, 4, None)


def stopped(run: Run) -> None:
    """`solve` with FasterPAM's time as its `time_limit`."""
    if not run.has("kmedoids"):
        return
    for heading, problem, k in _cases(run, _shapes(run), (3, 10, 50, 200)):
        laps = run.race(
            peers.beside_fasterpam(run, problem, k) | peers.on_two_threads(run, problem, k)
        )
        theirs, limit = peer_cost(problem, laps["FasterPAM"].value, k), laps["FasterPAM"].seconds
        least = min(lap.seconds for lap in laps.values())
        one, two = (
            partial(_solve_within, problem, k, limit, 1),
            partial(_solve_within, problem, k, least, 2),
        )
        laps = run.race({"": one, " on two": two, "pass": problem.data.max})
        row = heading | {"Limit s": limit, "Passes": limit / laps.pop("pass").seconds}
        row["Ratio"] = laps[""].seconds / limit
        for name, (result, _) in laps.items():
            row[f"Above FasterPAM{name}"] = excess(checked_cost(problem, result, k), theirs)
            row[f"Gap{name}"] = Percent(result.gap)
        run.table.add(row)
    run.target("time over the limit, worst", max, "Ratio", "at most", 1.3)
    for name in ("", " on two"):
        near = [above <= 0.001 for above in run.table.column(f"Above FasterPAM{name}")]
        gaps = run.table.column(f"Gap{name}", lambda row: row["Instance"] != _RANDOM)
        run.target(f"within 0.1% of FasterPAM's cost{name}", share, near, "at least", Percent(0.85))
        proved = [gap < 0.25 for gap in gaps]
        run.target(f"gap under 25% off random costs{name}", share, proved, "at least", Percent(0.9))


def _solve_within(problem: Problem, k: int, limit: float, threads: int) -> kmedian.Result:
    """Building the instance counts against the limit."""
    instance, seconds = timed(problem.build)
    return kmedian.solve(instance, k, threads=threads, time_limit=max(limit - seconds, 0))


def _race(run: Run, problem: Problem, k: int) -> Row:
    ours = {"C": partial(_solve, problem, k), "F": partial(_solve, Problem(problem.data.T), k)}
    others = {"two": partial(_solve, problem, k, 2), "pass": problem.data.max}
    theirs_too = peers.beside_fasterpam(run, problem, k) | peers.on_two_threads(run, problem, k)
    laps = run.race(ours | others | theirs_too)
    result, seconds = laps["C"].value, geometric_mean(laps[order].seconds for order in ours)
    cost = max(checked_cost(problem, laps[order].value, k) for order in ours)
    theirs = peer_cost(problem, answer(laps, "FasterPAM"), k)
    their_seconds = laps["FasterPAM"].seconds if "FasterPAM" in laps else None
    return (
        {"Gap": Percent(result.gap), "Above FasterPAM": excess(cost, theirs)}
        | {"No dearer": no_higher(cost, theirs), "kmedian s": seconds, "FasterPAM s": their_seconds}
        | {"Ratio": ratio(seconds, their_seconds), "F / C": laps["F"].seconds / laps["C"].seconds}
        | {"Passes": seconds / laps["pass"].seconds, **ratio_on_two(laps, "FasterPAM")}
    )


def _time_targets(run: Run, mean: float, worst: float | None) -> None:
    run.note("kmedian's time is the geometric mean of C and Fortran order.")
    run.target("time over FasterPAM's, geometric mean", geometric_mean, "Ratio", "at most", mean)
    if worst is not None:
        run.target("time over FasterPAM's, worst", max, "Ratio", "at most", worst)


def approximate(run: Run) -> None:
    """`approximate` on the shapes of 3,000 points."""
    product.warm_up("approximate")
    shapes = (shape for shape in _shapes(run) if shape[0] not in _OTHER_SIZES)
    for heading, problem, k in _cases(run, shapes, (3, 10, 50, 200)):
        ours = {"kmedian": partial(product.call, "approximate", problem, k)}
        laps = run.race(ours | peers.beside_fasterpam(run, problem, k))
        checked_cost(problem, laps["kmedian"].value, k)
        run.table.add(heading | times(laps, "FasterPAM"))
    run.target("time over FasterPAM's, geometric mean", geometric_mean, "Ratio", "at most", 0.2)
    run.target("time over FasterPAM's, worst", max, "Ratio", "at most", 0.7)


Shape = tuple[str, Callable[[], Reals]]


def _cases(
    run: Run, shapes: Iterator[Shape], ks: tuple[int, ...]
) -> Iterator[tuple[Row, Problem, int]]:
    product.warm_up("solve")
    for name, build in shapes:
        if picked := run.options.pick(name, run.options.size(ks, (3,))):
            problem = Problem(build())
            for k in picked:
                yield {"Instance": name, "n": len(problem.data), "k": k}, problem, k


def _shapes(run: Run, most: int = 6000) -> Iterator[Shape]:
    """Symmetric float32 matrices of at most so many points."""
    most, matrix = run.options.size(most, 40), instances.matrix

    def of(make: Callable[[int], Floats], n: int, metric: str = "euclidean") -> Callable[[], Reals]:
        def build() -> Reals:
            table = matrix(make(min(n, most)), metric=metric)
            return np.minimum(table, table.T)

        return build

    def digits(n: int) -> Floats:
        from sklearn.datasets import load_digits

        return np.asarray(load_digits().data[:n])

    yield "plane, small", of(instances.uniform, 1000)
    yield "plane", of(instances.uniform, 3000)
    every = replace(run.options, only="")
    yield "rl5934", lambda: next(public.cases(every, ["rl5934"])).problem.data
    if run.has("sklearn"):
        yield "digits", of(digits, 1797)
    yield "Gaussian in 8 dimensions", of(partial(instances.gaussian, dimensions=8), 3000)
    yield "Gaussian in 50 dimensions", of(instances.gaussian, 3000)
    yield "embeddings, cosine", of(instances.embeddings, 3000, "cosine")
    yield "ratings, Manhattan", of(instances.ratings, 3000, "cityblock")
    yield _RANDOM, lambda: instances.random_costs(min(2000, most))


PARTS = (default, small, stopped, approximate)
