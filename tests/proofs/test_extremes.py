"""At any magnitude, each claim agrees with exact enumeration, or the input is clearly refused."""

import itertools
import math
from collections import Counter
from fractions import Fraction

import brute
import numpy as np
import pytest
from extreme_cases import draw, exact_cost
from float_modes import flush_to_zero
from strict import NO_WARNINGS

from kmedian import InfeasibleError, InputError, NoSolutionError, approximate, cover, solve, verify

pytestmark = NO_WARNINGS
BATCH = 200
MARKS = [[], *[[pytest.mark.slow]] * 4, *[[pytest.mark.slow, pytest.mark.exhaustive]] * 95]
# The only grounds on which a case may be refused.
REFUSALS = (
    "totals could overflow|totals overflow|lose their digits|all weights are 0|raise memory_limit"
)
UNDERFLOW = Fraction(1e-289)


def check_solve(case, instance, log, stop_after):
    totals, options = case.totals(), case.options
    calls = itertools.count()
    progress = False if stop_after is None else lambda _: next(calls) == stop_after
    try:
        with flush_to_zero(case.flushing):
            result = solve(instance, case.k, proof=log, progress=progress, **options)
            verify(instance, result, proof=log)
    except InfeasibleError:
        assert not totals
        return "infeasible"
    except NoSolutionError:
        assert "gap" not in options or options.get("time_limit") == 0
        return "not found"
    optimum, cost = min(totals.values()), totals[tuple(result.centers.tolist())]
    assert abs(Fraction(result.cost) - cost) <= cost / 10**14 + Fraction(1e-322)
    assert result.dual_bound <= result.lower_bound
    assert Fraction(result.lower_bound) <= optimum
    avoidable = cost - exact_cost(case.products(), range(case.costs.shape[1]))
    if result.status == "optimal":
        is_exact = case.is_whole() and avoidable < 2**53
        assert cost - optimum <= (0 if is_exact else avoidable / 10**6 + UNDERFLOW)
        assert result.gap <= (0 if case.is_whole() and cost < 2**53 else 1e-6)
    elif result.status == "within_gap":
        assert result.gap <= options.get("gap", 2e-4)
    elif result.status == "converged":
        assert "gap" not in options
    else:
        assert stop_after is not None or options["time_limit"] == 0
    return result.status


def check_cover(case, instance, log, within):
    options = {name: case.options[name] for name in ("gap", "seed") if name in case.options}
    reaches = (case.costs < np.inf) & (case.costs <= (np.inf if within is None else within))
    try:
        with flush_to_zero(case.flushing):
            found = cover(instance, within=within, proof=log, **options)
            verify(instance, found, proof=log)
    except InfeasibleError:
        assert not reaches[case.weights > 0].any(axis=1).all()
        return
    assert reaches[case.weights > 0][:, found.centers].any(axis=1).all()
    fewest = brute.smallest_cover(case.costs, case.weights, within)
    assert found.lower_bound <= fewest
    assert found.status != "optimal" or len(found.centers) == fewest
    assert found.status == "optimal" or options.get("gap") != 0


def check_approximate(case, instance, shrink):
    plain = case._replace(options={})
    totals = plain.totals()
    try:
        with flush_to_zero(case.flushing):
            result = approximate(instance, case.k, shrink=shrink)
            verify(instance, result)
    except InfeasibleError:
        assert not totals
        return
    optimum = min(totals.values(), default=math.inf)
    assert Fraction(result.lower_bound) <= optimum
    assert (
        exact_cost(plain.products(), result.centers.tolist()) * (1 - Fraction(1e-9))
        <= optimum + UNDERFLOW
    )


def check_case(seed, log):
    """Return how `solve` ended."""
    case, rng = draw(seed), np.random.default_rng(seed)
    within = None if rng.random() < 0.3 else float(rng.choice(case.costs.ravel()))
    try:
        with flush_to_zero(case.flushing):
            instance = case.build()
        check_cover(case, instance, log, None if within == np.inf else within)
        outcome = check_solve(case, instance, log, rng.integers(6) if rng.random() < 0.1 else None)
        check_approximate(case, instance, shrink=bool(rng.integers(2)))
    except InputError as error:
        with pytest.raises(InputError, match=REFUSALS):
            raise error
        return "refused"
    return outcome


@pytest.mark.parametrize(
    "batch",
    [pytest.param(batch, marks=marks) for batch, marks in enumerate(MARKS)],
)
def test_each_claim_agrees_with_exact_enumeration(batch, tmp_path):
    outcomes = Counter()
    for seed in range(batch * BATCH, (batch + 1) * BATCH):
        try:
            outcomes[check_case(seed, tmp_path / "log")] += 1
        except BaseException as error:
            error.add_note(f"with seed {seed}")
            raise
    assert outcomes["optimal"] > BATCH / 2
    assert outcomes["refused"] < BATCH / 4


@pytest.mark.parametrize("seed", [2043, 3883, 16693])
def test_prices_that_overflow_prove_no_infeasibility(seed):
    case = draw(seed)
    with pytest.raises(InputError, match="lose their digits"):
        approximate(case.build(), case.k)


def test_weights_too_uneven_for_a_table_overflow_nothing(tmp_path):
    assert check_case(9696, tmp_path / "log")


def test_a_log_replays_where_the_floors_dwarf_the_prices(tmp_path):
    assert check_case(14446, tmp_path / "log") == "optimal"
