"""Whatever `verify` skips among points or in a graph, it finds what the full matrix gives."""

import itertools
import tracemalloc
from dataclasses import replace

import brute
import numpy as np
import pytest
from scipy.spatial.distance import cdist

from kmedian import InputError, Instance, Result, VerificationError, solve, verify
from kmedian._verify import access, blocks, graph, points, products
from kmedian._verify.formula import Formula, Gains
from kmedian._verify.geometry import Geometry

METRICS = ["euclidean", "sqeuclidean", "manhattan", "chebyshev", "cosine", "haversine"]
METRICS += ["euclidean_floor", "tsplib_euc_2d", "tsplib_ceil_2d", "tsplib_att", "canberra"]


@pytest.fixture
def small_groups(monkeypatch):
    """Make small instances take the paths that large ones do."""
    monkeypatch.setattr(points, "FEW_PAIRS", 0)
    monkeypatch.setattr(points, "SMALL_GROUP", 4)
    monkeypatch.setattr(points, "PRODUCT_GROUP", 30)
    monkeypatch.setattr(graph, "GROUP_SIZE", 5)
    monkeypatch.setattr(blocks, "BLOCK_ENTRIES", 1000)


def distances(a, b, metric):
    if metric == "haversine":
        (lat, lon), (lat2, lon2) = np.radians(a.T)[:, :, None], np.radians(b.T)
        across = np.cos(lat) * np.cos(lat2) * np.sin((lon - lon2) / 2) ** 2
        return 2 * 6371.0088 * np.arcsin(np.sqrt(np.sin((lat - lat2) / 2) ** 2 + across))
    plain = cdist(a, b)
    rounded = {
        "euclidean_floor": np.floor(plain),
        "tsplib_euc_2d": np.floor(plain + 0.5),
        "tsplib_ceil_2d": np.ceil(plain),
        "tsplib_att": np.ceil(np.sqrt(cdist(a, b, "sqeuclidean") / 10)),
    }
    name = metric.replace("manhattan", "cityblock")
    return rounded[metric] if metric in rounded else cdist(a, b, name)


def peak_memory(instance, result):
    tracemalloc.start()
    try:
        verify(instance, result)
        return tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


