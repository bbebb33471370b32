"""The slow algorithm (Young, section 3): solve the LP, then run the greedy at lambda = its cost."""

import numpy as np

from kmedian._common.trace import phase
from kmedian._costs.problem import Problem
from kmedian._paper.fast import run_fast
from kmedian._paper.lists import GreedyLists
from kmedian._paper.polish import Solution, polish
from kmedian._paper.promise import first_phase_size
from kmedian._proof.certificate import certify, largest_sum
from kmedian._typing import Floats


def run_slow(problem: Problem, k: int, lp_prices: Floats) -> Solution:
    """Open at most T + 2k centers, at no more than what the LP's prices prove."""
    prices = np.where(problem.active, np.maximum(lp_prices[problem.source.order], 0), 0)
    certificate = certify(problem, prices, largest_sum(problem.gains(prices), k))
    lists = GreedyLists(problem, k)
    state = lists.state
    with phase("greedy", problem.pool, lists.totals):
        lists.fix_lambda(certificate.bound - lists.floor_total)
        for _ in range(first_phase_size(problem.n, k)):
            state.open(lists.best.best_center())
            if state.is_below_one():
                break
    if state.is_below_one():
        return polish(lists, certificate)
    # By theorem 3.1, lambda is below the LP's cost: the costs span more than the solver's
    # tolerance resolves. Only raising lambda keeps the promise then.
    return run_fast(problem, k)
