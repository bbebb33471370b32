"""The best single center, with prices that prove it."""

from typing import NamedTuple

import numpy as np

from kmedian._costs.leading import leading_gains
from kmedian._costs.problem import Problem
from kmedian._proof.certificate import TIGHT_GAP, Certificate, certify
from kmedian._typing import Floats


class OneCenter(NamedTuple):
    """A center, what each slot pays there, and the total: infinite if none serves everyone."""

    center: int
    paid: Floats
    cost: float
    certificate: Certificate


def best_center(problem: Problem) -> OneCenter:
    """Solve k = 1.

    With no center open, prices at a radius equal to the optimal cost prove it (Young, section 2).
    A smaller radius often does too, and loses fewer digits, so those are tried first.
    """
    weights = np.where(problem.active, problem.weights, 1.0)
    floor = float((problem.weights * problem.floors).sum())
    # Beyond this radius a center that serves everyone has more gain than any that does not.
    widest = 2 * problem.source.dearest * float(problem.weights.sum()) + 1e-300
    center, paid, excess = -1, problem.floors, np.inf
    best = certify(problem, problem.floors, 0.0)
    radius, tried, order = 0.0, set(), problem.source.center_order
    while radius not in tried:
        tried.add(radius)
        with np.errstate(over="ignore"):
            prices = np.where(
                problem.active, problem.floors + np.minimum(radius / weights, 1e300), 0
            )
        gains = leading_gains(problem, prices, 1)
        leader = int(order[gains == gains.max()].min())
        best = max(best, certify(problem, prices, float(gains.max())), key=lambda one: one.bound)
        costs = np.where(problem.active, problem.column(leader), 0)
        normalized = weights * (costs - problem.floors)
        if normalized.sum() < excess:
            center, paid, excess = leader, costs, float(normalized.sum())
            dearest = float(normalized.max())
        if center < 0 and radius == widest:
            return OneCenter(leader, costs, np.inf, best)
        if best.bound >= (floor + excess) * (1 - TIGHT_GAP / 10):
            break
        if center < 0:
            radius = widest
        else:
            radius = dearest if dearest not in tried else min(excess, 4 * max(dearest, radius))
    return OneCenter(center, paid, floor + excess, best)
