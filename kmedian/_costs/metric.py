"""Calls SciPy's `cdist` and checks its costs. It imports no kernel, so `verify` can share it."""

from typing import Any

import numpy as np

from kmedian._costs.data import PointCosts
from kmedian._errors import InputError
from kmedian._typing import Floats, Indices, Integers

# A formula such as 1 - cos(a, b) can give a little under 0 where it means 0.
ROUNDING_BELOW_ZERO = 1e-12


def metric_block(costs: PointCosts, points: Floats, candidates: Floats) -> Floats:
    """The costs between some points and candidates, unchecked.

    A user's function gets copies of its own. It may be compiled for writable arrays, or even write
    to them.
    """
    from scipy.spatial.distance import cdist

    metric: Any = costs.metric

    def on_copies(point: Floats, candidate: Floats, **arguments: Any) -> Any:
        return metric(point.copy(), candidate.copy(), **arguments)

    # `cdist` puts compiled loops in the place of SciPy's own functions.
    is_known = isinstance(metric, str) or str(getattr(metric, "__module__", "")).startswith(
        "scipy."
    )
    block: Floats = cdist(
        points, candidates, metric if is_known else on_copies, **costs.metric_args
    )
    return block


def check_metric_block(
    block: Floats, customers: Indices | Integers, centers: Indices | Integers
) -> Floats:
    """Refuse a NaN or negative cost. Return the block, with rounding below 0 set to 0 in place."""
    if not block.min(initial=0) >= -ROUNDING_BELOW_ZERO:
        j, i = np.argwhere(~(block >= -ROUNDING_BELOW_ZERO))[0]
        raise InputError(
            f"the metric gives {block[j, i]} from point {customers[j]} to candidate "
            f'{centers[i]}; costs must be at least 0 (use inf for "cannot serve")'
        )
    return np.maximum(block, 0, out=block)
