"""How both algorithms end: the polish (Young, theorem 3.2), and the certificate (section 6)."""

from typing import NamedTuple

import numpy as np

from kmedian._common.trace import phase
from kmedian._costs.leading import leading_gains
from kmedian._costs.problem import Problem, just_above
from kmedian._kernels.paper.polish import open_cheapest_in_turn
from kmedian._paper.lists import GreedyLists
from kmedian._proof.certificate import Certificate, certify, largest_sum
from kmedian._typing import Floats, Indices

# Undoing the normalization rounds a few times. This lifts a cost back over its true value.
_OVER_ROUNDING = 1 + 1e-15
# This lifts a gain over the errors of its sum.
_SUMMING = 1 + 1e-6


class Solution(NamedTuple):
    """Centers in order of opening, a guess at what each slot pays, lambda, and its proof.

    `problem`, if given, reads the same costs faster.
    """

    centers: Indices
    paid: Floats
    lam: float
    certificate: Certificate
    problem: Problem | None = None


def polish(lists: GreedyLists, certificate: Certificate | None = None) -> Solution:
    """Give the customers that pay most their cheapest centers, until the cost is at most lambda.

    Without a certificate, prove the bound of the best prices that the greedy saw.
    """
    problem = lists.problem
    state = lists.state
    lam = state.lam
    with phase("polish", problem.pool, lambda: (lists.cost, lists.floor_total + lam)):
        lists.reach_everyone()
        paid = state.paid
        slots = np.flatnonzero(paid > 0)
        dearest_first = slots[np.lexsort((problem.source.order[slots], -paid[slots]))]
        open_cheapest_in_turn(state, dearest_first, problem.lowest_cheapest(paid > 0), lam)
    if certificate is None:
        proved = 0.0
        with phase("certificate", problem.pool, lambda: (lists.cost, proved)):
            prices = lists.in_user_units(state.best_prices if lam else np.zeros_like(paid))
            ceilings = None
            if lists.table is not None:
                ceilings = lists.table.leading_gains(just_above(prices) - problem.floors) * _SUMMING
            gains = leading_gains(problem, prices, state.k, state.lists, ceilings=ceilings)
            certificate = certify(problem, prices, largest_sum(gains, state.k))
            proved = certificate.bound
    guess = lists.in_user_units(state.paid) * _OVER_ROUNDING
    return Solution(state.centers.copy(), guess, lists.floor_total + lam, certificate, problem)
