"""The earlier algorithms keep their promises of size and cost."""

from math import log

import brute
import numpy as np
import pytest

from bench import earlier
from kmedian.lp import relax


@pytest.mark.parametrize("kind", ["uniform", "plane", "cover", "missing"])
@pytest.mark.parametrize(("seed", "k"), [(0, 2), (1, 3), (2, 4)])
def test_each_keeps_its_promise(kind, seed, k):
    # More centers than any promise allows, so that opening all of them would not pass.
    n, rng = 50, np.random.default_rng(seed)
    costs = rng.random((n, 64))
    if kind == "plane":
        costs = np.abs(np.subtract.outer(*(rng.random((m, 2)) @ [1, 1j] for m in costs.shape)))
    if kind in ("cover", "missing"):
        absent = rng.random(costs.shape) < 0.8
        absent[np.arange(n), rng.integers(k, size=n)] = False
        costs = np.where(absent, np.inf, costs * (kind == "missing"))
    lp = relax(costs, k)
    promises = [(earlier.chrobak(costs, lp), 2 + k * log(n + n * n), 1)]
    for e in (0.5, 2):
        promises += [
            (earlier.lin_vitter(costs, lp, e), (1 + 1 / e) * (1 + log(n)) * k, 1 + e),
            (earlier.young_2000(costs, lp, e), 1 + k * log(n + n / e), 1 + e),
        ]
    for centers, size, factor in promises:
        assert len(set(centers)) == len(centers) <= size
        assert brute.cost_of(costs, centers) <= factor * lp.value * (1 + 1e-9)


def test_the_relaxation_of_other_costs_is_refused():
    with pytest.raises(ValueError, match="same costs"):
        earlier.young_2000(np.full((3, 3), 9), relax(np.ones((3, 3)), 1))
