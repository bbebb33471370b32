"""The reference implementation and the enumeration are right, so they can judge the rest."""

from fractions import Fraction

import brute
import numpy as np
import pytest
import reference

from kmedian import InfeasibleError
from kmedian.lp import relax


def line(*places):
    return np.abs(np.subtract.outer(places, places)).astype(float)


def test_the_worked_example():
    costs = line(0, 1, 4, 9, 15, 22, 24, 31, 39, 50, 53, 63)
    run = reference.fast(costs, 2)
    assert run.targets == [Fraction(23, 15), Fraction(11, 10)]
    assert run.lambdas == [70, 70]
    assert (run.centers, run.cost) == ([3, 9, 7], 68)
    assert (run.prices, run.dual_bound) == ([21] * 12, 71)
    assert reference.size_bound(12, 12, 2) == 8
    assert brute.optimum(costs, 2)[0] == 102


def test_enumeration_gives_the_known_answers():
    assert brute.optimum(line(1, 2, 3, 6, 7, 15), 2)[0] == 10
    assert brute.optimum(line(0, 1, 10), 1, weights=[1, 1, 5]) == (19, [2])
    assert brute.optimum(line(0, 1, 2, 10, 11, 12), 2, fixed=[0, 1])[0] == 31
    assert brute.optimum(line(0, 1, 2, 10, 11, 12), 3, fixed=[0, 5])[0] == 4
    assert brute.optimum(line(0, 1, 2, 100), 1, unserved_cost=10)[0] == 12
    apart = [[0, np.inf], [np.inf, 3]]
    assert brute.optimum(apart, 1)[0] == np.inf
    assert brute.optimum(apart, 1, weights=[0, 2]) == (6, [1])


def test_a_tie_between_centers_is_noticed():
    costs = np.random.default_rng(0).random((21, 8))
    assert not reference.fast(costs, 2).near_tie
    assert reference.fast(np.hstack([costs, costs * (1 + 1e-13)]), 2).near_tie


@pytest.mark.parametrize("kind", brute.KINDS)
def test_the_reference_keeps_the_papers_promise_exactly(kind):
    for seed in range(12):
        instance, costs, weights, k = brute.generate(kind, seed)
        try:
            run = reference.fast(costs, k, weights)
        except InfeasibleError:
            with pytest.raises(InfeasibleError):
                relax(instance, k)
            continue
        size = reference.size_bound(np.count_nonzero(weights), costs.shape[1], k)
        assert len(set(run.centers)) == len(run.centers) <= size
        assert run.cost <= run.offset + run.lam <= run.dual_bound
        assert float(run.dual_bound) <= brute.optimum(costs, k, weights)[0] * (1 + 1e-14)
        paid = brute.cost_of(costs, run.centers, weights)
        assert float(run.cost) == pytest.approx(paid, rel=1e-14, abs=0)
