"""The slow algorithm (Young, section 3): solve the LP, then run the greedy at lambda = its cost."""

import numpy as np

from kmedian._costs.problem import Problem
from kmedian._kernels.paper.breakpoints import open_at_fixed_radius
from kmedian._kernels.paper.capped import NO_RADIUS
from kmedian._paper.fast import run_fast
from kmedian._paper.greedy import Greedy, Solution
from kmedian._paper.promise import first_phase_size
from kmedian._proof.certificate import certify, largest_sum
from kmedian._typing import Floats


def run_slow(problem: Problem, k: int, lp_prices: Floats) -> Solution:
    """Open at most T + 2k centers, at no more than what the LP's prices prove."""
    prices = np.where(problem.active, np.maximum(lp_prices[problem.source.order], 0), 0)
    certificate = certify(problem, prices, largest_sum(problem.gains(prices), k))
    greedy = Greedy(problem, k)
    lam = certificate.bound - float((problem.weights * problem.floors).sum())
    radius = max(lam / greedy.lambda_per_radius, NO_RADIUS)
    greedy.state.fix_radius(radius)
    greedy.reach(radius * 1.001)
    open_at_fixed_radius(greedy.best, first_phase_size(problem.n, k))
    if greedy.state.done:
        return greedy.finish(certificate)
    # By theorem 3.1, lambda is below the LP's cost: the costs span more than the solver's
    # tolerance resolves. Only raising lambda keeps the promise then.
    return run_fast(problem, k)
