"""Costs in a dense matrix, which is never copied."""

import numpy as np

from kmedian._costs.base import CostSource, order_by_costs, padded, pivots
from kmedian._kernels.dense import MatrixSource
from kmedian._typing import Reals

# The index takes a byte for 8 costs. A memory map too large for this many goes without.
LARGEST_INDEX = 2**30


def open_matrix(matrix: Reals) -> CostSource:
    """Index a matrix in one pass. `dearest` is NaN if a cost is negative or NaN."""
    n, n_centers = matrix.shape
    order, typical = order_by_costs(matrix[:, pivots(n_centers)])
    order = padded(order)
    kernel = MatrixSource(matrix, order, typical, matrix.size // 8 <= LARGEST_INDEX)
    survey = kernel.survey
    return CostSource(
        kernel=kernel,
        n_customers=n,
        order=order,
        center_order=np.arange(n_centers, dtype=np.int32),
        dearest=survey["dearest"] if survey["valid"] else np.nan,
        whole=survey["whole"],
        floors=kernel.floors,
    )
