"""The paths that only large instances take give sound results, on any number of threads."""

from itertools import combinations

import numpy as np
import pytest
from scipy.spatial.distance import cdist
from strict import NO_WARNINGS

from kmedian import Instance, solve, verify

pytestmark = NO_WARNINGS


def clusters(n, dimensions, count):
    rng = np.random.default_rng(0)
    means = rng.random((count, dimensions))
    return means[rng.integers(count, size=n)] + 0.03 * rng.standard_normal((n, dimensions))


def test_many_points_give_the_same_result_on_any_number_of_threads():
    instance = Instance.from_points(clusters(60_000, 2, 30))
    one, three = (solve(instance, 1200, gap=0.012, threads=count) for count in (1, 3))
    assert one == three
    assert one.gap <= 0.012


@pytest.mark.parametrize("metric", ["euclidean", "cosine", "manhattan"])
def test_points_in_many_dimensions_are_proved_near_the_best(metric):
    instance = Instance.from_points(clusters(8000, 10, 12), metric=metric)
    result = solve(instance, 12, gap=0.01)
    verify(instance, result)
    assert result.gap <= 0.01


def test_partial_pricing_never_stands_in_for_pricing_all(solver, phases, tmp_path):
    points = clusters(1500, 6, 9)
    solver.tune("cores", most_bytes=1000)
    costs, seen = cdist(points, points), []
    instance, log = Instance.from_points(points), tmp_path / "log"
    result = solver.solve(instance, 4, gap=0, progress=seen.append, proof=log)
    verify(instance, result, proof=log)
    assert "partial pricing" in phases()
    for found in (*seen, result):
        gains = np.maximum(found.prices[:, None] - costs, 0).sum(axis=0)
        assert found.dual_bound <= (found.prices.sum() - np.sort(gains)[-4:].sum()) * (1 + 1e-12)
        assert found.lower_bound <= result.cost
    assert result.cost == pytest.approx(solve(costs, 4, gap=0).cost, rel=1e-6)


@pytest.mark.parametrize(("n", "k"), [(200, 195), (2000, 1980), (6000, 5700)])
def test_nearly_as_many_centers_as_customers_leave_a_small_gap(n, k):
    instance, reports = Instance.from_points(np.random.default_rng(0).random((n, 2))), []
    result = solve(instance, k, progress=reports.append)
    verify(instance, result)
    assert result.gap < 1e-3
    assert len(reports) < 30


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
@pytest.mark.parametrize("shape", [(3, 5), (301, 77), (1000, 1003)])
def test_fortran_order_gives_the_same_result(dtype, shape):
    rng = np.random.default_rng(0)
    costs = abs(rng.random((shape[0], 1)) - rng.random(shape[1])).astype(dtype)
    costs[:, 1:][rng.random(shape)[:, 1:] < 0.1] = np.inf
    assert solve(np.asfortranarray(costs), 3) == solve(costs, 3)
    for bad in (-1, np.nan):
        costs[-1, -1] = bad
        with pytest.raises(ValueError, match="at least 0"):
            solve(np.asfortranarray(costs), 3)


@pytest.mark.parametrize("options", [{}, {"gap": 0}, {"fixed": [3], "unserved_cost": 2}])
def test_copies_are_solved_as_one_weighted_point(options):
    points, reports = np.random.default_rng(0).integers(0, 6, (9000, 2)), []
    instance = Instance.from_points(points)
    result = solve(instance, 4, progress=reports.append, **options)
    verify(instance, result)
    distinct, places, counts = np.unique(points, False, True, True, axis=0)
    options |= {"gap": 0, "fixed": places.ravel()[options.get("fixed", [])]}
    merged = solve(Instance.from_points(distinct, weights=counts), 4, **options)
    assert result.cost == pytest.approx(merged.cost)
    assert result.gap < 0.005
    assert result.dual_bound > 0.99 * result.cost
    assert len(reports) < 60


@pytest.mark.parametrize("seed", range(12))
def test_merged_copies_have_the_optimum_of_all_points(seed):
    rng = np.random.default_rng(seed)
    distinct, k = rng.integers(0, 9, (14, 3)) + 1.0, 2 + seed % 4
    points = distinct[rng.integers(14, size=300)]
    weights = rng.integers(0, 3, 300) * (1 if seed % 2 else rng.random(300))
    fixed, unserved = ([7], 3) if seed % 3 == 0 else ([], None)
    instance = Instance.from_points(points, metric="manhattan", weights=weights)
    result = solve(instance, k, gap=0, fixed=fixed, unserved_cost=unserved)
    verify(instance, result)
    costs = cdist(points, np.vstack([distinct, points[fixed]]), "cityblock").clip(0, unserved)
    choices = ([*some, *[14] * len(fixed)] for some in combinations(range(14), k - len(fixed)))
    best = min(weights @ costs[:, choice].min(axis=1) for choice in choices)
    assert result.status == "optimal"
    assert result.lower_bound <= best * (1 + 1e-15) <= result.cost * (1 + 1e-12) <= best * 1.000001
