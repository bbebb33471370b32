"""With a `gap`, the search ends at the optimum, is right wherever it stops, and its log replays."""

import itertools

import numpy as np
import pytest
from hard_cases import HARD_KINDS, SIZES, hard_cases, prove
from scipy.optimize import LinearConstraint, milp
from solve_cases import KINDS, SLACK, Case, check, draw, fractional_cover, random_sets, seeds
from strict import NO_WARNINGS

from kmedian import InfeasibleError, Instance, verify
from kmedian._search.lagrangian.node import Node

pytestmark = NO_WARNINGS


def fewest_by_highs(reaches):
    ones = np.ones(reaches.shape[1])
    return round(milp(ones, constraints=LinearConstraint(reaches, 1), integrality=ones).fun)


@pytest.mark.slow
@pytest.mark.parametrize("kind", HARD_KINDS)
def test_a_gap_of_0_gives_the_optimum(kind, any_tree, log, solver):
    for case, optimum in hard_cases(kind, 6):
        prove(case, optimum, log, solver)


@pytest.mark.parametrize("kind", KINDS)
def test_the_tree_finds_an_optimum_that_local_search_misses(kind, hide, any_tree, log, solver):
    for seed in seeds(8):
        case = draw(kind, seed, **SIZES)
        optimum = case.optimum()
        if optimum == np.inf:
            with pytest.raises(InfeasibleError):
                solver.solve(case.instance, case.k, gap=0, **case.options)
        else:
            hide(optimum * SLACK)
            prove(case, optimum, log, solver)


@pytest.mark.slow
@pytest.mark.parametrize("kind", HARD_KINDS)
def test_any_stop_leaves_a_true_bound_and_a_log_of_it(kind, hide, any_tree, log, solver):
    for case, optimum in hard_cases(kind, 2):
        hide(optimum * SLACK)
        seen, options = [], {"gap": 0, **case.options}
        solver.solve(case.instance, case.k, progress=seen.append, **options)
        assert all(r.lower_bound <= optimum * (1 + 1e-13) <= r.cost * SLACK for r in seen)
        for last in (len(seen) // 2, len(seen) - 2):
            calls = itertools.count(-last)
            stopped = solver.solve(
                case.instance, case.k, progress=lambda _, c=calls: not next(c), proof=log, **options
            )
            assert stopped == seen[last]
            check(case, stopped, optimum, log)


@pytest.mark.parametrize("scale", [1e-200, 1e200])
def test_the_tree_works_on_costs_of_any_size(scale, log):
    costs = scale * np.random.default_rng(0).random((70, 16))
    case = Case(Instance.from_matrix(costs), costs, np.ones(70), 3, {})
    result = prove(case, case.optimum(), log)
    assert result.dual_bound < 0.99 * result.lower_bound


@pytest.mark.parametrize("gap", [1e-8, 1e-3, 0.02, 0.2, 1, np.inf])
def test_the_gap_that_is_asked_for_is_proved(gap, hide, log, solver):
    for case, optimum in [*hard_cases("random", 2), *hard_cases("ties", 2)]:
        hide(optimum * SLACK)
        result = solver.solve(case.instance, case.k, gap=gap, proof=log, **case.options)
        check(case, result, optimum, log)
        assert result.gap <= gap
        assert result.status in ("within_gap", "optimal")


def test_a_long_search_on_fractional_costs_is_optimal_to_six_digits(solver, log):
    solver.tune("stopping", long_tree=1)
    for case, optimum in hard_cases("random", 5):
        assert prove(case, optimum, log, solver).gap <= 1e-6
        assert solver.solve(case.instance, case.k, gap=1e-8, **case.options).gap <= 1e-8


@pytest.mark.parametrize("size", [10**12, 2**25])
def test_open_nodes_beyond_their_memory_are_searched_all_the_same(
    size, monkeypatch, hide, log, solver
):
    monkeypatch.setattr(Node, "nbytes", size)
    for case, optimum in hard_cases("ties", 5):
        hide(optimum * SLACK)
        prove(case, optimum, log, solver)


@pytest.mark.parametrize("searching", [True, False])
def test_cover_with_a_gap_of_0_gives_the_fewest(searching, hide, log, solver):
    if not searching:
        solver.switch_off("cover search")
        hide(0)
    with_gap = 0
    for seed in seeds(12):
        reaches = random_sets(np.random.default_rng(seed), 50, 18)
        costs, fewest = np.where(reaches, 0, np.inf), fewest_by_highs(reaches)
        found = solver.cover(costs, gap=0, proof=log)
        verify(costs, found, proof=log)
        assert (len(found.centers), found.lower_bound, found.status) == (fewest, fewest, "optimal")
        with_gap += fractional_cover(reaches) < fewest - 0.999
    assert with_gap >= len(seeds(4))


def test_a_gap_settles_whether_k_centers_can_serve_everyone(hide, log, solver):
    solver.switch_off("cover search")
    for seed in seeds(6):
        rng = np.random.default_rng(seed)
        reaches = random_sets(rng, 40, 14)
        costs, k = np.where(reaches, rng.random(reaches.shape), np.inf), fewest_by_highs(reaches)
        hide(0)
        case = Case(Instance.from_matrix(costs), costs, np.ones(40), k, {})
        prove(case, case.optimum(), log, solver)
        with pytest.raises(InfeasibleError):
            solver.solve(costs, k - 1, gap=0)
