"""Near lists, after any changes of radius, hold what a fresh look at the matrix gives."""

import numpy as np
import pytest
from kernel_sources import FORMS, open_problem

from kmedian._kernels.costs import scans

pytestmark = pytest.mark.filterwarnings("error")


def listed(lists, centers):
    """The lists as a matrix. Each edge must be there once."""
    starts = scans.edge_starts(lists, centers)
    slots, costs = scans.edges(lists, centers, starts)
    matrix = np.full((lists.source.n_slots, len(centers)), np.inf)
    matrix[slots, np.arange(len(centers)).repeat(np.diff(starts))] = costs
    assert np.isfinite(matrix).sum() == len(slots)
    return matrix


@pytest.mark.parametrize("budget", [0, 20_000, 10**8], ids=["none", "some", "all"])
@pytest.mark.parametrize("form", FORMS)
def test_lists_hold_exactly_the_edges_within_the_radii(form, budget):
    rng = np.random.default_rng(0)
    with open_problem(form, rng) as (problem, costs):
        lists, radii = problem.lists(budget), np.zeros(problem.n_slots)
        for share in (1, 0.02, 0.3, 0, 0.1, 1, 0.02):
            # A radius is one of the slot's own costs, or infinite: that edge is just outside.
            others = costs[np.arange(len(costs)), rng.integers(costs.shape[1], size=len(costs))]
            others[rng.random(len(radii)) < 0.2] = 0
            radii = np.where((rng.random(len(radii)) < share) & problem.active, others, radii)
            lists.cover(radii.copy())
            assert lists.size <= budget
            centers = rng.permutation(problem.n_centers)[:60].astype(np.int32)
            near = np.where(costs < radii[:, None], costs, np.inf)
            assert np.array_equal(listed(lists, centers), near[:, centers])
            prices = np.minimum(radii, rng.integers(0, 300, len(radii)) / 8)
            gains = problem.weights @ np.maximum(prices[:, None] - costs, 0)
            assert np.array_equal(problem.gains(prices, lists), gains)


@pytest.mark.parametrize("form", FORMS)
def test_nearest_has_the_two_least_costs_however_often_edges_are_offered(form):
    rng = np.random.default_rng(1)
    with open_problem(form, rng) as (problem, costs):
        centers = rng.permutation(problem.n_centers)[:20].astype(np.int32)
        found = scans.Nearest(problem.n_slots)
        for radius, some in ((4, centers[:12]), (9, centers), (np.inf, centers[::-1].copy())):
            found.offer(problem.stream(np.where(problem.active, radius, 0.0)), some)
        centers.sort()
        first, second = np.sort(costs[:, centers], axis=1).T[:2]
        owner = np.where(first < np.inf, centers[costs[:, centers].argmin(axis=1)], -1)
        assert np.array_equal([found.first, found.second, found.owner], [first, second, owner])
        for guess in (None, first / 10, 0 * owner.astype(float)):
            assert np.array_equal(problem.nearest(centers, problem.active, guess).owner, owner)
