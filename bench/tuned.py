"""The public calls with other tuning values, for tests and for the ablation."""

import inspect
from collections.abc import Callable
from typing import Any

from kmedian._api.cover import cover, cover_with
from kmedian._api.k_center import k_center, k_center_with
from kmedian._api.max_cover import max_cover, max_cover_with
from kmedian._api.rank import rank, rank_with
from kmedian._api.solve import solve, solve_with
from kmedian._search.params import Params

# The heuristics and special paths that `Params.without` can switch off, and what each does.
PARTS = {
    "one center": "Finds the best single center directly",
    "engine": "Searches a matrix, rows or a small instance on a table of 16-bit costs",
    "means": "Starts features from k-means, and swaps with the rows near the means",
    "sketch": "Searches rough costs for roads",
    "copies": "Branches on the distinct points",
    "cells": "Solves cells of the points first",
    "cell bound": "Proves a bound from those cells",
    "drift": "Moves centers to the middles of their cells",
    "partial pricing": "Prices only some centers in a round",
    "early bound": "Under a time limit, proves a bound before any lists are read",
    "rounding": "Rounds the LP values during the ascent and in the tree",
    "reheating": "Ascends again where the gap is wide",
    "noisy rounding": "Rounds the final LP values with noise",
    "annealing": "Anneals the best solution on the core",
    "last swaps": "Swaps among the centers that the bound leaves possible",
    "nudging": "Tries the neighbours of the open centers",
    "blind annealing": "Anneals on wide radii where the LP is no guide",
    "fines": "Under `within`, lets customers be left out for fines that grow",
    "cuts": "Adds zero-half cuts before branching",
    "fixed core": "Branches on one core of all possible centers",
    "priced tree": "Chooses a core for each node where centers are much alike",
    "long annealing": "Anneals in turns with the tree",
    "tabu search": "Runs a tabu search in turns with the tree",
    "cover search": "Shrinks a cover by local search",
    "centering": "In `k_center`, moves each center towards its farthest customers",
    "shifting": "Anneals k sets, for `max_cover` and `k_center`",
    "dive": "With capacities, rounds the LP a few centers at a time",
    "settling": "With capacities, assigns customers to a node's likeliest centers",
    "knapsack dive": "With capacities, settles centers and customers a few at a time",
    "jumps": "With capacities, moves the centers of large clusters, on groups of customers",
    "area annealing": "With capacities, anneals a few clusters at a time",
}

_TAKING_PARAMS: dict[Callable[..., Any], Callable[..., Any]] = {
    solve: solve_with,
    cover: cover_with,
    max_cover: max_cover_with,
    k_center: k_center_with,
    rank: rank_with,
}


def with_params(call: Callable[..., Any], params: Params) -> Callable[..., Any]:
    """`solve`, `cover`, `max_cover`, `k_center` or `rank`, run with these tuning values."""
    if unknown := params.without - PARTS.keys():
        raise ValueError(f"there is no part {min(unknown)!r}; there are {', '.join(PARTS)}")

    def tuned(*positional: Any, **named: Any) -> Any:
        given = inspect.signature(call).bind(*positional, **named)
        given.apply_defaults()
        return _TAKING_PARAMS[call](params, given.arguments)

    return tuned
