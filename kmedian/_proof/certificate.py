"""The lower bound that prices prove, made safe against rounding."""

import math
from typing import NamedTuple

import numpy as np

from kmedian._costs.problem import ROUNDOFF, Problem
from kmedian._typing import Floats

# The widest gap that `optimal` stands for, where totals are not whole numbers.
OPTIMAL_GAP = 1e-6
# A gap up to this is rounding error, and no search tries to narrow it.
TIGHT_GAP = 1e-9


class Certificate(NamedTuple):
    """Prices by slot, and a number that is never above the bound that they prove."""

    prices: Floats
    bound: float


def largest_sum(gains: Floats, k: int) -> float:
    """The sum of the k largest gains."""
    return float(np.partition(gains, len(gains) - k)[len(gains) - k :].sum()) if k else 0.0


def safe_difference(problem: Problem, prices: Floats, gain: float) -> float:
    """weights @ prices - gain, rounded down; `gain` is a NumPy sum of kernels' gains.

    Both sides are sums of terms that are not negative, so each has a small relative error. NumPy
    sums pairwise, in runs of 128, which stays under 200 roundings; older versions add one for
    each 8,192 terms. A gain has one for each tile of its list, and a few more.
    """
    total = float((problem.weights * prices).sum())
    tiles = problem.n_slots // problem.source.kernel.width
    summing = 200 + max(problem.n_slots, problem.n_centers) // 8192
    total -= underflow(problem)
    return total * (1 - summing * ROUNDOFF) - gain * (1 + (tiles + summing + 10) * ROUNDOFF)


def underflow(problem: Problem) -> float:
    """The most that the products in a bound can lose by being too small for a float."""
    return problem.n_slots * (problem.n_centers + 1) * math.ulp(0.0)


def certify(problem: Problem, prices: Floats, gain: float) -> Certificate:
    """The certificate for prices (at least 0) and the most that a choice gains at them.

    With opening costs, that may be negative.

    Where a cost is only known to within an error, prices lower by that error have gains no
    larger than these, whichever way the costs are computed. What is not finite proves nothing.
    """
    with np.errstate(over="ignore", invalid="ignore"):
        prices = np.maximum(prices - problem.source.cost_error(prices), 0)
        bound = safe_difference(problem, prices, max(gain, 0))
        if gain < 0:
            bound = (bound - gain) * (1 - 8 * ROUNDOFF)
    if 0 < bound < math.inf:
        return Certificate(prices, bound)
    return Certificate(np.zeros_like(prices), 0.0)


def round_up(bound: float, whole: bool) -> float:
    """The least total that the bound leaves possible, if every total is a whole number."""
    return float(math.ceil(bound)) if whole and math.isfinite(bound) else bound


def bound_of_sums(paid: float, gains: Floats, k: int, n_customers: int) -> float:
    """The bound from prices and gains that were summed over so many customers, in any order."""
    rounding = 8 * (n_customers + 256) * ROUNDOFF
    bound = float(paid * (1 - rounding) - largest_sum(gains, k) * (1 + rounding))
    return bound if bound > 1e-200 else 0.0  # a smaller one may be made of underflow
