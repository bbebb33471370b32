"""lower_bound ≤ optimum ≤ cost, against enumeration, under every mix of options."""

import brute
import numpy as np
import pytest
from solve_cases import (
    KINDS,
    SLACK,
    Case,
    check,
    check_ties,
    draw,
    exact_bound,
    fractional_cover,
    random_sets,
    seeds,
)
from strict import NO_WARNINGS

from kmedian import InfeasibleError, Instance, NoSolutionError, approximate, solve, verify
from kmedian.lp import relax

pytestmark = NO_WARNINGS


def plain(costs, k, **options):
    return Case(Instance.from_matrix(costs), costs.astype(float), np.ones(len(costs)), k, options)


@pytest.mark.parametrize("kind", KINDS)
def test_the_optimum_lies_between_bound_and_cost(kind):
    for seed in seeds(50):
        case = draw(kind, seed)
        optimum = case.optimum()
        if optimum == np.inf:
            reaches = np.isfinite(case.costs[case.weights > 0])
            provable = fractional_cover(reaches, case.options.get("fixed", ())) > case.k + 1e-6
            with pytest.raises(InfeasibleError if provable else (InfeasibleError, NoSolutionError)):
                solve(case.instance, case.k, **case.options)
            continue
        result = solve(case.instance, case.k, **case.options)
        check(case, result, optimum)
        assert (result.status == "converged") == (result.gap > 2e-4), seed
        if kind != "points":  # whose ties depend on the last digit of a distance
            check_ties(case.costs, result)


@pytest.mark.parametrize("kind", ["random", "ties", "zeros", "copies", "points"])
def test_every_k_works(kind):
    for seed in seeds(3):
        drawn = draw(kind, seed, centers=(6, 9))
        for k in range(1, drawn.instance.n_centers + 1):
            case = drawn._replace(k=k, options={})
            check(case, solve(case.instance, k), case.optimum())


@pytest.mark.parametrize("scale", [1e-200, 1e-12, 1e-3, 1e12, 1e200])
@pytest.mark.parametrize("gap", [None, 0])
def test_costs_of_any_size_are_solved_and_bounded_as_well(scale, gap):
    costs = np.random.default_rng(0).random((30, 10))
    case = plain(costs * scale, 3)
    result = solve(case.instance, 3, gap=gap)
    check(case, result, case.optimum())
    assert result.cost <= case.optimum() * SLACK
    assert result.lower_bound >= 0.99 * scale * relax(costs, 3).value


def test_a_bound_holds_where_weighted_costs_underflow():
    for seed in seeds(8):
        rng = np.random.default_rng(seed)
        costs, weights = 1e-160 * rng.random((20, 8)), 1e-160 * rng.uniform(1, 2, 20)
        costs[0, 0] = 1  # or the instance would be refused as too small
        case = Case(Instance.from_matrix(costs, weights=weights), costs, weights, 3, {})
        result = solve(case.instance, 3)
        assert result.dual_bound <= exact_bound(case, result.prices), seed


@pytest.mark.parametrize("power", [-300, -40, 1, 60])
@pytest.mark.parametrize("form", [np.asarray, brute.as_sparse])
def test_scaling_fractional_costs_by_a_power_of_two_changes_no_center(power, form):
    for seed in seeds(3):
        costs = np.random.default_rng(seed).random((80, 60))
        result, scaled = solve(form(costs), 7), solve(form(costs * 2.0**power), 7)
        assert scaled.centers.tolist() == result.centers.tolist(), seed
        assert scaled.cost == result.cost * 2.0**power, seed


def test_a_bound_is_rounded_up_only_if_every_total_is_whole():
    costs = np.floor(50 * np.random.default_rng(3).random((40, 14)))
    result = solve(costs, 4)
    assert result.dual_bound < result.lower_bound == np.ceil(result.lower_bound)
    # Each optimum is below 1, so that rounding up would pass it.
    tiny = np.array([[0, 1], [1, 0], [0, 1]])
    assert solve(Instance.from_matrix(tiny, weights=[1, 0.5, 1]), 1, init=[1]).cost == 0.5
    assert solve(tiny, 1, init=[1], unserved_cost=0.4).cost == 0.4
    assert solve(tiny / 4, 1, init=[1]).cost == 0.25


