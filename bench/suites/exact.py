"""Proving the optimum, with `gap=0`."""

from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

import kmedian
from bench import peers, product, public
from bench.checks import WrongAnswerError, checked_cost, cover_size, no_higher
from bench.report import Percent, Row, excess, share
from bench.run import Run
from bench.suites.shared import against_exact_peer, total_time_target
from bench.worker import timed


def orlib(run: Run) -> None:
    """`solve(gap=0)` beside `pbp-pmedian` on OR-Library."""
    peer = peers.pbp if run.has("pbp_pmedian") else None
    cases = public.cases(run.options, public.ORLIB)
    against_exact_peer(run, cases, "pbp-pmedian", peer, gap=0, time_limit=run.options.time_limit)
    proved = [
        row["Status"] == "optimal" and row["Cost"] == row["Optimum"]
        for row in run.table.rows
        if row["Optimum"] is not None
    ]
    run.target("proved optimal at the published value", share, proved, "at least", Percent(1))
    total_time_target(run, "pbp-pmedian", 0.01)


def spopt(run: Run) -> None:
    """`solve(gap=0)` beside spopt with HiGHS, on the first ten of OR-Library."""
    peer = peers.spopt if run.has("spopt", "pulp", "highspy") else None
    cases = public.cases(run.options, public.ORLIB[:10])
    against_exact_peer(run, cases, "spopt", peer, gap=0, time_limit=run.options.time_limit)


def tsplib(run: Run) -> None:
    """`solve(gap=0)` on rl1304, fl1400 and pcb3038, with a time limit."""

    def is_hard(row: Row) -> bool:
        return "fl1400" in row["Instance"] and row["k"] > 100

    label = _prove(run, public.SMALL_TSPLIB)
    proved = run.table.column("Proved", lambda row: not is_hard(row))
    hard = run.table.column("Above best", is_hard)
    run.target(f"{label}, but for fl1400 above k = 100", share, proved, "at least", Percent(1))
    run.target("above the best known on those others", max, hard, "at most", Percent(0.001))


def large(run: Run) -> None:
    """`solve(gap=0)` on rl5934 and usa13509, with a time limit."""
    label = _prove(run, public.LARGE_TSPLIB)
    run.target(label, share, "Proved", "at least", Percent(0.5))
    run.target("above the best known, worst", max, "Above best", "at most", Percent(0.0002))


def cover(run: Run) -> None:
    """`cover(gap=0)` beside HiGHS on unweighted Set Cover, with the same time limit."""
    options, limit = run.options, run.options.time_limit
    names = [name for name in public.SET_COVER if options.wants(name)]
    for name in options.size(names, names[:1]):
        shown, sets = public.set_cover(options, name)
        ours, seconds = timed(partial(kmedian.cover, sets, gap=0, time_limit=limit))
        (centers, is_done), their_seconds = timed(peers.highs_cover, sets, limit)
        size, their_size = cover_size(sets, ours.centers), cover_size(sets, centers)
        if no_higher(ours.lower_bound, their_size) is False:
            raise WrongAnswerError(f"the bound {ours.lower_bound} is above a cover of {their_size}")
        run.table.add(
            {"Instance": shown, "Rows": sets.shape[0], "Sets": sets.shape[1], "Size": size}
            | {"Bound": ours.lower_bound, "Proved": ours.lower_bound == size, "kmedian s": seconds}
            | {"HiGHS size": their_size, "HiGHS proved": is_done, "HiGHS s": their_seconds}
            | {"No worse": no_higher(size, their_size or np.inf)}
        )
    easy = run.table.column("Proved", lambda row: "scpe" in row["Instance"])
    run.target(f"scpe1 and scpe2 proved in {limit:g} s", share, easy, "at least", Percent(1))
    run.target(f"no worse than HiGHS in {limit:g} s", share, "No worse", "at least", Percent(1))


def proofs(run: Run) -> None:
    """Proof logs on OR-Library, rl1304 and pcb3038: their size, and the time to write and check."""
    product.warm_up("solve", gap=0)
    solve = partial(product.call, "solve", gap=0, time_limit=run.options.time_limit)
    with TemporaryDirectory() as folder:
        log = Path(folder, "log")
        for case in public.cases(run.options, (*public.ORLIB, "rl1304", "pcb3038")):
            plain = partial(solve, case.problem, case.k)
            laps = run.race({"plain": plain, "logged": partial(plain, proof=log)})
            result, instance = laps["logged"].value, case.problem.build()
            cost = checked_cost(case.problem, result, case.k, case.best)
            checking = timed(partial(kmedian.verify, instance, result, proof=log)).seconds
            run.table.add(
                case.heading
                | {"Confirmed": result.lower_bound == cost, "Log MB": log.stat().st_size / 1e6}
                | {"Plain s": laps["plain"].seconds, "Logged s": laps["logged"].seconds}
                | {"Check s": checking}
            )
    plain_total = sum(run.table.column("Plain s"))
    run.target("optimum confirmed from the log", share, "Confirmed", "at least", Percent(1))
    label = "total time with a log, over that without"
    run.target(label, lambda logged: sum(logged) / plain_total, "Logged s", "at most", 1.25)


def _prove(run: Run, names: tuple[str, ...]) -> str:
    """Fill the table, and return the words for what it proves."""
    product.warm_up("solve", gap=0)
    threads, limit = run.options.threads, run.options.time_limit
    solve = partial(product.call, "solve", threads=threads, gap=0, time_limit=limit)
    for case in public.cases(run.options, names):
        result, seconds = timed(solve, case.problem, case.k)
        cost = checked_cost(case.problem, result, case.k, case.best)
        run.table.add(
            case.heading
            | {"Cost": cost, "Above best": excess(cost, case.best), "Gap": Percent(result.gap)}
            | {"Proved": result.status == "optimal", "kmedian s": seconds}
            | {"Published s": case.published_seconds}
        )
    run.note(
        f"One run each, with `time_limit={limit:g}` and `threads={threads}`. The published seconds "
        "come from another machine: CPLEX 20.1 on a Xeon W-2145, in Durán-Mateluna, Ales and "
        "Elloumi, European Journal of Operational Research 308 (2023)."
    )
    return f"proved optimal in {limit:g} s"


PARTS = (orlib, spopt, tsplib, large, cover, proofs)
