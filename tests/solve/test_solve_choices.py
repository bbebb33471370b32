"""The calls for opening costs, coverage and radii: their interface, refusals and larger paths."""

import pickle

import numpy as np
import pytest
from scipy.spatial.distance import cdist

import kmedian
from kmedian import InfeasibleError, InputError, Instance, cover, k_center, max_cover, solve, verify

LINE = Instance.from_points([0, 1, 2, 10, 11, 12])
NAMED = Instance.from_edges(["a", "a", "b", "b"], ["X", "Y", "X", "Y"], [1, 5, 9, 2])
CALLS = {
    "any": lambda i, **o: solve(i.replace(opening_costs=3), **o),
    "budget": lambda i, **o: solve(i.replace(opening_costs=3), budget=7, **o),
    "cover": lambda i, **o: cover(i.replace(opening_costs=0.5), within=1, fixed=[0], **o),
    "max_cover": lambda i, **o: max_cover(i, 2, within=1, **o),
    "k_center": lambda i, **o: k_center(i, 2, **o),
}


@pytest.mark.parametrize(("charge", "k", "cost"), [(0.5, 6, 3), (3, 2, 10), (100, 1, 130)])
def test_as_many_centers_are_opened_as_pay(charge, k, cost):
    found = solve(LINE.replace(opening_costs=charge), gap=0)
    assert (found.k, found.chose_k, found.cost, found.opening_cost) == (k, True, cost, k * charge)


def test_with_k_opening_costs_count_and_under_a_budget_they_do_not():
    instance = LINE.replace(opening_costs=[1, 9, 1, 1, 1, 1])
    assert solve(instance, 2, gap=0).cost == 3 + 2 + 2
    assert solve(instance, budget=2, gap=0).cost == 3 + 2


def test_decimal_costs_that_add_up_to_the_budget_fit_in_it():
    assert solve(NAMED.replace(opening_costs={"Y": 0.2, "X": 0.1}), budget=0.3).cost == 3


def test_nothing_is_opened_where_leaving_everyone_unserved_is_cheaper():
    instance = Instance.from_points([[0, 0], [1, 1]]).replace(opening_costs=100)
    found = solve(instance, unserved_cost=5)
    assert (found.k, found.cost, found.status, found.assignment.tolist()) == (
        0,
        10,
        "optimal",
        [-1, -1],
    )
    verify(instance, kmedian.Result.from_json(found.to_json()))
    assert kmedian.tables(instance, found).centers.empty
    assert "0 centers" in found._repr_html_()


@pytest.mark.parametrize(
    ("n", "charge", "options"),
    [(8000, 400, {"unserved_cost": 0.2}), (40_000, 2000, {"fixed": range(10)})],
)
def test_no_further_center_opens_among_many_points_where_none_pays(n, charge, options):
    points, fixed = np.random.default_rng(0).random((n, 2)), [*options.get("fixed", ())]
    instance = Instance.from_points(points).replace(opening_costs=charge)
    found = solve(instance, **options)
    paid = cdist(points, points[fixed]).min(axis=1).sum() if fixed else 0.2 * n
    assert (found.centers.tolist(), found.cost) == (
        fixed,
        pytest.approx(paid + charge * len(fixed)),
    )
    verify(instance, found)


def test_a_map_is_saved_even_if_nothing_is_opened(tmp_path):
    pytest.importorskip("xstatic.pkg.leaflet")
    instance = Instance.from_points([[0, 0], [1, 1]]).replace(opening_costs=100)
    kmedian.save_map(instance, solve(instance, unserved_cost=5), tmp_path / "map.html")
    assert "leaflet" in (tmp_path / "map.html").read_text("utf-8")


def test_weights_do_not_scale_a_radius_and_a_weight_of_0_does_not_count():
    assert k_center(LINE.replace(weights=[9, 1, 1, 1, 1, 0]), 1, gap=0).radius == 9


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: NAMED.replace(opening_costs=[1, -2]), r"opening_costs\[1\] \(center 'Y'\) is -2"),
        (lambda: NAMED.replace(opening_costs=np.nan), "finite and at least 0, also for 'Y'"),
        (lambda: NAMED.replace(opening_costs={"X": 1}), "no entry for center 'Y'"),
        (
            lambda: NAMED.replace(opening_costs={"X": 1, "Y": 1, "Z": 1}),
            "'Z', which is not a center",
        ),
        (lambda: NAMED.replace(opening_costs=[1, 2, 3]), "there are 2 centers"),
        (lambda: solve(NAMED), "give k"),
        (lambda: solve(NAMED, budget=3), "no opening costs"),
        (lambda: solve(NAMED.replace(opening_costs=1), 1, budget=3), "give only one"),
        (lambda: solve(NAMED.replace(opening_costs=1), budget=-1), "budget is -1"),
        (lambda: max_cover(NAMED, 1, within=None), "within is None"),
        (lambda: max_cover(NAMED, None, within=1), "k is None"),
        (lambda: k_center(NAMED, 1, fixed=[0, 1]), "2 centers are fixed"),
        (lambda: kmedian.sweep(NAMED, [1], objective="coverage"), "needs within"),
        (lambda: kmedian.sweep(NAMED, [1], objective="size"), "choose from"),
    ],
)
def test_bad_input_is_refused_with_a_remedy(call, words):
    with pytest.raises(InputError, match=words):
        call()


