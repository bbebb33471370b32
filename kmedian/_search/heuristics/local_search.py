"""Swaps to a local optimum."""

from collections.abc import Callable

import numpy as np

from kmedian._costs.problem import just_above
from kmedian._kernels.costs.scans import Nearest
from kmedian._kernels.heuristics import swaps
from kmedian._kernels.heuristics.opening import Opening
from kmedian._proof.model import Model, Solution, Units
from kmedian._search.params import Params
from kmedian._typing import Floats, Indices

# The resolution of a core's float32 costs, where a typical cost is 1.
RESOLUTION = float(np.finfo(np.float32).eps)


def second_costs(model: Model, solution: Solution) -> Floats:
    """What each slot would pay without its center: infinite if nothing else can serve it."""
    problem, found = model.problem, Nearest(model.problem.n_slots)
    excess = np.where(solution.paid < np.inf, solution.paid, model.floors) - model.floors
    excess += float(excess.sum()) / model.payers(solution)
    wanted = model.active
    for factor in (3, 12, np.inf):  # nearly all are found within the first, at little cost
        radii = just_above(model.floors + factor * just_above(excess))
        radii = np.where(wanted, np.minimum(radii, model.caps), 0)
        found.offer(problem.stream(radii), solution.centers)
        wanted = wanted & (found.second == np.inf) & (radii < model.caps)
        if not wanted.any():
            break
    return np.minimum(found.second, model.caps)


def descend(opening: Opening, model: Model, rng: np.random.Generator, tolerance: float) -> Indices:
    """Make the opening an allowed choice, and move until nothing gains `tolerance`. Return it."""
    count = model.selection.count
    if count is None:
        swaps.make_room(opening, tolerance)
    else:
        swaps.resize(opening, count)
    swaps.swap_eagerly(opening, opening.core.shuffled(rng), tolerance, count is not None)
    return opening.core.centers[opening.positions]


def improve(
    model: Model,
    solution: Solution,
    candidates: Indices,
    rng: np.random.Generator,
    params: Params,
    local_search: Callable[[Opening, Model, np.random.Generator, float], Indices] = descend,
    least_radius: float = 0,
) -> Solution:
    """The best choice that swaps with these candidates reach from the solution.

    Edges up to `least_radius` above a floor are seen whatever the solution. A core misjudges a
    customer that ends up beyond its radius, and is then built again.
    """
    chosen = np.zeros(model.problem.n_centers, bool)
    chosen[candidates] = chosen[solution.centers] = True
    centers = np.flatnonzero(chosen & model.free).astype(np.int32)
    best = found = solution
    radii = model.floors + least_radius
    for _ in range(params.heuristics.tries):
        magnitude = model.magnitude(found)
        units = Units(model, magnitude)
        radii = np.maximum(radii, just_above(second_costs(model, found)))
        radii = np.where(model.active, np.minimum(radii, model.caps), 0)
        core = units.core(model.problem.stream(radii), centers, radii)
        opening = units.opening(core, units.to_core(radii))
        opening.assign(np.searchsorted(centers, found.centers).astype(np.int32))
        open_centers = local_search(opening, model, rng, least_gain(units))
        guess = units.from_core(opening.paid[0] * (1 + 2 * RESOLUTION))
        del core, opening
        found = model.evaluate(open_centers, guess)
        if found.cost <= best.cost or not model.allows(best.centers):
            best = found
        misjudged = model.total(np.where(found.paid > radii, found.paid - model.floors, 0))
        # After a fall of orders of magnitude, the core was too coarse for what is left.
        is_coarse = 0 < best.cost < RESOLUTION**0.5 * magnitude
        if best is found and misjudged <= params.heuristics.misjudged * best.cost and not is_coarse:
            break
    return best


def least_gain(units: Units) -> float:
    """What a swap must gain in a core: more than rounding does, but a whole unit is enough."""
    least = RESOLUTION**2 * units.model.n  # the float64 sums of a core are no more exact
    return max(min(RESOLUTION, units.factor / 2), least) if units.model.whole else RESOLUTION
