"""Measurements that more than one suite makes."""

from collections.abc import Iterable
from functools import partial
from typing import Any

from bench import peers, product, public
from bench.checks import checked_cost, peer_cost
from bench.report import Percent, Row, ratio
from bench.run import Run
from bench.worker import Timed, Worker


def memory_beyond_matrix(run: Run, function: str, limit: float) -> None:
    """Measure the memory that a call adds to its matrix, at k of 20 and more."""
    for case in public.cases(run.options, public.TIMED_TSPLIB, lambda k: k >= 20):
        problem, patience = case.problem, run.options.patience
        measured = product.in_fresh_process(function, problem, case.k, 1, patience)
        checked_cost(problem, measured.result, case.k, case.best)
        matrix, extra = problem.data.nbytes / 1e6, measured.extra_megabytes
        figures = {"Matrix MB": matrix, "Extra MB": extra, "Share": Percent(extra / matrix)}
        run.table.add(case.heading | figures)
    run.note("Each row is a fresh process. Extra is its peak beyond the matrix and the imports.")
    run.target("largest share of the matrix", max, "Share", "at most", Percent(limit))


def against_exact_peer(
    run: Run,
    cases: Iterable[public.Case],
    name: str,
    peer: peers.Peer | None,
    **options: Any,
) -> None:
    """Set `solve` beside an exact solver, which is cut off. A missing peer leaves blank cells."""
    product.warm_up("solve", **options)
    with Worker() if peer is None else peers.worker_for(peer) as worker:
        for case in cases:
            problem, k = case.problem, case.k
            contenders = {"kmedian": partial(product.call, "solve", problem, k, **options)}
            if peer is not None:
                contenders[name] = partial(worker.call, peer, problem, k, cutoff=run.options.cutoff)
            laps = run.race(contenders)
            result = laps["kmedian"].value
            run.table.add(
                case.heading
                | {
                    "Optimum": case.best,
                    "Cost": checked_cost(problem, result, k, case.best),
                    "Status": result.status,
                    f"{name} cost": peer_cost(problem, answer(laps, name), k),
                }
                | times(laps, name)
            )
    run.note(f"A peer with a time and no cost was cut off, and counts as {run.options.cutoff:g} s.")


def answer(laps: dict[str, Timed], name: str) -> Any:
    """What a contender returned, if it ran to its end."""
    return laps[name].value if name in laps else None


def times(laps: dict[str, Timed], peer: str) -> Row:
    """The cells for kmedian's time, a peer's if it ran, and the first over the second."""
    ours, theirs = laps["kmedian"].seconds, laps[peer].seconds if peer in laps else None
    return {"kmedian s": ours, f"{peer} s": theirs, "Ratio": ratio(ours, theirs)}


def ratio_on_two(laps: dict[str, Timed], peer: str) -> Row:
    """The cell for kmedian's time on two threads, over the peer's quicker time on one or two."""
    theirs = [laps[name].seconds for name in (peer, f"{peer} on two") if name in laps]
    return {"On two": ratio(laps["two"].seconds, min(theirs, default=None))}


def total_time_target(run: Run, peer: str, limit: float) -> None:
    """Set kmedian's total time, over a peer's, beside a target."""
    ours = sum(run.table.column("kmedian s"))
    label = f"total time over {peer}'s"
    run.target(label, lambda theirs: ours / sum(theirs), f"{peer} s", "at most", limit)
