"""Totals near the smallest float cannot be bounded soundly, so they are refused."""

import numpy as np
import pytest

from kmedian import InputError, Instance


@pytest.mark.parametrize(("cost", "weight"), [(1e-308, 1), (1e-200, 1e-200)])
def test_totals_that_would_underflow_are_refused(cost, weight):
    with pytest.raises(InputError, match="use a smaller unit"):
        Instance.from_matrix(np.full((3, 2), cost), weights=np.full(3, weight))
