"""Families in which centers cost money to open or have limited room."""

from dataclasses import replace

import numpy as np

from bench import instances
from bench.drawn import shapes, sources
from bench.drawn.dice import Dice
from bench.drawn.medians import plain, rounded
from bench.drawn.problem import Costs, Problem


def opening_costs(dice: Dice) -> Problem:
    """Facility location. Mostly the solver chooses how many centers to open."""
    problem = _with_opening_costs(dice)
    return problem if dice.chance(0.25) else replace(problem, k=None)


def budget(dice: Dice) -> Problem:
    """Opening costs that may add up to a budget."""
    return _within_budget(_with_opening_costs(dice))


def capacities(dice: Dice) -> Problem:
    """A planner's brief or a capacitated clustering, with equal chances."""
    if dice.chance(0.5):
        return brief(dice, dice.pick("assign", "close", "choose", "pay", "budget"))
    n = dice.size(5000, 10_000) if dice.chance(0.04) else dice.size(50, 3000)
    return clustering(dice, n, dice.count(max(3, n / 300), min(n / 8, 150)))


def clustering(dice: Dice, n: int, k: int) -> Problem:
    """Every point is a candidate, and all have the same room."""
    shape = dice.pick("blobs", "uniform", "towns", "gaussian")
    costs = sources.located(dice, shape, n, n, dice.pick(2, 2, 2, 3), "euclidean")
    demands = np.ones(n) if dice.chance(0.4) else dice.rng.integers(1, 21, n).astype(np.float64)
    room = np.ceil(demands.sum() / k * (1 + dice.number(0.05, 0.4)))
    return Problem("solve", costs, k, amounts={"capacities": float(room), "demands": demands})


def brief(dice: Dice, task: str, is_hard: bool = False) -> Problem:
    """A few sites of uneven sizes serve towns whose populations are their demands.

    The task is to "assign" towns to all sites, to "close" a few sites, to "choose" k, to "pay"
    for as many as are worth it, or to keep a "budget". A hard brief has many sites, and little
    room to spare.
    """
    n = dice.size(150 if is_hard else 40, 1500)
    least_sites = 30 if is_hard else 8
    n_sites = dice.count(4 if task == "assign" else least_sites, min(n / 3, 100, 50_000 / n))
    if task == "assign":
        k = n_sites
    elif task == "close":
        k = n_sites - dice.count(1, n_sites / 4)
    else:
        k = dice.count(least_sites / 4, n_sites / 2)

    towns = 100 * shapes.cloud(dice, "towns", n, 2)
    detours = dice.rng.uniform(1, dice.pick(1, 1.4), (n, n_sites))
    costs = Costs(f"{task} brief", "matrix", instances.distances(towns, towns[:n_sites]) * detours)

    # No town takes more than about a third of a usual site, or few plans would fit.
    demands = shapes.populations(dice, n)
    demands = np.minimum(demands, max(demands.sum() // (3 * k), 10))
    sizes = dice.pick(np.ones(n_sites), dice.rng.lognormal(0, 0.4, n_sites))
    spare = dice.number(0.02, 0.08) if is_hard else dice.number(0.05, 0.7)
    room = demands.sum() * (1 + spare)
    amounts = {"capacities": np.ceil(room * sizes / (k * sizes.mean()))}
    problem = Problem("solve", costs, k, demands, amounts=amounts)

    if task == "assign":
        problem = problem.with_options(fixed=np.arange(k))
    elif task != "close" and dice.chance(0.25):
        problem = problem.with_options(fixed=np.arange(max(k // 3, 1)))
    if dice.chance(0.15):
        problem = problem.with_options(unserved_cost=rounded(np.median(costs.data)))
    if task not in ("pay", "budget"):
        return problem
    # A site that is twice as large costs less than twice as much.
    prices = _usual_price(dice, problem) * sizes**0.7 * dice.rng.uniform(0.75, 1.25, n_sites)
    problem = replace(problem, amounts=amounts | {"opening_costs": np.round(prices)})
    return _within_budget(problem, 1.1) if task == "budget" else replace(problem, k=None)


def _with_opening_costs(dice: Dice) -> Problem:
    """Return a problem whose opening costs make about its k centers worth opening."""
    costs = sources.any_source(dice, dice.size(300, 4000))
    problem = plain(dice, costs, 4, min(costs.n_centers / 5, 150))
    unevenness = dice.pick(0, 0.1, 0.3, 0.6)
    prices = _usual_price(dice, problem) * dice.rng.lognormal(0, unevenness, costs.n_centers)
    if prices.min() > 20:
        prices = np.round(prices)
    return replace(problem, amounts={"opening_costs": prices})


def _usual_price(dice: Dice, problem: Problem) -> float:
    """In the plane, a center that pays for itself costs about half of what its customers do."""
    assert problem.k is not None
    paid = problem.costs.paid(dice.subset(problem.costs.n_centers, problem.k))
    total = paid.sum() if problem.weights is None else (paid * problem.weights).sum()
    return rounded(0.35 * total / problem.k)


def _within_budget(problem: Problem, margin: float = 1.02) -> Problem:
    """Replace k by a budget that buys so many times k centers at the mean price."""
    assert problem.k is not None
    money = rounded(margin * problem.k * problem.amounts["opening_costs"].mean())
    return replace(problem, k=None).with_options(budget=money)
