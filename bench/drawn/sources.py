"""Drawn costs for each of the solver's cost sources."""

from dataclasses import replace

import numpy as np
from scipy import sparse

from bench import instances
from bench.drawn import shapes
from bench.drawn.dice import Dice
from bench.drawn.problem import Costs

MATRIX_SHAPES = (*shapes.SPATIAL, "gaussian", "embeddings", "counts", "detours", "random")


def candidate_count(dice: Dice, n: int) -> int:
    """Return n for most problems, and for a quarter of them a smaller number of candidates."""
    return dice.count(max(n / 20, 10), n / 2) if dice.chance(0.25) else n


def matrix(dice: Dice, n: int, n_centers: int, shape: str | None = None) -> Costs:
    """Return a dense matrix in either order and precision. The first rows are the candidates."""
    shape = shape or dice.pick(*MATRIX_SHAPES)
    if shape == "random":
        label = shape
        table = dice.rng.random((n, n_centers), np.float32)
    elif shape == "detours":
        label = shape
        places = shapes.cloud(dice, "towns", n, 2)
        table = instances.matrix(places, places[:n_centers])
        table *= 1 + dice.number(0.1, 0.6) * dice.rng.random(table.shape, np.float32)
    else:
        dimensions = _dimensions(dice, shape)
        label = f"{shape}-{dimensions}d"
        places = shapes.cloud(dice, shape, n, dimensions)
        metric = "cityblock" if shape == "counts" else "euclidean"
        table = instances.matrix(places, places[:n_centers], metric)
    if shape != "counts" and dice.chance(0.2):
        label += " whole"
        table = np.round(table * (dice.number(50, 2000) / table.mean(dtype=np.float64)))
    order = dice.pick("C", "C", "F")
    bits = dice.pick(32, 64)
    return Costs(f"{label} {order}{bits}", "matrix", np.asarray(table, f"float{bits}", order))


def points(dice: Dice, n: int, n_centers: int, shape: str | None = None) -> Costs:
    """Return points in 2 to 4 dimensions, under one of the compiled metrics."""
    shape = shape or dice.pick(*shapes.SPATIAL)
    dimensions = dice.pick(2, 2, 2, 2, 3, 4)
    metric = dice.pick(*["euclidean"] * 5, "manhattan", "sqeuclidean", "haversine")
    return located(dice, shape, n, n_centers, dimensions, metric)


def features(dice: Dice, n: int, n_centers: int) -> Costs:
    """Return points in 12 to 200 dimensions."""
    shape = dice.pick(*shapes.FEATURES)
    metric = dice.pick("euclidean", "euclidean", "cosine", "manhattan", "sqeuclidean")
    return located(dice, shape, n, n_centers, dice.count(12, 200), metric)


def located(dice: Dice, shape: str, n: int, n_centers: int, dimensions: int, metric: str) -> Costs:
    """Return points of a given kind. For `haversine` they lie on a patch of the globe."""
    if metric == "haversine":
        dimensions = 2
    places = shapes.cloud(dice, shape, n, dimensions)
    if metric == "haversine":
        places = np.clip(30 + 10 * places, -89, 89)
    arguments: dict[str, object] = {"metric": metric}
    if n_centers < n:
        arguments["candidates"] = places[:n_centers].copy()
    return Costs(f"{shape}-{dimensions}d {metric}", "points", places, arguments)


def roads(dice: Dice, n: int) -> Costs:
    """Return a road grid of about n nodes. Now and then only some of them are candidates."""
    graph = instances.road_grid(n, dice.seed())
    costs = Costs("roads", "graph", graph)
    if dice.chance(0.2):
        nodes = dice.subset(costs.n_customers, round(costs.n_customers * dice.number(0.5, 0.8)))
        return replace(costs, arguments={"candidates": np.sort(nodes)})
    return costs


def random_graph(dice: Dice, n: int) -> Costs:
    """Return a graph like OR-Library's, whose paths often tie."""
    return Costs("random graph", "graph", instances.random_graph(n, dice.seed()))


def near_edges(dice: Dice, n: int, n_centers: int, edges: int) -> Costs:
    """Return a sparse matrix that joins each customer to its nearest candidates in the plane."""
    table = instances.sparse_costs(n, n_centers, edges, dice.seed())
    return Costs(f"{edges} near edges", "matrix", table)


def random_edges(dice: Dice, n: int, n_centers: int, edges: int) -> Costs:
    """Return a sparse matrix that joins each customer to random candidates, at costs of 1 to 5."""
    columns = np.sort([dice.rng.choice(n_centers, edges, replace=False) for _ in range(n)])
    costs = dice.rng.integers(1, 6, n * edges).astype(np.float64)
    starts = np.arange(0, n * edges + 1, edges)
    table = sparse.csr_array((costs, columns.ravel(), starts), (n, n_centers))
    return Costs(f"{edges} random edges", "matrix", table)


def any_source(dice: Dice, n: int) -> Costs:
    """Return a matrix, points or roads on about n customers, each within reach of every center."""
    source = dice.pick("matrix", "matrix", "points", "points", "roads")
    if source == "roads":
        return roads(dice, n)
    n_centers = candidate_count(dice, n)
    return matrix(dice, n, n_centers) if source == "matrix" else points(dice, n, n_centers)


def _dimensions(dice: Dice, shape: str) -> int:
    if shape == "gaussian":
        return dice.count(2, 50)
    if shape == "embeddings":
        return dice.count(16, 64)
    if shape == "counts":
        return dice.count(4, 12)
    return 2 if shape == "towns" else dice.pick(2, 2, 3, 5)
