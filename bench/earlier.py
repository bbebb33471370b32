"""The three earlier algorithms that the paper compares itself with, as it describes them.

Each needs the linear relaxation, which `kmedian.lp.relax(costs, k)` gives. Each takes a dense
matrix of customers by centers, with any weights multiplied into its rows, and returns the columns
that it opens, in order. Below, LP is the relaxation's value and n the number of customers.
"""

import numpy as np
from numpy.typing import ArrayLike

from kmedian._typing import Floats, Mask
from kmedian.lp import Relaxation

# Lets a cost that equals a limit in exact arithmetic count as within it.
ROUNDING = 1 + 1e-12


def lin_vitter(costs: ArrayLike, relaxation: Relaxation, epsilon: float = 1.0) -> list[int]:
    """Lin and Vitter (1992): at most (1 + 1/ε)(1 + ln n) k centers, at a cost of (1 + ε) LP.

    A customer accepts the centers within 1 + ε times what it pays in the relaxation. The greedy
    algorithm for Set Cover then finds one for everybody.
    """
    table = np.asarray(costs, np.float64)
    y = relaxation.y.tocoo()
    paid = np.bincount(y.row, y.data * table[y.row, y.col], len(table))
    return _greedy_cover(table <= (1 + _checked(epsilon)) * ROUNDING * paid[:, None])


def young_2000(costs: ArrayLike, relaxation: Relaxation, epsilon: float = 0.1) -> list[int]:
    """Young (2000): at most 1 + k ln(n + n/ε) centers, at a cost of (1 + ε) LP."""
    return _capped_greedy(np.asarray(costs, np.float64), (1 + _checked(epsilon)) * relaxation.value)


def chrobak(costs: ArrayLike, relaxation: Relaxation) -> list[int]:
    """Chrobak et al. (2008): at most 2 + k ln(n + n²) centers, at a cost of LP.

    It runs Young (2000) with ε = 1/n. Once each customer's cheapest cost is subtracted, the best
    further center saves at least 1/n of the cost.
    """
    table = np.asarray(costs, np.float64)
    table = table - table.min(axis=1, keepdims=True)
    y = relaxation.y.tocoo()
    centers = _capped_greedy(table, (1 + 1 / len(table)) * float(y.data @ table[y.row, y.col]))
    paid = table[:, centers].min(axis=1)
    if paid.any():
        centers.append(int(np.minimum(table, paid[:, None]).sum(axis=0).argmin()))
    return centers


def _capped_greedy(table: Floats, cap: float) -> list[int]:
    """Open the center that most lowers Σ min(cap, cost), until the true cost is at most `cap`."""
    if cap == 0:
        return _greedy_cover(table == 0)
    centers, paid = [], np.full(len(table), np.inf)
    while paid.sum() > cap * ROUNDING:
        gains = np.maximum(np.minimum(paid, cap)[:, None] - table, 0).sum(axis=0)
        centers.append(_best(gains))
        paid = np.minimum(paid, table[:, centers[-1]])
    return centers


def _greedy_cover(accepts: Mask) -> list[int]:
    centers = []
    while len(accepts):
        centers.append(_best(accepts.sum(axis=0)))
        accepts = accepts[~accepts[:, centers[-1]]]
    return centers


def _best(gains: Floats) -> int:
    if not gains.any():
        raise ValueError("no center helps; pass the relaxation of these same costs")
    return int(gains.argmax())


def _checked(epsilon: float) -> float:
    if not 0 < epsilon < np.inf:
        raise ValueError(f"epsilon is {epsilon}; it must be above 0 and finite")
    return epsilon
