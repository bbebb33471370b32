"""Families that a time limit ends. Their answers depend on the clock, so they never repeat."""

from dataclasses import replace

import numpy as np

from bench.drawn import covers, sites, sources
from bench.drawn.dice import Dice
from bench.drawn.medians import plain, rounded
from bench.drawn.problem import Problem

LONG_SECONDS = 1.5


def hurried(dice: Dice) -> Problem:
    """Matrices with 4 to 20 ms for each million pairs, which mostly ends the call early."""
    n = dice.size(1500, 4000)
    problem = plain(dice, sources.matrix(dice, n, n), 8, 200)
    return problem.with_options(time_limit=rounded(dice.number(4e-9, 20e-9) * n * n))


def long(dice: Dice) -> Problem:
    """`gap=0` on problems that are too hard to finish in time."""
    kind = dice.pick(_random_costs, _weak_lp, _ties, _max_cover, _weighted_cover, _k_center)
    return kind(dice).with_options(gap=0, time_limit=LONG_SECONDS)


def long_capacities(dice: Dice) -> Problem:
    """The same with capacities: small clusters, or tight room with opening costs."""
    if dice.chance(0.5):
        n = dice.size(150, 800)
        problem = sites.clustering(dice, n, round(n / dice.number(4, 12)))
    else:
        problem = sites.brief(dice, "pay", is_hard=True)
    return problem.with_options(gap=0, time_limit=LONG_SECONDS)


def _random_costs(dice: Dice) -> Problem:
    n = dice.size(200, 800)
    return plain(dice, sources.matrix(dice, n, n, "random"), 8, 40)


def _weak_lp(dice: Dice) -> Problem:
    """Opening is dear and each customer has few edges, so the LP is far below the optimum."""
    n = dice.size(100, 300)
    costs = sources.random_edges(dice, n, n, dice.count(8, 15))
    return Problem("solve", costs, None, amounts={"opening_costs": np.full(n, 3000.0)})


def _ties(dice: Dice) -> Problem:
    n = dice.size(600, 2000)
    costs = sources.located(dice, "counts", n, n, dice.count(6, 12), "manhattan")
    return replace(plain(dice, costs, n / 20, n / 6), weights=None)


def _max_cover(dice: Dice) -> Problem:
    n = dice.size(1500, 4000)
    costs = sources.located(dice, "uniform", n, n, dice.pick(2, 3), "euclidean")
    return covers.most_covered(dice, costs, dice.count(40, 150))


def _weighted_cover(dice: Dice) -> Problem:
    return covers.with_prices(dice, covers.random_sets(dice, dice.size(500, 1000)))


def _k_center(dice: Dice) -> Problem:
    n = dice.size(1500, 4000)
    costs = sources.located(dice, "uniform", n, n, dice.pick(2, 3, 4), "euclidean")
    return Problem("k_center", costs, dice.count(25, 100))
