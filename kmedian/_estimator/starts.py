"""The starting medoids that other k-medoids packages have names for."""

import numpy as np

from kmedian._instance.instance import Instance
from kmedian._typing import Floats, Integers
from kmedian._verify.access import rows

NAMES = ("k-medoids++", "random", "first", "heuristic", "build")
# Distances held at a time.
BLOCK_ENTRIES = 1 << 21


def named_start(name: str, instance: Instance, k: int, seed: int) -> Integers | None:
    """Return k columns, or None for "k-medoids++", which is how the solver starts by itself."""
    if name == "k-medoids++":
        return None
    if name == "random":
        return np.random.default_rng(seed).choice(instance.n_centers, k, replace=False)
    if name == "first":
        return np.arange(k)
    # What each customer pays now, and the total cost if each candidate were opened next.
    paid = np.full(instance.n_customers, np.inf)
    totals = _totals(instance, np.arange(instance.n_customers), paid)
    if name == "heuristic":
        return np.argsort(totals, kind="stable")[:k]
    chosen = [int(totals.argmin())]
    while len(chosen) < k:
        lowered = np.minimum(paid, rows(instance, centers=chosen[-1:])[:, 0])
        moved = np.flatnonzero(lowered < paid)
        totals += _totals(instance, moved, lowered) - _totals(instance, moved, paid)
        totals[chosen[-1]], paid = np.inf, lowered
        chosen.append(int(totals.argmin()))
    return np.array(chosen)


def _totals(instance: Instance, customers: Integers, caps: Floats) -> Floats:
    """Return for each candidate the weighted sum of these customers' capped costs."""
    totals = np.zeros(instance.n_centers)
    step = max(1, BLOCK_ENTRIES // instance.n_centers)
    for start in range(0, len(customers), step):
        some = customers[start : start + step]
        totals += instance._weights[some] @ np.minimum(rows(instance, some), caps[some, None])
    return totals
