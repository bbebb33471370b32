"""`rank` gives the plain greedy's order, and bounds that hold for every prefix."""

import json
import pickle
from dataclasses import replace

import brute
import numpy as np
import pytest
import row_cases
import solve_cases
from scipy import sparse
from strict import NO_WARNINGS

import kmedian
from bench.instances import embeddings
from kmedian import InfeasibleError, InputError, Instance, Ranking, VerificationError, rank, verify
from kmedian._costs import features as feature_costs
from kmedian._costs.problem import Problem

pytestmark = NO_WARNINGS


def check_greedy(ranking, costs, weights):
    """Each cost is true, and no other center would have saved more at that point."""
    cap = np.inf if ranking.unserved_cost is None else ranking.unserved_cost
    costs, weights = np.minimum(costs[weights > 0], cap), weights[weights > 0]
    paid, error = np.full(len(costs), np.inf), 1e-9 * ranking.costs[0]
    for t, center in enumerate(ranking.centers):
        totals = weights @ np.minimum(costs, paid[:, None])
        assert ranking.costs[t] == pytest.approx(totals[center], rel=1e-9, abs=error)
        assert t < len(ranking.fixed) or totals[center] <= totals.min() + error
        paid = np.minimum(paid, costs[:, center])


@pytest.mark.parametrize("kind", solve_cases.KINDS)
def test_no_choice_beats_a_bound(kind):
    for seed in solve_cases.seeds(25):
        case = solve_cases.draw(kind, seed, centers=(1, 8))
        options = {name: value for name, value in case.options.items() if name != "init"}
        fixed, cap = sorted(options.get("fixed", ())), options.get("unserved_cost")
        if brute.optimum(case.costs, 1, case.weights, fixed[:1], cap)[0] == np.inf:
            with pytest.raises(InfeasibleError):
                rank(case.instance, case.k, **options)
            continue
        ranking = rank(case.instance, case.k, **options)
        verify(case.instance, ranking)
        check_greedy(ranking, case.costs, case.weights)
        assert ranking.centers[: len(fixed)].tolist() == fixed
        for t, bound in enumerate(ranking.lower_bounds, 1):
            kept = fixed if t >= len(fixed) else ()
            assert bound <= brute.optimum(case.costs, t, case.weights, kept, cap)[0] * (1 + 1e-13)


@pytest.mark.parametrize("kind", row_cases.KINDS)
@pytest.mark.parametrize("has_table", [True, False])
def test_every_source_gives_the_greedy_order(kind, has_table, solver, monkeypatch):
    monkeypatch.setattr(feature_costs, "LEAST_WORK", 0)
    solver.tune("local", small_pairs=0)
    solver.switch_off(*["engine"] * (not has_table))
    for seed in solve_cases.seeds(4):
        instance, costs, weights, _ = row_cases.draw(kind, seed, 90)
        ranking = solver.rank(instance, 20)
        verify(instance, ranking)
        check_greedy(ranking, costs, weights)


@pytest.fixture(scope="module")
def ranked():
    instance = Instance.from_points(embeddings(600, 32), metric="cosine")
    return instance, rank(instance, 60)


def test_each_bound_is_near_what_solve_proves(ranked):
    instance, ranking = ranked
    for t in (1, 7, 25, 41, 60):
        best = kmedian.solve(instance, t)
        assert 0.95 * best.lower_bound <= ranking.lower_bounds[t - 1] <= best.cost
    assert ranking == rank(instance, 60, threads=3)
    assert np.array_equal(ranking.centers[:9], rank(instance, 9, seed=5).centers)


def test_without_time_there_are_still_k_centers_and_true_claims(ranked):
    ranking = rank(ranked[0], 60, time_limit=0)
    verify(ranked[0], ranking)
    assert (ranking.status, len(set(ranking.centers))) == ("time_limit", 60)


def test_it_comes_back_from_json_and_from_a_pickle(ranked):
    text = ranked[1].to_json()
    assert Ranking.from_json(text) == ranked[1] == pickle.loads(pickle.dumps(ranked[1]))
    assert json.loads(text)["format_version"] == 4
    with pytest.raises(InputError, match="Ranking"):
        kmedian.Result.from_json(text)
    with pytest.raises(InputError, match="no ranking"):
        Ranking.from_json(kmedian.solve(ranked[0], 2).to_json())


def scaled(values, place, factor):
    return values * np.where(np.arange(len(values)) == place, factor, 1)


@pytest.mark.parametrize(
    ("change", "fault"),
    [
        (lambda r: {"costs": scaled(r.costs, 30, 0.9999)}, r"costs\[30\]"),
        (lambda r: {"lower_bounds": scaled(r.lower_bounds, 59, 1.01)}, r"lower_bounds\[59\]"),
        (lambda r: {"lower_bounds": scaled(r.lower_bounds, 0, 1.01)}, r"lower_bounds\[0\]"),
        (lambda r: {"prices": r.prices * 1.2}, "the prices prove only"),
        (lambda r: {"prices": r.prices * np.nan}, "finite"),
        (lambda r: {"price_rows": r.price_rows + 50}, "missing row"),
        (lambda r: {"centers": r.centers[::-1], "center_ids": r.center_ids[::-1]}, r"costs\[0\]"),
        (lambda r: {"assignment": r.assignment[::-1]}, "assignment"),
        (lambda r: {"fixed": r.centers[3:5]}, "not the first"),
    ],
)
def test_verify_refuses_a_false_claim(ranked, change, fault):
    instance, ranking = ranked
    with pytest.raises(VerificationError, match=fault):
        verify(instance, replace(ranking, **change(ranking)))


def test_its_table_has_each_centers_gain_and_weight():
    pytest.importorskip("pandas")
    line = Instance.from_points([1, 2, 3, 6, 15], weights=[1, 1, 3, 1, 1])
    table = kmedian.tables(line, rank(line, 3)).centers
    assert table.index.tolist() == [2, 4, 3]
    assert table["gain"].tolist()[1:] == [12, 3]
    assert table["weight"].tolist() == [5, 1, 1]


def test_a_center_does_not_stand_for_items_that_share_nothing_with_it():
    pytest.importorskip("pandas")
    blocks = sparse.block_diag([sparse.coo_array(np.ones((n, n))) for n in (4, 3, 1, 1)])
    for instance in (
        Instance.from_similarities(blocks),
        Instance.from_points(blocks, metric="jaccard"),
    ):
        assert kmedian.tables(instance, rank(instance, 2)).centers["weight"].tolist() == [4, 3]


def test_fixed_centers_are_read_many_at_a_time(ranked, monkeypatch):
    reads, edges = [], Problem.edges
    monkeypatch.setattr(Problem, "edges", lambda *given: reads.append(1) or edges(*given))
    verify(ranked[0], rank(ranked[0], 200, fixed=range(100), time_limit=0))
    assert 0 < len(reads) < 12


@pytest.mark.parametrize("amount", ["opening_costs", "capacities"])
def test_what_it_cannot_obey_is_refused(amount):
    with pytest.raises(InputError, match="rank cannot obey"):
        rank(Instance.from_points([1, 2, 3]).replace(**{amount: 2}), 2)
