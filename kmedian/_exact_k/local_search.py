"""Swaps to a local optimum."""

from collections.abc import Callable

import numpy as np

from kmedian._costs.problem import just_above
from kmedian._exact_k.task import Solution, Task, Units
from kmedian._kernels import swaps
from kmedian._kernels.opening import Opening
from kmedian._kernels.scans import Nearest
from kmedian._typing import Floats, Indices

# How far past a customer's second cheapest center the search looks.
REACH = 1.1
# A core misjudges a customer that ends up beyond its radius. It is rebuilt at most this often.
ATTEMPTS = 4
# The least improvement worth a swap, in a core's units, where a typical cost is 1.
TOLERANCE = 1e-7


def second_costs(task: Task, solution: Solution) -> Floats:
    """What each slot would pay without its center: infinite if nothing else can serve it."""
    problem, found = task.problem, Nearest(task.problem.n_slots)
    excess = np.where(solution.paid < np.inf, solution.paid, task.floors) - task.floors
    typical = float(excess.sum()) / max(task.n, 1)
    wanted = task.active
    for factor in (3, 12, np.inf):
        radii = just_above(task.floors + factor * (excess + typical + 1e-300))
        radii = np.where(wanted, np.minimum(radii, task.caps), 0)
        found.offer(problem.stream(radii), solution.centers)
        wanted = wanted & (found.second == np.inf) & (radii < task.caps)
        if not wanted.any():
            break
    return np.minimum(found.second, task.caps)


def descend(
    opening: Opening, k: int, rng: np.random.Generator, tolerance: float = TOLERANCE
) -> Indices:
    """Bring the opening to k centers and swap until no swap helps. Return its centers."""
    swaps.resize(opening, k)
    swaps.swap_eagerly(opening, opening.core.shuffled(rng), tolerance)
    return opening.core.centers[opening.positions]


def improve(
    task: Task,
    solution: Solution,
    candidates: Indices,
    rng: np.random.Generator,
    local_search: Callable[[Opening, int, np.random.Generator], Indices] = descend,
    least_radius: float = 0,
) -> Solution:
    """The best k centers that swaps with these candidates reach from the solution.

    Edges up to `least_radius` above a floor are seen whatever the solution.
    """
    chosen = np.zeros(task.problem.n_centers, bool)
    chosen[candidates] = chosen[solution.centers] = True
    centers = np.flatnonzero(chosen & task.free).astype(np.int32)
    best = found = solution
    radii = task.floors + least_radius
    for _ in range(ATTEMPTS):
        excess = finite_excess(task, found)
        units, second = Units(task, excess), second_costs(task, found)
        radii = np.maximum(radii, just_above(task.floors + REACH * (second - task.floors)))
        radii = np.where(task.active, np.minimum(radii, task.caps), 0)
        core = units.core(task.problem.stream(radii), centers, radii)
        opening = Opening(core, units.to_core(radii))
        opening.assign(np.searchsorted(centers, found.centers).astype(np.int32))
        open_centers = local_search(opening, task.k, rng)
        guess = units.from_core(opening.paid[0] * 1.001)
        del core, opening
        found = task.evaluate(open_centers, guess)
        if found.cost <= best.cost or len(best.centers) != task.k:
            best = found
        misjudged = task.total(np.where(found.paid > radii, found.paid, 0))
        # After a fall of orders of magnitude, the tolerance was too coarse for what is left.
        left = best.cost - task.floor_cost
        if best is found and misjudged <= 0.01 * left and not 0 < left < 1e-3 * excess:
            break
    return best


def finite_excess(task: Task, solution: Solution) -> float:
    """A scale for the costs: what the solution's served customers pay above their floors."""
    if solution.cost < np.inf:
        return max(solution.cost - task.floor_cost, 1e-15 * solution.cost)
    excess = task.total(np.where(solution.paid < np.inf, solution.paid - task.floors, 0))
    return max(excess, task.problem.source.dearest * float(task.weights.max()))
