"""The bound from cells never passes the exact bound at the same prices, nor does its check."""

import dataclasses

import brute
import numpy as np
import pytest
from scipy.spatial.distance import cdist

import kmedian
from kmedian._costs.moments import CellBound, Moments
from kmedian._costs.points import embed
from kmedian._kernels.runtime.threads import ThreadPool
from kmedian._verify import cells, formula
from kmedian._verify.geometry import Geometry

METRICS = ("euclidean", "sqeuclidean", "manhattan", "haversine")


def draw(seed, n=400):
    """Clusters with outliers, copies and uneven weights; on a sphere, at poles or the date line."""
    rng, metric = np.random.default_rng([seed, 16]), METRICS[seed % 4]
    width = 2 if metric == "haversine" else rng.integers(1, 5)
    points = rng.normal(size=(5, width))[rng.integers(5, size=n)]
    points += rng.normal(size=points.shape) * rng.choice([1e-6, 0.05, 0.3, 1])
    points[: rng.choice([0, 1, 6])] *= rng.choice([30, 1e4])
    if rng.random() < 0.3:
        points = points[rng.integers(rng.choice([12, 150]), size=n)]
    if rng.random() < 0.2:
        points = np.round(4 * points)
    if metric == "haversine":
        home = [(90, 0), (-89, 30), (0, 180), (45, -179.9), (10, 10)][rng.integers(5)]
        points = home + points * rng.choice([1e-4, 1, 60])
        points = np.column_stack([points[:, 0].clip(-90, 90), (points[:, 1] + 180) % 360 - 180])
    else:
        points = (points + rng.choice([0, 0, 1e7])) * rng.choice([1, 1, 1e-20, 1e20])
    weights = [np.ones(n), rng.integers(0, 3, n), rng.lognormal(0, 4, n)][rng.integers(3)]
    candidates = points[rng.permutation(n)[:40]] * 0.999 if rng.random() < 0.25 else None
    return points, candidates, weights.astype(float), metric, int(rng.choice([2, 3, 6]))


def costs_of(points, candidates, metric):
    others = points if candidates is None else candidates
    if metric != "haversine":
        return cdist(points, others, metric.replace("manhattan", "cityblock"))
    (a, b), (c, d) = np.radians(points).T[:, :, None], np.radians(others).T
    half = np.sin((a - c) / 2) ** 2 + np.cos(a) * np.cos(c) * np.sin((b - d) / 2) ** 2
    return 2 * 6371.0088 * np.arcsin(np.sqrt(half.clip(0, 1)))


def at_any_prices(seed):
    points, candidates, weights, metric, _ = draw(seed)
    costs, rng = costs_of(points, candidates, metric), np.random.default_rng(seed)
    embedded = embed(points, metric)
    places = embedded if candidates is None else embed(candidates, metric)
    origins = np.unique(embedded[: rng.choice([3, 30, 150])], axis=0)
    labels = cdist(embedded, origins).argmin(axis=1).astype(np.int32)
    moments = Moments.of(embedded[:99], weights[:99], labels[:99], origins)
    moments += Moments.of(embedded[99:], weights[99:], labels[99:], origins)
    boxes = moments.boxes if candidates is None else (places, places)
    bound = CellBound(moments, origins, boxes, metric, ThreadPool(1))
    prices = np.quantile(costs[costs > 0], rng.random()) * rng.uniform(0.7, 1.3, len(origins))

    def gains(prices):
        return weights @ np.maximum(prices[labels, None] - costs, 0)

    assert (bound.gains(prices, places) >= gains(prices)).all()
    level = (gains(prices).max() or 1) * rng.uniform(0.5, 1.2)
    found = bound.flatten(prices, level, level / 30, seed % 3 * 4)
    assert (found.prices <= prices).all()
    assert gains(found.prices).max() <= found.level < 1.02 * level
    groups = (slice(99), slice(99, None))
    parts = (cells.Cells.of(embedded[g], weights[g], found.prices[labels[g]]) for g in groups)
    theirs = cells.Cells.joined(*parts)
    boxes = (theirs.lows, theirs.highs) if candidates is None else (places.T, places.T)
    ceiling = cells.Ceiling(theirs, Geometry(metric, places.shape[1]))
    highest = gains(found.prices).max()
    assert not (highest and ceiling.holds(boxes, highest * (1 - 1e-9), 3e5))


