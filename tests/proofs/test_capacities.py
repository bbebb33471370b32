"""With capacities, a gap of 0 agrees with HiGHS, any stop has a true bound, and proofs replay."""

import numpy as np
import pytest
from capacity_cases import RULES, draw


def agree(rule, seeds, log):
    for seed in seeds:
        draw(rule, seed).agree(seed, log)


@pytest.mark.parametrize("rule", RULES)
def test_a_gap_of_0_gives_the_optimum_and_any_stop_a_true_bound(rule, log):
    agree(rule, range(25), log)


@pytest.mark.slow
@pytest.mark.parametrize("rule", RULES)
def test_so_it_does_on_hundreds_of_cases(rule, log):
    agree(rule, range(25, 100), log)


@pytest.mark.slow
@pytest.mark.exhaustive
@pytest.mark.parametrize("rule", RULES)
def test_so_it_does_on_thousands_of_cases(rule, log):
    agree(rule, range(100, 1000), log)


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
