"""The table of 16-bit costs never hides an edge or understates a gain, whatever its ranges."""

import numpy as np
import pytest

from kmedian._kernels.costs import scans
from kmedian._kernels.costs.dense_model import DenseModel
from kmedian._kernels.costs.lists import NearLists
from kmedian._kernels.costs.table import Table
from kmedian._kernels.engine.engine import Engine
from kmedian._kernels.engine.seeds import Seeds
from kmedian._kernels.runtime.threads import ThreadPool
from kmedian._search.params import Params

NONE = np.empty(0, np.int32)
LAYOUTS = {
    "rows": np.ascontiguousarray,
    "columns": np.asfortranarray,
    "strided": lambda costs: np.repeat(costs[::-1], 2, axis=1)[::-1, ::2],
}


def model_of(costs, weights, k, charges=None, cap=np.inf, threads=1):
    n, n_centers = costs.shape
    floors = costs.min(axis=1).astype(float)
    caps = np.where(weights > 0, cap, 0.0)
    rows, is_free = np.arange(n, dtype=np.int32), np.ones(n_centers, np.uint8)
    return DenseModel(costs, rows, floors, weights, caps, is_free, charges, k, ThreadPool(threads))


def drawn(seed, layout, dtype):
    """Rows of very different sizes and weights, missing edges, and ranges that may be far off."""
    rng = np.random.default_rng(seed)
    n, n_centers = rng.integers(1, 150, 2) if seed else (2100, 2100)
    sizes = 10.0 ** (rng.uniform(-3, 3, (n, 1)) + rng.choice([-35, 0, 0, 30]))
    costs = (rng.random((n, n_centers)) + rng.integers(3, size=(n, 1))) * sizes
    costs[:, 1:][rng.random((n, n_centers - 1)) < 0.1] = np.inf
    costs = LAYOUTS[layout](costs.astype(dtype))
    weights = rng.lognormal(0, 3, n) * (rng.random(n) < 0.9)
    ranges = sizes[:, 0] * 10.0 ** rng.uniform(-2, 2)
    return costs, weights, ranges, sizes[:, 0] * rng.random(n) * (weights > 0)


@pytest.mark.parametrize("layout", LAYOUTS)
@pytest.mark.parametrize("dtype", [np.float32, np.float64])
def test_no_gain_is_understated_and_the_largest_are_exact(layout, dtype):
    for seed in range(60):
        costs, weights, ranges, prices = drawn(seed, layout, dtype)
        k = min(3, costs.shape[1])
        model = model_of(costs, weights, k)
        model = Seeds(model, NONE, seed).grouped() if seed % 3 != 1 else model
        found = Table(model, ranges).leading_gains(prices)
        excess = costs.astype(float) - costs.min(axis=1, keepdims=True)
        gains = weights @ np.maximum(prices[:, None] - excess, 0)
        assert (found >= gains * (1 - 1e-12)).all()
        assert np.sort(found)[-k:] == pytest.approx(np.sort(gains)[-k:], rel=1e-12, abs=0)


def on_a_line(n, n_centers, layout="rows"):
    """Shuffled points, whose costs are cheap in few bands once the rows are in order."""
    rng = np.random.default_rng(n)
    return LAYOUTS[layout](abs(rng.random((n, 1)) - rng.random(n_centers)))


@pytest.mark.parametrize("layout", LAYOUTS)
@pytest.mark.parametrize("n", [1030, 8300])
def test_the_index_hides_no_gain(layout, n):
    costs, rng = on_a_line(n, 203, layout), np.random.default_rng(0)
    weights, prices = rng.lognormal(0, 1, n), rng.uniform(0, 0.02, n)
    model = Seeds(model_of(costs, weights, 40, threads=2), NONE, 0).grouped()
    found = Table(model, np.full(n, 0.05)).leading_gains(prices)
    gains = weights @ np.maximum(prices[:, None] - costs + costs.min(axis=1, keepdims=True), 0)
    assert (found >= gains * (1 - 1e-12)).all()
    assert found == pytest.approx(gains, rel=5e-3)
    assert np.sort(found)[-40:] == pytest.approx(np.sort(gains)[-40:], rel=1e-12)


