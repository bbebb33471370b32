"""The paper's kernels: the running capped cost, and the fallback on bisection."""

import math

import brute
import numpy as np
import pytest
import reference
from kernel_sources import FORMS, open_problem

from kmedian import InfeasibleError
from kmedian._common.call import start
from kmedian._paper.fast import LambdaSearch, run_fast
from kmedian._paper.lists import GreedyLists
from kmedian._paper.promise import size_bound

pytestmark = pytest.mark.filterwarnings("error")


@pytest.mark.parametrize("form", FORMS)
def test_each_step_takes_the_least_radius_and_the_largest_gain(form):
    k = 4
    with open_problem(form, np.random.default_rng(3)) as (problem, costs):
        active = problem.active
        costs = problem.weights[active, None] * (costs - problem.floors[:, None])[active]
        lists, paid = GreedyLists(problem, k), np.full(problem.n, np.inf)
        state, search = lists.state, LambdaSearch(lists, None, 120)

        def capped(radius, paid=paid, costs=costs):
            return np.minimum(np.minimum(paid, radius)[:, None], costs).sum(axis=0) / radius

        while not state.is_below_one():
            before, target = state.radius, state.next_target()
            state.open(search.raise_lambda_to_reach(target))
            radius, center = state.radius, state.centers[-1]
            assert capped(radius)[center] <= min(capped(radius).min(), target) * (1 + 1e-12)
            assert radius == before or capped(radius * (1 - 1e-9)).min() > target
            np.minimum(paid, costs[:, center], out=paid)
            assert np.array_equal(state.paid[active], np.where(paid < state.reach, paid, np.inf))
            assert state.n_uncovered == np.count_nonzero(paid > radius)
            assert state.is_below_one() == (np.minimum(paid, radius).sum() < (2 * k + 1) * radius)
        assert len(state.centers) > k


@pytest.mark.parametrize("newton_steps", [0, 1, 2])
@pytest.mark.parametrize("kind", ["sparse", "rectangular", "weighted"])
def test_bisection_finds_the_centers_and_lambda_of_the_reference(kind, newton_steps):
    compared = 0
    for seed in range(16):
        instance, costs, weights, _ = brute.generate(kind, seed, most_customers=30, most_centers=20)
        try:
            exact = reference.fast(costs, 2, weights)
        except InfeasibleError:
            continue
        if not exact.near_tie and exact.lam > 0:
            with start(instance, 1, None) as problem:
                solution = run_fast(problem, 2, newton_steps=newton_steps)
            assert solution.centers.tolist() == exact.centers, seed
            assert solution.lam == pytest.approx(float(exact.offset + exact.lam), rel=1e-9), seed
            compared += 1
    assert compared >= 5


def test_the_size_bound_is_under_the_papers_ratio():
    for n in (*range(2, 120), 10**4):
        for k in range(1, n):
            assert size_bound(n, n, k) < k * (1 + 2 * math.log(n / k))
