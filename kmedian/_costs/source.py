"""Chooses the source for each form of costs."""

from kmedian._costs.base import CostSource
from kmedian._costs.data import Costs, GraphCosts, MatrixCosts, PointCosts, SparseCosts
from kmedian._kernels.runtime.threads import ThreadPool

# For each coordinate: the points in slots, the boxes of their tree, and copies in fewer bits. Those
# of the first few dimensions are part of what any customer needs.
_COORDINATE_BYTES, _FEW_DIMENSIONS = 16, 4
# For each node of a graph, its order and its labels.
_NODE_BYTES = 200


def index_bytes(costs: Costs) -> int:
    """About the memory that a source takes besides the costs themselves."""
    if isinstance(costs, MatrixCosts):
        return min(costs.matrix.size // 8, 2**30)
    if isinstance(costs, SparseCosts):
        return costs.values.nbytes + costs.centers.nbytes
    if isinstance(costs, GraphCosts):
        return costs.lengths.nbytes + costs.tails.nbytes + _NODE_BYTES * len(costs.starts)
    sides = len(costs.points) + len(costs.candidates) * (costs.candidates is not costs.points)
    # The cosine is computed from unit vectors, which are one more copy.
    size = _COORDINATE_BYTES + 8 * (costs.metric == "cosine")
    return size * sides * max(costs.points.shape[1] - _FEW_DIMENSIONS, 0)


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
