"""The paper's algorithm: speed, memory and growth."""

from functools import partial
from itertools import groupby
from statistics import geometric_mean

from bench import instances, peers, product, public
from bench.checks import checked_cost, peer_cost
from bench.product import Problem
from bench.report import ratio, show
from bench.run import Run
from bench.suites.shared import answer, memory_beyond_matrix, ratio_on_two, times
from bench.worker import Worker

_approximate = partial(product.call, "approximate")


def speed(run: Run) -> None:
    """`approximate` beside FasterPAM on TSPLIB, in plain passes, and on two threads.

    A plain pass is NumPy's `matrix.max()`. `approximate` opens more than k centers, and FasterPAM
    exactly k.
    """
    product.warm_up("approximate")
    for case in public.cases(run.options, public.TIMED_TSPLIB, lambda k: k <= 1500):
        problem, k = case.problem, case.k
        laps = run.race(
            {
                "kmedian": partial(_approximate, problem, k),
                **peers.beside_fasterpam(run, problem, k),
                "two": partial(_approximate, problem, k, 2),
                **peers.on_two_threads(run, problem, k),
                "pass": problem.data.max,
            }
        )
        result, seconds = laps["kmedian"]
        cost = checked_cost(problem, result, k, case.best)
        checked_cost(problem, laps["two"].value, k, case.best)
        theirs = peer_cost(problem, answer(laps, "FasterPAM"), k)
        run.table.add(
            case.heading
            | {
                "Centers": len(result.centers),
                "Cost / best": ratio(cost, case.best),
                "Cost / FasterPAM's": ratio(cost, theirs),
                **times(laps, "FasterPAM"),
                **ratio_on_two(laps, "FasterPAM"),
                "Passes": seconds / laps["pass"].seconds,
                "Gain from 2 threads": seconds / laps["two"].seconds,
            }
        )
    _note_mean(run, "Passes")
    _note_mean(run, "On two")
    _note_mean(run, "Gain from 2 threads")
    run.target("time over FasterPAM's, geometric mean", geometric_mean, "Ratio", "at most", 0.2)
    run.target("time over FasterPAM's, worst", max, "Ratio", "at most", 0.7)
    run.target("cost over the best known for k, worst", max, "Cost / best", "at most", 1)


def simd(run: Run) -> None:
    """The gain from AVX: one process as it starts, and one with `KMEDIAN_SIMD=baseline`."""
    cases = public.cases(run.options, public.TIMED_TSPLIB, lambda k: k in (10, 20, 200, 1000))
    with (
        Worker(environment={"KMEDIAN_SIMD": ""}) as fastest,
        Worker(environment={"KMEDIAN_SIMD": "baseline"}) as baseline,
    ):
        for problem, group in groupby(cases, lambda case: case.problem):
            workers = {w.call(product.hold, problem).value: w for w in (fastest, baseline)}
            if len(workers) < 2:
                run.note("Skipped: this processor has no AVX2.")
                return
            for case in group:
                job = product.approximate_held, case.k
                laps = run.race({name: partial(w.call, *job) for name, w in workers.items()})
                for lap in laps.values():
                    checked_cost(problem, lap.value, case.k, case.best)
                fast, slow = laps[min(laps)].seconds, laps["baseline"].seconds
                figures = {"Wide s": fast, "Baseline s": slow, "Gain": slow / fast}
                run.table.add(case.heading | figures)
    _note_mean(run, "Gain")


def lp(run: Run) -> None:
    """The paper's fast algorithm beside its slow one, `method="lp"`, on pmed26 to pmed30."""
    product.warm_up("approximate")
    slow, cutoff = partial(_approximate, method="lp"), run.options.cutoff
    with Worker(partial(product.warm_up, "approximate", method="lp")) as worker:
        for case in public.cases(run.options, public.ORLIB[25:30]):
            problem, k = case.problem, case.k
            laps = run.race(
                {
                    "fast": partial(_approximate, problem, k),
                    "lp": partial(worker.call, slow, problem, k, cutoff=cutoff),
                }
            )
            row = case.heading
            for name, (result, seconds) in laps.items():
                row[f"{name} centers"] = result and len(result.centers)
                row[f"{name} cost"] = result and checked_cost(problem, result, k, case.best)
                row[f"{name} s"] = seconds
            run.table.add(row | {"Times faster": row["lp s"] / row["fast s"]})
    run.note(f"A run with no cost was cut off, and counts as {cutoff:g} s.")
    run.target('times faster than method="lp", worst', min, "Times faster", "at least", 100)


def memory(run: Run) -> None:
    """The memory that `approximate` needs beyond its matrix."""
    memory_beyond_matrix(run, "approximate", 0.6)


def sparse(run: Run) -> None:
    """A sparse instance with 20 edges for each customer, beside one a tenth its size.

    Each row is a fresh process, and its peak includes the input.
    """
    largest = run.options.size(1_000_000, 10_000)
    for n in (largest // 10, largest) if run.options.wants("sparse") else ():
        problem, k = Problem(instances.sparse_costs(n, n // 10)), n // 50
        result, seconds, peak, _ = product.in_fresh_process(
            "approximate", problem, k, 1, run.options.patience
        )
        sizes = {"Customers": n, "Candidates": n // 10, "k": k, "Centers": len(result.centers)}
        cost = checked_cost(problem, result, k)
        run.table.add(sizes | {"Cost": cost, "Seconds": seconds, "Peak MB": peak})
    run.target("peak MB", max, "Peak MB", "at most", 1500)
    run.target("growth in time", lambda pair: pair[1] / pair[0], "Seconds", "at most", 15)


def _note_mean(run: Run, column: str) -> None:
    if figures := run.table.column(column):
        mean, least, most = map(show, (geometric_mean(figures), min(figures), max(figures)))
        run.note(f"{column}: geometric mean {mean}, from {least} to {most}.")


PARTS = (speed, simd, lp, memory, sparse)
