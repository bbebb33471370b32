"""`solve` with capacities, on every form of costs and at sizes that take the other paths."""

import numpy as np
import pytest
import scipy.sparse
from scipy.optimize import linear_sum_assignment
from solve_cases import distances
from strict import NO_WARNINGS

import kmedian
from kmedian import InfeasibleError, Instance, NoSolutionError, solve, verify

pytestmark = NO_WARNINGS
RNG = np.random.default_rng(0)
POINTS, DEMANDS = RNG.uniform(0, 60, (120, 12)), RNG.integers(1, 20, 120)
COSTS = distances(POINTS[:, :2], POINTS[:, :2], "euclidean")
SOURCES = {
    "matrix": lambda: Instance.from_matrix(COSTS),
    "float32 columns": lambda: Instance.from_matrix(np.asfortranarray(COSTS, np.float32)),
    "sparse": lambda: Instance.from_matrix(scipy.sparse.csr_array((COSTS + 1) * (COSTS < 30))),
    "plane": lambda: Instance.from_points(POINTS[:, :2]),
    "sphere": lambda: Instance.from_points(POINTS[:, :2], metric="haversine"),
    "features": lambda: Instance.from_points(POINTS, metric="cosine"),
    "function": lambda: Instance.from_points(POINTS[:, :3], metric="canberra"),
    "graph": lambda: Instance.from_graph(scipy.sparse.csr_array(COSTS * (COSTS < 14))),
}


def check(instance, result, demands, capacity):
    verify(instance, result)
    served = result.assignment >= 0
    assert np.bincount(result.assignment[served], demands[served]).max() <= capacity


def clustered(n, dimensions=2):
    rng = np.random.default_rng(n)
    homes = rng.random((7, dimensions))[rng.choice(7, n, p=np.arange(1, 8) / 28)]
    return homes + 0.06 * rng.normal(size=(n, dimensions))


@pytest.mark.parametrize("name", SOURCES)
def test_every_form_of_costs_is_solved_within_its_capacities(name):
    capacity = 1.06 * DEMANDS.sum() / 8
    instance = SOURCES[name]().replace(capacities=capacity, demands=DEMANDS)
    result = solve(instance, 8)
    check(instance, result, DEMANDS, capacity)
    assert result.gap < 0.03
    assert result.rents.any()
    assert result.lower_bound > solve(SOURCES[name](), 8).lower_bound


@pytest.mark.parametrize(("n", "k", "size"), [(60, 6, 10), (1500, 12, 125), (1500, 5, 330)])
def test_with_all_centers_fixed_the_assignment_is_the_cheapest_that_fits(n, k, size):
    points = clustered(n)
    instance = Instance.from_points(points).replace(capacities=size)
    result = solve(instance, k, fixed=range(k), gap=0)
    seats = distances(points, points[:k], "euclidean").repeat(size, axis=1)
    check(instance, result, np.ones(n), size)
    assert result.cost == pytest.approx(seats[linear_sum_assignment(seats)].sum(), rel=1e-6)
    assert result.status == "optimal"


def test_with_all_centers_fixed_many_customers_are_proved_by_default():
    instance = Instance.from_points(clustered(20_000)).replace(capacities=520)
    result = solve(instance, 40, fixed=range(40))
    check(instance, result, np.ones(20_000), 520)
    assert result.gap < 3e-4


@pytest.mark.slow
@pytest.mark.parametrize("rule", ["k", "any", "budget", "unserved"])
def test_many_points_are_solved_from_their_cells(rule):
    demands = np.random.default_rng(1).integers(1, 4, 9000)
    instance = Instance.from_points(clustered(9000)).replace(capacities=660, demands=demands)
    if rule in ("any", "budget"):
        instance = instance.replace(opening_costs=10)
    options = {"any": {}, "budget": {"budget": 300}, "unserved": {"k": 24, "unserved_cost": 0.2}}
    result = solve(instance, **options.get(rule, {"k": 30}))
    check(instance, result, demands, 660)
    assert result.gap < 0.03


@pytest.mark.parametrize(
    "options", [{"k": 30}, {}, {"budget": 300}, {"k": 9, "fixed": [0, 1], "unserved_cost": 20}]
)
def test_centers_jump_within_the_rules(options, solver, phases):
    solver.tune("capacities", large_cluster=2)
    solver.tune("local", few_centers=120)
    solver.switch_off("knapsack dive", "area annealing")
    instance = Instance.from_matrix(COSTS).replace(capacities=46, demands=DEMANDS)
    instance = instance.replace(opening_costs=np.linspace(8, 12, 120))
    result = solver.solve(
        instance, gap=0, progress=lambda _: "capacities/jumps" in phases(), **options
    )
    check(instance, result, DEMANDS, 46)
    assert "capacities/jumps" in phases()


def test_the_result_does_not_depend_on_the_threads():
    instance = Instance.from_points(clustered(700)).replace(capacities=75)
    assert solve(instance, 10, threads=1) == solve(instance, 10, threads=2)


def test_capacities_that_do_not_bind_change_no_cost():
    plain = Instance.from_matrix(COSTS)
    result = solve(plain.replace(capacities=120), 5, gap=0)
    assert result.cost == pytest.approx(solve(plain, 5, gap=0).cost)


def test_a_first_solution_fits_however_soon_the_run_is_stopped():
    instance = Instance.from_matrix(COSTS).replace(capacities=32, demands=DEMANDS)
    check(instance, solve(instance, 45, time_limit=0), DEMANDS, 32)


def test_a_sweep_keeps_the_capacities():
    instance = Instance.from_matrix(COSTS[:40, :40]).replace(capacities=14)
    for result in kmedian.sweep(instance, [3, 4, 6]):
        check(instance, result, np.ones(40), 14)


def test_too_little_room_is_refused_with_both_totals():
    instance = Instance.from_matrix(COSTS).replace(capacities=20.5)
    with pytest.raises(InfeasibleError, match=r"add up to 120, and 5 centers hold at most 100;"):
        solve(instance, 5)
    with pytest.raises(InfeasibleError, match=r"120, and centers within the budget .* most 60;"):
        solve(instance.replace(opening_costs=2), budget=7)


def test_a_customer_that_fits_nowhere_is_named():
    instance = Instance.from_matrix(COSTS[:3, :3]).replace(capacities=5, demands=[1, 6, 1])
    with pytest.raises(InfeasibleError, match="customer 1 has the capacity"):
        solve(instance, 3)


def test_a_packing_that_is_not_found_says_what_would_help():
    instance = Instance.from_matrix(COSTS[:3, :2]).replace(capacities=10, demands=[6, 6, 7])
    with pytest.raises(NoSolutionError, match=r"may exist.*; raise the capacities"):
        solve(instance, 2, time_limit=0)
    with pytest.raises(InfeasibleError, match="cannot be packed whole"):
        solve(instance, 2, gap=0)
