"""The two cases that the paper sets aside (Young, section 2), each with a certificate."""

import numpy as np

from kmedian._common.bound import OPTIMAL_GAP, certify
from kmedian._costs.leading import leading_gains
from kmedian._costs.problem import Problem
from kmedian._paper.fast import Uncoverable
from kmedian._paper.greedy import Solution


def open_all_cheapest(problem: Problem, k: int) -> Solution:
    """For 2k >= n, serve each customer at its floor, which no centers can beat."""
    owners = problem.lowest_cheapest(problem.active)[problem.active]
    centers = np.unique(owners) if len(owners) else np.zeros(1, np.int32)
    certificate = certify(problem, problem.floors, np.zeros(problem.n_centers), k)
    return Solution(centers, problem.floors, certificate.bound, certificate)


def open_best_one(problem: Problem) -> Solution:
    """For k = 1, the best center.

    With no center open, prices at a radius equal to the optimal cost prove it. A smaller radius
    often does too, and loses fewer digits, so those are tried first.
    """
    weights = np.where(problem.active, problem.weights, 1.0)
    floor = float((problem.weights * problem.floors).sum())
    # Beyond this radius a center that serves everyone has more gain than any that does not.
    widest = 2 * problem.source.dearest * float(problem.weights.sum()) + 1e-300
    center, paid, excess = -1, problem.floors, np.inf
    best = certify(problem, problem.floors, np.zeros(problem.n_centers), 1)
    radius, tried = 0.0, set()
    while radius not in tried:
        tried.add(radius)
        prices = np.where(problem.active, problem.floors + radius / weights, 0)
        gains = leading_gains(problem, prices, 1)
        best = max(best, certify(problem, prices, gains, 1), key=lambda found: found.bound)
        costs = np.where(problem.active, problem.column(int(gains.argmax())), 0)
        normalized = weights * (costs - problem.floors)
        if normalized.sum() < excess:
            center, paid, excess = int(gains.argmax()), costs, float(normalized.sum())
            dearest = float(normalized.max())
        if center < 0 and radius == widest:
            raise Uncoverable(np.isinf(costs))
        if best.bound >= (floor + excess) * (1 - OPTIMAL_GAP / 10):
            break
        if center < 0:
            radius = widest
        else:
            radius = dearest if dearest not in tried else min(excess, 4 * max(dearest, radius))
    return Solution(np.array([center], np.int32), paid, floor + excess, best)
