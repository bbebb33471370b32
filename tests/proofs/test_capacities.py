"""With capacities, a gap of 0 agrees with HiGHS, any stop has a true bound, and proofs replay."""

import itertools

import numpy as np
import pytest
from capacity_cases import RULES, draw

import kmedian
from kmedian._proof.knapsacks import Edges
from kmedian._search.incumbent import Incumbent


def agree(rule, seeds, log):
    for seed in seeds:
        draw(rule, seed).agree(seed, log)


@pytest.mark.parametrize("rule", RULES)
def test_a_gap_of_0_gives_the_optimum_and_any_stop_a_true_bound(rule, log):
    agree(rule, range(25), log)


@pytest.mark.slow
@pytest.mark.parametrize("rule", RULES)
def test_a_gap_of_0_gives_the_optimum_on_hundreds_of_cases(rule, log):
    agree(rule, range(25, 100), log)


@pytest.mark.slow
@pytest.mark.exhaustive
@pytest.mark.parametrize("rule", RULES)
def test_a_gap_of_0_gives_the_optimum_on_thousands_of_cases(rule, log):
    agree(rule, range(100, 1000), log)


def needing_the_tree(rule, count):
    """Cases with their optimum, which neither the first solution nor the LP has reached."""

    def found():
        for seed in range(2000):
            case = draw(rule, seed, 9, 24)
            try:
                first, bounded = case.run(time_limit=0), case.run()
            except (kmedian.InfeasibleError, kmedian.NoSolutionError):
                continue
            if first.cost > 1.001 * bounded.cost and bounded.dual_bound < 0.999 * bounded.cost:
                yield case, case.optimum()

    cases = list(itertools.islice(found(), count))
    assert len(cases) == count
    return cases


@pytest.mark.parametrize("rule", RULES)
@pytest.mark.parametrize(
    "count", [4, pytest.param(40, marks=[pytest.mark.slow, pytest.mark.exhaustive])]
)
def test_the_tree_finds_an_optimum_that_is_hidden_from_the_heuristics(rule, count, request, log):
    cases, missed = needing_the_tree(rule, count), 0
    hide, solver = request.getfixturevalue("hide"), request.getfixturevalue("solver")
    solver.tune("stopping", work=0)  # so only a gap brings in the tree
    for case, optimum in cases:
        hide(optimum * (1 + 1e-6))
        try:
            missed += case.run(solver).cost > optimum * (1 + 1e-6)
        except kmedian.NoSolutionError:
            missed += 1
        case.prove(log, solver)
    assert missed >= count / 2


def test_wrong_fixing_loses_a_hidden_optimum_and_the_replay_refuses(request, monkeypatch, log):
    def fixes_too_much(self, region, packings, prices, cutoff, sound=Edges.prove):
        bound = sound(self, region, packings, prices, np.inf).region.bound
        proved = sound(self, region, packings, prices, min(bound + (cutoff - bound) / 20, cutoff))
        return proved._replace(region=proved.region._replace(fixed_out=np.inf))

    def cap(incumbent):
        incumbent.lower_bound = min(incumbent.lower_bound, incumbent.best.cost)

    cases, false = needing_the_tree("any", 8), 0
    hide, solver = request.getfixturevalue("hide"), request.getfixturevalue("solver")
    monkeypatch.setattr(Edges, "prove", fixes_too_much)
    monkeypatch.setattr(Incumbent, "_check", cap)
    for case, optimum in cases:
        hide(optimum * (1 + 1e-6))
        try:
            found = case.run(solver, gap=0, proof=log)
        except kmedian.InfeasibleError:  # the fault has lost every solution, and left no log
            continue
        if found.lower_bound > optimum * (1 + 1e-6):
            false += 1
            with pytest.raises(kmedian.VerificationError):
                kmedian.verify(case.instance, found, proof=log)
    assert false


def test_prices_are_scaled_anew_when_the_first_packing_comes_late(log):
    agree("within", [992], log)


@pytest.mark.parametrize(
    ("rule", "seed"),
    [("within", 529), ("within", 851), ("within", 697), ("k", 319), ("any", 448), ("budget", 971)],
)
def test_a_packing_that_fails_by_little_is_proved_impossible(rule, seed, log):
    case = draw(rule, seed)
    assert case.optimum() == np.inf
    case.prove(log)


def test_no_pair_beyond_within_is_used_where_being_left_out_costs_less():
    case = draw("within", 56, 40, 200)
    assert case.options["unserved_cost"] < case.options["within"]
    found = case.run()
    assert found.cost == pytest.approx(case.value(found.centers, found.assignment))
