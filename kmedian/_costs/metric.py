"""The rule for what SciPy's `cdist` returns. It imports no kernel, so `verify` can share it."""

import numpy as np

from kmedian._errors import InputError
from kmedian._typing import Floats, Indices, Integers

# A formula such as 1 - cos(a, b) can give a little under 0 where it means 0.
ROUNDING_BELOW_ZERO = 1e-12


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
