"""The customers that the tests of cliffs share."""

import numpy as np


def towns(n, seed=0):
    """Places in a few regions, and populations that fall with their rank."""
    rng = np.random.default_rng(seed)
    places = rng.random((9, 2))[rng.integers(9, size=n)] + 0.08 * rng.normal(size=(n, 2))
    return places, np.ceil(1e5 / np.arange(1, n + 1) ** 0.9)
