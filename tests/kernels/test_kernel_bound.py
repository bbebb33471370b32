"""What prices prove: a bound that is never too high, and which centers are of no use."""

import itertools
from fractions import Fraction
from types import SimpleNamespace

import numpy as np
import pytest

from kmedian import Instance
from kmedian._common.call import start
from kmedian._proof.bounds import Multipliers, Restriction, price
from kmedian._proof.certificate import safe_difference
from kmedian._proof.model import Model
from kmedian._proof.region import Region
from kmedian.lp import relax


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


@pytest.mark.parametrize("factor", [1e-3, 0.9, 1, 1.1, 5])
@pytest.mark.parametrize("own_centers", [False, True])
def test_no_center_of_a_cheaper_solution_is_ruled_out(own_centers, factor):
    """High prices prove less than 0. With a center for each customer, gains are tiny."""
    rng, n = np.random.default_rng(0), 120
    costs = 1 + 0.01 * rng.random((n, n)) - np.eye(n) if own_centers else rng.random((n, 12)) ** 2
    pairs = np.array(list(itertools.combinations(range(costs.shape[1]), 2)), np.int32)
    totals = costs.T[pairs].min(axis=1).sum(axis=1)
    prices = factor * (np.full(n, 1.002) if own_centers else relax(costs, 2).prices)
    with start(Instance.from_matrix(costs), 1, None) as problem:
        model = Model(problem, 2, np.full(n, np.inf), np.ones(problem.n_centers, bool))
        region, prices = Region(Restriction.to(model.candidates)), prices[problem.source.order]
        multipliers = Multipliers(prices - model.floors)
        evidence = price(model, problem.stream(prices), region.restriction, multipliers)
        for cost in np.sort(totals)[[1, 5, 30]]:
            left, forced, _ = region.reduced(evidence, cost - model.offset)[0].restriction
            assert np.isin(pairs[totals < cost], left).all()
            assert all(np.isin(left[forced], pair).all() for pair in pairs[totals < cost])
