"""The regression check tells a change that moves instances one way from one that scatters them."""

import pytest

from bench.regression.judge import judge

ROW = {"cost": 1000.0, "bound": 999.0, "edges": 1e6}
BASELINE = {family: [ROW] * 6 for family in "abcdefgh"}


def scaled(figure, factors, families="abcdefgh"):
    rows = [ROW | {figure: ROW[figure] * factor} for factor in factors * (6 // len(factors))]
    return BASELINE | dict.fromkeys(families, rows)


@pytest.mark.parametrize(
    ("figure", "factors", "fails"),
    [
        ("edges", [1], False),
        ("edges", [0.5], False),
        ("edges", [0.8, 1.3], False),
        ("edges", [1.03], True),
        ("edges", [0.4, 3.6], True),
        ("cost", [0.999], False),
        ("cost", [0.9995, 1.0005], False),
        ("cost", [1, 1.0002], True),
        ("bound", [1.0005], False),
        ("bound", [0.9995], True),
    ],
)
def test_only_a_change_for_the_worse_fails(figure, factors, fails):
    assert judge(figure, BASELINE, scaled(figure, factors)).failed == fails


def test_one_slower_family_fails_though_the_others_gain():
    measured = scaled("edges", [0.9]) | {"c": scaled("edges", [1.2])["c"]}
    verdict = judge("edges", BASELINE, measured)
    assert (verdict.failed, verdict.families) == (True, ["c"])
