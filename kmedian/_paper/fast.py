"""The fast algorithm (Young, section 4), which finds lambda as it goes and solves no LP."""

from collections.abc import Callable

import numpy as np

from kmedian._costs.base import pivots
from kmedian._costs.problem import Problem
from kmedian._kernels.paper.breakpoints import open_raising_radius
from kmedian._kernels.paper.capped import NO_RADIUS
from kmedian._paper.greedy import Greedy, Solution
from kmedian._typing import Mask

# How much further than the radius the lists reach. More means fewer readings but longer lists.
GROWTH = 1.3
# Newton steps allowed in one step of the greedy before it falls back on bisection.
NEWTON_STEPS = 120
# How far lambda may pass the dearest conceivable total before it counts as infinite.
INFINITE_LAMBDA = 2.0**40


class Uncoverable(Exception):
    """Lambda is infinite, so the LP is infeasible. `slots` are the customers left unserved."""

    def __init__(self, slots: Mask) -> None:
        self.slots = slots


def run_fast(
    problem: Problem,
    k: int,
    report: Callable[[int], object] | None = None,
    newton_steps: int = NEWTON_STEPS,
) -> Solution:
    """Open at most T + 2k centers, at no more than the LP's cost; for 2 <= k < n / 2."""
    greedy = Greedy(problem, k)
    state = greedy.state
    greedy.reach(_first_reach(greedy) * min(1 + k / 200, 1.4))
    growth = GROWTH
    while not state.done:
        opened = len(state.centers)
        # Dead edges cost little in stored lists, and much where they are read or computed again.
        steps = 1 + k // 5 if greedy.screens else max(k, 3 * opened)
        if problem.source.is_dense and not greedy.has_all_lists:
            steps = 1 + opened // 4
        if open_raising_radius(greedy.best, steps, newton_steps):
            greedy.reach(state.reach)
        else:
            # Costs may span many orders of magnitude, so growth speeds up until it helps. And
            # the fewer customers are left uncovered, the less a long reach costs.
            growth = min(growth * growth, 1e30) if len(state.centers) == opened else GROWTH
            sparseness = (problem.n / max(state.n_uncovered, 1)) ** 0.5
            greedy.reach(_next_reach(greedy, max(growth, 0.8 * sparseness)))
        if report:
            report(len(state.centers))
    return greedy.finish()


def _first_reach(greedy: Greedy) -> float:
    """A radius at which one of a few centers meets the target, so the best center does too."""
    problem, state = greedy.problem, greedy.state
    target, paid, reach = state.target, state.paid[problem.active], np.inf
    weights, floors = problem.weights[problem.active], problem.floors[problem.active]
    # Each prefix of the sorted costs gives one linear piece of the capped sum, and one root.
    room = target - np.arange(problem.n - 1, -1, -1)
    pieces = room > 0
    for center in np.unique(pivots(problem.n_centers)):
        costs = np.minimum(weights * (problem.column(center)[problem.active] - floors), paid)
        reach = min(reach, (np.sort(costs).cumsum()[pieces] / room[pieces]).min())
    if np.isinf(reach):
        reach = problem.source.dearest * float(weights.max())
    return max(float(reach) * 1.001, NO_RADIUS)


def _next_reach(greedy: Greedy, growth: float) -> float:
    problem, state = greedy.problem, greedy.state
    dearest_total = problem.source.dearest * float(problem.weights.sum())
    if state.reach * greedy.lambda_per_radius > min(INFINITE_LAMBDA * dearest_total, 1e305):
        raise Uncoverable(np.isinf(state.paid))
    if state.reach < 2 * NO_RADIUS:
        return max(_first_reach(greedy), 2 * NO_RADIUS)
    return min(state.reach * growth, 2e305 / greedy.lambda_per_radius)
