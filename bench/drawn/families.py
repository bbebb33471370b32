"""The generator: a family's name and a seed give one whole problem."""

from collections.abc import Callable

from bench.drawn import covers, medians, rare, representatives, sites, timed
from bench.drawn.dice import Dice
from bench.drawn.problem import Problem

Family = Callable[[Dice], Problem]

# These have no time limit, so a call does the same work each time.
UNTIMED: dict[str, Family] = {
    "small": medians.small,
    "matrix": medians.matrix,
    "points": medians.points,
    "features": medians.features,
    "graph": medians.graph,
    "sparse": medians.sparse,
    "cells": medians.cells,
    "dask": medians.dask,
    "exact": medians.exact,
    "opening_costs": sites.opening_costs,
    "budget": sites.budget,
    "capacities": sites.capacities,
    "cover": covers.cover,
    "max_cover": covers.max_cover,
    "k_center": covers.k_center,
    "approximate": medians.approximate,
    "sets": representatives.sets,
    "similarities": representatives.similarities,
    "rank": representatives.rank,
}
TIMED: dict[str, Family] = {
    "hurried": timed.hurried,
    "long": timed.long,
    "long_capacities": timed.long_capacities,
    "rare": rare.rare,
}
FAMILIES = UNTIMED | TIMED


def draw(family: str, seed: int, scale: float = 1) -> Problem:
    """Return the family's problem for this seed. `scale` multiplies its largest sizes."""
    return FAMILIES[family](Dice(family, seed, scale))
