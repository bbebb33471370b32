"""The usual tools for choosing a subset, each on one thread and in its fastest set-up."""

from typing import Any

import numpy as np


def near_means(points: np.ndarray, k: int) -> np.ndarray:
    """Ten rounds of `KMeans` from random rows, which is far quicker than from k-means++."""
    from sklearn.cluster import KMeans

    return _nearest_rows(KMeans(k, init="random", n_init=1, max_iter=10, random_state=0), points)


def near_batch_means(points: np.ndarray, k: int) -> np.ndarray:
    """`MiniBatchKMeans` with large batches, which is quicker and cheaper than its defaults."""
    from sklearn.cluster import MiniBatchKMeans

    options = {"init": "random", "n_init": 1, "batch_size": 4096, "compute_labels": False}
    return _nearest_rows(MiniBatchKMeans(k, random_state=0, **options), points)


def _nearest_rows(model: Any, points: np.ndarray) -> np.ndarray:
    from sklearn.metrics import pairwise_distances_argmin
    from threadpoolctl import threadpool_limits

    with threadpool_limits(1):
        return np.unique(pairwise_distances_argmin(model.fit(points).cluster_centers_, points))


def apricot(similarities: np.ndarray, k: int) -> np.ndarray:
    """apricot's lazy greedy order."""
    import numba
    from apricot import FacilityLocationSelection

    numba.set_num_threads(1)
    model = FacilityLocationSelection(k, metric="precomputed", optimizer="lazy")
    return np.asarray(model.fit(similarities).ranking)


def submodlib(similarities: np.ndarray, k: int) -> np.ndarray:
    """submodlib's lazy greedy order."""
    from submodlib.functions.facilityLocation import FacilityLocationFunction

    n = len(similarities)
    function = FacilityLocationFunction(n, "dense", separate_rep=False, sijs=similarities)
    return np.array([i for i, _ in function.maximize(k, "LazyGreedy", show_progress=False)])


def medoids(rows: Any, metric: str, k: int) -> float:
    """The cost of FasterPAM's medoids, on Jaccard distances by a product or on scikit-learn's."""
    import kmedoids
    from sklearn.metrics import pairwise_distances
    from threadpoolctl import threadpool_limits

    with threadpool_limits(1):
        if metric == "jaccard":
            bits = rows.astype(np.float32)
            table, counts = bits @ bits.T, bits.sum(axis=1)
            for row, count in zip(table, counts, strict=True):
                row[:] = 1 - row / (count + counts - row)
        else:
            table = pairwise_distances(rows.astype(np.float32), metric=metric)
    chosen = kmedoids.fasterpam(table.T, k, n_cpu=1, random_state=0).medoids
    return float(table[chosen].min(axis=0).sum(dtype=np.float64))


def limited_clusters(points: np.ndarray, k: int, size: int) -> np.ndarray:
    """The labels of one run of k-means-constrained, which by default makes ten."""
    from k_means_constrained import KMeansConstrained
    from threadpoolctl import threadpool_limits

    with threadpool_limits(1):
        model = KMeansConstrained(k, size_max=size, n_init=1, random_state=0)
        return np.asarray(model.fit_predict(points))
