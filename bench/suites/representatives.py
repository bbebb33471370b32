"""Subsets of embeddings, molecules and texts, beside the tools that are usual for each."""

from collections.abc import Callable
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np

import kmedian
from bench import instances, sentences, subset_peers
from bench.checks import WrongAnswerError
from bench.reading import memory_in_use
from bench.report import Percent, excess
from bench.run import Run
from bench.suites.shared import times
from bench.worker import Timed, Worker, thread_variables, timed
from kmedian import Instance

_SEED = 2027
_HURRIED = (
    (20_000, 50), (20_000, 300), (20_000, 2000), (60_000, 150), (60_000, 6000), (200_000, 50),
    (200_000, 1000), (200_000, 20_000),
)  # fmt: skip


def hurried(run: Run) -> None:
    """`solve` on embeddings, in the time of ten rounds of `KMeans` and the nearest rows."""
    if not run.has("sklearn"):
        return
    warm = sentences.embeddings("generated", 1000, 0)
    subset_peers.near_means(warm, 3), _solve(warm, 3, 1)
    for kind in sentences.kinds(run):
        for n, k in run.options.thin(run.options.size(_HURRIED, [(300, 3)])):
            if not run.options.wants(f"{kind} n={n} k={k} "):
                continue
            points = sentences.embeddings(kind, n, _SEED)
            theirs, limit = timed(subset_peers.near_means, points, k)
            result, seconds = timed(_solve, points, k, limit)
            half = _solve(points, k, limit / 2)
            run.table.add(
                {"Instance": kind, "n": n, "k": k}
                | {"Above the peer": excess(_checked(points, result), _cost(points, theirs))}
                | {"Peer s": limit, "Ratio": seconds / limit, "Gap": Percent(result.gap)}
                | {"Above half the time": excess(result.cost, half.cost)}
            )
    run.target("above the peer in its time", max, "Above the peer", "at most", Percent(0))
    run.target("time over the peer's", max, "Ratio", "at most", 1.3)
    run.target("above half the time", max, "Above half the time", "at most", Percent(0))


def million(run: Run) -> None:
    """A million embeddings in a float16 memmap, in the time of `MiniBatchKMeans` and nearest rows.

    The peer gets a float32 copy in memory, off the clock.
    """
    if not run.has("sklearn"):
        return
    n, k = run.options.size((1_000_000, 1000), (300, 3))
    for kind in filter(run.options.wants, sentences.kinds(run)):
        with TemporaryDirectory() as folder, Worker(environment=thread_variables(1)) as worker:
            path = Path(folder, "rows.npy")
            np.save(path, sentences.embeddings(kind, n, _SEED).astype(np.float16))
            points = np.load(path).astype(np.float32)
            theirs, limit = timed(subset_peers.near_batch_means, points, k)
            (result, seconds), peak = worker.call(_solve_mapped, path, k, limit).value
        run.table.add(
            {"Instance": kind, "n": n, "k": k}
            | {"Above the peer": excess(_checked(points, result), _cost(points, theirs))}
            | {"Peer s": limit, "Ratio": seconds / limit, "Gap": Percent(result.gap)}
            | {"MB beyond the file": peak - points.nbytes / 2e6}
        )
    run.target("above the peer in its time", max, "Above the peer", "at most", Percent(0))
    run.target("MB beyond the file", max, "MB beyond the file", "at most", 2000)


