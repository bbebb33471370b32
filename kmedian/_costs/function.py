"""Costs between points under any other metric, from SciPy's `cdist` in blocks."""

import numpy as np

from kmedian._costs.base import (
    LARGEST_COMPUTED_LISTS,
    CostSource,
    all_whole,
    order_by_costs,
    padded,
    pivots,
)
from kmedian._costs.data import PointCosts
from kmedian._costs.metric import check_metric_block, metric_block
from kmedian._kernels.costs.dense import FunctionSource
from kmedian._kernels.runtime.threads import ThreadPool
from kmedian._typing import Floats, Indices

# Costs computed at a time: few enough for the cache, and for Ctrl-C to be felt.
BLOCK = 2**16


def open_function(costs: PointCosts, pool: ThreadPool) -> CostSource:
    """Check every cost once, noting each customer's least. Nothing is assumed of the metric."""
    n, n_centers = costs.shape

    def compute(customers: Indices, centers: Indices) -> Floats:
        block = metric_block(costs, costs.points[customers], costs.candidates[centers])
        return check_metric_block(block, customers, centers)

    everyone, centers = np.arange(n, dtype=np.int32), np.arange(n_centers, dtype=np.int32)
    floors, cheapest = np.empty(n), np.empty(n, np.int32)
    features = np.empty((n, len(pivots(n_centers))))
    dearest, whole = 0.0, True
    step = 1 + BLOCK // n_centers
    for first in range(0, n, step):
        pool.check()
        rows = slice(first, first + step)
        block = compute(everyone[rows], centers)
        floors[rows], cheapest[rows] = block.min(axis=1), block.argmin(axis=1)
        features[rows] = block[:, pivots(n_centers)]
        dearest = max(dearest, float(block.max(initial=0, where=block < np.inf)))
        whole = whole and all_whole(block.ravel())
    cheapest[np.isinf(floors)] = -1
    order = padded(order_by_costs(features)[0])
    return CostSource(
        kernel=FunctionSource(
            lambda slots, columns: compute(order[slots], columns), len(order), n_centers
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
