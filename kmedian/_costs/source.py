"""Chooses the source for each form of costs."""

from kmedian._costs.base import CostSource
from kmedian._costs.data import Costs, MatrixCosts, PointCosts, SparseCosts
from kmedian._kernels.runtime.threads import ThreadPool


def open_source(costs: Costs, pool: ThreadPool) -> CostSource:
    """Index the costs for reading. Only the module for their form is imported."""
    if isinstance(costs, MatrixCosts):
        from kmedian._costs.matrix import open_matrix

        return open_matrix(costs.matrix, pool)
    if isinstance(costs, SparseCosts):
        from kmedian._costs.sparse import open_sparse

        return open_sparse(costs)
    if isinstance(costs, PointCosts) and costs.metric == "gower":
        from kmedian._costs.gower import open_gower

        return open_gower(costs, pool)
    if isinstance(costs, PointCosts):
        from kmedian._costs.points import open_points

        return open_points(costs, pool)
    from kmedian._costs.graph import open_graph

    return open_graph(costs, pool)
