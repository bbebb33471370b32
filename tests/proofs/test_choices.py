"""Opening costs, budgets, coverage and radii agree with enumeration, and their proofs replay."""

import dataclasses
import itertools

import numpy as np
import pytest
from choice_cases import RULES, draw

import kmedian
from kmedian import Instance, VerificationError
from kmedian._proof import region
from kmedian._proof.rules.budget import Budget
from kmedian._search.incumbent import Incumbent

CHARGED = ("k", "any", "budget")


def agree(rule, seeds, log):
    for seed in seeds:
        draw(rule, seed).agree(seed, log)


@pytest.mark.parametrize("rule", RULES)
def test_a_gap_of_0_gives_the_optimum_and_any_stop_a_true_bound(rule, log):
    agree(rule, range(40), log)


@pytest.mark.slow
@pytest.mark.parametrize("rule", RULES)
def test_a_gap_of_0_gives_the_optimum_on_hundreds_of_cases(rule, log):
    agree(rule, range(40, 250), log)


@pytest.mark.slow
@pytest.mark.exhaustive
@pytest.mark.parametrize("rule", RULES)
def test_a_gap_of_0_gives_the_optimum_on_thousands_of_cases(rule, log):
    agree(rule, range(250, 1500), log)


def with_a_gap(rule, count):
    """Cases whose prices alone do not prove the optimum."""
    cases = (draw(rule, seed) for seed in range(5000))
    sized = (c for c in cases if min(c.costs.shape) > 7 and 0 < c.optimum() < np.inf)
    hard = (case for case in sized if case.run(gap=0).dual_bound < 0.9999 * case.optimum())
    return list(itertools.islice(hard, count))


@pytest.mark.parametrize("rule", CHARGED)
def test_the_tree_finds_an_optimum_that_is_hidden_from_the_heuristics(
    rule, any_tree, hide, log, solver
):
    cases = with_a_gap(rule, 5)
    assert len(cases) == 5
    for case in cases:
        hide(case.optimum() * (1 + 1e-9))
        case.prove(log, solver)


def closes_too_many(evidence, sound=region.bounds_if_fixed):
    if_open, if_closed = sound(evidence)
    return if_open + abs(evidence.bound), if_closed


def opens_too_many(evidence, sound=region.bounds_if_fixed):
    if_open, if_closed = sound(evidence)
    return if_open, if_closed + abs(evidence.bound)


def has_too_little_room(self, centers):
    return dataclasses.replace(self, room=0.7 * self.room)


@pytest.mark.parametrize(
    ("rule", "fault"),
    [
        ("any", (region, "bounds_if_fixed", opens_too_many)),
        ("k", (region, "bounds_if_fixed", closes_too_many)),
        ("budget", (Budget, "tightened", has_too_little_room)),
    ],
)
def test_the_replay_refuses_the_false_bounds_of_a_planted_fault(
    rule, fault, hide, monkeypatch, log, solver
):
    cases, false = with_a_gap(rule, 8), 0
    monkeypatch.setattr(*fault)
    monkeypatch.setattr(
        Incumbent,
        "_check",
        lambda self: setattr(self, "lower_bound", min(self.lower_bound, self.best.cost)),
    )
    for case in cases:
        hide(case.optimum() * (1 + 1e-9))
        found = case.run(solver, gap=0, proof=log)
        if found.lower_bound > case.optimum() * (1 + 1e-9):
            false += 1
            with pytest.raises(VerificationError):
                kmedian.verify(case.instance, found, proof=log)
    assert false


COSTS = np.random.default_rng(3).random((40, 14)) * 100
PLAIN = Instance.from_matrix(COSTS)
CHARGING = PLAIN.replace(opening_costs=np.linspace(40, 90, 14))
ANSWERS = {
    "any": (CHARGING, kmedian.solve, {}),
    "k": (CHARGING, kmedian.solve, {"k": 3}),
    "budget": (CHARGING, kmedian.solve, {"budget": 200}),
    "within": (PLAIN, kmedian.solve, {"k": 4, "within": 60}),
    "cover": (CHARGING, kmedian.cover, {"within": 40}),
    "fixed cover": (PLAIN, kmedian.cover, {"within": 40, "fixed": [0]}),
    "max_cover": (PLAIN, kmedian.max_cover, {"k": 3, "within": 20}),
    "k_center": (PLAIN, kmedian.k_center, {"k": 3}),
}


@pytest.mark.parametrize("name", ANSWERS)
def test_a_claim_that_is_too_good_is_refused(name, log):
    instance, call, options = ANSWERS[name]
    found = call(instance, time_limit=0, proof=log, **options)
    value, bound = found._NAMES
    kmedian.verify(instance, found, proof=log)
    assert found.gap > 0.01
    perfect = {bound: getattr(found, value), "status": "optimal"}
    with pytest.raises(VerificationError, match="proof log"):
        kmedian.verify(instance, dataclasses.replace(found, **perfect), proof=log)
    with pytest.raises(VerificationError, match="prices"):
        kmedian.verify(instance, dataclasses.replace(found, **perfect, dual_bound=perfect[bound]))
    if name != "fixed cover":
        halfway = (found._value + found._bound) / 2
        with pytest.raises(VerificationError):
            kmedian.verify(instance, dataclasses.replace(found, **{value: halfway}))


def test_a_result_is_refused_under_other_opening_costs_or_over_its_budget(log):
    found = kmedian.solve(CHARGING, budget=200, gap=0, proof=log)
    for instance, words in (
        (PLAIN, "instance has none"),
        (PLAIN.replace(opening_costs=1), "to open"),
    ):
        with pytest.raises(VerificationError, match=words):
            kmedian.verify(instance, found)
    with pytest.raises(VerificationError, match="over the budget"):
        kmedian.verify(CHARGING, dataclasses.replace(found, budget=100))
    with pytest.raises(VerificationError, match="budget is 200"):
        kmedian.verify(
            CHARGING, dataclasses.replace(found, budget=200.001, dual_bound=0), proof=log
        )
    with pytest.raises(VerificationError, match="ignores them"):
        kmedian.verify(CHARGING, kmedian.solve(PLAIN, 3))


@pytest.mark.parametrize("rule", CHARGED)
@pytest.mark.parametrize("scale", [1e-200, 1e-9, 1e12, 2.0**50, 1e200])
def test_opening_costs_of_any_size_leave_the_bound_true(rule, scale, log):
    for seed in range(8):
        case = draw(rule, seed, most_centers=7)
        case.opening = case.opening * np.where(
            np.arange(len(case.opening)) % 3 <= seed % 3, scale, 1
        )
        case.instance = case.instance.replace(opening_costs=case.opening)
        if "budget" in case.options:
            case.options["budget"] = float(case.opening[::2].sum())
        if case.optimum() < np.inf:
            case.check(case.run(gap=0, proof=log), case.optimum(), log)
