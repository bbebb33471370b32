"""Regions are matched so that the number of centers stays, at the least total change."""

import itertools

import numpy as np

from kmedian._search.heuristics.recombination import _match


def test_matching_equals_enumeration():
    rng = np.random.default_rng(0)
    choices = np.array(list(itertools.product([0, 1], repeat=9)))
    for _ in range(100):
        surplus, changes = rng.choice([-3, -2, -1, 1, 2, 4], 9), rng.integers(-9, 10, 9) / 1.0
        taken = _match(surplus, changes, 24)
        assert surplus[taken].sum() == 0
        assert changes[taken].sum() == (choices @ changes)[choices @ surplus == 0].min()