def check_against_matrix(instance, costs, rng):
    assert np.allclose(access.rows(instance), costs, rtol=1e-9, atol=1e-12)
    weights, finite = instance._weights, costs[costs < np.inf]
    for k, share in [(1, 1.0), (3, 0.4), (12, 0.08)]:
        centers = np.sort(rng.choice(costs.shape[1], k, replace=False))
        unserved = 2 * finite.max()
        prices = np.quantile(finite, share) * rng.uniform(0.7, 1.3, len(costs))
        fixed = centers[: k // 3]
        formula = Formula(access.open_reader(instance), weights, prices, k, fixed, centers)
        expected = brute.formula(costs, prices, k, weights, fixed)
        assert formula.value == pytest.approx(expected, abs=1e-12 * (weights @ prices))
        assert np.allclose(access.cheapest(instance, centers), costs[:, centers].min(axis=1))
        result = brute.true_result(
            instance, costs, centers, prices, fixed=fixed, unserved_cost=unserved
        )
        verify(instance, result)
        with pytest.raises(VerificationError, match="prove only"):
            verify(instance, replace(result, dual_bound=expected + 1e-8 * (weights @ prices)))
        if k > 1:
            dearest = centers[costs[:, centers].argmax(axis=1)]
            with pytest.raises(VerificationError, match="cheapest"):
                verify(instance, replace(result, assignment=dearest))


@pytest.mark.usefixtures("small_groups")
@pytest.mark.parametrize("metric", METRICS)
@pytest.mark.parametrize("width", [1, 2, 3, 16])
def test_points_give_what_their_matrix_gives(metric, width):
    rng = np.random.default_rng(width)
    width = {"haversine": 2, "cosine": width + 1}.get(metric, width)
    a, b = rng.uniform(-45, 45, (150, width)), rng.uniform(-45, 45, (110, width))
    if metric == "haversine":
        a, b = a * (2, 4), b * (2, 4)
    b[:20], b[20:40] = a[:20], b[40]
    instance = Instance.from_points(a, b, metric=metric, weights=rng.integers(0, 5, len(a)))
    check_against_matrix(instance, distances(a, b, metric), rng)


@pytest.mark.parametrize("metric", METRICS[:-1])
@pytest.mark.parametrize("size", [0.01, 1, 40])
def test_no_bound_on_a_gain_is_below_it(metric, size):
    rng = np.random.default_rng(5)
    for _ in range(10):
        a = rng.uniform(-1, 1, (60, 2)) * (90, 180)
        b = a[0] / 2 + rng.uniform(-size, size, (40, 2))
        costs, weights = distances(a, b, metric), rng.random(60)
        prices = costs[np.arange(60), rng.integers(40, size=60)] * rng.choice([1, 1, 1.5], 60)
        reader = access.open_reader(Instance.from_points(a, b, metric=metric))
        screen, everyone = Gains(reader, weights, prices, 1), (np.arange(40), np.arange(60))
        gains = weights @ np.maximum(prices[:, None] - costs, 0) - 1e-13 * (weights @ prices)
        kept, bounds = reader._bound(*everyone, prices, screen)
        assert (bounds >= gains).all()
        assert set(kept) >= set(np.flatnonzero(costs.min(axis=1) <= prices))
        if products.suits_products(reader.geometry):
            sides = reader.geometry, reader.candidates, reader.points, everyone[1]
            assert (products.most_gains(*sides, prices, weights) >= gains).all()


@pytest.mark.parametrize("metric", ["euclidean", "sqeuclidean"])
@pytest.mark.parametrize("width", [1, 3, 40])
def test_float32_bounds_gains_closely_at_any_magnitude(metric, width):
    rng = np.random.default_rng(width)
    for unit, heft, rise in itertools.product([1e-60, 1, 1e60], [1e-90, 1e90], [1, 1e50]):
        a = (rng.normal(size=(5000, width)) + rng.choice([0, 1e6])) * unit
        costs, weights = cdist(a, a[:30], metric), rng.lognormal(0, 8, 5000) * heft
        prices = np.median(costs) * rng.uniform(0.5, 2, 5000) * rise
        gains = weights @ np.maximum(prices[:, None] - costs, 0)
        sides = Geometry(metric, width), a[:30], a, np.arange(5000)
        bounds = products.most_gains(*sides, prices, weights)
        assert (bounds >= gains).all()
        assert (bounds <= gains + 1e-2 * (weights @ prices)).all()


@pytest.mark.usefixtures("small_groups")
@pytest.mark.parametrize("directed", [False, True])
@pytest.mark.parametrize("seed", range(4))
def test_a_graph_gives_what_all_its_shortest_paths_give(directed, seed):
    rng = np.random.default_rng(seed)
    places = rng.random((120, 2))
    lengths = cdist(places, places)
    lengths[(lengths > 0.16) | (rng.random(lengths.shape) < 0.3)] = np.inf
    if seed % 2:
        lengths = np.floor(lengths * 20)
    arcs = brute.as_sparse(lengths)
    customers, candidates = rng.integers(120, size=100), rng.integers(120, size=70)
    instance = Instance.from_graph(
        arcs, customers=customers, candidates=candidates, directed=directed, weights=rng.random(100)
    )
    paths = lengths if directed else np.minimum(lengths, lengths.T)
    np.fill_diagonal(paths, 0)
    for via in range(120):
        paths = np.minimum(paths, paths[:, via, None] + paths[via])
    check_against_matrix(instance, paths[np.ix_(customers, candidates)], rng)


@pytest.mark.usefixtures("small_groups")
@pytest.mark.parametrize("form", [np.asarray, np.asfortranarray, brute.as_sparse])
def test_stored_costs_are_read_in_any_layout(form):
    rng = np.random.default_rng(0)
    costs = np.where(rng.random((90, 70)) < 0.3, np.inf, rng.random((90, 70))).astype(np.float32)
    instance = Instance.from_matrix(form(costs))
    check_against_matrix(instance, costs.astype(float), rng)
    assert (access.rows(instance, [5, 2, 5], [9, 0]) == costs[np.ix_([5, 2, 5], [9, 0])]).all()
    assert sum(len(block.costs) for block in access.edges(instance)) == np.isfinite(costs).sum()


def test_a_long_line_is_verified_without_its_matrix():
    n, centers = 15_000, np.array([2_500, 7_500, 12_500])
    line = np.arange(n)
    instance = Instance.from_points(line)
    # These prove the optimum. Two thirds of the candidates tie for the largest gain.
    prices = np.full(n, 2_500.0)
    result = Result(
        k=3,
        centers=centers,
        center_ids=centers.tolist(),
        assignment=centers[line // 5_000],
        cost=18_750_000,
        prices=prices,
        dual_bound=18_750_000,
        lower_bound=18_750_000,
        status="optimal",
        size_bound=3,
    )
    assert peak_memory(instance, result) < 20e6


def test_at_small_k_few_candidates_are_priced():
    rng = np.random.default_rng(0)
    places = rng.normal(size=(30_000, 3)) + 6 * np.eye(3)[rng.integers(3, size=30_000)]
    reader = access.open_reader(Instance.from_points(places))
    formula = Formula(reader, np.ones(30_000), np.full(30_000, 4.0), 3, np.arange(0), np.arange(3))
    assert 3 <= np.count_nonzero(formula.gains.values) < 1500


def test_a_metric_that_fails_on_a_later_pair_is_refused():
    instance = Instance.from_points([0, 1, 5], metric=lambda a, b: 3 - abs(a - b)[0])
    for read in (access.rows, lambda instance: solve(instance, 1)):
        with pytest.raises(InputError, match=r"-2\.0 from point 0 to candidate 2"):
            read(instance)


@pytest.mark.parametrize("places", [[0, 1, 5], [5, 0, 1]], ids=["a later pair", "the first pair"])
def test_a_metric_that_rounds_below_zero_gives_zero_to_solve_and_to_verify(places):
    def distance(a, b):
        return -1e-13 if a[0] == b[0] == 5 else abs(a - b)[0]

    instance = Instance.from_points(places, metric=distance)
    assert (access.rows(instance) == abs(np.subtract.outer(places, places))).all()
    result = solve(instance, 2)
    assert result.cost == 1
    verify(instance, result)


def test_a_memory_mapped_matrix_is_streamed(tmp_path):
    costs = np.lib.format.open_memmap(tmp_path / "costs.npy", "w+", np.float32, (3000, 3000))
    costs[:] = np.random.default_rng(0).random(3000, np.float32)
    result = brute.true_result(Instance.from_matrix(costs), costs, [1, 2], np.full(3000, 0.5))
    assert peak_memory(costs, result) < costs.nbytes / 10


def test_verify_opens_no_cost_source():
    instance = Instance.from_points([0.0, 1, 5])
    verify(instance, brute.true_result(instance, access.rows(instance), [1], np.ones(3)))
    assert "_source" not in vars(instance)
