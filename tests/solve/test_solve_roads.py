"""Roads are searched on rough costs. Answers and proofs are for the true ones."""

import numpy as np
import pytest
from scipy import sparse
from solve_cases import check_answers, listed, paths
from strict import NO_WARNINGS

from kmedian import Instance, verify
from kmedian._common.call import start
from kmedian._costs import graph as graph_costs

pytestmark = NO_WARNINGS


@pytest.fixture
def is_sketched(monkeypatch, solver, phases):
    """Sketch however small the instance. Give a function that says whether one was searched."""
    solver.tune("local", small_pairs=0)
    monkeypatch.setattr(graph_costs, "LARGEST_TABLE", 0)
    monkeypatch.setattr(graph_costs, "LEAST_CONTRACTED", 1)
    return lambda: "sketch" in phases()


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


def check_sketch(problem, rng):
    """No edge within a radius is missing from the sketch, or dearer than the slack allows."""
    sketch = problem.source.sketch(3, problem.memory, problem.pool)
    exact = listed(problem, problem.source, np.full(problem.n_slots, np.inf))
    for share in (0.02, 0.3, 1):
        radii = np.sort(exact)[:, int(share * (problem.n_centers - 1))]
        radii = np.where(rng.random(len(radii)) < 0.8, radii * (1 + 1e-12), 0)
        within = exact < radii[:, None]
        rough = listed(problem, sketch.source, radii + sketch.slack(radii) * (radii > 0))
        slack = np.array([sketch.slack(column) for column in exact.T]).T
        assert (rough <= exact + slack)[within].all()
        assert (rough[within] >= exact[within] - 2 * slack[within]).all()


@pytest.mark.usefixtures("is_sketched")
@pytest.mark.parametrize("seed", range(6))
def test_rough_roads_stay_within_their_slack(seed):
    rng = np.random.default_rng(seed)
    some = {"customers": rng.integers(225, size=90), "candidates": rng.permutation(225)[:70]}
    roads = streets(15, rng, 10.0 ** (3 * seed - 8))
    instance = Instance.from_graph(roads, directed=True, **(some if seed % 2 else {}))
    with start(instance, 2, None) as problem:
        check_sketch(problem, rng)


@pytest.mark.parametrize("seed", range(6))
def test_roads_are_proved_with_their_true_costs(seed, is_sketched, solver, tmp_path):
    rng = np.random.default_rng(seed)
    roads, weights = streets(13, rng), rng.random(169)
    instance = Instance.from_graph(roads, directed=True, weights=weights)
    options = {"unserved_cost": 30} | ({"fixed": [7]} if seed % 2 else {})
    check_answers(solver, instance, paths(roads, True), 3 + 2 * seed, tmp_path / "log", **options)
    assert is_sketched()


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
    roads = streets(12, np.random.default_rng(0), scale)
    instance = Instance.from_graph(roads, directed=True)
    result = solver.solve(instance, 4, unserved_cost=50 * scale)
    verify(instance, result)
    assert result.gap < 0.02
    assert not is_sketched()
