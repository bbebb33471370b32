"""Ordinary problems without capacities that once got a poor answer, or none in good time."""

import itertools
import tracemalloc

import numpy as np
import pytest
from cliff_cases import towns
from scipy import sparse
from scipy.spatial.distance import cdist

import kmedian
from kmedian import InfeasibleError, InputError, Instance, k_center, max_cover, solve, verify


def test_a_budget_without_capacities_is_proved_by_default():
    places, people = towns(300)
    opening = np.linspace(0.8, 1.3, 12)
    instance = Instance.from_points(places, places[:12], weights=people)
    found = solve(instance.replace(opening_costs=opening), budget=2.4)
    assert found.dual_bound < 0.95 * found.cost
    assert found.gap < 1e-3


def test_a_root_that_took_all_bounded_work_is_not_reheated(solver, phases):
    instance = Instance.from_points(np.random.default_rng(0).random((6000, 2)))
    solver.tune("stopping", work=1e6)
    solver.solve(instance, 150)
    assert "reheating" not in phases()
    solve(instance, 150)
    assert "reheating" in phases()


@pytest.fixture(scope="module")
def square():
    return Instance.from_points(np.random.default_rng(0).random((20_000, 2)))


def test_a_limit_that_the_plain_answer_obeys_lists_no_edges(square):
    plain, found = (solve(square, 8, gap=0.02, memory_limit=10**8, within=w) for w in (None, 0.35))
    verify(square, found)
    assert found.cost <= 1.01 * plain.cost


@pytest.mark.slow
def test_a_limit_that_binds_is_kept_or_refuted_among_many_points(square):
    found = solve(square, 4, within=0.365, memory_limit=10**8)
    verify(square, found)
    assert found.gap < 0.02
    with pytest.raises(InfeasibleError, match="takes at least 5"):
        solve(square, 4, within=0.25, memory_limit=10**8)


@pytest.mark.slow
@pytest.mark.parametrize(("n", "fixed"), [(12_000, ()), (12_000, (0,)), (7000, ())])
def test_a_limit_that_few_outliers_make_dear_is_proved(n, fixed):
    instance = Instance.from_points(towns(n)[0])
    radius = k_center(instance, 16, fixed=fixed, gap=0.3).radius
    found = solve(instance, 16, fixed=fixed, within=1.1 * radius)
    verify(instance, found)
    assert found.gap < 0.02


def test_a_limit_on_a_graph_lists_no_more_edges_than_fit():
    n, rng = 6000, np.random.default_rng(0)
    streets = sparse.diags_array([1 + rng.random(n - 1), 1 + rng.random(n - 75)], offsets=[1, 75])
    instance = Instance.from_graph(streets.tocsr())
    verify(instance, solve(instance, 30, within=27, memory_limit=2 * 10**7, time_limit=0.5))


def test_max_cover_starts_from_cells(square, phases):
    found = max_cover(square, 4, within=0.25, progress=lambda _: "uncovered/cells" in phases())
    assert "uncovered/ascent" not in phases()
    assert found.covered > 0.97 * 20_000 * np.pi / 4


def test_k_center_among_few_sites_agrees_with_enumeration():
    rng = np.random.default_rng(0)
    costs = cdist(points := rng.random((30_000, 2)), sites := rng.random((12, 2)))
    best = min(costs[:, c].min(axis=1).max() for c in itertools.combinations(range(12), 3))
    assert k_center(Instance.from_points(points, sites), 3).radius == pytest.approx(best)


@pytest.mark.slow
def test_k_center_proves_a_fifth_on_many_points():
    instance = Instance.from_points(towns(30_000)[0])
    found = k_center(instance, 60, gap=0.2)
    verify(instance, found)
    assert found.dual_bound >= 0.8 * found.radius


@pytest.mark.slow
def test_the_default_gap_has_no_step_among_many_points(phases):
    points = towns(500_000)[0]
    for n in (499_999, 500_000):
        assert solve(Instance.from_points(points[:n]), 5).gap < 2e-3
    assert "ascent" not in phases()


@pytest.mark.slow
@pytest.mark.parametrize(("seed", "k"), [(1, 6), (2, 11)])
def test_cells_alone_prove_a_million_points(seed, k, phases):
    assert solve(Instance.from_points(towns(10**6, seed)[0]), k, gap=0.001).gap <= 0.001
    assert "ascent" not in phases()


def test_a_first_solution_under_a_named_metric_needs_few_of_its_costs(monkeypatch):
    from kmedian._costs import metric

    def counting(costs, points, candidates, block=metric._cdist):
        computed.append(len(points) * len(candidates))
        return block(costs, points, candidates)

    computed, points = [], np.random.default_rng(0).random((4200, 3))
    monkeypatch.setattr(metric, "_cdist", counting)
    instance = Instance.from_points(points, metric="minkowski", p=3)
    found = solve(instance, 5, time_limit=0)
    assert 0 < sum(computed) < 4200**2 / 20
    assert found.cost == pytest.approx(
        cdist(points, points[found.centers], "minkowski", p=3).min(axis=1).sum()
    )


@pytest.mark.parametrize("form", ["features", "sparse", "graph"])
def test_a_memory_limit_is_kept_or_refused_at_once(form):
    rng, refusals = np.random.default_rng(0), 0
    edges = sparse.random_array((3000, 3000), density=0.1, rng=rng, format="csr")
    for limit in (4e6, 8e6, 3e7):
        instance = {
            "features": lambda: Instance.from_points(rng.random((3000, 300))),
            "sparse": lambda: Instance.from_matrix(edges),
            "graph": lambda: Instance.from_graph(edges, directed=True),
        }[form]()
        tracemalloc.start()
        try:
            solve(instance, 10, memory_limit=int(limit), unserved_cost=50, time_limit=0.1)
        except InputError as error:
            refusals += "memory_limit" in str(error)
        finally:
            peak = tracemalloc.get_traced_memory()[1]
            tracemalloc.stop()
        assert peak < 1.3 * limit
    assert refusals == (0 if form == "features" else 2)


def test_the_estimator_refuses_a_table_beyond_its_memory_limit():
    pytest.importorskip("sklearn")
    rows = sparse.random_array((2000, 5000), density=0.002, rng=0, format="csr")
    with pytest.raises(InputError, match="a table of 64,000,000 bytes, and memory_limit is"):
        kmedian.KMedoids(3, metric="manhattan", memory_limit=10**7).fit(rows)