def ranking(run: Run) -> None:
    """`rank` from a matrix of similarities, beside the lazy greedy of apricot and of submodlib."""
    if not run.has("apricot", "submodlib"):
        return
    n, k = run.options.size((10_000, 1000), (100, 12))
    contenders = {
        "kmedian": _rank,
        "apricot": subset_peers.apricot,
        "submodlib": subset_peers.submodlib,
    }
    for kind in filter(run.options.wants, sentences.kinds(run)):
        points = sentences.embeddings(kind, n, _SEED).astype(np.float64)
        table = (1 + points @ points.T) / 2  # the peers take no negative similarity
        for call in contenders.values():  # which compiles, and fetches memory from the system
            call(table, 3)
        laps = run.race({name: partial(call, table, k) for name, call in contenders.items()})
        ours, fastest = (
            laps["kmedian"].value,
            min(laps[name].seconds for name in ("apricot", "submodlib")),
        )
        greedy = np.maximum.accumulate(table[laps["apricot"].value]).sum(axis=1)
        run.table.add(
            {"Instance": kind, "n": n, "k": k}
            | {f"{name} s": lap.seconds for name, lap in laps.items()}
            | {"Ratio": laps["kmedian"].seconds / fastest}
            | {
                "Above the greedy": Percent(
                    (ours.costs / (table.max(axis=1).sum() - greedy)).max() - 1
                )
            }
            | {"Widest gap from 10": Percent(ours.gaps[9:].max())}
        )
    run.target("time over the faster peer's", max, "Ratio", "at most", 0.5)
    run.target("above the greedy", max, "Above the greedy", "at most", Percent(0.001))
    run.target("widest gap from 10 centers on", max, "Widest gap from 10", "at most", Percent(0.07))


def calls(run: Run) -> None:
    """The other calls on embeddings, beside building the matrix with NumPy and solving that.

    A search ends sooner or later by chance, so each time is the total of three instances.
    """
    for kind in sentences.kinds(run):
        for n in run.options.size((3000, 6000), (60,)):
            samples = [sentences.embeddings(kind, n, _SEED + i) for i in range(3)]
            table = _cosines(samples[0]).astype(np.float64)
            within, mean = float(np.quantile(table, 0.02)), float(table.mean())
            asked: dict[str, Callable[[Instance], Any]] = {
                "cover": partial(kmedian.cover, within=within, threads=1),
                "max_cover": partial(kmedian.max_cover, k=20, within=within, threads=1),
                "k_center": partial(kmedian.k_center, k=20, threads=1),
                "opening costs": partial(_with_opening_costs, n * mean / 400),
            }
            builds = {
                "kmedian": partial(Instance.from_points, metric="cosine"),
                "matrix": _from_cosines,
            }
            for name, call in asked.items():
                if run.options.wants(f"{kind} n={n} {name} "):
                    laps = run.race(
                        {side: partial(_total, call, builds[side], samples) for side in builds}
                    )
                    above = excess(laps["kmedian"].value, laps["matrix"].value)
                    run.table.add(
                        {"Instance": kind, "n": n, "Call": name, "Value over the matrix's": above}
                        | times(laps, "matrix")
                    )
    run.target("time over the matrix's", max, "Ratio", "at most", 1.2)


def sets(run: Run) -> None:
    """`KMedoids` on 2,048 bits and on sparse TF-IDF, beside a product and FasterPAM."""
    if not run.has("sklearn", "kmedoids"):
        return
    for name in ("fingerprints", *sentences.kinds(run)):
        metric = "jaccard" if name == "fingerprints" else "cosine"
        for n, k in run.options.size([(5000, 20), (10_000, 300), (20_000, 100)], [(100, 3)]):
            rows = instances.fingerprints(n, seed=_SEED) if metric == "jaccard" else _tfidf(name, n)
            model = kmedian.KMedoids(k, metric, threads=1)
            model.fit(rows[: 3 * k])
            laps = run.race(
                {
                    "kmedian": partial(model.fit, rows),
                    "peer": partial(subset_peers.medoids, rows, metric, k),
                }
            )
            run.table.add(
                {"Instance": name, "Metric": metric, "n": n, "k": k, "Gap": Percent(model.gap_)}
                | {"Above FasterPAM": excess(model.inertia_, laps["peer"].value)}
                | times(laps, "peer")
            )
    for metric, limit in ("jaccard", 1), ("cosine", 0.8):
        ratios = [row["Ratio"] for row in run.table.rows if row["Metric"] == metric]
        run.target(f"time over the peer's, {metric}", max, ratios, "at most", limit)


def texts(run: Run) -> None:
    """The memory of `KMedoids` on 50,000 rows of TF-IDF, imports included."""
    if not run.has("sklearn"):
        return
    for kind in sentences.kinds(run):
        n, k = run.options.size((50_000, 100), (100, 3))
        with Worker(environment=thread_variables(1)) as worker:
            (gap, peak), seconds = worker.call(_fit_sparse, _tfidf(kind, n), k)
        run.table.add(
            {
                "Instance": kind,
                "n": n,
                "k": k,
                "Gap": Percent(gap),
                "Seconds": seconds,
                "Peak MB": peak,
            }
        )
    run.target("peak MB", max, "Peak MB", "at most", 1000)


