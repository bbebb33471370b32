"""Features and roads are searched on rough costs. Answers and proofs are for the true ones."""

import numpy as np
import pytest
from scipy import sparse
from scipy.spatial.distance import cdist
from solve_cases import paths
from strict import NO_WARNINGS

from kmedian import Instance, solve, verify
from kmedian._common.call import start
from kmedian._costs import graph as graph_costs
from kmedian._costs import quantized
from kmedian._costs.copies import distinct_rows
from kmedian._costs.problem import Problem

pytestmark = NO_WARNINGS

METRICS = {"euclidean": "euclidean", "sqeuclidean": "sqeuclidean", "cosine": "cosine"}
METRICS["manhattan"] = "cityblock"
SHAPES = ("normal", "far away", "tight clusters", "outlier", "one wide axis", "whole", "tiny")


@pytest.fixture
def is_sketched(monkeypatch, solver, phases):
    """Sketch however small the instance. Give a function that says whether one was searched."""
    solver.tune("local", small_pairs=0)
    monkeypatch.setattr(quantized, "LEAST_WORK", 0)
    monkeypatch.setattr(graph_costs, "LARGEST_TABLE", 0)
    monkeypatch.setattr(graph_costs, "LEAST_CONTRACTED", 1)
    return lambda: "sketch" in phases()


def features(shape, n, rng):
    points = rng.normal(size=(n, 13))
    if shape == "far away":
        points += 1e6
    elif shape == "tight clusters":
        points = 1e-4 * points + np.eye(13)[rng.integers(5, size=n)]
    elif shape == "outlier":
        points[3] *= 1e5
    elif shape == "one wide axis":
        points[:, 2] *= 1e4
    elif shape == "whole":
        points = rng.integers(1, 4, (n, 13)).astype(float)
    return points * (1e-7 if shape == "tiny" else 1)


def streets(side, rng, scale=1.0):
    """A grid with one-way, missing and free streets, and a few long ones."""
    nodes = np.arange(side * side).reshape(side, side)
    tails = np.concatenate(
        [nodes[:, :-1].ravel(), nodes[:-1].ravel(), rng.permutation(side**2)[:5]]
    )
    heads = np.concatenate([nodes[:, 1:].ravel(), nodes[1:].ravel(), np.arange(5)])
    pairs = np.unique(np.concatenate([[tails, heads], [heads, tails]], axis=1), axis=1)
    pairs = pairs[:, rng.random(pairs.shape[1]) < 0.9]
    lengths = scale * rng.lognormal(0, 1, pairs.shape[1]) * (rng.random(pairs.shape[1]) < 0.97)
    return sparse.csr_array((lengths, tuple(pairs)), (side**2,) * 2)


def listed(problem, source, radii):
    """The costs within the radii as a matrix by slot, and infinity elsewhere."""
    other = Problem(source, problem.by_customer(problem.weights), problem.pool, problem.memory)
    centers, slots, costs = other.edges(np.arange(problem.n_centers, dtype=np.int32), radii)
    table = np.full((problem.n_slots, problem.n_centers), np.inf)
    table[slots, centers] = costs
    return table


def check_sketch(problem, rng):
    """No edge within a radius is missing from the sketch, or dearer than the slack allows."""
    sketch = problem.source.sketch(3, problem.memory, problem.pool)
    exact = listed(problem, problem.source, np.full(problem.n_slots, np.inf))
    sources = [sketch.source, sketch.source.tabulated(problem.pool)]
    for share in (0.02, 0.3, 1):
        radii = np.sort(exact)[:, int(share * (problem.n_centers - 1))]
        radii = np.where(rng.random(len(radii)) < 0.8, radii * (1 + 1e-12), 0)
        within = exact < radii[:, None]
        for source in sources:
            rough = listed(problem, source, radii + sketch.slack(radii) * (radii > 0))
            slack = np.array([sketch.slack(column) for column in exact.T]).T
            assert (rough <= exact + slack)[within].all()
            assert (rough[within] >= exact[within] - 2 * slack[within]).all()
            if sketch.refine:
                refined = listed(problem, sketch.refine(source), radii)
                assert np.array_equal(refined, np.where(within, exact, np.inf))


@pytest.mark.usefixtures("is_sketched")
@pytest.mark.parametrize("metric", METRICS)
@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize("n_centers", [None, 37])
def test_rough_features_stay_within_their_slack(metric, shape, n_centers):
    rng = np.random.default_rng(0)
    points, candidates = features(shape, 203, rng), n_centers and features(shape, n_centers, rng)
    with start(Instance.from_points(points, candidates, metric=metric), 2, None) as problem:
        check_sketch(problem, rng)


@pytest.mark.usefixtures("is_sketched")
@pytest.mark.parametrize("seed", range(6))
def test_rough_roads_stay_within_their_slack(seed):
    rng = np.random.default_rng(seed)
    some = {"customers": rng.integers(225, size=90), "candidates": rng.permutation(225)[:70]}
    roads = streets(15, rng, 10.0 ** (3 * seed - 8))
    instance = Instance.from_graph(roads, directed=True, **(some if seed % 2 else {}))
    with start(instance, 2, None) as problem:
        check_sketch(problem, rng)


def check_answers(solver, instance, costs, k, log, **options):
    """Every result on the way is true, and `gap=0` ends where it does on the matrix."""
    seen, weights = [], instance._weights
    best = solve(Instance.from_matrix(costs, weights=weights), k, gap=0, **options).cost
    result = solver.solve(instance, k, progress=seen.append, **options)
    for found in (*seen[1::3], result):
        verify(instance, found)
        assert found.lower_bound <= best * (1 + 1e-9)
    assert result.cost <= 1.02 * best
    assert result.gap < 0.05
    proved = solver.solve(instance, k, gap=0, proof=log, **options)
    verify(instance, proved, proof=log)
    assert proved.cost == pytest.approx(best, rel=2e-6)


