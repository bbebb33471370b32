"""With a `gap`, the search ends at the optimum, and is right wherever it is stopped."""

import functools

import numpy as np
import pytest
from scipy.optimize import LinearConstraint, milp
from solve_cases import KINDS, SLACK, Case, check, draw, fractional_cover, random_sets, seeds

from kmedian import InfeasibleError, Instance, cover, solve, verify
from kmedian._cover.sets import Sets
from kmedian._exact_k import cutting, proof
from kmedian._exact_k.node import Relaxation
from kmedian._exact_k.record import Record
from kmedian._exact_k.tree import Tree
from kmedian._exact_k.wide_tree import WideTree
from kmedian.lp import relax

pytestmark = pytest.mark.filterwarnings("error")
SIZES = {"customers": (20, 60), "centers": (9, 13)}
HARD_KINDS = ("random", "ties", "zeros", "missing", "sets", "wide")


@functools.cache
def hard_cases(kind, count):
    """Cases with their optimum, where the LP is at least a thousandth lower."""
    found = []
    for seed in range(100 * len(seeds(count))):
        case = draw(kind, seed, **SIZES)
        fixed = case.options.get("fixed", [])
        if 2 <= case.k - len(fixed) <= 5 and 0 < (optimum := case.optimum()) < np.inf:
            caps = case.costs[:, fixed].min(
                axis=1, initial=case.options.get("unserved_cost", np.inf)
            )
            capped = Instance.from_matrix(
                np.minimum(case.costs, caps[:, None]), weights=case.weights
            )
            if relax(capped, case.k - len(fixed)).value < 0.999 * optimum:
                found.append((case, optimum))
            if len(found) == len(seeds(count)):
                return found
    pytest.fail("too few cases have a gap")


@pytest.fixture
def hide(monkeypatch):
    """Give a function that makes local search miss every solution of up to some cost.

    On small instances it finds the optimum first, which would cover up any wrong pruning.
    """
    offer, hidden = Record.offer, [-np.inf]

    def unhidden(method):
        def call(*arguments):
            hidden.append(-np.inf)
            value = method(*arguments)
            hidden.pop()
            return value

        return call

    monkeypatch.setattr(
        Record, "offer", lambda self, found, **_: found.cost > hidden[-1] and offer(self, found)
    )
    monkeypatch.setattr(Relaxation, "offer", unhidden(Relaxation.offer))
    monkeypatch.setattr(WideTree, "_is_settled", unhidden(WideTree._is_settled))
    return hidden.append


@pytest.fixture(params=["in core", "with cuts", "out of core"])
def either_tree(request, monkeypatch):
    if request.param == "out of core":
        monkeypatch.setattr(proof, "_tree_fits", lambda *_: False)
    if request.param == "with cuts":
        monkeypatch.setattr(cutting, "LEAST_CENTERS", 0)


@pytest.fixture(params=[True, False], ids=["in core", "out of core"])
def either_core(request, monkeypatch):
    monkeypatch.setattr(proof, "_tree_fits", lambda *_: request.param)


@pytest.fixture
def greedy_covers(monkeypatch):
    """Leave the local search for covers out, so that the tree has to improve on the greedy."""

    class WithoutSearch:
        def __init__(self, covering):
            self.covering = covering

        def __getattr__(self, name):
            return (lambda *_: None) if name == "search" else getattr(self.covering, name)

    create = Sets.__init__

    def without_search(self, *arguments):
        create(self, *arguments)
        self.covering = WithoutSearch(self.covering)

    monkeypatch.setattr(Sets, "__init__", without_search)


def fewest_by_highs(reaches):
    ones = np.ones(reaches.shape[1])
    return round(milp(ones, constraints=LinearConstraint(reaches, 1), integrality=ones).fun)


def check_optimal(case, result, optimum):
    check(case, result, optimum)
    assert result.status == "optimal"


@pytest.mark.parametrize("kind", HARD_KINDS)
def test_a_gap_of_0_gives_the_optimum(kind, either_tree):
    for case, optimum in hard_cases(kind, 6):
        check_optimal(case, solve(case.instance, case.k, gap=0, **case.options), optimum)


