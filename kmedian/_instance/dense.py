"""Check a dense matrix of costs."""

from typing import Any

import numpy as np

from kmedian._costs.data import MatrixCosts
from kmedian._errors import InputError
from kmedian._instance.arrays import as_reals, check_shape, read_only
from kmedian._instance.frames import is_frame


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