@pytest.mark.parametrize("metric", METRICS)
@pytest.mark.parametrize("shape", SHAPES)
def test_features_are_proved_with_their_true_costs(metric, shape, is_sketched, solver, tmp_path):
    if (metric, shape) in [("cosine", "far away"), ("cosine", "one wide axis")]:
        shape = "normal"  # SciPy's cosine, the reference here, loses these angles
    rng = np.random.default_rng(SHAPES.index(shape))
    points, weights = features(shape, 130, rng), rng.integers(0, 4, 130)
    candidates = features(shape, 90, rng) if rng.random() < 0.4 else points
    instance = Instance.from_points(points, candidates, metric=metric, weights=weights)
    costs = cdist(points, candidates, METRICS[metric]).clip(0)
    options = {"fixed": [5], "unserved_cost": np.median(costs)} if rng.random() < 0.4 else {}
    check_answers(solver, instance, costs, 5, tmp_path / "log", **options)
    assert is_sketched()


@pytest.mark.parametrize("seed", range(6))
def test_roads_are_proved_with_their_true_costs(seed, is_sketched, solver, tmp_path):
    rng = np.random.default_rng(seed)
    roads, weights = streets(13, rng), rng.random(169)
    instance = Instance.from_graph(roads, directed=True, weights=weights)
    options = {"unserved_cost": 30} | ({"fixed": [7]} if seed % 2 else {})
    check_answers(solver, instance, paths(roads, True), 3 + 2 * seed, tmp_path / "log", **options)
    assert is_sketched()


def test_a_slack_that_is_too_small_would_be_seen(is_sketched, monkeypatch):
    monkeypatch.setattr(quantized, "_slack", lambda *given: 1e-7 * given[-1])
    rng = np.random.default_rng(0)
    instance = Instance.from_points(features("normal", 203, rng))
    with start(instance, 1, None) as problem, pytest.raises(AssertionError):
        check_sketch(problem, rng)


@pytest.mark.parametrize("memory_limit", [None, 6_000_000])
def test_features_give_one_result_on_any_number_of_threads(memory_limit, solver):
    solver.tune("cores", most_bytes=10**5)
    instance = Instance.from_points(np.random.default_rng(0).normal(size=(2000, 24)))
    one, three = (solver.solve(instance, 6, threads=n, memory_limit=memory_limit) for n in (1, 3))
    verify(instance, one)
    assert one == three
    assert one.gap < 0.01


def test_roads_give_one_result_on_any_number_of_threads(solver):
    solver.tune("cores", most_bytes=10**5)
    instance = Instance.from_graph(streets(50, np.random.default_rng(0)), directed=True)
    one, three = (solver.solve(instance, 4, threads=n, unserved_cost=100) for n in (1, 3))
    verify(instance, one)
    assert one == three
    assert one.gap < 0.02  # the LP's is 0.6%


def test_a_graph_unlike_roads_gets_no_hierarchy():
    rng = np.random.default_rng(0)
    tails, heads = np.arange(3000).repeat(5), rng.integers(3000, size=15_000)
    graph = sparse.csr_array((1 + rng.random(15_000), (tails, heads)), (3000, 3000))
    with start(Instance.from_graph(graph, directed=True), 1, None) as problem:
        assert problem.source.sketch(2, problem.memory, problem.pool) is None


@pytest.mark.parametrize("scale", [1e-60, 1e60])
def test_costs_beyond_float32_get_no_sketch(scale, is_sketched, solver):
    rng = np.random.default_rng(0)
    for instance in (
        Instance.from_points(scale * features("normal", 150, rng)),
        Instance.from_graph(streets(12, rng, scale), directed=True),
    ):
        result = solver.solve(instance, 4, unserved_cost=50 * scale)
        verify(instance, result)
        assert result.gap < 0.02
    assert not is_sketched()


def test_float32_samples_fit_as_their_float64_values_do():
    pytest.importorskip("sklearn")
    from kmedian import KMedoids

    singles = np.random.default_rng(0).normal(size=(700, 16)).astype(np.float32)
    narrow, wide = (KMedoids(5, "cosine").fit(X) for X in (singles, singles.astype(np.float64)))
    assert narrow.inertia_ == wide.inertia_
    assert narrow.cluster_centers_.dtype == np.float64
    assert np.array_equal(narrow.transform(singles), wide.transform(singles.astype(np.float64)))


@pytest.mark.parametrize("shape", [(1, 3), (500, 1), (500, 4), (300, 40)])
def test_distinct_rows_are_numpys(shape):
    points = np.random.default_rng(0).integers(0, 3, shape).astype(float)
    points[len(points) // 2 :] = points[: (len(points) + 1) // 2]
    _, firsts, places = np.unique(points, True, True, axis=0)
    assert all(map(np.array_equal, distinct_rows(points), (firsts, places.ravel())))


def test_features_with_no_time_at_all_get_centers_in_the_middle_of_their_clusters():
    rng = np.random.default_rng(0)
    points = rng.normal(size=(4000, 40)) + 3 * rng.normal(size=(5, 40))[rng.integers(5, size=4000)]
    instance = Instance.from_points(points)
    hasty = solve(instance, 5, time_limit=0)
    verify(instance, hasty)
    assert hasty.cost <= 1.01 * solve(instance, 5).lower_bound