def in_memory(seed, solver):
    points, candidates, weights, metric, k = draw(seed, 1200)
    instance = kmedian.Instance.from_points(points, candidates, metric=metric, weights=weights)
    options = [{}, {}, {"fixed": [0]}, {"unserved_cost": float(np.ptp(points)) / 9}][seed // 4 % 4]
    result = solver.solve(instance, k, progress=lambda found: found.dual_bound > 0, **options)
    costs, fixed = costs_of(points, candidates, metric), options.get("fixed", ())
    exact = brute.formula(costs, result.prices, k, weights, fixed)
    assert result.dual_bound <= max(exact, 0) * (1 + 1e-12)
    kmedian.verify(instance, result)
    return len(np.unique(result.prices)) < 70 and result.dual_bound > 0


def on_dask(seed, solver):
    arrays = pytest.importorskip("dask.array")
    points, candidates, weights, metric, k = draw(seed, 1200)
    lazy = arrays.from_array(points, chunks=(500, -1))
    instance = kmedian.Instance.from_points(lazy, candidates, metric=metric, weights=weights)
    result = solver.solve(instance, k, seed=seed)
    costs = costs_of(points, candidates, metric)
    exact = brute.formula(costs, result.prices.compute(), k, weights)
    assert result.dual_bound <= max(exact, 0) * (1 + 1e-12)
    paid = brute.cost_of(costs, result.centers, weights)
    assert result.cost == pytest.approx(paid, rel=1e-9, abs=1e-10 * weights.sum() * (seed % 4 == 3))
    kmedian.verify(instance, result)
    return result.dual_bound > 0


def test_no_place_gains_more_than_cells_allow():
    for seed in range(60):
        at_any_prices(seed)


@pytest.mark.parametrize("case", [in_memory, on_dask])
@pytest.mark.parametrize(
    "seeds",
    [
        range(24),
        pytest.param(range(24, 100), marks=pytest.mark.slow),
        pytest.param(range(100, 600), marks=[pytest.mark.slow, pytest.mark.exhaustive]),
    ],
    ids=str,
)
def test_the_bound_from_cells_is_never_above_that_of_its_prices(case, seeds, solver):
    solver.tune("cells", least=60, per_center=4, bounded_points=100, dask_sample=520)
    assert sum(case(seed, solver) for seed in seeds) > len(seeds) / 3


def test_given_candidates_are_priced_exactly_where_cells_cannot_confirm_a_bound(monkeypatch):
    arrays, rng = pytest.importorskip("dask.array"), np.random.default_rng(0)
    points = arrays.from_array(rng.random((1200, 2)), chunks=(500, -1))
    instance = kmedian.Instance.from_points(points, rng.random((40, 2)), metric="manhattan")
    result = kmedian.solve(instance, 3)
    monkeypatch.setattr(cells.Ceiling, "holds", lambda *arguments: False)
    kmedian.verify(instance, result)
    doubled = dataclasses.replace(result, prices=2 * result.prices)
    with pytest.raises(kmedian.VerificationError, match="the prices do not prove"):
        kmedian.verify(instance, doubled)


@pytest.mark.slow
def test_many_points_are_proved_and_verified_by_their_cells_alone(monkeypatch):
    rng = np.random.default_rng(0)
    points = rng.random((9, 2))[rng.integers(9, size=70_000)] + rng.normal(0, 0.1, (70_000, 2))
    instance = kmedian.Instance.from_points(points)
    result = kmedian.solve(instance, 3, gap=0.005)
    assert result.status == "within_gap"
    assert len(np.unique(result.prices)) <= 8000
    better = dict.fromkeys(("dual_bound", "lower_bound"), result.cost)
    with pytest.raises(kmedian.VerificationError, match="the prices prove only"):
        kmedian.verify(instance, dataclasses.replace(result, **better))
    monkeypatch.setattr(formula, "Formula", None)
    kmedian.verify(instance, result)


def test_flattening_is_the_same_on_any_threads_and_obeys_a_deadline():
    points = np.random.default_rng(0).random((20_000, 2))
    labels = (np.floor(40 * points) @ [40, 1]).astype(np.int32)
    origins = points[np.unique(labels, return_index=True)[1]]
    moments, prices = Moments.of(points, np.ones(20_000), labels, origins), np.full(1600, 0.1)

    def flattened(pool):
        bound = CellBound(moments, origins, moments.boxes, "euclidean", pool)
        return bound.flatten(prices, 20, 0.2, 8).prices

    with ThreadPool(3) as pool:
        found = flattened(pool)
        assert found.min() < 0.099
        assert (found == flattened(ThreadPool(1))).all()
        pool.set_deadline(0, TimeoutError)
        with pytest.raises(TimeoutError):
            flattened(pool)
