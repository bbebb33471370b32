"""Seeded vectors, bits, sparse rows, similarities and objects, each with its costs from NumPy."""

import numpy as np
from scipy import sparse
from scipy.spatial.distance import cdist

from kmedian import Instance

METRICS = ("euclidean", "sqeuclidean", "cosine", "manhattan")
SHAPES = ("normal", "far away", "tight clusters", "outlier", "one wide axis", "whole", "tiny")
# The first four share the source that computes only the costs that its bounds cannot rule out.
ROWS = ("vectors", "bits", "sparse rows", "similarities")
KINDS = (*ROWS, "neighbours", "objects")


def features(shape, n, rng, width=13):
    points = rng.normal(size=(n, width))
    if shape == "far away":
        points += 1e6
    elif shape == "tight clusters":
        points = 1e-4 * points + np.eye(width)[rng.integers(5, size=n)]
    elif shape == "outlier":
        points[3] *= 1e5
    elif shape == "one wide axis":
        points[:, 2] *= 1e4
    elif shape == "whole":
        points = rng.integers(1, 4, (n, width)).astype(float)
    return points * (1e-7 if shape == "tiny" else 1)


def between(points, candidates, metric):
    """Small angles are lost by the usual formula for the cosine, and kept by this one."""
    points, candidates = np.asarray(points, float), np.asarray(candidates, float)
    if metric == "cosine":
        units = (x / np.linalg.norm(x, axis=1, keepdims=True) for x in (points, candidates))
        return cdist(*units, "sqeuclidean") / 2
    if metric in ("jaccard", "tanimoto"):
        shared = (points != 0).astype(float) @ (candidates != 0).T
        union = (points != 0).sum(axis=1)[:, None] + (candidates != 0).sum(axis=1) - shared
        return (union - shared) / np.maximum(union, 1)
    return cdist(points, candidates, metric.replace("manhattan", "cityblock"))


def _vectors(rng, n):
    points = features(rng.choice(SHAPES), n, rng, int(rng.choice([12, 13, 33, 70])))
    dtype = rng.choice(["float64", "float64", "float32", "float16", "int8", "uint8"])
    if dtype in ("float16", "int8", "uint8"):
        points = rng.integers(1 if dtype == "uint8" else -128, 128, points.shape)
        points = points / 8 if dtype == "float16" else points
    return points.astype(dtype), str(rng.choice(METRICS))


def _bits(rng, n):
    width = int(rng.choice([5, 64, 65, 200, 700]))
    families = rng.random((6, width)) < rng.uniform(0.05, 0.5)
    points = families[rng.integers(6, size=n)] ^ (rng.random((n, width)) < 0.08)
    points[rng.integers(n, size=2)] = False
    dtype = rng.choice(["bool", "uint8", "float64"])
    return points.astype(dtype), str(rng.choice(["jaccard", "tanimoto", "hamming"]))


def _sparse_rows(rng, n):
    metric = str(rng.choice(["cosine", "cosine", "euclidean", "sqeuclidean", "jaccard", "hamming"]))
    width = int(rng.choice([30, 3000]))
    points = np.zeros((n, width))
    for row in points:
        columns = (width * rng.random(rng.integers(1, 12)) ** 3).astype(int)
        row[columns] = 1 if metric == "hamming" else rng.lognormal(0, 1, len(columns))
    if metric != "hamming":
        points *= rng.choice([1, 1, 1e-8, 1e8]) * rng.choice([1, rng.choice([1, -1])], points.shape)
    return points, metric


def _rows(kind, rng, n, weights):
    extra = int(rng.choice([0, 0, n // 2]))
    both, metric = {"vectors": _vectors, "bits": _bits}.get(kind, _sparse_rows)(rng, n + extra)
    sides = [both[:n], both[n:]] if extra else [both]
    given = map(sparse.csr_array, sides) if kind == "sparse rows" else sides
    instance = Instance.from_points(*given, metric=metric, weights=weights)
    return instance, between(sides[0], sides[-1], metric)


def _similarities(kind, rng, n, weights):
    table = rng.random((n, int(rng.choice([n, n // 2])))) - rng.choice([0, 0, 0.3, 2])
    if kind == "neighbours":
        table *= rng.random(table.shape) < rng.choice([0.05, 0.3, 0.99])
    table = np.round(20 * table) if rng.random() < 0.2 else table
    given = np.asarray(table, rng.choice(["float32", "float64"]), rng.choice(["C", "F"]))
    table = given.astype(float)
    given = sparse.coo_array(given) if kind == "neighbours" else given
    return Instance.from_similarities(given, weights=weights), table.max(axis=1)[:, None] - table


def unshared_letters(word, other):
    return len(set(word) ^ set(other)) + abs(len(word) - len(other)) / 4


def words(rng, n):
    return ["".join(rng.choice(list("abcdefghijkl"), rng.integers(1, 9))) for _ in range(n)]


def draw(kind, seed, n):
    """An instance of about n customers, its costs and weights, and random numbers to go on with."""
    rng = np.random.default_rng([KINDS.index(kind), seed])
    n += int(rng.integers(n // 4))
    weights = rng.integers(0, 4, n).astype(float) if rng.random() < 0.5 else np.ones(n)
    weights[0] = 1
    if kind == "objects":
        objects = words(rng, n)
        instance = Instance.from_objects(objects, unshared_letters, weights=weights)
        costs = np.array([[unshared_letters(a, b) for b in objects] for a in objects])
    else:
        instance, costs = (_rows if kind in ROWS[:3] else _similarities)(kind, rng, n, weights)
    return instance, costs, weights, rng
