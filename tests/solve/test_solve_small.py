"""Small instances go to the engine, and short time limits have a haste of their own."""

import brute
import numpy as np
import pytest
from scipy.spatial.distance import cdist

from kmedian import Instance, solve, verify
from kmedian._common.stopping import Stop
from kmedian._search.lagrangian.pricing import Pricing


def awkward(seed):
    """Clusters, outliers, ties, uneven weights, and costs that stand for missing edges."""
    rng = np.random.default_rng(seed)
    n, dimensions = int(rng.integers(30, 360)), int(rng.choice([1, 2, 3, 8]))
    points = rng.normal(size=(n, dimensions))
    if seed % 2:
        points = 0.02 * points + rng.normal(size=(12, dimensions))[rng.integers(12, size=n)]
    if seed % 5 == 0:
        points[:3] *= 1e4
    costs = cdist(points, points if seed % 3 else points[: n // 2] + 0.01)
    if seed % 7 == 0:
        costs = np.where(costs < np.quantile(costs, 0.9), costs, 1e9)
    weights = rng.lognormal(0, 2, n) if seed % 4 == 0 else None
    k = int(np.clip(costs.shape[1] ** rng.uniform(0.15, 1), 2, costs.shape[1] - 1))
    return Instance.from_matrix(costs, weights=weights), k


def test_the_engine_is_as_good_as_the_general_search(solver):
    solver.switch_off("engine")
    excesses, widenings = [], []
    for instance, k in map(awkward, range(70)):
        small, general = solve(instance, k), solver.solve(instance, k)
        verify(instance, small)
        excesses.append(small.cost / general.cost - 1)
        widenings.append(small.gap - general.gap)
    assert max(excesses) < 2e-3
    assert np.mean(excesses) < 5e-5
    assert max(widenings) < 3e-3
    assert np.mean(widenings) < 1e-4


@pytest.mark.parametrize("seed", [145, 375, 977, 1084])
def test_the_bound_gets_there_when_all_prices_must_rise_far(seed):
    assert solve(*awkward(seed)).gap < 0.01


@pytest.mark.parametrize("form", [np.asarray, brute.as_sparse])
def test_a_few_candidates_are_searched_too(form):
    costs = np.random.default_rng(0).random((90, 9))
    assert solve(form(costs), 3).cost == pytest.approx(solve(costs, 3, gap=0).cost)


def test_time_that_runs_out_while_lists_are_read_still_leaves_a_bound(monkeypatch, solver):
    def run_out(pricing, *_):
        raise Stop

    monkeypatch.setattr(Pricing, "root", run_out)
    points = np.random.default_rng(0).normal(size=(700, 50))
    instance = Instance.from_matrix(cdist(points, points))
    solver.switch_off("engine")
    result = solver.solve(instance, 20, time_limit=1e6)
    verify(instance, result)
    assert result.status == "time_limit"
    assert result.gap < 0.1
    assert solver.solve(instance, 20).lower_bound == 0
