"""A quick first try for instances so small that choosing radii and cores would be most of the work.

All centers and edges go into one core. If this does not close the gap, the full search goes on
from its solution.
"""

import numpy as np

from kmedian._common.bound import Certificate, certify
from kmedian._exact_k.local_search import TOLERANCE
from kmedian._exact_k.task import Solution, Task, Units
from kmedian._kernels import scans, swaps
from kmedian._kernels.lbfgs import maximize
from kmedian._kernels.opening import Opening
from kmedian._kernels.smoothed import SmoothedDual

MOST_PAIRS = 10_000
SOFTNESSES, EVALUATIONS = (0.2, 0.05, 0.015, 0.004, 0.001), 16


def is_small(task: Task) -> bool:
    """Whether `solve_small` applies."""
    return task.k > 1 and task.problem.n_slots * task.problem.n_centers <= MOST_PAIRS


def solve_small(task: Task) -> tuple[Solution, Certificate]:
    """The greedy solution after swaps, or the LP's if that is better, and prices for it."""
    problem, k = task.problem, task.k
    centers = np.flatnonzero(task.free).astype(np.int32)
    radii = np.where(task.active, task.caps, 0)
    lists = problem.lists(np.inf)
    lists.cover(radii)
    units = Units(task, problem.source.dearest * float(task.weights.sum()) / k)
    core, caps = units.core(lists, centers, radii), units.to_core(radii)
    opening, order = Opening(core, caps), np.arange(len(centers))
    swaps.resize(opening, k)
    swaps.swap_eagerly(opening, order, TOLERANCE)
    first, second = opening.paid
    level = max(opening.cost / k, 1e-9)
    prices = first + np.minimum(0.5 * (second - first), level / 2)
    scales = np.minimum(prices + 0.1 * k * level / max(task.n, 1), level)
    roots = np.sqrt(scales * task.active, dtype=np.float32)
    best, cost = opening.positions, opening.cost
    shares = np.zeros(len(centers))
    shares[best] = 1
    for softness in SOFTNESSES:
        widths = 0.1 * softness * scales
        smoothed = SmoothedDual(core, prices, widths, caps, shares, k, softness * level)
        maximize(smoothed, roots, 0.1 * softness, EVALUATIONS)
        prices = smoothed.prices
        if shares[best].min() > 0.999:
            break
        opening.assign(np.argsort(shares, kind="stable")[-k:].astype(np.int32))
        swaps.swap_eagerly(opening, order, TOLERANCE)
        if opening.cost < cost:
            best, cost = opening.positions, opening.cost
    # A last round without the bias of rounded corners makes a tight bound exact.
    smoothed = SmoothedDual(core, prices, 1e-5 * scales, caps, shares, k, softness * level)
    maximize(smoothed, roots, 0.1 * softness, EVALUATIONS)
    prices = np.minimum(units.from_core(np.clip(smoothed.prices, 0, caps)), task.caps)
    gains = scans.gains(lists, centers, prices, task.weights)
    return task.evaluate(centers[best], None, lists), certify(problem, prices, gains, k)
