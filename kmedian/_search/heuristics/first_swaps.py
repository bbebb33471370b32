"""The first swaps, which turn a seeded solution into a good one before any bound is known."""

import itertools

import numpy as np

from kmedian._common.call import FEW_PAIRS
from kmedian._common.stopping import lift_deadline
from kmedian._costs.matrix import DenseSource
from kmedian._kernels.heuristics.strips import WIDTH, StripSearch
from kmedian._search.context import Search
from kmedian._search.heuristics.seeding import swaps_with_sample
from kmedian._search.schedule import Heuristic, attempt
from kmedian._search.units import Units

# So many adjacent strips are read in a row, since they share pages of memory.
_RUN = 4
# The kernel keeps a float32 for each slot and open center.
_BYTES_PER_PAIR = 4


def swap_first(search: Search) -> None:
    """Swap with every column of a matrix if that suits it, and else with a sample of candidates."""
    on_matrix = Heuristic("matrix swaps", lambda _: _swap_on_matrix(search), lambda: _suits(search))
    if not attempt(search, on_matrix):
        with search.phase("first swaps"):
            best = search.incumbent.best
            search.incumbent.offer(swaps_with_sample(search.model, best, search.rng, search.params))


def _suits(search: Search) -> bool:
    """Whether the matrix can be read at memory speed, and a core would be no quicker."""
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
    return not is_local or problem.n_slots * problem.n_centers < FEW_PAIRS


def _swap_on_matrix(search: Search) -> None:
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
