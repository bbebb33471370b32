"""Moves each center to where the farthest of its customers is nearer."""

import numpy as np

from kmedian._costs.problem import Problem
from kmedian._kernels.costs.scans import Nearest
from kmedian._typing import Floats, Indices, Mask

# A center tries so many places, within this share of its radius. Only its customers beyond the rest
# of that radius, less as much again, are looked at.
_TRIES, _NEAR = 12, 0.2


def centered(
    problem: Problem, centers: Indices, found: Nearest, free: Mask, rng: np.random.Generator
) -> Indices:
    """The centers after one move each. `found` has each slot's cheapest of them."""
    slots = np.flatnonzero((found.owner >= 0) & problem.active)
    owners, paid = found.owner[slots], found.first[slots]
    radii: Floats = np.zeros(problem.n_centers)
    np.maximum.at(radii, owners, paid)
    near = np.flatnonzero(paid <= _NEAR * radii[owners])
    # Customers crowd about a center, so the farther ones are likelier to be drawn.
    near = near[np.lexsort((-paid[near] * rng.random(len(near)), owners[near]))]
    near = near[np.arange(len(near)) - owners[near].searchsorted(owners[near]) < _TRIES]
    tries, firsts = np.unique(problem.cheapest()[slots[near]], return_index=True)
    is_new = free[tries] & ~np.isin(tries, centers, kind="table")
    tries, homes = tries[is_new], owners[near[firsts[is_new]]]
    is_far, reach = paid > (1 - 2 * _NEAR) * radii[owners], np.zeros(problem.n_slots)
    reach[slots[is_far]] = radii[owners[is_far]]
    positions, reached, costs = problem.edges(tries, reach)
    is_own, farthest = found.owner[reached] == homes[positions], np.zeros(len(tries))
    np.maximum.at(farthest, positions[is_own], costs[is_own])
    needed = np.bincount(owners[is_far], minlength=problem.n_centers)[homes]
    better = np.flatnonzero(np.bincount(positions[is_own], minlength=len(tries)) == needed)
    better = better[np.lexsort((farthest[better], homes[better]))]
    better = better[np.diff(homes[better], prepend=-1) > 0]
    moved = np.arange(problem.n_centers, dtype=np.int32)
    moved[homes[better]] = tries[better]
    return moved[centers]