@pytest.mark.parametrize(
    "call",
    [kmedian.approximate, kmedian.lp.relax, k_center, lambda i, k: max_cover(i, k, within=1)],
)
def test_a_call_that_cannot_obey_opening_costs_refuses_them_until_they_are_removed(call):
    instance = LINE.replace(opening_costs=1)
    with pytest.raises(InputError, match=r"replace\(opening_costs=None\)"):
        call(instance, 2)
    assert call(instance.replace(opening_costs=None), 2).k == 2


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"budget": 1}, "cheapest found cost 2 "),
        ({"budget": 6, "within": 2}, "cheapest found cost 7 "),
        ({"budget": 8, "within": 2, "fixed": [2]}, "cheapest found cost 9 "),
        ({"budget": 4, "fixed": [3]}, "fixed centers cost 5"),
    ],
)
def test_a_budget_that_buys_nothing_says_what_would(options, words):
    with pytest.raises(InfeasibleError, match=words):
        solve(LINE.replace(opening_costs=[2, 3, 4, 5, 6, 7]), **options)


@pytest.mark.parametrize("name", CALLS)
def test_answers_survive_json_and_pickling_and_report_progress(name):
    seen = []
    found = CALLS[name](LINE, progress=seen.append)
    assert type(found).from_json(found.to_json()) == found == pickle.loads(pickle.dumps(found))
    assert {type(each) for each in seen} == {type(found)}
    assert type(found).__name__ in repr(found)


def test_an_instance_is_pickled_with_its_opening_costs():
    instance = pickle.loads(pickle.dumps(LINE.replace(opening_costs=3)))
    assert solve(instance).cost == 10


@pytest.mark.parametrize("name", CALLS)
def test_the_answer_does_not_depend_on_the_threads(name):
    instance = Instance.from_points(np.random.default_rng(0).random((1200, 2)) * 4)
    assert CALLS[name](instance, threads=1) == CALLS[name](instance, threads=2)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("points", "metric"),
    [((9000, 2), "euclidean"), ((700, 24), "cosine"), ((300, 3), "canberra"), ((400, 3), "gower")],
)
def test_large_and_indirect_sources_take_every_rule(points, metric):
    rng = np.random.default_rng(1)
    plain = Instance.from_points(rng.random(points), metric=metric)
    usual = solve(plain, 12)
    charge, reach = usual.cost / 24, 1.5 * usual.cost / points[0]
    instance = plain.replace(opening_costs=charge * rng.uniform(0.8, 1.2, points[0]))
    for on, found in (
        (plain.replace(opening_costs=charge), solve(plain.replace(opening_costs=charge))),
        (instance, solve(instance)),
        (instance, solve(instance, 12)),
        (instance, solve(instance, budget=12 * charge)),
        (plain, solve(plain, 12, within=reach, unserved_cost=2 * reach)),
        (plain, max_cover(plain, 12, within=reach / 2)),
    ):
        verify(on, found)
        assert found.gap < 0.06


@pytest.mark.slow
def test_a_radius_of_many_points_is_found_from_few_of_them_in_little_memory():
    points = np.random.default_rng(2).random((20_000, 2))
    instance = Instance.from_points(points)
    found = k_center(instance, 4, gap=0.02, memory_limit=2**28)
    verify(instance, found)
    assert found.radius == pytest.approx(cdist(points, points[found.centers]).min(axis=1).max())
    # Four circles of radius sqrt(2) / 4 just cover a square.
    assert found.gap <= 0.02
    assert found.radius == pytest.approx(2**0.5 / 4, rel=0.04)


@pytest.mark.parametrize(
    ("objective", "options", "values"),
    [("coverage", {"within": 1}, [3, 6]), ("radius", {}, [10, 1])],
)
def test_a_sweep_traces_coverage_and_radius(objective, options, values):
    found = kmedian.sweep(LINE, [1, 2], objective=objective, gap=0, **options)
    assert [each._value for each in found] == values
