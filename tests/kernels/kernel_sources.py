"""One small problem for each way of reading costs, with its matrix in the kernels' order."""

from contextlib import contextmanager

import brute
import numpy as np
import scipy.sparse
from scipy.sparse.csgraph import dijkstra
from scipy.spatial.distance import cdist

from kmedian import Instance
from kmedian._common.call import start

FORMS = ("float64", "float32", "sparse", "points", "function", "graph")


def _instance(form, rng):
    """Costs are multiples of 1/8: exact in any arithmetic, and often tied."""
    weights = rng.integers(0, 4, 203)
    if form == "graph":
        size = 1100  # too many pairs for a table
        tails = np.arange(size).repeat(3)
        heads = (tails + np.tile([1, -7, 40], size)) % size
        graph = scipy.sparse.csr_matrix((rng.integers(0, 40, len(tails)) / 8, (tails, heads)))
        customers = rng.integers(size, size=len(weights))
        instance = Instance.from_graph(graph, customers=customers, weights=weights, directed=True)
        return instance, dijkstra(graph, indices=customers)
    points, candidates = rng.integers(0, 200, (203, 2)) / 8, rng.integers(0, 200, (70, 2)) / 8
    costs = cdist(points, candidates, "cityblock")
    if form in ("points", "function"):
        metric = {"metric": "manhattan"} if form == "points" else {"metric": "minkowski", "p": 1}
        return Instance.from_points(points, candidates, weights=weights, **metric), costs
    costs[rng.random(costs.shape) < 0.2] = np.inf
    stored = brute.as_sparse(costs) if form == "sparse" else costs.astype(form)
    return Instance.from_matrix(stored, weights=weights), costs


@contextmanager
def open_problem(form, rng):
    """Give a problem and its costs by slot. Those of a slot of weight 0 are infinite."""
    instance, costs = _instance(form, rng)
    with start(instance, 2, None) as problem:
        yield problem, np.where(problem.active[:, None], costs[problem.source.order], np.inf)
