"""Families of plain k-median, one for each path through `solve`, and `approximate`."""

from dataclasses import replace

import numpy as np

from bench.drawn import shapes, sources
from bench.drawn.dice import Dice
from bench.drawn.problem import Costs, Problem


def small(dice: Dice) -> Problem:
    """Up to 300 points, where the fixed cost of a call counts."""
    costs = sources.any_source(dice, dice.size(20, 300))
    return with_extras(dice, plain(dice, costs, 2, costs.n_centers / 3))


def matrix(dice: Dice) -> Problem:
    """Dense matrices of 300 to 3,000 rows."""
    n = dice.size(300, 3000)
    costs = sources.matrix(dice, n, sources.candidate_count(dice, n))
    return with_extras(dice, plain(dice, costs, 3, min(costs.n_centers / 4, 300)))


def points(dice: Dice) -> Problem:
    """1,000 to 30,000 points in few dimensions."""
    n = dice.size(1000, 30_000)
    costs = sources.points(dice, n, sources.candidate_count(dice, n))
    return with_extras(dice, plain(dice, costs, 3, min(costs.n_centers / 5, 500)))


def features(dice: Dice) -> Problem:
    """800 to 5,000 points in many dimensions."""
    n = dice.size(800, 5000)
    costs = sources.features(dice, n, n)
    return with_extras(dice, plain(dice, costs, 3, 150))


def graph(dice: Dice) -> Problem:
    """Road grids that get a contraction hierarchy, and small graphs that become a table."""
    if dice.chance(0.6):
        costs = sources.roads(dice, dice.size(1500, 6000))
        return with_extras(dice, plain(dice, costs, 3, costs.n_centers / 20))
    costs = dice.pick(sources.roads, sources.random_graph)(dice, dice.size(100, 900))
    return with_extras(dice, plain(dice, costs, 3, costs.n_centers / 4))


def sparse(dice: Dice) -> Problem:
    """Sparse matrices. With too few centers to serve everyone, customers may be left out."""
    n = dice.size(1000, 20_000)
    n_centers = dice.count(max(n / 20, 100), n / 2)
    edges = dice.count(10, 40)
    costs = sources.near_edges(dice, n, n_centers, edges)
    if dice.chance(0.3):
        problem = plain(dice, costs, n_centers / edges, 3 * n_centers / edges)
        return problem.with_options(unserved_cost=2 * float(costs.data.max()))
    return plain(dice, costs, 3 * n_centers / edges, n_centers / 2)


def cells(dice: Dice) -> Problem:
    """So many points in 2 or 3 dimensions that cells of them give the bound."""
    shape = dice.pick("blobs", "uniform", "towns", "gaussian")
    if dice.chance(0.1):
        # The default gap is far tighter. On evenly spread points it takes about ten seconds.
        n = dice.size(70_000, 80_000)
        return plain(dice, sources.located(dice, "blobs", n, n, 2, "euclidean"), 20, 120)
    n = dice.size(70_000, 200_000)
    metric = dice.pick("euclidean", "euclidean", "euclidean", "manhattan", "haversine")
    costs = sources.located(dice, shape, n, n, dice.pick(2, 2, 2, 3), metric)
    return plain(dice, costs, 4, 120).with_options(gap=round(dice.number(0.01, 0.05), 3))


def dask(dice: Dice) -> Problem:
    """Points in partitions: with cells, or too wide for cells, with or without candidates."""
    shape = dice.pick("blobs", "blobs", "towns", "gaussian")
    has_cells = dice.chance(0.5)
    if has_cells:
        n = dice.size(20_000, 200_000)
        dimensions = 2
    else:
        n = dice.size(2000, 20_000)
        dimensions = dice.count(5, 16)
    n_centers = dice.count(200, 1000) if dice.chance(0.25 if has_cells else 0.6) else n
    costs = sources.located(dice, shape, n, n_centers, dimensions, "euclidean")
    costs = replace(costs, label=f"{costs.label} on Dask", partitions=dice.count(2, 8))
    problem = plain(dice, costs, 3, 40)
    if has_cells and dice.chance(0.5):
        return problem.with_options(gap=round(dice.number(0.01, 0.05), 3))
    return problem


def exact(dice: Dice) -> Problem:
    """`gap=0` on problems that mostly branch a little, and finish."""
    shape = dice.pick("uniform", "towns", "copies", "detours", "counts", "graph", "random", "wide")
    if shape == "graph":
        costs = sources.random_graph(dice, dice.size(200, 600))
    elif shape == "random":
        n = dice.size(50, 110)
        costs = sources.matrix(dice, n, n, shape)
    elif shape == "counts":
        n = dice.size(100, 250)
        costs = sources.matrix(dice, n, n, shape)
    elif shape == "wide":
        n = dice.size(150, 400)
        costs = sources.located(dice, "gaussian", n, n, dice.count(4, 12), "euclidean")
    elif shape == "detours":
        n = dice.size(400, 1200)
        costs = sources.matrix(dice, n, n, shape)
    else:
        n = dice.size(600, 1500)
        costs = sources.located(dice, shape, n, n, 2, dice.pick("euclidean", "manhattan"))
    least_k = 3 if costs.n_centers < 600 else 10
    problem = plain(dice, costs, least_k, min(costs.n_centers / 4, 200))
    if dice.chance(0.5):
        # With uneven weights the LP is mostly whole, which leaves nothing to branch on.
        problem = replace(problem, weights=None)
    return with_extras(dice, problem).with_options(gap=0)


def approximate(dice: Dice) -> Problem:
    """The paper's fast algorithm, now and then followed by shrinking."""
    costs = sources.any_source(dice, dice.size(300, 4000))
    problem = replace(plain(dice, costs, 2, min(costs.n_centers / 10, 200)), call="approximate")
    return problem.with_options(shrink=True) if dice.chance(0.2) else problem


def plain(dice: Dice, costs: Costs, least_k: float, most_k: float) -> Problem:
    """Return `solve` on these costs, with drawn weights and k."""
    k = dice.count(least_k, most_k)
    return Problem("solve", costs, k, shapes.weights(dice, costs.n_customers))


def with_extras(dice: Dice, problem: Problem) -> Problem:
    """Add each of the rarer options now and then. Some k random centers stay feasible."""
    assert problem.k is not None
    costs = problem.costs
    feasible = dice.subset(costs.n_centers, problem.k)
    options: dict[str, object] = {}
    if dice.chance(0.1):
        options["fixed"] = feasible[: dice.count(1, problem.k / 2)]
    if dice.chance(0.08):
        options["init"] = feasible
    if dice.chance(0.1):
        paid = costs.paid(feasible)
        options["unserved_cost"] = rounded(np.quantile(paid[paid > 0], dice.number(0.6, 0.95)))
    if dice.chance(0.06):
        options["within"] = rounded(1.01 * costs.paid(feasible).max())
    if dice.chance(0.3):
        options["seed"] = dice.count(1, 1000)
    return problem.with_options(**options)


def rounded(value: float) -> float:
    """Keep three digits, so that another machine's last bits do not change the problem."""
    return float(f"{value:.3g}")
