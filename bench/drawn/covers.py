"""Families of the three calls that are about reach: `cover`, `max_cover` and `k_center`."""

from dataclasses import replace

import numpy as np

from bench import instances
from bench.drawn import shapes, sources
from bench.drawn.dice import Dice
from bench.drawn.medians import rounded
from bench.drawn.problem import Costs, Problem


def cover(dice: Dice) -> Problem:
    """Geometric or random sets, with or without opening costs."""
    if dice.chance(0.35):
        problem = random_sets(dice, dice.size(100, 600))
    else:
        costs = sources.any_source(dice, dice.size(200, 3000))
        within = _radius(dice, costs, dice.count(5, costs.n_centers / 8), 0.8)
        floor = costs.paid(np.arange(costs.n_centers)).max()
        problem = Problem(
            "cover", costs, None, options={"within": max(within, rounded(1.01 * floor))}
        )
    return with_prices(dice, problem) if dice.chance(0.4) else problem


def max_cover(dice: Dice) -> Problem:
    """The radius is such that k random centers would reach about half of the customers."""
    costs = sources.any_source(dice, dice.size(400, 4000))
    return most_covered(dice, costs, dice.count(3, min(costs.n_centers / 8, 100)))


def k_center(dice: Dice) -> Problem:
    """The least radius, now and then with fixed centers."""
    costs = sources.any_source(dice, dice.size(100, 2000))
    k = dice.count(3, min(costs.n_centers / 8, 100))
    problem = Problem("k_center", costs, k)
    if dice.chance(0.15):
        return problem.with_options(fixed=dice.subset(costs.n_centers, dice.count(1, k / 2)))
    return problem


def random_sets(dice: Dice, n: int) -> Problem:
    """Return Set Cover on n customers, like OR-Library's."""
    sets = instances.set_cover(n, dice.count(n, 5 * n), dice.number(0.015, 0.08), dice.seed())
    return Problem("cover", Costs("random sets", "matrix", sets), None)


def with_prices(dice: Dice, problem: Problem) -> Problem:
    """Add whole opening costs, from a narrow range or a wide one."""
    prices = dice.rng.integers(dice.pick(1, 50), 101, problem.costs.n_centers)
    return replace(problem, amounts={"opening_costs": prices.astype(np.float64)})


def most_covered(dice: Dice, costs: Costs, k: int) -> Problem:
    """Return `max_cover` on these costs, with drawn weights and radius."""
    within = _radius(dice, costs, k, dice.number(0.3, 0.7))
    weights = shapes.weights(dice, costs.n_customers)
    return Problem("max_cover", costs, k, weights, {"within": within})


def _radius(dice: Dice, costs: Costs, k: int, share: float) -> float:
    """Return the radius within which k random centers reach this share of the other customers."""
    paid = costs.paid(dice.subset(costs.n_centers, k))
    return rounded(np.quantile(paid[paid > 0], share))
