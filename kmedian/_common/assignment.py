"""Assigns customers to open centers, by the user's own costs."""

from typing import NamedTuple

import numpy as np

from kmedian._costs.problem import Problem, just_above
from kmedian._typing import Floats, Indices, Integers


class Assignment(NamedTuple):
    """Each customer's center in the user's order (-1 for none), and the total cost."""

    centers: Integers
    cost: float


def assign(
    problem: Problem, centers: Indices, guess: Floats | None, unserved_cost: float = np.inf
) -> Assignment:
    """Assign to the cheapest of the ascending `centers`. A `guess` of those costs saves time.

    A tie goes to a center that would otherwise be empty, else to the lowest.
    """
    source = problem.source
    real = np.arange(problem.n_slots) < source.n_customers
    found = problem.nearest(centers, real, guess)
    owner = np.where(real & (found.first <= unserved_cost), found.owner, -1)
    sizes = np.bincount(owner + 1, minlength=problem.n_centers + 1)[1:]
    empty = centers[sizes[centers] == 0]
    tied = (owner >= 0) & (found.second == found.first)
    if len(empty) and tied.any():
        _fill(problem, empty, np.where(tied, just_above(found.first), 0), found.first, owner, sizes)
    paid = np.minimum(found.first, unserved_cost)[problem.active]
    cost = float((problem.weights[problem.active] * paid).sum())
    return Assignment(problem.by_customer(owner).astype(np.int64), cost)


def _fill(
    problem: Problem, empty: Indices, radii: Floats, paid: Floats, owner: Indices, sizes: Integers
) -> None:
    """Move one tied customer to each empty center, from a center that has others."""
    step = 1 + 2**20 // problem.n_slots  # all of them may tie with everyone
    for first in range(0, len(empty), step):
        batch = empty[first : first + step]
        positions, slots, costs = problem.edges(batch, radii)
        tied = costs == paid[slots]
        positions, slots = positions[tied], slots[tied]
        ends = np.searchsorted(positions, np.arange(len(batch) + 1))
        for center, start, end in zip(batch, ends[:-1], ends[1:], strict=True):
            free = slots[start:end][sizes[owner[slots[start:end]]] > 1]
            if len(free):
                # Where the points are the candidates, a center then serves its own point.
                slot = free[abs(problem.source.order[free] - center).argmin()]
                sizes[owner[slot]] -= 1
                owner[slot], sizes[center] = center, 1
