"""The costs of a dense matrix of similarities."""

import numpy as np

from kmedian._costs import features
from kmedian._costs.base import CostSource, all_whole, order_by_costs, pivots
from kmedian._costs.data import ShortfallCosts
from kmedian._costs.matrix import open_matrix
from kmedian._costs.pairs import FLOAT32_SIZES, PairsSource
from kmedian._kernels.pairs.shortfalls import Shortfalls
from kmedian._kernels.runtime.threads import ThreadPool


def open_shortfalls(costs: ShortfallCosts, pool: ThreadPool) -> CostSource:
    """Read them in place. Few similarities, or extreme ones, become a matrix of costs instead."""
    table, best, n_centers = costs.similarities, costs.best, costs.shape[1]
    if table.size < features.LEAST_WORK or not FLOAT32_SIZES[0] < costs.dearest < FLOAT32_SIZES[1]:
        return open_matrix(best[:, None] - table, pool)
    order = order_by_costs(best[:, None] - table[:, pivots(n_centers)])[0]
    source = PairsSource.of(
        Shortfalls(table, best), order, np.arange(n_centers, dtype=np.int32),
        dearest=costs.dearest, whole=all(map(all_whole, table)),
    )  # fmt: skip
    source.floors, source.cheapest = np.zeros(len(source.order)), costs.cheapest[source.order]
    return source
