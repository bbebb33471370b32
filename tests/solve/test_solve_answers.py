"""Answers known by hand or from published tables."""

import csv

import brute
import numpy as np
import pytest
from strict import NO_WARNINGS

from kmedian import Instance, approximate, cover, read, solve, verify

pytestmark = NO_WARNINGS
TWO_TOWNS = [0, 1, 2, 10, 11, 12]


def solved(instance, k, **options):
    result = solve(instance, k, **options)
    verify(instance, result)
    return result


@pytest.fixture(params=["points", "matrix", "sparse", "graph"])
def line(request):
    """Builds points on a line, in each form."""

    def build(places, weights=None):
        if request.param == "points":
            return Instance.from_points(places, weights=weights)
        costs = np.abs(np.subtract.outer(places, places))
        if request.param == "graph":
            return Instance.from_graph(brute.as_sparse(costs), weights=weights)
        stored = costs if request.param == "matrix" else brute.as_sparse(costs)
        return Instance.from_matrix(stored, weights=weights)

    return build


@pytest.mark.parametrize(
    ("places", "k", "options", "cost"),
    [
        ([1, 2, 3, 6, 7, 15], 2, {}, 10),
        (TWO_TOWNS, 2, {"fixed": [0]}, 5),
        (TWO_TOWNS, 2, {"fixed": [0, 1]}, 31),
        (TWO_TOWNS, 3, {"fixed": [0, 5]}, 4),
        (TWO_TOWNS, 6, {}, 0),
    ],
)
def test_a_short_line_is_solved_and_proved(line, places, k, options, cost):
    result = solved(line(places), k, **options)
    assert (result.cost, result.lower_bound, result.status) == (cost, cost, "optimal")


def test_weights_scale_customers_and_not_centers(line):
    result = solved(line([0, 1, 10], [1, 1, 5]), 1)
    assert (result.centers.tolist(), result.cost) == ([2], 19)


def test_copies_give_distinct_centers_and_no_empty_cluster(line):
    result = solved(line([0, 0, 0, 5]), 3)
    assert result.cost == 0
    assert len(set(result.assignment)) == 3


def test_a_far_customer_is_left_unserved(line):
    result = solved(line([0, 1, 2, 100]), 1, unserved_cost=10)
    assert (result.cost, result.assignment.tolist()) == (12, [1, 1, 1, -1])


def test_a_customer_of_weight_0_costs_nothing_and_is_assigned_if_it_can_be(line):
    result = solved(line([1, 2, 3, 6, 7, 15, 900], [1, 1, 1, 1, 1, 1, 0]), 2)
    assert (result.cost, result.assignment[-1]) == (10, 5)
    stranded = Instance.from_matrix([[1, 2], [np.inf, 0], [np.inf, np.inf]], weights=[1, 0, 0])
    assert solved(stranded, 1).assignment.tolist() == [0, -1, -1]


@pytest.mark.parametrize(
    ("costs", "k", "centers", "cost"),
    [
        ([[0, 1], [9, 0]], 1, [1], 1),
        ([[2, 5], [5, 3]], 2, [0, 1], 5),
        ([[4, 2, 3]], 1, [1], 2),
        ([[7]], 1, [0], 7),
    ],
)
def test_rows_are_customers_and_a_diagonal_need_not_be_0(costs, k, centers, cost):
    result = solved(costs, k)
    assert (result.centers.tolist(), result.cost, result.status) == (centers, cost, "optimal")


@pytest.mark.parametrize("cost", [0, 0.3, 7])
@pytest.mark.parametrize(("n", "k"), [(1, 3), (9, 1), (9, 3), (9, 5)])
def test_equal_costs_are_optimal_at_once(n, k, cost):
    result = solved(np.full((n, 5), cost), k)
    assert (result.cost, result.status) == (pytest.approx(n * cost), "optimal")


@pytest.mark.parametrize("k", [1, 2, 3])
def test_the_largest_int32_does_not_overflow(k):
    costs = np.full((9, 4), 2**31 - 1, np.int32)
    costs[[0, 1, 2], [1, 1, 3]] -= 1
    assert solved(costs, k, gap=0).cost == 9 * (2**31 - 1) - (2 if k == 1 else 3)


def test_haversine_crosses_the_date_line():
    instance = Instance.from_points([[0, 179.5], [0, -179.5]], metric="haversine")
    assert solved(instance, 1).cost == pytest.approx(111.195, abs=5e-4)


def test_an_argument_of_the_metric_is_used():
    instance = Instance.from_points([[0, 0], [3, 4]], metric="minkowski", p=3)
    assert solved(instance, 1).cost == pytest.approx(91 ** (1 / 3))


def test_a_line_of_75000_is_solved_without_its_matrix():
    result = solved(Instance.from_points(np.arange(75_000)), 3, memory_limit=2**28)
    assert result.lower_bound <= result.cost == 468_750_000
    assert result.gap <= 1e-3


def test_san_francisco(data_dir):
    (path,) = (data_dir / "sf").glob("SF_network_distance*.csv")
    result = solved(read(path), 4)
    assert set(result.center_ids) == {"Store_2", "Store_11", "Store_12", "Store_15"}
    assert result.cost == pytest.approx(2_848_268_129.71, abs=0.01)


def published(data_dir, name):
    """The instance, k and the best known cost of each row."""
    if name.startswith("pmed"):
        instance = read(data_dir / "orlib" / f"{name}.txt")
    else:
        instance = read(data_dir / "tsplib" / f"{name}.tsp", metric="euclidean_floor")
    with open(data_dir / "optima.csv", newline="", encoding="utf-8") as file:
        rows = [row for row in csv.DictReader(file) if row["instance"] == name]
    assert rows
    return [(instance, int(row["k"]), float(row["best_cost"])) for row in rows]


@pytest.mark.parametrize("name", ["pmed1", "pmed2", "pmed6", "pmed10", "pmed15"])
def test_or_library_optima_are_found_and_proved(data_dir, name):
    ((instance, k, best),) = published(data_dir, name)
    result = solved(instance, k)
    assert 0.988 * best <= result.lower_bound <= best <= result.cost <= 1.001 * best
    result = solved(instance, k, gap=0)
    assert (result.cost, result.lower_bound, result.status) == (best, best, "optimal")


def test_tsplib_costs_are_near_the_best_and_proved_so(data_dir):
    for instance, k, best in published(data_dir, "rl1304")[::2]:
        result = solved(instance, k)
        assert result.lower_bound <= best <= result.cost <= 1.003 * best, k
        assert result.gap <= 0.01, k


@pytest.mark.parametrize("name", ["pmed2", "pmed6", "pmed18", "rl1304"])
def test_shrink_beats_the_optimum_with_few_more_centers(data_dir, name):
    for instance, k, best in published(data_dir, name)[:3]:
        result = approximate(instance, k, shrink=True)
        verify(instance, result)
        assert result.cost <= best, k
        assert len(result.centers) <= k + max(2, k / 50), k


@pytest.mark.parametrize(("name", "best"), [("scpe1", 5), ("scpclr10", 25), ("scpcyc06", 60)])
def test_cover_reaches_the_best_known_size(data_dir, name, best):
    instance = read(data_dir / "scp" / f"{name}.txt")
    found = cover(instance)
    verify(instance, found)
    assert found.lower_bound <= len(found.centers) == best
