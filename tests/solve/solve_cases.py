"""Seeded small cases in every form and with every option, and what must hold of their results."""

import itertools
import os
from fractions import Fraction
from typing import NamedTuple

import brute
import numpy as np
import pytest
import scipy.sparse
from scipy.optimize import linprog
from scipy.sparse.csgraph import dijkstra
from scipy.spatial.distance import cdist

from kmedian import Instance, solve, verify
from kmedian._costs.problem import Problem

# KMEDIAN_SEEDS=20 runs each seeded test on twenty times as many cases.
FACTOR = float(os.environ.get("KMEDIAN_SEEDS", "1"))
SLACK = 1 + 1e-9
MATRICES = ("random", "ties", "zeros", "missing", "sets", "wide", "offset", "copies")
KINDS = (*MATRICES, "points", "graph")
SCIPY_NAMES = {"manhattan": "cityblock", "euclidean_floor": "euclidean"}


class Case(NamedTuple):
    """An instance, its costs and weights as plain arrays, and the arguments for `solve`."""

    instance: Instance
    costs: np.ndarray
    weights: np.ndarray
    k: int
    options: dict

    def optimum(self):
        """The least cost, by enumeration. Infinite if no k centers serve everyone."""
        fixed, counted = list(self.options.get("fixed", ())), self.weights > 0
        costs = np.minimum(self.costs[counted], self.options.get("unserved_cost", np.inf))
        free = [i for i in range(costs.shape[1]) if i not in fixed]
        choices = [[*fixed, *rest] for rest in itertools.combinations(free, self.k - len(fixed))]
        return float((costs.T[choices].min(axis=1) @ self.weights[counted]).min())


def seeds(count):
    return range(int(count * FACTOR))


def distances(points, candidates, metric, **arguments):
    """The matrix of a metric, from SciPy or from its textbook formula."""
    if metric == "haversine":
        (lat, lon), (other_lat, other_lon) = (
            np.radians(points).T[..., None],
            np.radians(candidates).T,
        )
        across = np.cos(lat) * np.cos(other_lat) * np.sin((lon - other_lon) / 2) ** 2
        return 2 * 6371.0088 * np.arcsin(np.sqrt(np.sin((lat - other_lat) / 2) ** 2 + across))
    costs = cdist(points, candidates, SCIPY_NAMES.get(metric, metric), **arguments)
    return np.floor(costs) if metric == "euclidean_floor" else costs


def paths(graph, directed):
    """All shortest paths. SciPy 1.11 needs the 32-bit indices that a `csr_matrix` takes."""
    edges = graph.tocoo()
    return dijkstra(
        scipy.sparse.csr_matrix((edges.data, (edges.row, edges.col)), graph.shape), directed
    )


def random_sets(rng, n, n_centers):
    """Which centers have which customers: two or three each, where the LP is far too low."""
    return rng.random((n, n_centers)).argsort(axis=1) < rng.integers(2, 4)