def sizes(run: Run) -> None:
    """`KMedoids(max_size=)` beside one run of k-means-constrained, and its clusters' medoids."""
    if not run.has("sklearn", "k_means_constrained"):
        return
    shapes = [(4000, 200, 20), (4000, 20, 220), (10_000, 100, 120), (20_000, 50, 440)]
    for kind in sentences.kinds(run):
        for n, k, size in run.options.size(shapes, [(60, 3, 21)]):
            if not run.options.wants(f"{kind} n={n} k={k} "):
                continue
            points = sentences.embeddings(kind, n, _SEED)
            model = kmedian.KMedoids(k, max_size=size, threads=1)
            model.fit(points[: k + size])
            laps = run.race(
                {
                    "kmedian": partial(model.fit, points),
                    "peer": partial(subset_peers.limited_clusters, points, k, size),
                }
            )
            clusters = (
                points[laps["peer"].value == label] for label in np.unique(laps["peer"].value)
            )
            theirs = sum(instances.distances(own, own).sum(axis=0).min() for own in clusters)
            run.table.add(
                {"Instance": kind, "n": n, "k": k, "Size": size, "Gap": Percent(model.gap_)}
                | {"Above the peer": excess(model.inertia_, theirs), **times(laps, "peer")}
            )
    run.target("time over the peer's", max, "Ratio", "at most", 2)
    run.target("above the peer's medoids", max, "Above the peer", "below", Percent(0))


def _solve(points: np.ndarray, k: int, seconds: float) -> kmedian.Result:
    """Building the instance counts against the time."""
    instance, taken = timed(partial(Instance.from_points, points, metric="cosine"))
    return kmedian.solve(instance, k, time_limit=max(seconds - taken, 0), threads=1)


def _solve_mapped(path: Path, k: int, seconds: float) -> tuple[Timed, float]:
    return timed(_solve, np.load(path, mmap_mode="r"), k, seconds), memory_in_use()[1]


def _fit_sparse(rows: Any, k: int) -> tuple[float, float]:
    return kmedian.KMedoids(k, "cosine", threads=1).fit(rows).gap_, memory_in_use()[1]


def _rank(table: np.ndarray, k: int) -> kmedian.Ranking:
    return kmedian.rank(Instance.from_similarities(table), k, threads=1)


def _with_opening_costs(price: float, instance: Instance) -> kmedian.Result:
    return kmedian.solve(instance.replace(opening_costs=price), threads=1)


def _total(call: Callable[..., Any], build: Callable[..., Instance], samples: list[Any]) -> float:
    return sum(call(build(points))._value for points in samples)


def _from_cosines(points: np.ndarray) -> Instance:
    return Instance.from_matrix(_cosines(points))


def _cosines(points: np.ndarray) -> np.ndarray:
    table = points @ points.T
    np.subtract(1, table, out=table)
    np.fill_diagonal(table, 0)
    return np.maximum(table, 0, out=table)


def _tfidf(kind: str, n: int) -> Any:
    from sklearn.feature_extraction.text import TfidfVectorizer

    return TfidfVectorizer().fit_transform(sentences.texts(kind, n, _SEED))


def _cost(points: np.ndarray, centers: np.ndarray) -> float:
    """The total cosine distance, by products in float32."""
    chosen = points[centers] / np.linalg.norm(points[centers], axis=1, keepdims=True)
    blocks = np.array_split(points, 1 + len(points) // 2000)
    best = [(block @ chosen.T).max(axis=1) / np.linalg.norm(block, axis=1) for block in blocks]
    return float((1 - np.concatenate(best).astype(np.float64)).sum())


def _checked(points: np.ndarray, result: kmedian.Result) -> float:
    if abs((cost := _cost(points, result.centers)) - result.cost) > 1e-6 * len(points):
        raise WrongAnswerError(f"the centers cost {cost!r}, but the result says {result.cost!r}")
    return cost


PARTS = (hurried, million, ranking, calls, sets, texts, sizes)
