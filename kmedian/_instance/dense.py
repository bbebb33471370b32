"""Check a dense matrix of costs."""

from typing import Any

import numpy as np

from kmedian._costs.data import MatrixCosts
from kmedian._errors import InputError
from kmedian._instance.arrays import (
    as_reals,
    check_shape,
    check_total,
    entry,
    largest_cost,
    read_only,
)
from kmedian._instance.frames import is_frame
from kmedian._typing import Floats, Reals


def matrix_costs(costs: Any) -> MatrixCosts:
    """Wrap a matrix without reading its values. A masked entry means "cannot serve"."""
    try:
        matrix = as_reals(costs, "costs", masked=np.inf)
    except InputError as error:
        if not is_frame(costs):
            raise
        raise InputError(f"{error}; kmedian.read(frame) takes labels from columns") from None
    if matrix.ndim == 1:
        raise InputError(
            f"costs has shape {matrix.shape}; it must have two dimensions, rows and columns. "
            "If it comes from pdist, pass scipy.spatial.distance.squareform(costs)"
        )
    check_shape(matrix.shape, "costs")
    return MatrixCosts(read_only(matrix))


def check_matrix(matrix: Reals, weights: Floats) -> None:
    """Refuse a cost that is negative, NaN or large enough to overflow. One pass, in row blocks."""
    check_total(largest_cost(matrix, lambda index: entry("costs", index)), weights)