def _matrix(kind, rng, n, n_centers):
    costs = rng.random((n, n_centers))
    if kind == "ties":
        costs = np.floor(rng.choice([2, 4, 30]) * costs)
    elif kind == "zeros":
        costs[rng.random(costs.shape) < rng.uniform(0.1, 1.1)] = 0
    elif kind == "missing":
        costs = np.floor(20 * costs) if rng.random() < 0.5 else costs
        costs[rng.random(costs.shape) < rng.uniform(0.1, 0.7)] = np.inf
    elif kind == "sets":
        inside, outside = rng.choice([0, 0, 0.1]), rng.choice([1, np.inf])
        costs = np.where(random_sets(rng, n, n_centers), inside * costs, outside)
    elif kind == "wide":
        costs = 10 ** rng.uniform(-12, 12, costs.shape)
    elif kind == "offset":
        costs += 10 ** rng.uniform(0, 7, (n, 1))
    elif kind == "copies":
        costs = costs[
            np.ix_(rng.integers(1 + n // 2, size=n) % n, rng.choice(n_centers, n_centers))
        ]
    if rng.random() < 0.2:
        return costs * 10.0 ** rng.choice([-200, -12, -5, 5, 12, 200])
    return costs.astype(np.float32) if rng.random() < 0.3 else costs


def _points(rng, n, n_centers, weights):
    metrics = "euclidean sqeuclidean manhattan chebyshev euclidean_floor haversine canberra"
    metric = str(rng.choice(metrics.split()))
    shape = (n + n_centers, 2 if metric == "haversine" else rng.choice([1, 2, 3, 9]))
    places = rng.uniform(-40, 40, shape) if rng.random() < 0.5 else rng.integers(0, 5, shape)
    candidates = None if n <= n_centers + 2 else places[n:]
    costs = distances(places[:n], places[:n] if candidates is None else candidates, metric)
    return Instance.from_points(places[:n], candidates, metric=metric, weights=weights), costs


def _graph(rng, n, n_centers, weights):
    size, directed = max(n, n_centers) + 3, bool(rng.integers(2))
    lengths = rng.integers(0, 40, (size, size)) / rng.choice([1, 8])
    lengths[rng.random(lengths.shape) > rng.uniform(1, 4) / size] = np.inf
    graph = brute.as_sparse(lengths)
    customers, candidates = rng.permutation(size)[:n], rng.permutation(size)[:n_centers]
    instance = Instance.from_graph(
        graph, customers=customers, candidates=candidates, weights=weights, directed=directed
    )
    return instance, paths(graph, directed)[np.ix_(customers, candidates)]


def _weights(rng, n):
    whole = rng.integers(0, 4, n).astype(float)
    whole[rng.integers(n)] = 1
    choices = [np.ones(n), np.ones(n), whole, whole / 3, 10 ** rng.uniform(-3, 3, n)]
    return choices[rng.integers(len(choices))]


def draw(kind, seed, customers=(1, 30), centers=(1, 10)):
    """A case of this kind, with sizes in these ranges. It may have no solution."""
    rng = np.random.default_rng([KINDS.index(kind), seed])
    n, n_centers = (int(rng.integers(low, high + 1)) for low, high in (customers, centers))
    weights = _weights(rng, n)
    if kind in MATRICES:
        costs = _matrix(kind, rng, n, n_centers)
        stored = brute.as_sparse(costs) if rng.random() < 0.3 else costs
        instance, costs = Instance.from_matrix(stored, weights=weights), costs.astype(float)
    else:
        instance, costs = (_points if kind == "points" else _graph)(rng, n, n_centers, weights)
    n_centers = costs.shape[1]
    k = int(rng.integers(1, 1 + (n_centers if rng.random() < 0.3 else (n_centers + 1) // 2)))
    options = {"seed": int(rng.integers(100))}
    if rng.random() < 0.3:
        options["fixed"] = rng.permutation(n_centers)[: rng.integers(1, k + 1)].tolist()
    if rng.random() < 0.3:
        options["init"] = rng.permutation(n_centers)[: rng.integers(n_centers + 1)].tolist()
    if rng.random() < 0.3:
        some_cost = rng.choice(np.append(costs[costs < np.inf], [1]))
        options["unserved_cost"] = float(some_cost * rng.choice([0, 0.3, 1, 1, 2.5, 1e6]))
    return Case(instance, costs, weights, k, options)


def exact_bound(case, prices):
    """What the prices prove, without rounding."""
    pairs = [(Fraction(w), Fraction(p)) for w, p in zip(case.weights, prices, strict=True)]
    gains = [
        sum(w * (p - Fraction(c)) for (w, p), c in zip(pairs, column, strict=True) if c < p)
        for column in case.costs.T.tolist()
    ]
    fixed = case.options.get("fixed", ())
    others = sorted((gain for i, gain in enumerate(gains) if i not in fixed), reverse=True)
    taken = [gains[i] for i in fixed] + others[: case.k - len(fixed)]
    return sum(w * p for w, p in pairs) - sum(taken)


def check_ties(costs, result):
    """A tie goes to a center that would otherwise be empty, else to the lowest."""
    served = np.flatnonzero(result.assignment >= 0)
    owners, open_costs = result.assignment[served], costs[served][:, result.centers]
    tied = open_costs == open_costs.min(axis=1, keepdims=True)
    sizes = np.bincount(owners, minlength=costs.shape[1])
    lowest = result.centers[tied.argmax(axis=1)]
    assert (sizes[owners[owners != lowest]] == 1).all()
    assert not tied[sizes[owners] > 1][:, sizes[result.centers] == 0].any()


def check(case, result, optimum, proof=None):
    """Everything that a result of `solve` claims, whenever it stopped."""
    verify(case.instance, result, proof=proof)
    unserved_cost = case.options.get("unserved_cost")
    assert len(set(result.centers)) == result.k == result.size_bound == case.k
    assert result.fixed == tuple(sorted(case.options.get("fixed", ())))
    assert result.unserved_cost == unserved_cost
    paid = brute.cost_of(case.costs, result.centers, case.weights, unserved_cost)
    assert result.cost == pytest.approx(paid, rel=1e-11, abs=0)
    assert result.lower_bound <= optimum * (1 + 1e-13)
    assert optimum <= result.cost * SLACK
    assert result.dual_bound <= exact_bound(case, result.prices)
    if result.status == "optimal":
        assert result.cost <= optimum * (1 + 1e-6)


def check_answers(solver, instance, costs, k, log, **options):
    """Every result on the way is true, and `gap=0` ends where it does on the matrix."""
    seen, weights = [], instance._weights
    best = solve(Instance.from_matrix(costs, weights=weights), k, gap=0, **options).cost
    result = solver.solve(instance, k, progress=seen.append, **options)
    for found in (*seen[1::3], result):
        verify(instance, found)
        assert found.lower_bound <= best * (1 + 1e-9)
    assert result.cost <= 1.02 * best
    assert result.gap < 0.05
    proved = solver.solve(instance, k, gap=0, proof=log, **options)
    verify(instance, proved, proof=log)
    assert proved.cost == pytest.approx(best, rel=2e-6)


def listed(problem, source, radii):
    """The costs within the radii as a matrix by slot, and infinity elsewhere."""
    other = Problem(source, problem.by_customer(problem.weights), problem.pool, problem.memory)
    centers, slots, costs = other.edges(np.arange(problem.n_centers, dtype=np.int32), radii)
    table = np.full((problem.n_slots, problem.n_centers), np.inf)
    table[slots, centers] = costs
    return table


def fractional_cover(reaches, fixed=()):
    """The LP's least count of centers, where `reaches` says who can serve whom."""
    if not reaches.any(axis=1).all():
        return np.inf
    bounds = [(int(i in fixed), 1) for i in range(reaches.shape[1])]
    return linprog(np.ones(len(bounds)), -1.0 * reaches, -np.ones(len(reaches)), bounds=bounds).fun
