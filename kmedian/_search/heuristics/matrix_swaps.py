"""Swaps with all candidates, where the costs are a matrix that can be read at memory speed."""

import itertools

import numpy as np

from kmedian._common.stopping import lift_deadline
from kmedian._costs.matrix import DenseSource
from kmedian._kernels.heuristics.strips import WIDTH, StripSearch
from kmedian._search.context import Search
from kmedian._search.schedule import Heuristic
from kmedian._search.units import Units

# So many adjacent strips are read in a row, since they share pages of memory.
_RUN = 4
# The kernel keeps a float32 for each slot and open center.
_BYTES_PER_PAIR = 4


def matrix_swaps(search: Search) -> Heuristic:
    """Passes of swaps over the matrix, a strip of columns at a time."""
    return Heuristic("matrix swaps", lambda _: _swap(search), lambda: suits_matrix_swaps(search))


def suits_matrix_swaps(search: Search) -> bool:
    """Whether they can run, and a core of some candidates would be no quicker."""
    model, problem, params = search.model, search.model.problem, search.params.local
    fits = _BYTES_PER_PAIR * problem.n_slots * (model.k + WIDTH) <= problem.memory / 2
    if not (problem.source.is_dense and model.is_plain and fits):
        return False
    if problem.n_centers < WIDTH or model.k > params.most_matrix_centers:
        return False
    # Where neighbouring slots mostly share a center, as in the plane, near lists are short.
    owner = search.incumbent.best.owner
    shares = np.bincount(owner + 1) / len(owner)
    by_chance = len(owner) * (1 - float((shares * shares).sum()))
    is_local = np.count_nonzero(owner[1:] != owner[:-1]) < params.locality * by_chance
    return not is_local or problem.n_slots * problem.n_centers < params.few_matrix_pairs


def _swap(search: Search) -> None:
    """Sweep until half a pass saves little. What is found is offered even if time runs out."""
    model, incumbent, params = search.model, search.incumbent, search.params
    source = model.problem.source
    assert isinstance(source, DenseSource)
    units = Units(model, model.magnitude(incumbent.best))
    scaling = np.array([model.floors, units.weights, units.to_core(model.caps)])
    scaling = scaling.take(source.slot_of_row, axis=1)
    swaps = StripSearch(source.matrix, scaling, incumbent.best.centers, model.free, search.pool)
    count = -(-model.problem.n_centers // WIDTH)
    strips = (search.rng.permutation(count // _RUN + 1)[:, None] * _RUN + np.arange(_RUN)).ravel()
    halves = np.array_split(strips[strips < count], 2)
    try:
        for turn, half in enumerate(itertools.cycle(halves)):
            before = swaps.cost
            swaps.sweep(half, units.tolerance)
            if turn and not swaps.cost < before * (1 - params.stopping.wide_gap):
                break
    finally:
        guess = params.local.overshoot * incumbent.best.paid
        with lift_deadline(search.pool):
            incumbent.offer(model.evaluate(np.sort(swaps.centers), guess))
