"""An opening's running totals equal a recount, and the local search does what it predicts."""

from itertools import combinations

import numpy as np
import pytest
from kernel_sources import FORMS, open_problem

from kmedian._kernels.heuristics import swaps
from kmedian._kernels.heuristics.anneal import anneal
from kmedian._kernels.heuristics.opening import Opening
from kmedian._kernels.heuristics.tabu import tabu_search
from kmedian._kernels.lagrangian.core import Core

pytestmark = pytest.mark.filterwarnings("error")
SIZE = 30


@pytest.fixture(params=FORMS)
def setting(request):
    """An empty opening; its costs, with the caps as two last columns; and a generator."""
    rng = np.random.default_rng(2)
    with open_problem(request.param, rng) as (problem, costs):
        centers = np.sort(rng.permutation(problem.n_centers)[:SIZE]).astype(np.int32)
        floors, weights = problem.floors, np.where(problem.active, problem.weights, 1)
        radii = np.where(problem.active, floors + rng.integers(0, 200, len(floors)) / 8, 0)
        core = Core(problem.stream(radii), centers, radii, floors, weights)
        table = np.column_stack([np.minimum(costs[:, centers], radii[:, None]), radii, radii])
        table = weights[:, None] * (table - floors[:, None])
        yield Opening(core, table[:, -1].copy()), table, rng


def total(table, positions):
    return table[:, [*positions, -1]].min(axis=1).sum()


def check(opening, table):
    positions = opening.positions.tolist()
    assert opening.count == len(set(positions))
    assert np.array_equal(opening.paid, np.sort(table[:, [*positions, -2, -1]], axis=1).T[:2])
    assert opening.cost == total(table, positions)


def best_changes(opening, table):
    """What the best swap of each closed center adds to the cost."""
    kept = set(opening.positions.tolist())
    return {
        new: min(total(table, kept - {old} | {new}) for old in kept) - opening.cost
        for new in set(range(SIZE)) - kept
    }


def test_totals_equal_a_recount_after_any_openings_and_closings(setting):
    opening, table, rng = setting
    for size in (1, 5, 4, SIZE, 2, 0, 12, 12, 11):
        positions = rng.permutation(SIZE)[:size].astype(np.int32)
        opening.assign(positions)
        assert opening.positions.tolist() == sorted(positions)
        check(opening, table)


def test_resizing_takes_the_best_single_step(setting):
    opening, table, _ = setting
    for k in (*range(1, 8), *range(6, 0, -1)):
        before = set(opening.positions.tolist())
        steps = set(range(SIZE)) - before if k > len(before) else before
        swaps.resize(opening, k)
        assert opening.cost == min(total(table, before ^ {center}) for center in steps)
        check(opening, table)


@pytest.mark.parametrize("k", [1, 3, 9])
def test_swapping_ends_where_no_swap_helps(setting, k):
    opening, table, rng = setting
    opening.assign(np.arange(k, dtype=np.int32))
    predicted = swaps.swap_changes(opening)
    for center, change in best_changes(opening, table).items():
        assert predicted[center] == change if change < 0 else predicted[center] >= change
    swaps.swap_eagerly(opening, rng.permutation(SIZE), 1e-7)
    check(opening, table)
    assert opening.count == k
    assert min(best_changes(opening, table).values()) >= 0


@pytest.mark.parametrize("shift_only", [True, False])
def test_totals_equal_a_recount_after_annealing(setting, shift_only):
    opening, table, rng = setting
    opening.assign(np.arange(6, dtype=np.int32))
    anneal(opening, rng.permutation(SIZE), 6, opening.cost / 12, np.full(20, 0.5), 1, shift_only)
    assert opening.positions.tolist() != list(range(6))
    assert opening.count == 6 or not shift_only
    check(opening, table)


def test_a_subset_of_a_core_has_its_costs(setting):
    opening, table, rng = setting
    positions, slots = rng.permutation(SIZE)[:9], rng.permutation(len(table))[:50]
    subset = opening.core.subset(positions.astype(np.int32))
    costs = subset.table(slots.astype(np.int32), np.arange(9, dtype=np.int32))
    assert np.array_equal(np.minimum(costs, table[slots, -1:]), table[np.ix_(slots, positions)])


def test_a_tabu_search_ends_at_the_best_three_centers(setting):
    opening, table, rng = setting
    opening.assign(rng.permutation(SIZE)[:3].astype(np.int32))
    tabu_search(opening, work=10**6, sample=8, tenure=4, seed=1, counted=True, tolerance=1e-9)
    check(opening, table)
    assert opening.count == 3
    assert opening.cost == min(total(table, three) for three in combinations(range(SIZE), 3))
