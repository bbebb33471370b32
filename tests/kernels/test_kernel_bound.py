"""The margin that keeps a bound below its true value."""

from fractions import Fraction
from types import SimpleNamespace

import numpy as np

from kmedian._common.bound import safe_difference


def test_the_margin_covers_a_sum_over_millions_of_customers():
    # NumPy 1.26 overstates this sum by 470 roundings.
    n, price = 2**24, 1.13
    problem = SimpleNamespace(
        weights=np.broadcast_to(1.0, n),
        n_slots=n,
        n_centers=1,
        source=SimpleNamespace(kernel=SimpleNamespace(width=8)),
    )
    exact = Fraction(price) * n
    assert exact * (1 - 1e-12) < safe_difference(problem, np.broadcast_to(price, n), 0.0) <= exact
