"""The kernels that pass over a matrix as it lies in memory."""

import numpy as np
import pytest

from kmedian import Instance, approximate, verify
from kmedian._common.call import start

LAYOUTS = [(order, dtype) for order in "CF" for dtype in (np.float32, np.float64)]


def costs_in(order, dtype, shape=(203, 150), seed=0):
    rng = np.random.default_rng(seed)
    costs = rng.integers(8, 800, shape) / 8
    costs[rng.random(shape) < 0.1] = np.inf
    return np.array(costs, dtype, order=order)


@pytest.mark.parametrize(("order", "dtype"), LAYOUTS)
def test_a_pass_bounds_every_gain_closely(order, dtype):
    rng, costs = np.random.default_rng(1), costs_in(order, dtype)
    with start(Instance.from_matrix(costs, weights=rng.random(203)), 2, None) as problem:
        prices = 50 * rng.random(problem.n_slots)
        exact = problem.gains(prices)
        bounds = problem.source.all_gains(prices, problem.weights, problem.pool)
    assert (exact <= bounds).all()
    assert bounds == pytest.approx(exact, rel=2e-6)


@pytest.mark.parametrize(("order", "dtype"), LAYOUTS)
@pytest.mark.parametrize("radius", [3, 40, np.inf])
def test_lists_that_are_stored_late_hold_every_edge(order, dtype, radius):
    costs, rng = costs_in(order, dtype, (301, 1000)), np.random.default_rng(1)
    with start(Instance.from_matrix(costs), 2, None) as problem:
        everyone = problem.source.center_order
        lists = problem.lists(10**8, everyone[:0])
        for step in (7, 3, 1):
            radii = radius * (0.5 + rng.random(problem.n_slots))
            lists.cover(radii)
            lists.store(everyone[::step].copy())
            prices = np.minimum(radii, 90)
            by_slot = np.maximum(prices[:, None] - costs[problem.source.order], 0)
            assert problem.gains(prices, lists) == pytest.approx(problem.weights @ by_slot)
        assert lists.n_stored(everyone) == 1000


def test_pricing_by_passes_gives_one_result_in_both_orders_and_on_any_threads(solver):
    points = np.random.default_rng(0).normal(size=(1100, 8))
    costs = abs(points[:, None] - points).sum(axis=2).astype(np.float32) + points[:, :1] ** 2
    solver.switch_off("engine")
    result = solver.solve(costs, 6, threads=1)
    verify(costs, result)
    assert result == solver.solve(np.asfortranarray(costs), 6, threads=3)
    assert result.gap < 0.03


@pytest.mark.parametrize("order", "CF")
def test_the_greedy_without_room_for_lists_opens_the_same_centers(order):
    points = np.random.default_rng(0).random((2000, 2))
    costs = np.array(abs(points[:, None] - points).sum(axis=2), order=order)
    instance = Instance.from_matrix(costs, weights=1 + points[:, 0])
    tight = approximate(instance, 3, memory_limit=2_000_000)
    verify(instance, tight)
    assert np.array_equal(tight.centers, approximate(instance, 3).centers)