@pytest.mark.parametrize("kind", KINDS)
def test_the_tree_finds_an_optimum_that_local_search_misses(kind, hide, either_tree):
    for seed in seeds(8):
        case = draw(kind, seed, **SIZES)
        optimum = case.optimum()
        if optimum == np.inf:
            with pytest.raises(InfeasibleError):
                solve(case.instance, case.k, gap=0, **case.options)
        else:
            hide(optimum * SLACK if case.k > 1 else -1)  # one center needs no tree
            check_optimal(case, solve(case.instance, case.k, gap=0, **case.options), optimum)


@pytest.mark.parametrize("kind", HARD_KINDS)
def test_any_stop_leaves_the_optimum_between_bound_and_cost(kind, hide, either_core):
    for case, optimum in hard_cases(kind, 2):
        hide(optimum * SLACK)
        seen = []
        solve(case.instance, case.k, gap=0, progress=seen.append, **case.options)
        assert all(r.lower_bound <= optimum * (1 + 1e-13) <= r.cost * SLACK for r in seen)
        for last in (seen[len(seen) // 2], seen[-2]):
            count = iter(range(seen.index(last), -1, -1))
            stopped = solve(
                case.instance,
                case.k,
                gap=0,
                progress=lambda _, c=count: not next(c),
                **case.options,
            )
            assert stopped == last
            check(case, stopped, optimum)


@pytest.mark.parametrize("scale", [1e-200, 1e200])
def test_the_tree_works_on_costs_of_any_size(scale):
    costs = scale * np.random.default_rng(0).random((70, 16))
    case = Case(Instance.from_matrix(costs), costs, np.ones(70), 3, {})
    result = solve(costs, 3, gap=0)
    check_optimal(case, result, case.optimum())
    assert result.dual_bound < 0.99 * result.lower_bound


@pytest.mark.parametrize("gap", [1e-8, 1e-3, 0.02, 0.2, 1, np.inf])
def test_the_gap_that_is_asked_for_is_proved(gap, hide):
    for case, optimum in [*hard_cases("random", 2), *hard_cases("ties", 2)]:
        hide(optimum * SLACK)
        result = solve(case.instance, case.k, gap=gap, **case.options)
        check(case, result, optimum)
        assert result.gap <= gap
        assert result.status in ("within_gap", "optimal")


def test_a_long_search_on_fractional_costs_is_optimal_to_six_digits(monkeypatch):
    monkeypatch.setattr(proof, "STRICT_NODES", 1)
    for case, optimum in hard_cases("random", 5):
        result = solve(case.instance, case.k, gap=0, **case.options)
        verify(case.instance, result)
        assert result.status == "optimal"
        assert (1 - 1e-6) * result.cost <= result.lower_bound <= optimum * (1 + 1e-13)
        assert solve(case.instance, case.k, gap=1e-8, **case.options).gap <= 1e-8


@pytest.mark.parametrize("room", [0, 3000])
def test_open_nodes_beyond_their_memory_are_searched_all_the_same(room, monkeypatch, hide):
    create = Tree.__init__
    monkeypatch.setattr(Tree, "__init__", lambda self, on, _, rng: create(self, on, room, rng))
    for case, optimum in hard_cases("ties", 5):
        hide(optimum * SLACK)
        check_optimal(case, solve(case.instance, case.k, gap=0, **case.options), optimum)


@pytest.mark.parametrize("searching", [True, False])
def test_cover_with_a_gap_of_0_gives_the_fewest(searching, request, hide, either_core):
    if not searching:
        request.getfixturevalue("greedy_covers")
        hide(0)
    with_gap = 0
    for seed in seeds(12):
        reaches = random_sets(np.random.default_rng(seed), 50, 18)
        costs, fewest = np.where(reaches, 0, np.inf), fewest_by_highs(reaches)
        found = cover(costs, gap=0)
        verify(costs, found)
        assert (len(found.centers), found.lower_bound, found.status) == (fewest, fewest, "optimal")
        with_gap += fractional_cover(reaches) < fewest - 0.999
    assert with_gap >= len(seeds(4))


def test_a_gap_settles_whether_k_centers_can_serve_everyone(greedy_covers, hide, either_core):
    for seed in seeds(6):
        rng = np.random.default_rng(seed)
        reaches = random_sets(rng, 40, 14)
        costs, k = np.where(reaches, rng.random(reaches.shape), np.inf), fewest_by_highs(reaches)
        hide(0)
        case = Case(Instance.from_matrix(costs), costs, np.ones(40), k, {})
        check_optimal(case, solve(costs, k, gap=0), case.optimum())
        with pytest.raises(InfeasibleError):
            solve(costs, k - 1, gap=0)
