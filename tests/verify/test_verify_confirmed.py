"""`verify` says so when it confirms less than an answer claims."""

from dataclasses import replace

import numpy as np
import pytest

import kmedian
from kmedian import Instance, KMedianWarning, verify

pytestmark = pytest.mark.filterwarnings("error::kmedian.KMedianWarning")
LINE = Instance.from_points([0, 1, 2, 10, 11, 12.5])
COSTS = np.random.default_rng(0).random((40, 40))


def test_any_centers_claimed_optimal_at_zero_prices_are_warned_of():
    poor = kmedian.solve(LINE, 2, fixed=[0, 1])
    claim = replace(poor, fixed=(), prices=np.zeros(6), dual_bound=0, lower_bound=poor.cost)
    words = r'confirmed a bound of 0 .* lower_bound of 31\.5, .* "optimal",.* proof='
    with pytest.warns(KMedianWarning, match=words) as caught:
        verify(LINE, claim)
    assert caught[0].filename == __file__


@pytest.mark.parametrize(
    ("call", "options"),
    [
        (kmedian.solve, {"k": 6}),
        (kmedian.cover, {"within": 0.15}),
        (kmedian.max_cover, {"k": 6, "within": 0.15}),
        (kmedian.k_center, {"k": 6}),
    ],
)
def test_a_bound_from_a_search_is_warned_of_unless_its_log_is_given(call, options, tmp_path):
    for costs in np.random.default_rng(0).random((20, 40, 40)):
        costs[np.diag_indices(40)] = 0
        found = call(costs, gap=0, proof=tmp_path / "log", **options)
        if abs(found._bound - found.dual_bound) >= (1 if call is kmedian.max_cover else 1e-3):
            break
    with pytest.warns(KMedianWarning, match="rests on the solver's search"):
        verify(costs, found)
    verify(costs, found, proof=tmp_path / "log")


def test_a_bound_that_the_prices_prove_or_that_only_rounds_theirs_gets_no_warning():
    verify(LINE, kmedian.solve(LINE, 2))
    verify(COSTS, kmedian.solve(COSTS, 6))
    verify(COSTS, kmedian.approximate(COSTS, 3))
    whole = [[0, 1], [9, 0]]
    claim = replace(kmedian.solve(whole, 1), prices=[0.5, 0.5], dual_bound=0.5, lower_bound=1)
    verify(whole, claim)
