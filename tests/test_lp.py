"""The linear relaxation, checked by its own duality and by enumeration."""

import math
import pickle
import sys
from fractions import Fraction

import brute
import numpy as np
import pytest

import kmedian
from kmedian import InfeasibleError, InputError, Instance
from kmedian._common import highs
from kmedian.lp import _relax, relax, sample

INF = np.inf
# Each customer is free at two of the four centers: halves cost 0, and any two centers cost 1.
PAIRS = np.array(
    [[0, 0, 1, 1], [0, 1, 0, 1], [0, 1, 1, 0], [1, 0, 0, 1], [1, 0, 1, 0], [1, 1, 0, 0]], float
)


def exact_formula(costs, prices, k, weights):
    terms = [(Fraction(w), Fraction(p)) for w, p in zip(weights, prices, strict=True)]
    gains = [
        sum(w * (p - Fraction(c)) for (w, p), c in zip(terms, column, strict=True) if c < p)
        for column in costs.T.tolist()
    ]
    return float(sum(w * p for w, p in terms) - sum(sorted(gains)[-k:]))


@pytest.mark.parametrize("kind", brute.KINDS)
def test_solution_and_prices_prove_each_other_optimal(kind):
    solved = 0
    for seed in range(30):
        instance, costs, weights, k = brute.generate(kind, seed)
        best = brute.optimum(costs, k, weights)[0]
        try:
            lp = relax(instance, k)
        except InfeasibleError:
            assert best == INF
            continue
        solved += 1
        y = lp.y.toarray()
        assert lp.x.sum() == pytest.approx(k, rel=1e-9)
        assert ((y >= 0) & (y <= lp.x) & (lp.x <= 1)).all()
        assert y.sum(axis=1)[weights > 0] == pytest.approx(1, rel=1e-9)
        value = weights @ (y * np.where(y > 0, costs, 0)).sum(axis=1)
        assert lp.value == pytest.approx(value, rel=1e-12, abs=0)
        assert exact_formula(costs, lp.prices, k, weights) == pytest.approx(value, rel=1e-9, abs=0)
        assert lp.value <= best * (1 + 1e-9)
    assert solved >= 10


def test_the_relaxation_can_be_below_the_optimum():
    lp = relax(PAIRS + 1, 2)
    assert (lp.value, brute.optimum(PAIRS + 1, 2)[0]) == (6, 7)
    assert lp.x.tolist() == [0.5] * 4


@pytest.mark.parametrize("huge", [1e3, 1e12, 1e200])
def test_a_huge_cost_that_is_not_used_hides_no_tiny_ones(huge):
    costs = np.array([[1e-12, 0, huge], [0, 3e-12, huge], [huge, huge, 0]])
    lp = relax(costs, 2)
    assert lp.value == pytest.approx(1e-12, rel=1e-9, abs=0)
    assert lp.x.tolist() == [1, 0, 1]


def test_a_customer_of_weight_zero_costs_nothing_and_is_served_if_it_can_be():
    costs = [[1, 5, INF], [INF, INF, 2], [7, 0, 0], [INF, INF, INF]]
    lp = relax(Instance.from_matrix(costs, weights=[2, 0, 0, 0]), 1)
    assert lp.value == 2
    assert lp.y.toarray().tolist() == [[1, 0, 0], [0, 0, 0], [1, 0, 0], [0, 0, 0]]
    assert np.isfinite(lp.prices).all()


def test_points_relax_like_their_matrix():
    line = np.array([1, 2, 3, 6, 7, 15])
    assert relax(Instance.from_points(line), 2).value == pytest.approx(10)


def test_infeasibility_names_the_customers_and_the_remedy():
    with pytest.raises(InfeasibleError, match=r"customer 1; .*unserved_cost"):
        relax([[0, 1], [INF, INF]], 2)
    with pytest.raises(InfeasibleError, match=r"customers 'a', 'b', 'c' takes at least 3"):
        relax(Instance.from_edges(list("abc"), [0, 1, 2], [1, 1, 1]), 2)


def test_a_program_too_large_is_refused_with_its_size():
    with pytest.raises(InputError, match=r"1,000,000,000,000 variables and needs about 2,2"):
        relax(Instance.from_points(np.arange(10**6)), 3)
    with pytest.raises(InputError, match=r"needs about 22.0 MB, and the limit is 1.0 MB"):
        _relax(Instance.from_matrix(np.ones((100, 100))), 3, 10**6)


@pytest.mark.parametrize("k", [2, 4])
def test_sample_meets_its_lemma_on_average(k):
    n, runs = 30, 1000
    rng = np.random.default_rng(3)
    costs, weights = rng.random((n, 25)), rng.uniform(0.5, 2, n)
    instance = Instance.from_matrix(costs, weights=weights)
    lp = relax(instance, k)
    assert np.count_nonzero(lp.x) > k
    drawn = np.array([sample(instance, lp, seed=seed) for seed in range(runs)])
    paid = np.where(drawn >= 0, costs[np.arange(n), drawn], 0) @ weights
    left = (drawn < 0).sum(axis=1)
    steps = math.ceil(k * math.log(n * n / (2 * k * (2 * k + 1))))
    missed = (1 - 1 / k) ** steps
    # The proof gives both means exactly, so they are tested from both sides.
    assert paid.mean() == pytest.approx((1 - missed) * lp.value, abs=4 * paid.std() / runs**0.5)
    assert left.mean() == pytest.approx(missed * n, abs=4 * left.std() / runs**0.5)
    assert paid.mean() <= lp.value
    assert left.mean() < 2 * k * (2 * k + 1) / n
    assert max(len(set(row) - {-1}) for row in drawn.tolist()) <= steps
    assert (lp.y.toarray()[np.arange(n), drawn] > 0)[drawn >= 0].all()


def test_sample_depends_on_the_seed_alone():
    lp = pickle.loads(pickle.dumps(relax(np.tile(PAIRS, (5, 1)), 2)))
    first, again, other = (sample(np.tile(PAIRS, (5, 1)), lp, seed=s).tolist() for s in (1, 1, 2))
    assert first == again != other


def test_bad_arguments_are_refused():
    lp = kmedian.lp.relax(PAIRS, 2)
    with pytest.raises(InputError, match="k is 5"):
        relax(PAIRS, 5)
    with pytest.raises(InputError, match="the instance that was relaxed"):
        sample(PAIRS[:3], lp)
    with pytest.raises(InputError, match="what relax returned"):
        sample(PAIRS, lp.x)
    with pytest.raises(InputError, match="seed is -1"):
        sample(PAIRS, lp, seed=-1)


@pytest.mark.parametrize("executable", [sys.executable, "/opt/gis/bin/viewer", "/nowhere/python3"])
def test_a_linear_program_gives_the_same_in_another_process_and_where_none_can_start(
    monkeypatch, executable
):
    costs = np.random.default_rng(0).random((25, 25))
    expected = relax(costs, 4)
    in_process, answers = highs._in_process, []
    monkeypatch.setattr(
        highs, "_in_process", lambda p: answers.append(in_process(p)) or answers[-1]
    )
    monkeypatch.setattr(highs, "_FIRST_TRY", 1e-9)
    is_python = executable == sys.executable
    monkeypatch.setattr(sys, "executable", executable)
    found = relax(costs, 4)
    assert (found.value, found.x.tolist()) == (expected.value, expected.x.tolist())
    assert {answer is not None for answer in answers} == {is_python}
