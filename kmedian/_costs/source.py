"""Chooses the source for each form of costs."""

from kmedian._costs.base import CostSource
from kmedian._costs.data import (
    BitCosts,
    Costs,
    FilledCosts,
    GraphCosts,
    MatrixCosts,
    PointCosts,
    ShortfallCosts,
    SparseCosts,
    SparseRowCosts,
    are_features,
)
from kmedian._costs.metric import is_called, table_of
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
    if isinstance(costs, SparseCosts | FilledCosts):
        return costs.values.nbytes + costs.centers.nbytes
    if isinstance(costs, GraphCosts):
        return costs.lengths.nbytes + costs.tails.nbytes + _NODE_BYTES * len(costs.starts)
    if not isinstance(costs, PointCosts) or _has_features(costs):
        return 0  # the rows are read as they are
    sides = len(costs.points) + len(costs.candidates) * (costs.candidates is not costs.points)
    # The cosine is computed from unit vectors, which are one more copy.
    size = _COORDINATE_BYTES + 8 * (costs.metric == "cosine")
    return size * sides * max(costs.points.shape[1] - _FEW_DIMENSIONS, 0)


def open_source(costs: Costs, pool: ThreadPool) -> CostSource:
    """Index the costs for reading. Only the module for their form is imported."""
    matrix = costs.matrix if isinstance(costs, MatrixCosts) else table_of(costs)
    if matrix is not None:
        from kmedian._costs.matrix import open_matrix

        return open_matrix(matrix, pool)
    if is_called(costs):
        from kmedian._costs.function import open_function

        return open_function(costs, pool)
    if isinstance(costs, FilledCosts):
        from kmedian._costs.sparse import open_filled

        return open_filled(costs)
    if isinstance(costs, ShortfallCosts):
        from kmedian._costs.shortfalls import open_shortfalls

        return open_shortfalls(costs, pool)
    if isinstance(costs, BitCosts):
        from kmedian._costs.sets import open_bits

        return open_bits(costs, pool)
    if isinstance(costs, SparseRowCosts):
        from kmedian._costs.sets import open_sparse_rows

        return open_sparse_rows(costs, pool)
    if isinstance(costs, SparseCosts):
        from kmedian._costs.sparse import open_sparse

        return open_sparse(costs)
    if isinstance(costs, PointCosts) and costs.metric == "gower":
        from kmedian._costs.gower import open_gower

        return open_gower(costs, pool)
    if isinstance(costs, PointCosts) and _has_features(costs):
        from kmedian._costs.features import open_features

        return open_features(costs, pool)
    if isinstance(costs, PointCosts):
        from kmedian._costs.points import open_points

        return open_points(costs, pool)
    from kmedian._costs.graph import open_graph

    assert isinstance(costs, GraphCosts)
    return open_graph(costs, pool)


def _has_features(costs: PointCosts) -> bool:
    return not costs.metric_args and are_features(costs.metric, costs.points.shape[1])
