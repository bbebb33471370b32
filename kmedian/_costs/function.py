"""Costs from a function or SciPy's `cdist`, in blocks, where no table of them fits."""

import numpy as np

from kmedian._costs.base import (
    LARGEST_COMPUTED_LISTS,
    CostSource,
    all_whole,
    order_by_costs,
    padded,
    pivots,
)
from kmedian._costs.metric import CalledCosts, called_block, is_true_metric
from kmedian._kernels.costs.dense import FunctionSource
from kmedian._kernels.runtime.threads import ThreadPool

# Costs computed at a time: few enough for the cache, and for Ctrl-C to be felt.
BLOCK = 2**16
# Up to so many costs are all checked at the start, whatever the metric.
_CHECKED = 2**20


def open_function(costs: CalledCosts, pool: ThreadPool) -> CostSource:
    """Note each customer's least cost, and check every cost that this takes."""
    n, n_centers = costs.shape
    everyone, centers = np.arange(n, dtype=np.int32), np.arange(n_centers, dtype=np.int32)
    features = np.empty((n, len(pivots(n_centers))))
    # Under a true metric each point is its own cheapest center, and a few columns show the rest.
    is_known = is_true_metric(costs) and n * n > _CHECKED
    columns = pivots(n_centers) if is_known else centers
    floors, cheapest, dearest, whole = np.zeros(n), everyone.copy(), 0.0, not is_known
    step = 1 + BLOCK // len(columns)
    for first in range(0, n, step):
        pool.check()
        rows = slice(first, first + step)
        block = called_block(costs, everyone[rows], columns)
        features[rows] = block if is_known else block[:, pivots(n_centers)]
        if not is_known:
            floors[rows], cheapest[rows] = block.min(axis=1), block.argmin(axis=1)
        dearest = max(dearest, float(block.max(initial=0, where=block < np.inf)))
        whole = whole and all_whole(block.ravel())
    dearest *= 2.001 if is_known else 1
    cheapest[np.isinf(floors)] = -1
    order = padded(order_by_costs(features)[0])
    return CostSource(
        kernel=FunctionSource(
            lambda slots, columns: called_block(costs, order[slots], columns), len(order), n_centers
        ),
        n_customers=n,
        largest_lists=LARGEST_COMPUTED_LISTS,
        order=order,
        center_order=centers,
        dearest=dearest,
        whole=whole,
        floors=floors[order],
        cheapest=cheapest[order],
    )
