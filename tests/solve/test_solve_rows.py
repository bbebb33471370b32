"""Every source of representatives has NumPy's costs, and every call on it the matrix's answer."""

import pickle

import numpy as np
import pytest
from row_cases import KINDS, METRICS, ROWS, SHAPES, between, draw, features
from solve_cases import check_answers, listed, seeds
from strict import NO_WARNINGS

import kmedian
from kmedian import Instance, solve, verify
from kmedian._common.call import start
from kmedian._costs import features as feature_costs
from kmedian._costs.pairs import PairsSource
from kmedian._verify.access import rows

pytestmark = NO_WARNINGS


@pytest.fixture(autouse=True)
def _as_if_large(monkeypatch, solver):
    solver.tune("local", small_pairs=0)
    monkeypatch.setattr(feature_costs, "LEAST_WORK", 0)


def close(costs):
    """A cosine is off by a little of 1, and any other cost by a little of itself."""
    return pytest.approx(
        costs, rel=1e-12, abs=1e-13 * min(costs.max(), 1) + 1e-13 * (costs.max() < 2)
    )


def check_bounds(problem, rng):
    """The quick bounds lose no edge within a radius, and are never over a cost or under a gain."""
    source, everywhere = problem.source, np.full(problem.n_slots, np.inf)
    assert isinstance(source, PairsSource)
    exact, centers = listed(problem, source, everywhere), source.center_order
    assert (listed(problem, source.rough, everywhere) <= exact).all()
    for share in (0.02, 0.3, 1):
        radii = np.sort(exact)[:, int(share * (problem.n_centers - 1))]
        radii = np.where((rng.random(len(radii)) < 0.8) & problem.active, radii * (1 + 1e-12), 0)
        for form in source, source.for_lists(3, problem.memory, problem.pool):
            assert np.array_equal(
                listed(problem, form, radii), np.where(exact < radii[:, None], exact, np.inf)
            )
        gains = problem.weights @ np.maximum(radii[:, None] - exact, 0)
        for some in centers, centers[::7].copy():
            ceilings = source.ceilings(radii, problem.weights, some, problem.pool)
            assert ceilings is None or (ceilings >= gains[some]).all()


@pytest.mark.parametrize("kind", KINDS)
def test_the_solver_and_the_checker_have_numpys_costs(kind):
    for seed in seeds(25):
        instance, costs, _, rng = draw(kind, seed, 70)
        assert rows(instance) == close(costs)
        with start(instance, 2, None) as problem:
            found = listed(problem, problem.source, np.full(problem.n_slots, np.inf))
            assert found[problem.active] == close(costs[problem.source.order[problem.active]])
            if kind in ROWS:
                check_bounds(problem, rng)


@pytest.mark.parametrize("metric", METRICS)
@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize("n_centers", [None, 37])
def test_bounds_hold_on_vectors_that_round_badly(metric, shape, n_centers):
    rng = np.random.default_rng(0)
    points, candidates = features(shape, 203, rng), n_centers and features(shape, n_centers, rng)
    with start(Instance.from_points(points, candidates, metric=metric), 2, None) as problem:
        check_bounds(problem, rng)


@pytest.mark.parametrize("metric", METRICS)
@pytest.mark.parametrize("shape", SHAPES)
def test_vectors_are_proved_with_their_true_costs(metric, shape, solver, tmp_path):
    if (metric, shape) in [("cosine", "far away"), ("cosine", "one wide axis")]:
        shape = "normal"  # a bound allows for more rounding than such small angles leave
    rng = np.random.default_rng(SHAPES.index(shape))
    points, weights = features(shape, 130, rng), rng.integers(0, 4, 130)
    candidates = features(shape, 90, rng) if rng.random() < 0.4 else points
    instance = Instance.from_points(points, candidates, metric=metric, weights=weights)
    costs = between(points, candidates, metric)
    options = {"fixed": [5], "unserved_cost": np.median(costs)} if rng.random() < 0.4 else {}
    check_answers(solver, instance, costs, 5, tmp_path / "log", **options)


def drawn_call(costs, weights, rng):
    """The name of a call, its options, and the instance's other amounts."""
    k, n_centers = int(rng.integers(1, 6)), costs.shape[1]
    # A radius between two costs is not decided by their last bits.
    within = 1.000001 * max(np.quantile(costs, 0.3), costs.min(axis=1).max())
    opening = {"opening_costs": rng.uniform(1, 3, n_centers) * costs.mean()}
    calls = [
        ("solve", {"k": k}, {}),
        ("solve", {"k": k + 1, "fixed": [2], "unserved_cost": costs.mean()}, {}),
        ("solve", {}, opening),
        ("solve", {"budget": 5 * costs.mean()}, opening),
        ("solve", {"k": 3}, {"capacities": np.ceil(weights.sum() / 2.5)}),
        ("cover", {"within": within}, {}),
        ("max_cover", {"k": k, "within": within}, {}),
        ("k_center", {"k": k}, {}),
    ]
    return calls[rng.integers(len(calls))]


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("engine", [True, False])
def test_every_call_proves_what_it_does_on_the_matrix(kind, engine, solver, tmp_path):
    solver.switch_off(*["engine"] * (not engine))
    for seed in seeds(14):
        instance, costs, weights, rng = draw(kind, 2 * seed + engine, 24)
        if costs.max() < 1e-6 and getattr(instance._costs, "metric", "") == "cosine":
            continue  # rounding decides these
        name, options, amounts = drawn_call(costs, weights, rng)
        instance, log = instance.replace(**amounts), tmp_path / "log"
        matrix = Instance.from_matrix(costs, weights=weights).replace(**amounts)
        best = getattr(kmedian, name)(matrix, gap=0, **options)
        verify(instance, getattr(solver, name)(instance, **options))
        proved = getattr(solver, name)(instance, gap=0, proof=log, **options)
        verify(instance, proved, proof=log)
        assert proved._value == pytest.approx(best._value, rel=2e-6), (seed, name)


@pytest.mark.parametrize("kind", KINDS)
def test_the_papers_algorithm_keeps_its_promise_and_an_instance_survives_a_pickle(kind):
    for seed in seeds(3):
        instance, costs, weights, _ = draw(kind, seed, 40)
        result = kmedian.approximate(instance, 3)
        verify(instance, result)
        best = solve(Instance.from_matrix(costs, weights=weights), 3, gap=0).cost
        assert result.cost <= best * (1 + 1e-6)
        assert solve(pickle.loads(pickle.dumps(instance)), 3) == solve(instance, 3)


@pytest.mark.parametrize("kind", ROWS)
@pytest.mark.parametrize("memory_limit", [None, 3_000_000])
def test_any_number_of_threads_gives_one_result(kind, memory_limit, solver):
    solver.tune("cores", most_bytes=10**5)
    instance = draw(kind, 1, 1300)[0]
    one, three = (solver.solve(instance, 6, threads=n, memory_limit=memory_limit) for n in (1, 3))
    verify(instance, one)
    assert one == three
    assert one.gap < 0.02 or kind == "similarities"  # which are random, so the LP is weak


@pytest.mark.parametrize("scale", [1e-60, 1e60])
def test_vectors_beyond_float32_are_solved_too(scale, solver):
    instance = Instance.from_points(scale * features("normal", 150, np.random.default_rng(0)))
    result = solver.solve(instance, 4, unserved_cost=50 * scale)
    verify(instance, result)
    assert result.gap < 0.02
