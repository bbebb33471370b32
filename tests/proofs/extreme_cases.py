"""Seeded small cases at the ends of the floating-point range, and their exact answers."""

import itertools
import math
from fractions import Fraction
from typing import NamedTuple

import brute
import numpy as np
import scipy.sparse
from scipy.sparse.csgraph import dijkstra
from scipy.spatial.distance import cdist

from kmedian import Instance

WEIGHTS = (
    5e-324,
    1e-320,
    2e-308,
    1e-300,
    1e-200,
    1e-100,
    1e-17,
    0,
    1e17,
    1e100,
    1e200,
    1e280,
    1e300,
)
# Every float is a whole multiple of 2**-1074, and so every product of two is one of this.
UNIT = Fraction(1, 2**2148)


class Extreme(NamedTuple):
    """`build` makes the instance, and may refuse."""

    build: object
    costs: np.ndarray
    weights: np.ndarray
    k: int
    options: dict
    flushing: bool

    def products(self):
        """What each customer would pay at each center, in UNITs; None if it cannot be served."""
        costs = np.minimum(self.costs, self.options.get("unserved_cost", np.inf))
        return [
            [None if c == math.inf else _units(w) * _units(c) for c in row]
            for w, row in zip(self.weights.tolist(), costs.tolist(), strict=True)
            if w > 0
        ]

    def totals(self):
        """The exact cost of every allowed choice that serves everyone."""
        rows, fixed = self.products(), tuple(self.options.get("fixed", ()))
        free = [i for i in range(self.costs.shape[1]) if i not in fixed]
        choices = (
            tuple(sorted(fixed + rest))
            for rest in itertools.combinations(free, self.k - len(fixed))
        )
        return {one: total for one in choices if (total := exact_cost(rows, one)) is not None}

    def is_whole(self):
        counted = self.weights > 0
        numbers = [*self.weights, *self.costs.ravel(), self.options.get("unserved_cost", 0)]
        return counted.any() and all(x == np.floor(x) for x in numbers)


def exact_cost(rows, centers):
    paid = [min((row[i] for i in centers if row[i] is not None), default=None) for row in rows]
    return None if None in paid else sum(paid) * UNIT


def _units(value):
    numerator, denominator = value.as_integer_ratio()
    return numerator * (2**1074 // denominator)


def draw(seed):
    rng = np.random.default_rng([11, seed])
    n, n_centers = int(rng.integers(1, 25)), int(rng.integers(1, 10))
    weights = _weights(rng, n)
    build, costs = (_matrix, _matrix, _matrix, _matrix, _points, _graph)[seed % 6](
        rng, n, n_centers, weights
    )
    k = int(rng.integers(1, 1 + (n_centers if rng.random() < 0.3 else (n_centers + 1) // 2)))
    return Extreme(build, costs, weights, k, _options(rng, costs, k), bool(rng.random() < 0.3))


def _weights(rng, n):
    weights = [np.ones(n), rng.integers(1, 5, n) / 1.0, 10 ** rng.uniform(-2, 2, n)][
        rng.integers(3)
    ]
    style = rng.random()
    if style < 0.5:
        some = rng.random(n) < rng.choice([0.1, 0.3, 1])
        weights[some] = rng.choice(rng.choice(WEIGHTS, rng.integers(1, 4)), n)[some]
    elif style < 0.6:
        weights = 10 ** rng.uniform(-324, rng.uniform(-300, 300), n)
    return weights


def _matrix(rng, n, n_centers, weights):
    costs = rng.random((n, n_centers))
    if rng.random() < 0.6:
        costs = np.floor(costs * rng.choice([2, 5, 100, 10**6]))
    elif rng.random() < 0.3:
        costs *= 10.0 ** rng.choice([-310, -200, -20, 20, 200])
    if rng.random() < 0.4:
        costs += np.floor(2 ** rng.uniform(20, 50, (n, 1))) * (rng.random((n, 1)) < rng.random())
    if rng.random() < 0.4:
        costs[rng.random(costs.shape) < rng.uniform(0.1, 0.7)] = np.inf
    form = rng.integers(4)
    if form == 0 and costs[costs < np.inf].max(initial=0) < 1e38:
        costs = costs.astype(np.float32)
    stored = brute.as_sparse(costs) if form == 1 else np.asarray(costs, order="CF"[form % 2])
    return lambda: Instance.from_matrix(stored, weights=weights), costs.astype(float)


def _points(rng, n, n_centers, weights):
    """Whole coordinates, under metrics that then have one exact value."""
    metric = str(rng.choice(["manhattan", "chebyshev", "sqeuclidean"]))
    points, candidates = (rng.integers(0, 30, (count, 2)) / 1.0 for count in (n, n_centers))
    points[rng.random(n) < 0.2] += 2.0 ** rng.integers(10, 22 if metric == "sqeuclidean" else 49)
    costs = cdist(points, candidates, {"manhattan": "cityblock"}.get(metric, metric))
    return lambda: Instance.from_points(points, candidates, metric=metric, weights=weights), costs


def _graph(rng, n, n_centers, weights):
    size, directed = max(n, n_centers) + 2, bool(rng.integers(2))
    lengths = rng.integers(1, 40, (size, size)) / rng.choice([1, 8])
    lengths[rng.random(lengths.shape) < 0.1] = 2.0 ** rng.integers(20, 44)
    graph = scipy.sparse.csr_matrix(lengths * (rng.random(lengths.shape) < 4 / size))
    customers, candidates = rng.permutation(size)[:n], rng.permutation(size)[:n_centers]
    sides = {"customers": customers, "candidates": candidates}
    costs = dijkstra(graph, directed)[np.ix_(customers, candidates)]
    return lambda: Instance.from_graph(graph, weights=weights, directed=directed, **sides), costs


def _options(rng, costs, k):
    n_centers, some_cost = costs.shape[1], rng.choice(np.append(costs[costs < np.inf], [1]))
    offered = {
        "gap": (0.75, rng.choice([0, 0, 0, 0, 1e-8, 1e-3, 0.1])),
        "fixed": (0.25, rng.permutation(n_centers)[: rng.integers(1, k + 1)].tolist()),
        "init": (0.25, rng.permutation(n_centers)[: rng.integers(n_centers + 1)].tolist()),
        "unserved_cost": (0.4, rng.choice([0, some_cost, 1e9, 1e13, 2.0**50, 2.0**50 - 0.5])),
        "time_limit": (0.1, rng.choice([0, 600])),
        "threads": (0.2, int(rng.integers(1, 4))),
        "memory_limit": (0.2, int(rng.choice([11_000, 20_000, 10**9]))),
        "seed": (1, int(rng.integers(100))),
    }
    return {name: value for name, (chance, value) in offered.items() if rng.random() < chance}
