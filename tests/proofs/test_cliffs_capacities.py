"""Ordinary problems with capacities that once got a poor answer, or none in good time."""

import logging
import tracemalloc
from types import SimpleNamespace

import numpy as np
import pytest
from capacity_cases import Case
from cliff_cases import towns
from scipy import sparse
from scipy.spatial.distance import cdist

from kmedian import InfeasibleError, Instance, solve, verify
from kmedian._kernels.runtime.threads import ThreadPool
from kmedian._proof import knapsacks
from kmedian._search.lagrangian.pricing import Pricing
from kmedian._search.service.capacities import diving, listing, service
from kmedian._search.service.capacities.service import CapacitatedService


@pytest.mark.parametrize("rule", ["assign", "close", "choose", "pay", "budget"])
@pytest.mark.parametrize("seed", range(3))
def test_a_small_brief_gets_its_optimum_by_default(rule, seed, tmp_path):
    rng, (places, people) = np.random.default_rng(seed), towns(24, seed)
    costs, k = cdist(places, places[:8]), {"assign": 8, "close": 7}.get(rule, 4)
    people = np.minimum(people, people.sum() // (2 * k))
    sizes = rng.choice([0.6, 1, 1.8], 8)
    capacities = np.ceil(sizes / np.sort(sizes)[-k:].mean() * 1.35 * people.sum() / k)
    opening = np.round(4000 * sizes**0.7) if rule in ("pay", "budget") else None
    options = {"pay": {}, "budget": {"budget": 6 * 4000.0}}.get(rule, {"k": k})
    instance = Instance.from_matrix(costs, weights=people)
    instance = instance.replace(capacities=capacities, opening_costs=opening)
    case = Case(rule, instance, costs, people, opening, options, people, capacities)
    found = solve(instance, **options, proof=tmp_path / "log")
    assert found.status == "optimal"
    case.check(found, case.optimum(), tmp_path / "log")


@pytest.mark.slow
@pytest.mark.parametrize("seed", [1, 2])
def test_a_tight_budget_finds_a_plan_and_more_money_never_costs_more(seed):
    rng, (places, people) = np.random.default_rng(seed), towns(60, seed)
    people, sizes = np.minimum(people, people.sum() // 30), rng.lognormal(0, 0.8, 30)
    rooms, prices = np.ceil(1.6 * people.sum() * sizes / sizes.sum()), np.round(40 * sizes**0.7)
    instance = Instance.from_points(places, places[:30], weights=people)
    instance = instance.replace(capacities=rooms, opening_costs=prices)
    largest = np.argsort(-rooms)
    least = prices[largest[: 1 + rooms[largest].cumsum().searchsorted(1.02 * people.sum())]].sum()
    found = [solve(instance, budget=share * least) for share in (1, 1.05, 1.1)]
    assert all(each.gap < 0.03 for each in found)
    assert found[0].cost >= found[1].cost >= found[2].cost


@pytest.mark.slow
@pytest.mark.parametrize(
    ("sizes", "fixed"), [((512, 513), None), ((1500, 1501), None), ((450, 451), 3)]
)
def test_one_more_town_changes_the_cost_little(sizes, fixed):
    (places, people), k, costs = towns(1501), fixed or 10, []
    for n in sizes:
        instance = Instance.from_points(places[:n], weights=people[:n])
        found = solve(
            instance.replace(capacities=1.3 * people[: sizes[0]].sum() / k),
            k,
            fixed=range(fixed or 0),
        )
        costs.append(found.cost)
    assert costs[1] == pytest.approx(costs[0], rel=0.015)


@pytest.mark.slow
def test_capacities_never_lower_the_bound():
    points, people = (
        np.random.default_rng(0).random((2000, 2)),
        np.ceil(1e6 / np.arange(1, 2001) ** 1.1),
    )
    plain = Instance.from_points(points, weights=people)
    found = solve(plain.replace(capacities=1e6), 10)
    assert found.dual_bound >= solve(plain, 10).dual_bound
    assert found.gap < 0.005


def test_many_towns_at_three_fixed_depots_are_proved(tmp_path):
    places, people = towns(1000)
    instance = Instance.from_points(places, weights=people).replace(capacities=people.sum() / 2.7)
    found = solve(instance, 3, fixed=[0, 1, 2], gap=0, proof=tmp_path / "log")
    assert found.status == "optimal"
    verify(instance, found, proof=tmp_path / "log")


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("is_weighted_by_demand", [True, False])
def test_a_first_plan_for_very_uneven_towns_is_near_the_lp(seed, is_weighted_by_demand):
    rng, places, k = np.random.default_rng(seed), towns(12_000, seed)[0], 40
    people = np.ceil(rng.lognormal(3, 2.2, len(places)))
    people = np.minimum(people, people.sum() // (7 * k))
    weights = people if is_weighted_by_demand else rng.permutation(people)
    instance = Instance.from_points(places, places[:k], weights=weights)
    instance = instance.replace(demands=people, capacities=1.03 * people.sum() / k)
    first = solve(instance, k, progress=lambda _: True)
    proved = solve(instance, k, progress=lambda so_far: first.cost < 1.06 * so_far.lower_bound)
    assert first.cost < 1.06 * proved.lower_bound


def unlike_towns(n, n_sites, seed):
    """Costs, very uneven amounts of which half are 0, and other amounts that are fairly even."""
    rng = np.random.default_rng(seed)
    costs = cdist(towns(n, seed)[0], rng.random((n_sites, 2)))
    return costs, rng.lognormal(0, 2, n) * rng.integers(2, size=n), rng.integers(1, 100, n)


@pytest.mark.slow
@pytest.mark.parametrize("seed", [0, 6])
def test_weightless_customers_do_not_stall_the_transport(seed):
    costs, weights, demands = unlike_towns(30_000, 20, seed)
    instance = Instance.from_matrix(costs, weights=weights)
    instance = instance.replace(demands=demands, capacities=1.001 * demands.sum() / 20)
    assert solve(instance, 20, gap=0.02, time_limit=20).gap <= 0.02


@pytest.mark.slow
@pytest.mark.parametrize("seed", [0, 2, 6])
@pytest.mark.parametrize("are_weights_uneven", [True, False])
def test_centers_are_well_chosen_where_weights_and_demands_are_unlike(seed, are_weights_uneven):
    costs, *amounts = unlike_towns(4000, 50, seed)
    weights, demands = amounts if are_weights_uneven else amounts[::-1]
    rooms = np.random.default_rng(seed).lognormal(0, 1, 50)
    rooms *= 1.15 * demands.sum() / np.sort(rooms)[-12:].sum()
    instance = Instance.from_matrix(costs, weights=weights)
    instance = instance.replace(demands=demands, capacities=rooms)
    assert solve(instance, 12, progress=lambda so_far: so_far.gap < 0.05).gap < 0.05


def test_a_dive_does_not_follow_a_step_that_lowered_the_bound(monkeypatch):
    def step(pricing, node, *arguments, take=Pricing.step):
        moved = take(pricing, node, *arguments)
        if node.restriction.forced.any() and len(spoiled) < 2:
            heap = places[node.centers, 0] < np.quantile(places[:, 0], 0.02)
            spoiled.append(node.centers[heap])
            return moved._replace(values=1.0 * heap, estimate=0.9 * node.estimate, leak=0)
        return moved

    def dive(*arguments):
        dived.append(diving.dive(*arguments))
        return dived[-1]

    spoiled, dived, places = [], [], towns(1500)[0]
    monkeypatch.setattr(Pricing, "step", step)
    monkeypatch.setattr(service, "dive", dive)
    instance = Instance.from_points(places).replace(capacities=32)
    solve(instance, 50, progress=lambda _: bool(dived))
    assert dived[0][spoiled[1]].sum() < 5 < len(spoiled[1])


def test_a_budget_that_buys_too_little_room_is_refused_before_any_search(phases):
    rng = np.random.default_rng(0)
    rooms = rng.uniform(50, 150, 40)
    instance = Instance.from_points(rng.random((3000, 2)), rng.random((40, 2)))
    with pytest.raises(InfeasibleError, match=r"add up to 3000, and .* hold at most 28"):
        solve(instance.replace(capacities=rooms, opening_costs=rooms), budget=2850)
    assert not [name for name in phases() if name.startswith("capacities/")]


@pytest.mark.slow
@pytest.mark.parametrize("metric", ["euclidean", "manhattan", "haversine"])
def test_cells_prove_a_bound_with_rents(metric, solver, monkeypatch):
    monkeypatch.setattr(CapacitatedService, "follow", lambda *_: None)
    solver.tune("stopping", work=0)
    rng, places = np.random.default_rng(1), 20 * towns(8200)[0]
    weights = np.where(places[:, 0] < np.quantile(places[:, 0], 0.2), 12, 1)
    instance = Instance.from_points(places, metric=metric, weights=weights)
    instance = instance.replace(capacities=rng.uniform(1.03, 1.06, 8200) * weights.sum() / 20)
    found = solver.solve(instance, 20, fixed=[3])
    verify(instance, found)
    assert found.rents.any()
    assert found.dual_bound > 0.95 * solve(instance.replace(capacities=None), 20).cost


def test_a_time_limit_has_centers_without_capacities_tried_early(phases):
    instance = Instance.from_points(np.random.default_rng(0).random((9000, 2)))
    found = solve(
        instance.replace(capacities=500),
        20,
        time_limit=1e6,
        progress=lambda so_far: so_far.gap < 0.05,
    )
    assert found.gap < 0.05
    assert "without capacities/last swaps" not in phases()


def test_many_edges_are_sorted_in_runs(monkeypatch):
    rng = np.random.default_rng(0)
    slots, costs = rng.integers(90, size=1000, dtype=np.int32), rng.integers(9, size=1000) / 2
    monkeypatch.setattr(knapsacks, "_SORTED", 70)
    with ThreadPool(1) as pool:
        order = knapsacks._by_slot_and_cost(slots, costs, pool)
    assert np.array_equal(order, np.lexsort((costs, slots)))


@pytest.mark.parametrize(("seconds", "is_listed"), [(np.inf, True), (1e-3, False)])
def test_no_edges_are_listed_that_the_time_would_not_repay(seconds, is_listed, monkeypatch):
    def around(search, *arguments):
        clock = SimpleNamespace(remaining=lambda: seconds)
        hurried = SimpleNamespace(**vars(search), pool=clock)
        listings.append(listing.around(hurried, *arguments))

    listings = []
    monkeypatch.setattr(service, "around", around)
    instance = Instance.from_points(towns(600)[0]).replace(capacities=155)
    solve(instance, 4, progress=lambda _: bool(listings))
    assert (listings[0] is not None) == is_listed


def test_a_first_plan_on_a_graph_with_a_budget_needs_little_work(caplog):
    caplog.set_level(logging.DEBUG, "kmedian")
    n, rng = 6000, np.random.default_rng(0)
    streets = sparse.diags_array([rng.random(n - 1), rng.random(n - 75)], offsets=[1, 75])
    instance = Instance.from_graph(streets.tocsr())
    instance = instance.replace(capacities=300, opening_costs=rng.uniform(1, 2, n))
    verify(instance, solve(instance, budget=35, time_limit=0))
    assert caplog.records[-1].phase == "solve"
    assert caplog.records[-1].work < n * n / 3


@pytest.mark.parametrize(
    "options", [{"k": 9}, {"k": 9, "fixed": [0, 5]}, {"k": 2, "fixed": [0, 5]}, {}]
)
def test_a_run_that_is_stopped_early_has_the_bound_without_capacities(options, phases):
    places, people = towns(700)
    plain = Instance.from_points(places, weights=people).replace(
        opening_costs=None if options else 900
    )
    instance = plain.replace(capacities=0.55 * people.sum())
    least, known = solve(plain, **options).dual_bound, len(phases())

    def has_enough(so_far):
        return so_far.dual_bound > 0.99 * least

    found = solve(instance, **options, progress=has_enough)
    verify(instance, found)
    assert has_enough(found)
    assert "capacities/ascent" not in phases()[known:]


@pytest.mark.parametrize("time_limit", [0, None])
def test_weightless_customers_with_large_demands_are_packed(time_limit):
    rng, n = np.random.default_rng(4), 20_000
    demands = rng.pareto(1.3, n)
    instance = Instance.from_points(rng.random((n, 2)), rng.random((20, 2))).replace(
        weights=rng.integers(0, 10, n),
        demands=demands,
        capacities=np.maximum(demands.sum() / 20 * rng.uniform(1.25, 1.4, 20), demands.max()),
    )
    verify(instance, solve(instance, 20, time_limit=time_limit))


@pytest.mark.slow
def test_a_memory_limit_is_kept_with_capacities(solver):
    solver.tune("stopping", work=2e8)
    rng = np.random.default_rng(0)
    instance = Instance.from_points(rng.random((10_000, 2)), rng.random((2000, 2)))
    instance = instance.replace(capacities=rng.uniform(200, 300, 2000))
    tracemalloc.start()
    try:
        solver.solve(instance, 50, memory_limit=15 * 10**6)
        assert tracemalloc.get_traced_memory()[1] < 1.3 * 15e6
    finally:
        tracemalloc.stop()
