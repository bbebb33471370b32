"""Swaps with all candidates, where the costs are a matrix that can be read at memory speed."""

import numpy as np

from kmedian._common.stopping import lift_deadline
from kmedian._costs.matrix import DenseSource
from kmedian._kernels.heuristics.strips import WIDTH, StripSearch
from kmedian._proof.model import Units
from kmedian._search.heuristics.local_search import least_gain
from kmedian._search.incumbent import Incumbent
from kmedian._search.params import Params
from kmedian._typing import Integers

# Adjacent strips that are read in a row, and the parts of a pass after which progress is judged.
_RUN, _PARTS = 4, 4


def suits_all_swaps(incumbent: Incumbent, params: Params) -> bool:
    """Whether `swap_all` can run, and a core of some candidates would be no quicker."""
    model, owner, limits = incumbent.model, incumbent.best.owner, params.swaps
    problem = model.problem
    if not problem.source.is_dense or problem.n_centers < WIDTH or model.k > limits.most_centers:
        return False
    if not model.is_plain or 4 * problem.n_slots * (model.k + WIDTH) > problem.memory / 2:
        return False
    # Where neighbouring slots mostly share a center, as in the plane, near lists are short.
    shares = np.bincount(owner + 1) / len(owner)
    by_chance = len(owner) * (1 - float((shares * shares).sum()))
    is_local = np.count_nonzero(owner[1:] != owner[:-1]) < limits.local * by_chance
    return not is_local or problem.n_slots * problem.n_centers < limits.few_pairs


def swap_all(incumbent: Incumbent, rng: np.random.Generator, params: Params) -> None:
    """Offer what passes of swaps reach from the best solution, even if the time runs out."""
    search, tolerance = _start(incumbent)
    parts, costs = np.array_split(_strips(incumbent, rng), _PARTS), [search.cost]
    try:
        for part in range(_PARTS * params.swaps.passes):
            search.sweep(parts[part % _PARTS], tolerance)
            costs.append(search.cost)
            if part + 1 >= _PARTS and costs[-1] >= costs[-3] * (1 - params.swaps.enough):
                break
    finally:
        model, guess = incumbent.model, params.heuristics.overshoot * incumbent.best.paid
        with lift_deadline(model.problem.pool):
            incumbent.offer(model.evaluate(np.sort(search.centers), guess))


def _start(incumbent: Incumbent) -> tuple[StripSearch, float]:
    """A search from the best solution, and what a swap must gain in it."""
    model, source = incumbent.model, incumbent.model.problem.source
    assert isinstance(source, DenseSource)
    units = Units(model, model.magnitude(incumbent.best))
    scaling = np.array([model.floors, units.weights, units.to_core(model.caps)])
    scaling, pool = scaling.take(source.slot_of_row, axis=1), model.problem.pool
    search = StripSearch(source.matrix, scaling, incumbent.best.centers, model.free, pool)
    return search, least_gain(units)


def _strips(incumbent: Incumbent, rng: np.random.Generator) -> Integers:
    """Every strip once, in short runs at random."""
    count = -(-incumbent.model.problem.n_centers // WIDTH)
    order = (rng.permutation(count // _RUN + 1)[:, None] * _RUN + np.arange(_RUN)).ravel()
    return order[order < count]
