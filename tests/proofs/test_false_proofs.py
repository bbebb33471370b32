"""Inputs on which a bound is easily made false or loose, each with its right answer."""

import itertools

import numpy as np
import pytest
from float_modes import flush_to_zero, needs_flushing
from scipy.spatial.distance import cdist
from strict import NO_WARNINGS

from kmedian import InputError, Instance, cover, solve, verify
from kmedian._common.call import start
from kmedian._costs.leading import leading_gains

pytestmark = NO_WARNINGS


def plane():
    """Whole distances between 100 points. By HiGHS, the best 10 centers cost 1086."""
    points = np.random.default_rng(0).integers(0, 100, (100, 2))
    return np.round(cdist(points, points))


@pytest.mark.parametrize(
    ("unserved_cost", "gap"), [(1e13, 0), (1e9, None), (2**50, 0), (1e13, 1e-4)]
)
def test_a_customer_that_nobody_can_serve_does_not_loosen_the_search(unserved_cost, gap, log):
    costs = np.vstack([plane(), np.full(100, np.inf)])
    result = solve(costs, 10, gap=gap, unserved_cost=unserved_cost, proof=log)
    verify(costs, result, proof=log)
    assert result.cost == unserved_cost + 1086
    assert result.status == "optimal" or gap != 0
    assert result.status != "optimal" or result.lower_bound == result.cost


@pytest.mark.parametrize("offset", [2.0**30, 2.0**45, 2.0**50])
def test_an_offset_on_every_row_does_not_loosen_the_search(offset, log):
    result = solve(plane() + offset, 10, gap=0, proof=log)
    verify(plane() + offset, result, proof=log)
    assert (plane()[:, result.centers].min(axis=1).sum(), result.status) == (1086, "optimal")


def test_a_weight_of_5e_324_rules_no_center_out(log):
    costs, weights = np.random.default_rng(0).integers(1, 1000, (200, 200)), np.ones(200)
    weights[0] = 5e-324
    instance = Instance.from_matrix(costs, weights=weights)
    reports = itertools.count()
    result = solve(instance, 20, gap=0, progress=lambda _: next(reports) == 100, proof=log)
    verify(instance, result, proof=log)
    assert result.status == "stopped"
    assert result.dual_bound < result.lower_bound <= 4726


@needs_flushing
def test_a_planted_cover_is_found_when_subnormals_are_flushed(log):
    rng = np.random.default_rng(0)
    reaches = rng.random((200, 600)) < 0.04
    reaches[:, :20] = rng.permutation(200)[:, None] % 20 == np.arange(20)
    costs = np.where(reaches, 0, np.inf)
    with flush_to_zero():
        found = cover(costs, gap=0, proof=log)
        verify(costs, found, proof=log)
        assert solve(costs, 20, gap=0).cost == 0
    assert len(found.centers) == found.lower_bound <= 20


@needs_flushing
def test_a_subnormal_weight_counts_when_subnormals_are_flushed():
    costs, weights = [[0, np.inf], [5, 1]], [5e-324, 1]
    with flush_to_zero():
        result = solve(Instance.from_matrix(costs, weights=weights), 1)
    assert result.centers.tolist() == [0]


@pytest.mark.parametrize("metres", [3, 1e-4])
def test_fixed_centers_metres_apart_are_the_answer(metres, log):
    points = (48, 11) + metres / 111_000 * np.random.default_rng(0).random((30, 2))
    instance = Instance.from_points(points, metric="haversine")
    result = solve(instance, 3, fixed=[0, 1, 2], gap=0, proof=log)
    verify(instance, result, proof=log)
    assert (result.centers.tolist(), result.status) == ([0, 1, 2], "optimal")


@pytest.mark.parametrize("metric", ["euclidean", "manhattan", "chebyshev", "sqeuclidean"])
@pytest.mark.parametrize("scale", [1e-120, 1e-139, 1e-149, 1e-153, 1e-160, 1e-250])
def test_group_bounds_hold_at_tiny_coordinates_or_those_are_refused(metric, scale):
    points = scale * np.random.default_rng(0).random((4200, 2))
    try:
        instance = Instance.from_points(points, metric=metric)
    except InputError as error:
        with pytest.raises(InputError, match="lose their digits"):
            raise error
        assert scale < 1e-130
        return
    with start(instance, 1, None) as problem:
        seeds = np.arange(5, dtype=np.int32)
        prices = np.where(problem.active, problem.nearest(seeds, problem.active).first, 0)
        gains = problem.gains(prices)[problem.source.center_order]
        assert (leading_gains(problem, prices, 3) >= gains).all()
    assert gains.max() > 0


def test_group_bounds_hold_in_a_tiny_cluster_among_ordinary_points():
    points = np.random.default_rng(0).random((4200, 2))
    points[10:] *= 1e-153
    with start(Instance.from_points(points), 1, None) as problem:
        seeds = np.arange(15, dtype=np.int32)
        prices = np.where(problem.active, problem.nearest(seeds, problem.active).first, 0)
        gains = problem.gains(prices)[problem.source.center_order]
        assert (leading_gains(problem, prices, 3) >= gains).all()


def test_whole_totals_are_optimal_only_to_the_last_unit(log):
    """Two centers leave one customer out, so nearly all of the cost depends on the choice."""
    rng = np.random.default_rng(0)
    costs = np.vstack([rng.integers(0, 100, (40, 12)), np.full((3, 12), np.inf)])
    costs[40 + np.arange(12) % 3, np.arange(12)] = 0
    capped = np.minimum(costs, 1e13)
    best = min(capped[:, pair].min(axis=1).sum() for pair in itertools.combinations(range(12), 2))
    result = solve(costs, 2, gap=0, unserved_cost=1e13, proof=log)
    verify(costs, result, proof=log)
    assert (result.cost, result.lower_bound, result.status) == (best, best, "optimal")
    bounded = solve(costs, 2, unserved_cost=1e13)
    assert bounded.status != "optimal" or bounded.lower_bound == best


def test_the_callers_numpy_settings_neither_stop_a_solve_nor_are_hidden_from_progress():
    instance, seen = Instance.from_matrix(plane(), weights=[1e-300] + [1] * 99), []
    with np.errstate(all="raise"):
        solve(instance, 10, gap=0, progress=lambda _: seen.append(np.geterr()["under"]))
    assert set(seen) == {"raise"}