def test_many_copies_of_few_points_do_not_spoil_the_bound():
    rng = np.random.default_rng(0)
    points = rng.random((600, 2))
    points[:300] = points[rng.integers(300, 310, 300)]
    result = solve(Instance.from_points(points), 12)
    verify(Instance.from_points(points), result)
    assert result.gap <= 0.005


@pytest.mark.parametrize("k", [4, 5, 20, 40])
def test_more_centers_than_distinct_points_leave_no_cluster_empty(k):
    points = np.arange(40) % 4
    result = solve(Instance.from_points(points), k)
    assert (result.cost, result.status) == (0, "optimal")
    assert len(set(result.assignment)) == k
    check_ties(np.abs(points[:, None] - points), result)


def test_a_tie_goes_to_the_lowest_center_unless_another_would_be_empty():
    assert solve([[0, 5], [1, 1], [5, 0]], 2).assignment.tolist() == [0, 0, 1]
    assert solve([[0, 5], [1, 1]], 2).assignment.tolist() == [0, 1]


def test_k_centers_that_serve_everyone_are_found_where_few_do():
    for seed in seeds(5):
        rng = np.random.default_rng(seed)
        costs = np.where(rng.random((200, 80)) < 0.05, rng.random((200, 80)), np.inf)
        costs[np.arange(200), 8 * rng.integers(10, size=200)] = 9
        result = solve(costs, 10)
        verify(costs, result)
        assert result.cost <= brute.cost_of(costs, range(0, 80, 8)) * SLACK


def test_without_a_proof_the_error_says_so_and_names_the_smallest_k_found():
    # Each pair of 6 centers has a customer of its own: half of each serves all, yet it takes 5.
    costs = np.full((15, 6), np.inf)
    costs[np.arange(15), np.triu_indices(6, 1)] = 1
    with pytest.raises(InfeasibleError, match=r"at least 3.*customer.*unserved_cost"):
        solve(costs, 2)
    for k in (3, 4):
        with pytest.raises(NoSolutionError, match=r"customer.*smallest k .* was 5;.*gap=0"):
            solve(costs, k)
        with pytest.raises(InfeasibleError):
            solve(costs, k, gap=0)
    assert solve(costs, 5).cost == 15


def test_infeasibility_is_proved_whenever_the_lp_proves_it():
    for seed in seeds(20):
        reaches = random_sets(np.random.default_rng(seed), 60, 40)
        k = int(np.ceil(fractional_cover(reaches) - 1e-6)) - 1
        with pytest.raises(InfeasibleError):
            solve(np.where(reaches, 1.0, np.inf), k)


def test_a_customer_without_any_center_is_named():
    instance = Instance.from_edges(["a", "b", "b"], ["X", "X", "Y"], [np.inf, 1, 2])
    with pytest.raises(InfeasibleError, match=r"customer 'a'.*unserved_cost"):
        solve(instance, 2)
    result = solve(instance, 1, unserved_cost=5)
    assert (result.cost, result.assignment.tolist()) == (6, [-1, 0])


@pytest.mark.parametrize("kind", KINDS)
def test_shrink_keeps_the_promise_with_no_more_centers(kind):
    for seed in seeds(20):
        case = draw(kind, seed, customers=(8, 40))._replace(options={})
        optimum = case.optimum()
        try:
            paper = approximate(case.instance, case.k)
        except InfeasibleError:
            assert optimum == np.inf, seed
            continue
        result = approximate(case.instance, case.k, shrink=True)
        verify(case.instance, result)
        assert (result.status, result.k) == ("bicriteria", case.k)
        assert len(result.centers) <= len(paper.centers), seed
        assert result.cost <= result.lower_bound * SLACK, seed
        assert result.lower_bound <= optimum * (1 + 1e-13), seed
        assert result.dual_bound <= exact_bound(case, result.prices), seed


def test_shrink_needs_about_k_centers_in_the_plane():
    instance, seen = Instance.from_points(np.random.default_rng(0).random((500, 2))), []
    result = approximate(instance, 10, shrink=True, progress=seen.append)
    verify(instance, result)
    assert len(result.centers) <= 12
    assert seen == [approximate(instance, 10), result]
    assert approximate(instance, 10, shrink=True, progress=lambda _: True) == seen[0] != result
