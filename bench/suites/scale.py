"""Up to ten million points, with no matrix."""

import math
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

import kmedian
from bench import instances, large, peers, public
from bench.checks import peer_cost
from bench.product import Problem
from bench.report import Percent, Row, excess, share
from bench.run import Run
from bench.worker import Worker, thread_variables, timed

_PLA_GAP = 0.0075
# Nothing was tuned on seeds from here on.
_FIRST_DRAW = 70_000
_POINT_SETS = large.TOWNS + large.PLANE + large.SPACE + large.WIDE


def towns(run: Run) -> None:
    """All the towns of GeoNames (CC BY 4.0), by great circles, weighted by population."""
    _reach_gap(run, large.TOWNS)


def plane(run: Run) -> None:
    """A million points in the plane, clustered and uniform."""
    _reach_gap(run, large.PLANE)


def space(run: Run) -> None:
    """A million clustered points in three dimensions, at small k."""
    _reach_gap(run, large.SPACE)


def wide(run: Run) -> None:
    """50,000 clustered points in 64 dimensions."""
    _reach_gap(run, large.WIDE)


def graph(run: Run) -> None:
    """A road-like graph of 100,000 nodes."""
    _reach_gap(run, large.GRAPH)


def pla85900(run: Run) -> None:
    """pla85900 beside the published costs, which took CPLEX ten hours each.

    If the gap that is asked for is reached at a higher cost, a second run asks for `gap=0`.
    """
    limit, cheapest = run.options.long_time_limit, []
    for case in public.cases(run.options, ["pla85900"], lambda k: k <= 20_000):
        problem = case.points
        for gap in (_PLA_GAP, 0):
            row = _row(run, case.name, problem, case.k, verify=True, gap=gap, time_limit=limit)
            above = excess(row["Cost"], case.best)
            run.table.add(row | {"Asked": Percent(gap), "Above published": above})
            if above is None or above < 0 or row["Status"] == "time_limit":
                break
        cheapest += [] if above is None else [above]
    gaps = run.table.column("Gap", lambda row: row["Asked"])
    run.target(f"proved gap at time_limit={limit:g}", max, gaps, "at most", Percent(_PLA_GAP))
    run.target("seconds", max, "Seconds", "at most", 1.1 * limit + 0.2)
    run.target("peak MB", max, "Peak MB", "at most", 1000)
    run.target("above the published cost, worst", max, cheapest, "below", Percent(0))
    run.target("accepted by verify", share, "Verified", "at least", Percent(1))


def default(run: Run) -> None:
    """A million points in the plane, with default options."""
    for shape, problem, k in large.cases(
        run, (replace(large.PLANE[0], ks=(300, 1000)), *large.PLANE[1:])
    ):
        run.table.add(_in_passes(run, shape.name, problem, k, verify=True))
    run.target("proved gap", max, "Gap", "at most", Percent(0.01))
    run.target("passes", max, "Passes", "at most", 0.003)


def few(run: Run) -> None:
    """Ten draws of a million clustered points in the plane at small k, which cells prove."""
    for seed in range(_FIRST_DRAW, _FIRST_DRAW + run.options.size(10, 1)):
        rng = np.random.default_rng(seed)
        k, clusters = int(rng.integers(2, 13)), round(3 * 100 ** rng.random())
        points = instances.clustered(run.options.size(10**6, 400), seed=seed, clusters=clusters)
        name, problem = f"{clusters} clusters", Problem(points, "euclidean")
        run.table.add(_in_passes(run, name, problem, k, verify=True, gap=0.001))
    run.target("proved gap", max, "Gap", "at most", Percent(0.001))
    run.target("passes", max, "Passes", "at most", 0.003)
    run.target("accepted by verify", share, "Verified", "at least", Percent(1))


def stopped(run: Run) -> None:
    """A million clustered points in the plane, with a time limit of 0.0005 pass."""
    for shape, problem, k in large.cases(run, (replace(large.PLANE[0], ks=(8, 300, 1000)),)):
        limit = 0.0005 * large.one_pass(problem)
        run.table.add(_in_passes(run, shape.name, problem, k, verify=True, time_limit=limit))
    run.target("proved gap", max, "Gap", "below", Percent(0.1))


