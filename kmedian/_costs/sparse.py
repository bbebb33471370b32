"""Costs as a list of edges. Time and memory follow their number."""

import numpy as np

from kmedian._costs.base import CostSource, all_whole, padded
from kmedian._costs.data import FilledCosts, SparseCosts
from kmedian._kernels.costs.filled import FilledSource
from kmedian._kernels.costs.sparse import SparseSource, row_minima, transpose


def open_sparse(costs: SparseCosts) -> CostSource:
    """Turn the rows into columns, with customers of one cheapest center side by side."""
    n, n_centers = costs.shape
    floors, cheapest = row_minima(costs.starts, costs.centers, costs.values)
    order = np.argsort(cheapest, kind="stable").astype(np.int32)
    columns = transpose(costs.starts, costs.centers, costs.values, order, n_centers)
    order = padded(order)
    return CostSource(
        kernel=SparseSource(*columns, len(order)),
        n_customers=n,
        order=order,
        center_order=np.arange(n_centers, dtype=np.int32),
        dearest=float(costs.values.max(initial=0)),
        whole=all_whole(costs.values),
        floors=floors[order],
        cheapest=cheapest[order],
    )


def open_filled(costs: FilledCosts) -> CostSource:
    """Each row's least cost must be 0."""
    n, n_centers = costs.shape
    rows = np.arange(n, dtype=np.int32)
    columns = transpose(costs.starts, costs.centers, costs.values, rows, n_centers)
    worst = np.where(costs.fill < np.inf, costs.fill, 0)
    np.maximum.at(worst, rows.repeat(np.diff(costs.starts)), costs.values)
    order = padded(rows)
    return CostSource(
        kernel=FilledSource(*columns, costs.fill[order]),
        n_customers=n,
        order=order,
        center_order=np.arange(n_centers, dtype=np.int32),
        dearest=float(worst.max()),
        whole=all_whole(costs.values) and all_whole(costs.fill),
        floors=np.zeros(len(order)),
        worst=worst[order],
    )
