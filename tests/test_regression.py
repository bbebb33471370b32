"""The regression check tells a change that moves cases one way from one that scatters them."""

import pytest

from bench.drawn.families import UNTIMED, draw
from bench.regression import baseline, faults
from bench.regression.cases import measure
from bench.regression.judge import LEAST_GAP, judge
from bench.regression.report import ALL, report

ROW = {"cost": 1000.0, "bound": 999.0, "work": 1e6}
BASELINE = baseline.load()


def changed(family, change):
    """The baseline, with `change` applied to each case of one family."""
    cases = {seed: figures | change(figures) for seed, figures in BASELINE[family].items()}
    return BASELINE | {family: cases}


def failures_by_family(measured):
    failures = report(BASELINE, measured).failures
    return {family: figures for family, figures in failures.items() if family != ALL}


def half_gap(figures):
    return max(abs(figures["cost"] - figures["bound"]), LEAST_GAP * abs(figures["cost"])) / 2


@pytest.mark.parametrize(
    ("figure", "factors", "fails"),
    [
        ("work", [1], False),
        ("work", [0.5], False),
        ("work", [0.8, 1.3], False),
        ("work", [1.03], True),
        ("work", [0.4, 3.6], True),
        ("work", [1] * 11 + [1000], False),
        ("cost", [0.9995], False),
        ("cost", [0.9995, 1.0005], False),
        ("cost", [1.0001, 1.0002], True),
        ("bound", [1.0005], False),
        ("bound", [0.9995], True),
    ],
)
def test_only_a_change_for_the_worse_fails(figure, factors, fails):
    factors = factors * (12 // len(factors))
    cases = [(ROW, ROW | {figure: ROW[figure] * factor}) for factor in factors]
    assert judge("matrix", cases)[figure].failed == fails


def test_the_baseline_has_every_family_and_passes_against_itself():
    assert list(BASELINE) == list(UNTIMED)
    assert report(BASELINE, BASELINE).failures == {}


@pytest.mark.parametrize("family", UNTIMED)
def test_a_slowdown_in_one_family_fails_it_alone(family):
    measured = changed(family, lambda figures: {"work": 1.3 * figures["work"]})
    assert failures_by_family(measured) == {family: ["work"]}


@pytest.mark.parametrize("family", UNTIMED)
@pytest.mark.parametrize(("figure", "sign"), [("cost", 1), ("bound", -1)])
def test_a_loss_of_quality_in_one_family_fails_it_alone(family, figure, sign):
    measured = changed(family, lambda figures: {figure: figures[figure] + sign * half_gap(figures)})
    assert failures_by_family(measured) == {family: [figure]}


def test_more_tasks_on_dask_fail():
    measured = changed("dask", lambda figures: {"tasks": 1.3 * figures["tasks"]})
    assert failures_by_family(measured) == {"dask": ["tasks"]}


def test_one_slower_family_fails_though_the_others_gain():
    measured = {
        family: changed(family, lambda figures: {"work": 0.5 * figures["work"]})[family]
        for family in BASELINE
    }
    measured["graph"] = changed("graph", lambda figures: {"work": 1.3 * figures["work"]})["graph"]
    assert report(BASELINE, measured).failures == {"graph": ["work"]}


def test_the_trace_shows_needless_passes_as_work():
    problem = draw("matrix", 0, scale=0)
    plain = measure(problem)
    assert measure(problem) == plain
    with faults.slowdown("matrix"):
        slowed = measure(problem)
    assert slowed["work"] > 1.3 * plain["work"]
    assert slowed["cost"] == plain["cost"]
