"""`KMedoids` from features, beside scikit-learn's `pairwise_distances` and then FasterPAM."""

from collections.abc import Callable
from functools import partial
from pathlib import Path
from statistics import geometric_mean
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np

import kmedian
from bench import instances, peers
from bench.checks import no_higher
from bench.product import Problem
from bench.reading import memory_in_use
from bench.report import Percent, excess, share
from bench.run import Run
from bench.suites.shared import ratio_on_two, times
from bench.worker import Worker, thread_variables, timed
from kmedian._typing import Floats, Reals

_FEATURES: tuple[tuple[str, Callable[[int, int], Floats], int, int, str, int], ...] = (
    ("embeddings", instances.embeddings, 5000, 768, "cosine", 10),
    ("embeddings", instances.embeddings, 10_000, 384, "cosine", 100),
    ("embeddings", instances.embeddings, 20_000, 128, "euclidean", 50),
    ("Gaussian", instances.gaussian, 10_000, 20, "euclidean", 200),
    ("clusters", instances.clustered, 20_000, 64, "euclidean", 100),
    ("ratings", instances.ratings, 5000, 50, "cityblock", 20),
)


def table(run: Run) -> None:
    """Sets whose table of distances fits in memory. A pass is one float32 `X @ X.T`."""
    if not run.has("kmedoids", "sklearn"):
        return
    _ours(instances.uniform(30, 20), "euclidean", 2, 1)
    for name, make, n, width, metric, k in _FEATURES:
        if not run.options.pick(name, [k]):
            continue
        n, k = run.options.size((n, k), (40, 3))
        given = make(n, width).astype(np.float32), metric, k
        laps = run.race(
            {"kmedian": partial(_ours, *given, 1), "peer": partial(_theirs, *given, 1)}
            | {"two": partial(_ours, *given, 2), "peer on two": partial(_theirs, *given, 2)}
        )
        model = laps["kmedian"].value
        cost, their_cost = (
            _cost(given[0], metric, chosen)
            for chosen in (model.medoid_indices_, laps["peer"].value)
        )
        run.table.add(
            {"Instance": name, "n": n, "Columns": width, "Metric": metric, "k": k}
            | {"Gap": Percent(model.gap_), "Above FasterPAM": excess(cost, their_cost)}
            | {"No dearer": no_higher(cost, their_cost), **times(laps, "peer")}
            | {**ratio_on_two(laps, "peer"), "Passes": laps["kmedian"].seconds / _pass(given[0])}
        )
    run.target("time over the peer's, geometric mean", geometric_mean, "Ratio", "at most", 0.8)
    run.target("time over the peer's, worst", max, "Ratio", "at most", 1.5)
    run.target("cost at most FasterPAM's", share, "No dearer", "at least", Percent(1))


def blocks(run: Run) -> None:
    """100,000 embeddings of 384 columns at k = 100, beside FasterPAM on a sample of 10,000.

    The peer's time includes labelling all rows. Each of kmedian's rows is a process of its own.
    """
    if not run.has("kmedoids", "sklearn"):
        return
    from sklearn.metrics import pairwise_distances

    n, k = run.options.size((100_000, 100), (300, 3))
    points = instances.embeddings(n).astype(np.float32)

    def sampled() -> Any:
        chosen = _theirs(points[: n // 10], "cosine", k, 1)
        pairwise_distances(points, points[chosen], metric="cosine").argmin(axis=1)
        return chosen

    (theirs, limit), one_pass = run.race({"": sampled})[""], _pass(points)
    their_cost = _cost(points, "cosine", theirs)
    with TemporaryDirectory() as folder:
        np.save(path := Path(folder, "points.npy"), points)
        for threads, options in (1, {"time_limit": limit}), (1, {"gap": 0.02}), (2, {"gap": 0.02}):
            with Worker(environment=thread_variables(threads)) as worker:
                model, seconds, peak = worker.call(_measure, path, k, threads, options).value
            above = excess(_cost(points, "cosine", model.medoid_indices_), their_cost)
            run.table.add(
                {"Option": next(iter(options)), "Threads": threads, "Gap": Percent(model.gap_)}
                | {"Above the peer": above, "Seconds": seconds, "Peer s": limit}
                | {"Passes": seconds / one_pass, "Peak MB": peak}
            )
    stopped, proved = run.table.rows[:2]
    run.target("above the peer in its time", max, [stopped["Above the peer"]], "below", Percent(0))
    run.target("time over the peer's", max, [stopped["Seconds"] / limit], "at most", 1.3)
    run.target("passes to prove 2%", max, [proved["Passes"]], "at most", 3)
    run.target("peak MB", max, "Peak MB", "at most", 2000)


def _ours(points: Reals, metric: str, k: int, threads: int, **options: Any) -> "kmedian.KMedoids":
    return kmedian.KMedoids(k, metric, threads=threads, **options).fit(points)


def _theirs(points: Reals, metric: str, k: int, threads: int) -> Any:
    from sklearn.metrics import pairwise_distances
    from threadpoolctl import threadpool_limits

    jobs = threads if metric == "cityblock" else 1  # the others use the threads of BLAS
    with threadpool_limits(threads):
        distances = np.asarray(pairwise_distances(points, metric=metric, n_jobs=jobs), np.float32)
    return peers.fasterpam(Problem(distances), k, threads=threads)


def _measure(
    path: Path, k: int, threads: int, options: dict[str, float]
) -> tuple["kmedian.KMedoids", float, float]:
    points = np.load(path)
    _ours(points[:1000], "cosine", 2, threads)
    return *timed(partial(_ours, points, "cosine", k, threads, **options)), memory_in_use()[1]


def _cost(points: Reals, metric: str, chosen: Any) -> float:
    exact = points.astype(np.float64)
    return float(instances.distances(exact, exact[chosen], metric).min(axis=1).sum())


def _pass(points: Reals) -> float:
    """The seconds of a blockwise product on one thread, scaled up from its first block."""
    from threadpoolctl import threadpool_limits

    block = points[:1000].copy()
    with threadpool_limits(1):
        seconds = min(timed(np.matmul, block, points.T).seconds for _ in range(3))
    return seconds * len(points) / len(block)


PARTS = (table, blocks)
