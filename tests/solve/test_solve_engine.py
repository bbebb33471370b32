"""The engine's answers on matrices that strain its table, and beside the general search's."""

import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from scipy.spatial.distance import cdist

import kmedian
from kmedian import Instance, approximate, solve, verify
from kmedian._kernels.vector.simd import INSTRUCTION_SET
from kmedian._paper import lists
from kmedian._search import engine
from kmedian._search.lagrangian import fixed_core


def matrix(shape, n=600):
    rng = np.random.default_rng(len(shape))
    points = rng.normal(size=(n, 3))
    if shape == "heavy tails":
        points = rng.standard_t(1.2, (n, 3))
    elif shape == "far blobs":
        points += 1e4 * rng.normal(size=(15, 3))[rng.integers(15, size=n)]
    costs = cdist(points, points, "sqeuclidean")
    if shape == "missing edges":
        costs[costs > np.sort(costs, axis=1)[:, [n // 3]]] = np.inf
    return costs[:, : n // 4] if shape == "few sites" else costs


SHAPES = ["normal", "heavy tails", "far blobs", "missing edges", "few sites"]
OPTIONS = ["plain", "weights", "fixed", "unserved", "opening costs", "any number", "init"]


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize("option", OPTIONS)
def test_it_is_as_good_as_the_general_search(shape, option, solver, phases):
    costs, rng, k = matrix(shape), np.random.default_rng(0), 20
    typical = np.median(np.sort(costs, axis=1)[:, 10])
    instance = Instance.from_matrix(
        costs, weights=rng.pareto(1, 600) if option == "weights" else None
    )
    if option in ("opening costs", "any number"):
        instance = instance.replace(opening_costs=30 * typical * rng.uniform(1, 3, costs.shape[1]))
        k = None if option == "any number" else k
    options = {
        "fixed": {"fixed": [3, 4]},
        "unserved": {"unserved_cost": 3 * typical},
        "init": {"init": list(range(30))},
    }.get(option, {})
    ours = [solve(instance, k, seed=seed, **options) for seed in range(4)]
    assert "table" in phases()
    verify(instance, ours[0])
    solver.switch_off("engine")
    general = [solver.solve(instance, k, seed=seed, **options) for seed in range(4)]
    # Either search's cost moves by up to 1% from one seed to the next, so means are compared.
    assert sum(one.cost for one in ours) <= 1.004 * sum(one.cost for one in general)
    assert np.mean([one.gap for one in ours]) <= np.mean([one.gap for one in general]) + 0.006


@pytest.mark.parametrize("change", [{"reach": 0.2}, {"coarse": 1.2}])
def test_a_table_that_does_not_suit_is_made_anew(change, solver, phases):
    solver.tune("cores", **change)
    result = solver.solve(matrix("normal"), 20)
    assert phases().count("table") > 1
    assert result.gap < solve(matrix("normal"), 20).gap + 0.005


def test_without_room_for_a_table_the_answer_is_as_good(phases):
    costs = matrix("normal", 1000)
    tight = [solve(costs, 20, memory_limit=2_000_000, seed=seed).cost for seed in range(4)]
    assert "table" not in phases()
    ample = [solve(costs, 20, seed=seed).cost for seed in range(4)]
    assert sum(tight) == pytest.approx(sum(ample), rel=2e-3)


@pytest.mark.parametrize("k", [4, 150])
def test_the_result_is_the_same_in_every_layout_and_on_any_threads(k):
    costs = matrix("normal", 2100).astype(np.float32)
    result = solve(costs, k, threads=1)
    assert solve(np.asfortranarray(costs), k, threads=3) == result
    assert solve(costs.astype(np.float64), k, threads=2) == result


@pytest.mark.skipif(INSTRUCTION_SET == "baseline", reason="there is no other instruction set")
def test_the_result_is_the_same_on_every_instruction_set():
    code = (
        "import sys; sys.path[:0] = sys.argv[1:]; import kmedian, numpy as np\n"
        "x = np.random.default_rng(0).random((2100, 3)); c = abs(x[:, None] - x).sum(axis=2)\n"
        "for k in 3, 20, 200: print(kmedian.solve(c, k).to_json(), kmedian.approximate(c, k).cost)"
    )
    command = [sys.executable, "-c", code, Path(kmedian.__file__).parents[1]]
    outputs = {
        subprocess.check_output(command, env=os.environ | {"KMEDIAN_SIMD": name})
        for name in {"baseline", "avx2", INSTRUCTION_SET}
    }
    assert len(outputs) == 1


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize("k", [2, 12, 70])
def test_the_greedy_opens_the_same_centers_with_a_table_as_without(shape, k):
    costs = matrix(shape)
    k += 10 * (shape == "missing edges")
    instance = Instance.from_matrix(costs, weights=np.random.default_rng(0).lognormal(0, 1, 600))
    screened, plain = approximate(instance, k), approximate(instance, k, memory_limit=450_000)
    verify(instance, screened)
    assert screened.centers.tolist() == plain.centers.tolist()
    assert screened.lower_bound == pytest.approx(plain.lower_bound, rel=1e-9)


def test_the_greedy_does_not_read_lists_through_a_table_that_it_has_outgrown(monkeypatch):
    shares, real = [], lists.GreedyLists._reach

    def reach(self, radius):
        real(self, radius)
        if not self.best.streams:
            shares.append(np.mean(np.minimum(self.state.paid, radius) > self._range))

    monkeypatch.setattr(lists.GreedyLists, "_reach", reach)
    # The lists are stored as early as those of a far larger matrix, and soon outgrow the table.
    for name, value in ("TABLED_SHARE", 0.3), ("TABLED_ROOM", 0.6), ("TABLE_RANGE", 1.1):
        monkeypatch.setattr(lists, name, value)
    points = np.random.default_rng(0).random((1000, 2))
    approximate(cdist(points, points) ** 2, 100)
    assert max(shares) <= lists.CRAMPED_SHARE


@pytest.mark.parametrize("seed", [104, 212, 246])
def test_the_ascent_goes_on_after_a_far_cheaper_solution_turns_up(seed):
    rng = np.random.default_rng(seed)
    sizes = [4, *rng.integers(5, 120, 14)]
    points = np.repeat(rng.normal(size=(15, 40)), sizes, axis=0)
    points += 0.06 * rng.normal(size=points.shape)
    assert solve(cdist(points, points, "sqeuclidean"), 31).gap < 0.01


@pytest.mark.parametrize(("dimensions", "orders"), [(20, 2), (20, 5), (2, 9)])
def test_the_bound_is_tight_where_one_customer_pays_much_of_the_cost(dimensions, orders):
    for seed in range(8):
        rng = np.random.default_rng(seed)
        points, weights = rng.random((200, dimensions)), 10 ** rng.uniform(-orders, orders, 200)
        assert solve(Instance.from_matrix(cdist(points, points), weights=weights), 120).gap < 0.01


@pytest.mark.parametrize("k", [None, 80])
def test_the_bound_is_tight_where_opening_costs_are_all_of_the_cost(k):
    for seed in range(12):
        rng = np.random.default_rng(seed)
        points, weights = rng.integers(0, 7, (120, 2)), 10 ** rng.uniform(-3, 6, 120)
        instance = Instance.from_matrix(cdist(points, points), weights=weights)
        assert solve(instance.replace(opening_costs=rng.random(120)), k).gap < 0.01


def test_a_sweep_fills_one_table_for_each_chain(monkeypatch):
    filled, real = [], engine.Table
    monkeypatch.setattr(engine, "Table", lambda *args: filled.append(args) or real(*args))
    instance = Instance.from_matrix(np.sqrt(matrix("normal")))
    results = kmedian.sweep(instance, range(10, 20))
    assert len(filled) == 2
    for result in results:
        verify(instance, result)
        assert result.cost == pytest.approx(solve(instance, result.k).cost, rel=5e-3)


def test_a_matrix_is_indexed_only_for_a_tree():
    instance = Instance.from_matrix(matrix("normal", 200))
    ordered = instance._source.ordered
    solve(instance, 8, gap=0.2)
    assert "indexed" not in vars(ordered)
    assert solve(instance, 8, gap=0).status == "optimal"
    assert "indexed" in vars(ordered)


@pytest.mark.parametrize("order", "CF")
@pytest.mark.parametrize("fault", [np.nan, -1.0])
def test_threads_that_check_a_matrix_find_a_bad_cost_anywhere(order, fault):
    for row, column in (0, 0), (411, 270), (799, 799):
        costs = np.ones((800, 800), order=order)
        costs[row, column] = fault
        with pytest.raises(kmedian.InputError, match=rf"costs\[{row}, {column}\]"):
            solve(costs, 2, threads=3)


def test_the_nodes_of_a_tree_find_the_same_optimum_on_a_table_as_without(solver, monkeypatch):
    made, real = [], fixed_core.CoreTable
    monkeypatch.setattr(fixed_core, "CoreTable", lambda *args: made.append(args) or real(*args))
    costs = np.random.default_rng(0).integers(1, 100, (70, 50))
    found = solve(costs, 4, gap=0)
    assert made
    solver.switch_off("engine")
    assert (found.status, found.cost) == ("optimal", solver.solve(costs, 4, gap=0).cost)


def test_opening_nothing_more_than_what_is_fixed_may_be_best():
    costs = [[44, 74, 34, 16, 57], [53, 87, 46, 17, 58]]
    instance = Instance.from_matrix(costs, weights=[422.83, 1.6e-9])
    instance = instance.replace(opening_costs=[1.8e6, 1.7e6, 6.1e4, 1.8e6, 1.4e6])
    assert solve(instance, fixed=[1], init=[2, 0]).centers.tolist() == [1]


@pytest.mark.parametrize("scale", [1e-38, 1e-41, 1e30])
def test_float32_costs_near_the_ends_of_their_range_are_solved_as_well(scale):
    costs = matrix("few sites")
    found = solve((costs * scale).astype(np.float32), 10)
    assert found.cost / scale == pytest.approx(solve(costs, 10).cost, rel=0.01)


def test_a_tree_is_short_also_where_the_root_proves_nothing(phases):
    costs = np.random.default_rng(0).random((2, 40, 40))[1]
    np.fill_diagonal(costs, 0)
    found = kmedian.max_cover(costs, 6, within=0.15, gap=0)
    assert "uncovered/table" in phases()
    assert found.status == "optimal"