@pytest.mark.parametrize(("n", "k"), [(2100, 13), (2100, 150), (8300, 40)])
def test_swaps_through_the_index_keep_each_row_at_its_cheapest_center(n, k):
    costs = on_a_line(n, 300)
    seeds = Seeds(model_of(costs, np.ones(n), k, threads=2), NONE, 0)
    engine = Engine(Table(seeds.grouped(), np.full(n, 0.2)), seeds, Params())
    before = engine.cost
    engine.swap(True)
    engine.ascend(0, 0, 10**6)
    engine.improve(0, 10**6, 10**6, True, True)
    centers, _, paid = engine.solution()
    assert engine.cost < before
    assert (paid == costs[:, centers].min(axis=1)).all()
    assert engine.cost == pytest.approx((paid - costs.min(axis=1)).sum(), abs=n * 1e-5)


def test_a_far_group_gets_a_center_though_its_prices_keep_it_out_of_every_core():
    points = np.append(np.linspace(0, 1, 600), [9.0, 9.0, 9.0])
    costs, start = abs(points[:, None] - points), np.arange(30, 600, 60, dtype=np.int32)
    seeds = Seeds(model_of(costs, np.ones(603), 10), start, 0)
    engine = Engine(Table(seeds.grouped(), np.full(603, 20.0)), seeds, Params())
    engine.start_at(np.where(points < 9, 0.05, 0))
    engine.price_all()
    engine.swap_widely()
    assert engine.solution()[0].max() < 600
    engine.improve(0, 0, 0, False, True)
    assert engine.solution()[0].max() >= 600


def test_the_other_gains_are_close_where_the_ranges_suit():
    rng = np.random.default_rng(0)
    costs, weights = rng.random((500, 300)), rng.lognormal(0, 1, 500)
    found = Table(model_of(costs, weights, 1), np.ones(500)).leading_gains(np.full(500, 0.5))
    gains = weights @ np.maximum(0.5 - costs + costs.min(axis=1, keepdims=True), 0)
    assert found == pytest.approx(gains, rel=5e-4)


def test_a_sum_of_the_largest_entries_does_not_overflow():
    costs = np.ones((300_000, 3), np.float32)
    table = Table(model_of(costs, np.ones(300_000), 1), np.ones(300_000))
    assert table.leading_gains(np.ones(300_000)) == pytest.approx(300_000, rel=1e-4)


@pytest.mark.parametrize("layout", LAYOUTS)
@pytest.mark.parametrize("dtype", [np.float32, np.float64])
def test_as_a_source_it_lists_exactly_the_edges_within_reach(layout, dtype):
    for seed in range(1, 40):
        costs, weights, ranges, _ = drawn(seed, layout, dtype)
        rng, centers = np.random.default_rng(seed), np.arange(costs.shape[1], dtype=np.int32)
        radii = np.nextafter(costs[:, rng.choice(centers)].astype(float), np.inf)
        lists = NearLists(Table(model_of(costs, weights, 1), ranges), ThreadPool(1), centers, 0)
        lists.cover(radii)
        rows, found = scans.edges(lists, centers, scans.edge_starts(lists, centers))
        within = radii > costs.T
        assert rows.tolist() == within.nonzero()[1].tolist()
        assert found.tolist() == costs.T[within].tolist()


@pytest.mark.parametrize("k", [0, 1, 2, 11, 12, 13, 30])
def test_the_engine_keeps_count_of_its_cost_and_ends_where_no_swap_gains(k):
    rng = np.random.default_rng(k)
    costs, weights = rng.integers(1, 100, (203, 60)).astype(float), rng.integers(0, 4, 203) * 1.0
    charges = rng.integers(20, 90, 60).astype(float)
    model = model_of(costs, weights, k, charges, cap=80.0)
    seeds = Seeds(model, NONE, 0)
    engine = Engine(Table(model, np.full(203, 100.0)), seeds, Params())
    engine.swap(True)
    engine.ascend(0, 0, 2**60)
    engine.anneal(0)

    def total(centers):
        paid = costs[:, centers].min(axis=1, initial=80) - costs.min(axis=1)
        return weights @ paid + charges[centers].sum()

    centers, owners, paid = engine.solution()
    assert len(set(centers)) == (k or len(centers))
    assert engine.cost == pytest.approx(total(centers), abs=1.5)
    is_served = (weights > 0) & (costs[:, centers].min(axis=1) < 80)
    assert (owners == centers[costs[:, centers].argmin(axis=1)])[is_served].all()
    assert (paid == costs[:, centers].min(axis=1))[is_served].all()
    for place in range(len(centers)):
        for other in np.setdiff1d(range(60), centers):
            assert total([*np.delete(centers, place), other]) >= total(centers)
