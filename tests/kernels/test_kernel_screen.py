"""Screening bounds the gains of candidate points from above, and keeps the largest exact."""

import os

import numpy as np
import pytest

from kmedian import Instance, approximate
from kmedian._common.call import start
from kmedian._costs import features
from kmedian._costs.leading import leading_gains
from kmedian._costs.problem import Problem

pytestmark = pytest.mark.filterwarnings("error")
SEEDS = int(18 * float(os.environ.get("KMEDIAN_SEEDS", "1")))
METRICS = ("euclidean", "sqeuclidean", "cosine", "haversine", "euclidean_floor")
METRICS += ("manhattan", "chebyshev")


def awkward_points(rng, metric, n):
    """Clusters of very different widths, copies among them, at any scale and far from 0."""
    dimensions = rng.choice([1 + (metric == "cosine"), 2, 3, 4, 5, 70])
    dimensions = 2 if metric == "haversine" else dimensions
    cluster = rng.integers(6, size=n)
    widths = 10 ** rng.uniform(-9, 0, (6, 1)) * (rng.random((6, 1)) < 0.9)
    points = rng.uniform(-1, 1, (6, dimensions))[cluster]
    points += widths[cluster] * rng.uniform(-1, 1, (n, dimensions))
    if metric == "haversine":
        return np.clip(points * [90, 180], [-90, -180], [90, 180]) * rng.choice([1, 1e-4])
    return (points + rng.choice([0, 1e4])) * rng.choice([1e-60, 1e-3, 1, 50, 1e5, 1e60])


@pytest.mark.parametrize("metric", METRICS)
def test_no_bound_is_below_its_gain(metric, monkeypatch):
    monkeypatch.setattr(features, "LEAST_WORK", np.inf)  # so that wide points get a tree too
    for seed in range(SEEDS):
        rng, n = np.random.default_rng(seed), 333
        weights = 10 ** rng.uniform(-rng.choice([0, 3, 40]), 0, n) * (rng.random(n) < 0.9)
        points = awkward_points(rng, metric, n)
        instance = Instance.from_points(points, metric=metric, weights=weights)
        with start(instance, 1, None) as problem:
            order = problem.source.center_order
            costs = np.sort([problem.column(center) for center in range(0, n, 20)], axis=0)
            for rank, factor in ((0, 0), (0, 1), (1, 1 + 1e-7), (5, 1), (-1, 1), (-1, 30)):
                prices = factor * np.where(problem.active, costs[rank], 0)
                gains = problem.gains(prices)[order]
                screen = problem.source.screen(prices, problem.weights.max(), order)
                for size, tight in ((32, True), (32, False), (128, False), (128, True)):
                    bounds, groups = np.full(n, np.inf), np.arange(-(-n // size), dtype=np.int64)
                    screen.lower_groups(
                        problem.pool, prices, problem.weights, groups, size, tight, bounds
                    )
                    assert (bounds >= gains * (1 - 1e-14)).all(), (seed, rank, size)


@pytest.mark.parametrize("metric", METRICS)
@pytest.mark.parametrize(("k", "dimensions"), [(1, 3), (7, 3), (7, 12)])
def test_the_leading_gains_are_exact_and_the_others_are_bounded(metric, k, dimensions):
    rng = np.random.default_rng(k)
    points = rng.uniform(-80, 80, (4200, 2 if metric == "haversine" else dimensions))
    with start(Instance.from_points(points, metric=metric), 2, None) as problem:
        seeds = np.arange(k + 3, dtype=np.int32)
        prices = np.where(problem.active, problem.nearest(seeds, problem.active).first, 0)
        order = problem.source.center_order
        gains = problem.gains(prices)[order]
        for likely in (None, np.isin(order, seeds)):
            leading = leading_gains(problem, prices, k, likely=likely)
            assert np.array_equal(np.sort(leading)[-k:], np.sort(gains)[-k:])
            assert (leading >= gains).all()
            assert (leading > gains).mean() > 0.5  # so most were screened

        among, bonus = rng.random(4200) < 0.6, gains.max() * (rng.random(4200) < 0.01) / 2
        leading = leading_gains(problem, prices, k, centers=order[among], bonus=bonus[among])
        wanted = (gains + bonus)[among]
        assert np.array_equal(np.sort(leading)[-k:], np.sort(wanted)[-k:])
        assert (leading >= wanted).all()


@pytest.mark.parametrize("metric", ["euclidean", "sqeuclidean", "haversine", "manhattan"])
def test_screening_does_not_change_what_the_greedy_opens(metric, monkeypatch):
    rng = np.random.default_rng(3)
    points, weights = rng.uniform(-60, 60, (4200, 2)), rng.uniform(0.01, 3, 4200)
    instance = Instance.from_points(points, metric=metric, weights=weights)
    screened = approximate(instance, 40)
    monkeypatch.setattr(Problem, "screen", lambda *_, **__: None)
    plain = approximate(instance, 40)
    assert screened.centers.tolist() == plain.centers.tolist()
    assert screened.dual_bound == pytest.approx(plain.dual_bound, rel=1e-9)
