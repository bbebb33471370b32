"""An opening's running totals equal a recount, and the local search does what it predicts."""

from itertools import combinations

import numpy as np
import pytest
from kernel_sources import FORMS, open_problem

from kmedian._kernels.heuristics import swaps
from kmedian._kernels.heuristics.anneal import anneal
from kmedian._kernels.heuristics.open_set import OpenSet
from kmedian._kernels.heuristics.tabu import tabu_search
from kmedian._kernels.lagrangian.core import Core

pytestmark = pytest.mark.filterwarnings("error")
SIZE = 30


@pytest.fixture(params=FORMS)
def setting(request):
    """An empty open_set; its costs, with the caps as two last columns; and a generator."""
    rng = np.random.default_rng(2)
    with open_problem(request.param, rng) as (problem, costs):
        centers = np.sort(rng.permutation(problem.n_centers)[:SIZE]).astype(np.int32)
        floors, weights = problem.floors, np.where(problem.active, problem.weights, 1)
        radii = np.where(problem.active, floors + rng.integers(0, 200, len(floors)) / 8, 0)
        core = Core(problem.stream(radii), centers, radii, floors, weights)
        table = np.column_stack([np.minimum(costs[:, centers], radii[:, None]), radii, radii])
        table = weights[:, None] * (table - floors[:, None])
        yield OpenSet(core, table[:, -1].copy()), table, rng


def total(table, positions):
    return table[:, [*positions, -1]].min(axis=1).sum()


def check(open_set, table):
    positions = open_set.positions.tolist()
    assert open_set.count == len(set(positions))
    assert np.array_equal(open_set.paid, np.sort(table[:, [*positions, -2, -1]], axis=1).T[:2])
    assert open_set.cost == total(table, positions)


def best_changes(open_set, table):
    """What the best swap of each closed center adds to the cost."""
    kept = set(open_set.positions.tolist())
    return {
        new: min(total(table, kept - {old} | {new}) for old in kept) - open_set.cost
        for new in set(range(SIZE)) - kept
    }


def test_totals_equal_a_recount_after_any_openings_and_closings(setting):
    open_set, table, rng = setting
    for size in (1, 5, 4, SIZE, 2, 0, 12, 12, 11):
        positions = rng.permutation(SIZE)[:size].astype(np.int32)
        open_set.assign(positions)
        assert open_set.positions.tolist() == sorted(positions)
        check(open_set, table)


def test_resizing_takes_the_best_single_step(setting):
    open_set, table, _ = setting
    for k in (*range(1, 8), *range(6, 0, -1)):
        before = set(open_set.positions.tolist())
        steps = set(range(SIZE)) - before if k > len(before) else before
        swaps.resize(open_set, k)
        assert open_set.cost == min(total(table, before ^ {center}) for center in steps)
        check(open_set, table)


@pytest.mark.parametrize("k", [1, 3, 9])
def test_swapping_ends_where_no_swap_helps(setting, k):
    open_set, table, rng = setting
    open_set.assign(np.arange(k, dtype=np.int32))
    predicted = swaps.swap_changes(open_set)
    for center, change in best_changes(open_set, table).items():
        assert predicted[center] == change if change < 0 else predicted[center] >= change
    swaps.swap_eagerly(open_set, rng.permutation(SIZE), 1e-7)
    check(open_set, table)
    assert open_set.count == k
    assert min(best_changes(open_set, table).values()) >= 0


@pytest.mark.parametrize("shift_only", [True, False])
def test_totals_equal_a_recount_after_annealing(setting, shift_only):
    open_set, table, rng = setting
    open_set.assign(np.arange(6, dtype=np.int32))
    anneal(open_set, rng.permutation(SIZE), 6, open_set.cost / 12, np.full(20, 0.5), 1, shift_only)
    assert open_set.positions.tolist() != list(range(6))
    assert open_set.count == 6 or not shift_only
    check(open_set, table)


def test_a_subset_of_a_core_has_its_costs(setting):
    open_set, table, rng = setting
    positions, slots = rng.permutation(SIZE)[:9], rng.permutation(len(table))[:50]
    subset = open_set.core.subset(positions.astype(np.int32))
    costs = subset.table(slots.astype(np.int32), np.arange(9, dtype=np.int32))
    assert np.array_equal(np.minimum(costs, table[slots, -1:]), table[np.ix_(slots, positions)])


def test_a_tabu_search_ends_at_the_best_three_centers(setting):
    open_set, table, rng = setting
    open_set.assign(rng.permutation(SIZE)[:3].astype(np.int32))
    tabu_search(open_set, work=10**6, sample=8, tenure=4, seed=1, counted=True, tolerance=1e-9)
    check(open_set, table)
    assert open_set.count == 3
    assert open_set.cost == min(total(table, three) for three in combinations(range(SIZE), 3))