def approximate(run: Run) -> None:
    """`approximate` on a million points in the plane."""
    for shape, problem, k in large.cases(run, large.PLANE):
        run.table.add(_in_passes(run, shape.name, problem, k, function="approximate"))
    run.target("passes", max, "Passes", "at most", 0.02)
    run.target("peak MB", max, "Peak MB", "at most", 2000)


def growth(run: Run) -> None:
    """From 100,000 points and k = 100 to a million and k = 1,000, at a gap of 1%."""
    for shape, problem, k in large.cases(run, large.PLANE):
        tenth = Problem(problem.data[: len(problem.data) // 10].copy(), problem.kind)
        _add_quickest(run, shape, (run, tenth, k // 10), (run, problem, k))
    run.target("growth in time", max, _in_pairs(run, "Seconds"), "at most", 15)
    run.target("growth in memory", max, _in_pairs(run, "Peak MB"), "at most", 10)


def ten_million(run: Run) -> None:
    """Ten million clustered points in the plane, at a gap of 1%."""
    largest = replace(large.PLANE[0], n=10_000_000, ks=(10_000,))
    for shape, problem, k in large.cases(run, (largest,)):
        run.table.add(_row(run, shape.name, problem, k, gap=shape.gap))
    run.target("proved gap", max, "Gap", "at most", Percent(0.01))
    run.target("peak MB", max, "Peak MB", "at most", 6000)


def threads(run: Run) -> None:
    """Two threads beside one, on a million points in the plane at a gap of 1%."""
    for shape, problem, k in large.cases(run, large.PLANE):
        two, one = (replace(run, options=replace(run.options, threads=count)) for count in (2, 1))
        _add_quickest(run, shape, (two, problem, k), (one, problem, k))
    run.target("gain from two threads, worst", min, _in_pairs(run, "Seconds"), "at least", 1.6)


def fasterpam(run: Run) -> None:
    """`solve` beside FasterPAM on a sample of 10,000, at the table's gap and in the peer's time.

    The peer runs on one thread. Its time includes the sample's matrix, but not assigning the other
    points. Towns are sampled in proportion to their population.
    """
    size, layout = run.options.size(10_000, 100), run.options.peer_layout
    peer = partial(peers.sampled_fasterpam, size=size, layout=layout)
    _against_sampler(run, peer, run.has("kmedoids", "sklearn"))


def onebatch(run: Run) -> None:
    """`solve` beside OneBatchPAM, at the table's gap and in the peer's time."""
    _against_sampler(run, partial(peers.onebatch, threads=run.options.threads), run.has("onebatch"))


def _reach_gap(run: Run, shapes: tuple[large.Shape, ...]) -> None:
    for shape, problem, k in large.cases(run, shapes):
        run.table.add(_in_passes(run, shape.name, problem, k, verify=True, gap=shape.gap))
    goal = shapes[0]
    run.note(f"`solve` is asked for `gap={goal.gap:g}`.")
    run.target("proved gap", max, "Gap", "at most", Percent(goal.gap))
    run.target("passes", max, "Passes", "at most", goal.passes)
    run.target("peak MB", max, "Peak MB", "at most", goal.megabytes)
    run.target("accepted by verify", share, "Verified", "at least", Percent(1))


def _add_quickest(run: Run, shape: large.Shape, *calls: tuple[Run, Problem, int]) -> None:
    """Let the calls take turns, and add the quickest run of each."""
    laps = [
        [_row(how, shape.name, problem, k, lap=lap, gap=shape.gap) for how, problem, k in calls]
        for lap in range(run.options.repeats)
    ]
    for rows in zip(*laps, strict=True):
        run.table.add(min(rows, key=lambda row: row["Seconds"]))
    run.note(f"Each row is the quickest of {len(laps)} such runs, taken in turns.")


def _row(
    run: Run,
    name: str,
    problem: Problem,
    k: int,
    function: str = "solve",
    verify: bool = False,
    lap: int = 0,
    **asked: Any,
) -> Row:
    measured, cost = large.measure(run.options, function, problem, k, lap, **asked)
    result, seconds, peak, _ = measured
    run.note("Each row is one run in a fresh process, and the peak is that of the whole process.")
    row = {"Instance": name, "n": problem.data.shape[0], "k": k, "Threads": run.options.threads}
    if function == "solve":
        row |= {"Status": result.status, "Gap": Percent(result.gap)}
    else:
        row |= {"Centers": len(result.centers)}
    row |= {"Cost": cost, "Seconds": seconds, "Peak MB": peak}
    if verify:
        row["Verified"], row["verify s"] = timed(_is_accepted, run, problem, result)
    return row


def _in_passes(run: Run, name: str, problem: Problem, k: int, **asked: Any) -> Row:
    row, one_pass = _row(run, name, problem, k, **asked), large.one_pass(problem)
    run.note(
        "A pass is SciPy's time for all pairs, scaled up from a sample of rows: `dijkstra` on a "
        "graph, and otherwise `cdist`, which on the sphere computes only chords."
    )
    return row | {"One pass s": one_pass, "Passes": row["Seconds"] / one_pass}


def _in_pairs(run: Run, column: str) -> list[float]:
    """Each second row's figure over that of the row before it."""
    figures = run.table.column(column)
    return [second / first for first, second in zip(figures[::2], figures[1::2], strict=True)]


def _is_accepted(run: Run, problem: Problem, result: kmedian.Result) -> bool:
    try:
        kmedian.verify(problem.build(), result)
    except kmedian.VerificationError as error:
        run.note(f"`verify` rejected the result for k = {result.k}: {error}")
        return False
    return True


def _against_sampler(run: Run, peer: peers.Peer, is_installed: bool) -> None:
    options = run.options
    prepare = partial(peers.prepare_sampler, peer, options.peer_memory)
    for shape, problem, k in large.cases(run, _POINT_SETS) if is_installed else ():
        try:
            with Worker(prepare, thread_variables(options.threads)) as worker:
                centers, seconds = worker.call(peer, problem, k, cutoff=options.cutoff)
            outcome = "cut off" if centers is None else "done"
        except MemoryError:
            centers, seconds, outcome = None, math.nan, f"over {options.peer_memory:g} GB"
        theirs = peer_cost(problem, centers, k)
        row = {"Instance": shape.name, "n": len(problem.data), "k": k, "Peer": outcome}
        row |= {"Peer cost": theirs, "Peer s": seconds}
        for name, extra in (("At the gap", {}), ("In its time", {"time_limit": seconds})):
            row[name] = row[f"{name}, s"] = None
            if theirs is not None:
                ours, cost = large.measure(options, "solve", problem, k, 0, gap=shape.gap)
                if extra and ours.seconds > seconds:
                    ours, cost = large.measure(
                        options, "solve", problem, k, 0, gap=shape.gap, **extra
                    )
                row[name], row[f"{name}, s"] = excess(cost, theirs), ours.seconds
        run.table.add(row)
    run.note(
        "Percentages are kmedian's cost above the peer's, so the peer wins where one is positive. "
        "Where kmedian needs longer than the peer, it is run again with that `time_limit`. "
        "For towns the peer sees chords, and is scored by great circles."
    )
    run.target("above the peer at the gap, worst", max, "At the gap", "below", Percent(0))
    run.target("above the peer in its time, worst", max, "In its time", "below", Percent(0))
    on_time = [
        row["In its time, s"] <= 1.1 * row["Peer s"] + 0.2
        for row in run.table.rows
        if row["Peer"] == "done"
    ]
    run.target("its time kept, to 10% and 0.2 s", share, on_time, "at least", Percent(1))


PARTS = (
    *(towns, plane, space, wide, graph, pla85900),
    *(few, default, stopped, approximate, growth, ten_million, threads, fasterpam, onebatch),
)
