"""Swaps to a local optimum, on a core that is built around a solution."""

from collections.abc import Callable

import numpy as np

from kmedian._costs.problem import just_above
from kmedian._kernels.costs.scans import Nearest
from kmedian._kernels.heuristics import swaps
from kmedian._kernels.heuristics.open_set import OpenSet
from kmedian._proof.model import Model, Solution
from kmedian._search.params import Params
from kmedian._search.units import RESOLUTION, Units
from kmedian._typing import Floats, Indices

# Moves the centers of an open set, and returns them. Its last argument is what a swap must gain.
LocalSearch = Callable[[OpenSet, Model, np.random.Generator, float], Indices]


def second_costs(model: Model, solution: Solution, params: Params) -> Floats:
    """What each slot would pay without its center: infinite if nothing else can serve it."""
    problem, found = model.problem, Nearest(model.problem.n_slots)
    limits = np.where(model.active, model.caps, 0)
    if problem.source.offer_nearest(found, solution.centers, limits, True, problem.pool):
        return np.minimum(found.second, model.caps)
    excess = np.where(solution.paid < np.inf, solution.paid, model.floors) - model.floors
    excess += float(excess.sum()) / model.payers(solution)
    wanted, reach = model.active, params.local.second_reach
    for factor in (reach, reach * reach, np.inf):  # nearly all are found within the first
        radii = just_above(model.floors + factor * just_above(excess))
        radii = np.where(wanted, np.minimum(radii, model.caps), 0)
        found.offer(problem.stream(radii), solution.centers)
        wanted = wanted & (found.second == np.inf) & (radii < model.caps)
        if not wanted.any():
            break
    return np.minimum(found.second, model.caps)


def descend(open_set: OpenSet, model: Model, rng: np.random.Generator, tolerance: float) -> Indices:
    """Make the open set an allowed choice, and move until nothing gains `tolerance`. Return it."""
    count = model.rule.count
    if count is None:
        swaps.make_room(open_set, tolerance)
    else:
        swaps.resize(open_set, count)
    swaps.swap_eagerly(open_set, open_set.core.shuffled(rng), tolerance, count is not None)
    return open_set.core.centers[open_set.positions]


def swap_roughly(
    model: Model,
    centers: Indices,
    second: Floats,
    candidates: Indices,
    rng: np.random.Generator,
    params: Params,
) -> Indices:
    """Swap on rough costs, out to each slot's `second` cost. The outcome may in truth be dearer."""
    radii = np.where(model.active, np.minimum(just_above(second), model.caps), 0)
    units = Units(model, model.total(radii - model.floors * model.active) or 1)
    listed = np.union1d(candidates[model.free[candidates]], centers).astype(np.int32)
    lists = model.problem.reading(model.problem.source.rough, model.problem.memory).stream(radii)
    open_set = units.open_set(units.core(lists, listed, radii), units.to_core(radii))
    open_set.assign(np.searchsorted(listed, centers).astype(np.int32))
    return descend(open_set, model, rng, params.stopping.default_gap * model.n / model.k)


def improve(
    model: Model,
    solution: Solution,
    candidates: Indices,
    rng: np.random.Generator,
    params: Params,
    local_search: LocalSearch = descend,
    least_radius: float = 0,
) -> Solution:
    """The best choice that a local search among these candidates reaches from the solution.

    Edges up to `least_radius` above a floor are seen whatever the solution. A core misjudges a
    customer that ends up beyond its radius, and is then built again.
    """
    chosen = np.zeros(model.problem.n_centers, bool)
    chosen[candidates] = chosen[solution.centers] = True
    centers = np.flatnonzero(chosen & model.free).astype(np.int32)
    best = found = solution
    radii = model.floors + least_radius
    for _ in range(params.stopping.repeats):
        magnitude = model.magnitude(found)
        units = Units(model, magnitude)
        radii = np.maximum(radii, just_above(second_costs(model, found, params)))
        radii = np.where(model.active, np.minimum(radii, model.caps), 0)
        core = units.core(model.problem.stream(radii), centers, radii)
        open_set = units.open_set(core, units.to_core(radii))
        open_set.assign(np.searchsorted(centers, found.centers).astype(np.int32))
        open_centers = local_search(open_set, model, rng, units.tolerance)
        guess = units.from_core(open_set.paid[0] * (1 + 2 * RESOLUTION))
        del core, open_set
        found = model.evaluate(open_centers, guess)
        if found.cost <= best.cost or not model.allows(best.centers):
            best = found
        misjudged = model.total(np.where(found.paid > radii, found.paid - model.floors, 0))
        is_accurate = misjudged <= 2 * params.stopping.loose_gap * best.cost
        # After a fall of orders of magnitude, the core was too coarse for what is left.
        is_coarse = 0 < best.cost < RESOLUTION**0.5 * magnitude
        if best is found and is_accurate and not is_coarse:
            break
    return best
