"""A family for the paths that ordinary problems seldom take."""

import numpy as np

from bench import instances
from bench.drawn import sources
from bench.drawn.dice import Dice
from bench.drawn.medians import plain
from bench.drawn.problem import Costs, Problem

# Without their paths, some of these would take hours.
_SECONDS = 10


def rare(dice: Dice) -> Problem:
    """One center, copies, centers that are alike, long lists, or tight room."""
    kind = dice.pick(_one_center, _mostly_copies, _alike_centers, _long_lists, _tight_room)
    return kind(dice).with_options(time_limit=_SECONDS)


def _one_center(dice: Dice) -> Problem:
    return plain(dice, sources.any_source(dice, dice.size(500, 4000)), 1, 1)


def _mostly_copies(dice: Dice) -> Problem:
    places = dice.rng.random((dice.size(100, 400), 2))
    points = places[dice.rng.integers(len(places), size=dice.count(5, 15) * len(places))]
    costs = Costs("mostly copies", "points", points, {"metric": "euclidean"})
    return plain(dice, costs, 8, 60).with_options(gap=0)


def _alike_centers(dice: Dice) -> Problem:
    n = dice.size(2500, 5000)
    costs = sources.located(dice, dice.pick("uniform", "towns"), n, n, 2, "euclidean")
    return Problem("solve", costs, dice.count(8, 25)).with_options(gap=0)


def _long_lists(dice: Dice) -> Problem:
    n = dice.size(12_000, 20_000)
    costs = sources.located(
        dice, dice.pick("blobs", "gaussian"), n, n, dice.count(5, 10), "euclidean"
    )
    return Problem("solve", costs, dice.count(4, 12))


def _tight_room(dice: Dice) -> Problem:
    """Sites cost far more than travel does, and their room barely passes the demand."""
    n, n_sites = dice.size(200, 400), dice.count(30, 80)
    places = 200 * dice.rng.random((n + n_sites, 2))
    costs = Costs("tight room", "matrix", np.round(instances.distances(places[:n], places[n:])))
    demands = dice.rng.integers(5, 36, n).astype(np.float64)
    sizes = dice.rng.uniform(0.3, 1.7, n_sites)
    capacities = np.ceil(sizes / sizes.sum() * demands.sum() * dice.number(2, 4))
    prices = np.round(dice.rng.uniform(0, 90, n_sites) + 50 * np.sqrt(capacities))
    amounts = {"capacities": capacities, "demands": demands, "opening_costs": prices}
    return Problem("solve", costs, None, amounts=amounts)
