"""The two cases that the paper sets aside (Young, section 2), each with a certificate."""

import numpy as np

from kmedian._costs.problem import Problem
from kmedian._paper.lists import Uncoverable
from kmedian._paper.polish import Solution
from kmedian._proof.certificate import certify
from kmedian._proof.one_center import best_center


def open_all_cheapest(problem: Problem) -> Solution:
    """For 2k >= n, serve each customer at its floor, which no centers can beat."""
    owners = problem.lowest_cheapest(problem.active)[problem.active]
    centers = np.unique(owners) if len(owners) else np.zeros(1, np.int32)
    certificate = certify(problem, problem.floors, 0.0)
    return Solution(centers, problem.floors, certificate.bound, certificate)


def open_best_one(problem: Problem) -> Solution:
    """For k = 1, the best center."""
    center, paid, cost, certificate = best_center(problem)
    if cost == np.inf:
        raise Uncoverable(np.isinf(paid))
    return Solution(np.array([center], np.int32), paid, cost, certificate)
