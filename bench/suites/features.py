"""`KMedoids` from features, beside scikit-learn's `pairwise_distances` and then FasterPAM."""

from collections.abc import Callable
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np

import kmedian
from bench import instances, peers, sentences
from bench.checks import no_higher
from bench.product import Problem
from bench.reading import memory_in_use
from bench.report import Percent, excess, share
from bench.run import Run
from bench.suites.shared import ratio_on_two, times
from bench.worker import Worker, thread_variables, timed
from kmedian._typing import Floats, Reals

_SEED = 2027
_FEATURES: tuple[tuple[str, Callable[..., Floats] | None, int, int, str, int], ...] = (
    ("sentences", None, 5000, 384, "cosine", 50),
    ("sentences", None, 10_000, 384, "cosine", 500),
    ("sentences", None, 20_000, 384, "cosine", 100),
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
        if not (run.options.pick(name, [k]) and (make or name in sentences.kinds(run))):
            continue
        n, k = run.options.size((n, k), (40, 3))
        points = make(n, width, seed=_SEED) if make else sentences.embeddings(name, n, _SEED)
        given = points.astype(np.float32), metric, k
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
    run.target("time over the peer's, worst", max, "Ratio", "at most", 0.45)
    run.target("cost at most FasterPAM's", share, "No dearer", "at least", Percent(1))


def blocks(run: Run) -> None:
    """Proving 2% on 100,000 embeddings. Each row is a process of its own."""
    if not run.has("threadpoolctl"):
        return
    n = run.options.size(100_000, 300)
    for kind in sentences.kinds(run):
        points = sentences.embeddings(kind, n, _SEED)
        for k in run.options.pick(kind, run.options.size((100, 1000), (3,))):
            with TemporaryDirectory() as folder, Worker(environment=thread_variables(1)) as worker:
                np.save(path := Path(folder, "points.npy"), points)
                result, seconds, peak = worker.call(_prove, path, k).value
            run.table.add(
                {"Instance": kind, "n": n, "k": k, "Gap": Percent(result.gap), "Seconds": seconds}
                | {"Passes": seconds / _pass(points), "Peak MB": peak}
            )
    run.target("widest gap", max, "Gap", "at most", Percent(0.02))
    run.target("passes to prove 2%", max, "Passes", "at most", 1.2)
    run.target("peak MB", max, "Peak MB", "at most", 2000)


def _ours(points: Reals, metric: str, k: int, threads: int) -> "kmedian.KMedoids":
    return kmedian.KMedoids(k, metric, threads=threads).fit(points)


def _theirs(points: Reals, metric: str, k: int, threads: int) -> Any:
    from sklearn.metrics import pairwise_distances
    from threadpoolctl import threadpool_limits

    jobs = threads if metric == "cityblock" else 1  # the others use the threads of BLAS
    with threadpool_limits(threads):
        distances = np.asarray(pairwise_distances(points, metric=metric, n_jobs=jobs), np.float32)
    return peers.fasterpam(Problem(distances), k, threads=threads)


def _prove(path: Path, k: int) -> tuple[kmedian.Result, float, float]:
    def solve(points: Reals) -> kmedian.Result:
        instance = kmedian.Instance.from_points(points, metric="cosine")
        return kmedian.solve(instance, k, gap=0.02, threads=1)

    return *timed(solve, np.load(path)), memory_in_use()[1]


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
