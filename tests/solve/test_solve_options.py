"""Each option of `solve` is obeyed or refused, and each status means what it says."""

import itertools

import brute
import numpy as np
import pytest
from scipy.spatial.distance import cdist
from strict import NO_WARNINGS

from kmedian import InputError, Instance, solve, verify
from kmedian._costs.source import index_bytes

pytestmark = NO_WARNINGS
POINTS = np.random.default_rng(0).random((300, 2))
PLANE = Instance.from_points(POINTS)
COSTS = cdist(POINTS, POINTS)
# The LP is far below the optimum here, and no search would close that gap.
HARD = np.random.default_rng(0).random((200, 200))


def test_without_a_gap_the_work_is_bounded():
    result = solve(HARD, 10)
    verify(HARD, result)
    assert result.status == "converged"
    assert result.gap > 0.05


@pytest.mark.parametrize("gap", [0.5, 0.05, 0.001])
def test_the_search_ends_once_the_gap_is_proved(gap):
    seen = []
    result = solve(PLANE, 10, gap=gap, progress=seen.append)
    verify(PLANE, result)
    assert result.status in ("within_gap", "optimal")
    assert result.gap <= gap
    assert sum(step.gap <= gap for step in seen) <= 1


@pytest.mark.parametrize("gap", [None, 0])
@pytest.mark.parametrize("k", [1, 10])
def test_no_time_at_all_still_gives_a_solution(k, gap):
    result = solve(PLANE, k, gap=gap, time_limit=0)
    verify(PLANE, result)
    assert result.status == "time_limit"


def test_a_time_limit_ends_a_search_that_would_not():
    result = solve(HARD, 10, gap=0, time_limit=0.2)
    verify(HARD, result)
    assert result.status == "time_limit"


def test_limits_that_are_not_reached_change_nothing():
    limits = {"time_limit": np.inf, "unserved_cost": np.inf, "fixed": [], "init": []}
    assert solve(PLANE, 10, **limits) == solve(PLANE, 10, time_limit=1e6) == solve(PLANE, 10)


def test_fixed_centers_may_be_indices_or_a_mask():
    result = solve(PLANE, 6, fixed=[200, 3])
    verify(PLANE, result)
    assert result.fixed == (3, 200)
    assert {3, 200} < set(result.centers)
    assert solve(PLANE, 6, fixed=np.isin(np.arange(300), [3, 200])) == result


@pytest.mark.parametrize("size", [1, 5, 8, 9, 300])
def test_init_is_filled_up_or_thinned_to_k(size):
    init = set(range(size))
    first = solve(PLANE, 8, init=list(init), time_limit=0)
    verify(PLANE, first)
    assert size > 8 or init <= set(first.centers)
    assert solve(PLANE, 8, init=np.arange(300) < size).cost <= 1.005 * solve(PLANE, 8).lower_bound


def test_the_result_is_never_worse_than_init():
    best = min((solve(HARD, 10, seed=seed) for seed in range(3)), key=lambda result: result.cost)
    assert solve(HARD, 10, init=best.centers, seed=9).cost <= best.cost


def test_an_unserved_cost_of_0_costs_nothing():
    result = solve(PLANE, 4, unserved_cost=0)
    verify(PLANE, result)
    assert (result.cost, result.status) == (0, "optimal")
    assert np.flatnonzero(result.assignment >= 0).tolist() == result.centers.tolist()


def test_exactly_the_customers_beyond_the_unserved_cost_are_left_out():
    result = solve(PLANE, 4, unserved_cost=0.2)
    verify(PLANE, result)
    beyond = COSTS[:, result.centers].min(axis=1) > 0.2
    assert beyond.any()
    assert np.array_equal(result.assignment < 0, beyond)
    assert result.cost == pytest.approx(brute.cost_of(COSTS, result.centers, None, 0.2))


def test_the_result_depends_on_the_seed_alone(solver):
    seeds = 0, 1, 2**70
    assert len({solve(PLANE, 40, seed=seed, time_limit=0) for seed in seeds}) == 3
    assert solve(HARD, 10, seed=1) == solve(HARD, 10, seed=1)
    solver.switch_off("engine")
    assert len({solver.solve(PLANE, 10, seed=seed, time_limit=0) for seed in seeds}) == 3
    assert solver.solve(HARD, 10, seed=1) == solver.solve(HARD, 10, seed=1)


@pytest.mark.parametrize("form", ["points", "matrix", "sparse"])
def test_threads_change_no_result_and_little_memory_suffices(form):
    # Large enough for threads to share the work, and for the lists to pass the limit.
    points = np.random.default_rng(1).random((1500, 2))
    costs = cdist(points, points).astype(np.float32)
    if form == "points":
        instance = Instance.from_points(points)
    else:
        near = np.where(costs < 0.2, costs, np.inf)
        instance = Instance.from_matrix(costs if form == "matrix" else brute.as_sparse(near))
    result = solve(instance, 30, threads=1)
    verify(instance, result)
    assert solve(instance, 30, threads=2) == result
    # A limit this low also narrows the search, so the result may differ.
    narrow = solve(instance, 30, threads=1, memory_limit=900_000 + index_bytes(instance._costs))
    verify(instance, narrow)
    assert narrow.gap <= 0.002


def test_less_memory_means_more_recomputing(solver, monkeypatch):
    # The lower limit has no room for the engine, nor for a table of the function's costs.
    solver.switch_off("engine")
    monkeypatch.setattr("kmedian._common.call.make_table", lambda costs, memory, *_: memory)
    calls = []

    def metric(a, b):
        calls[-1] += 1
        return abs(a[0] - b[0])

    results = []
    for limit in (None, 16_100):
        calls.append(0)
        results.append(
            solver.solve(Instance.from_points(POINTS[:32], metric=metric), 4, memory_limit=limit)
        )
    assert results[0] == results[1]
    assert calls[0] < calls[1]


def test_too_little_memory_is_refused_with_the_size_needed():
    with pytest.raises(InputError, match=r"at least [\d,]+ bytes.*memory_limit is 1,000"):
        solve(PLANE, 10, memory_limit=1000)


def test_progress_sees_valid_results_that_only_improve():
    seen = []
    result = solve(PLANE, 10, progress=seen.append)
    assert result == solve(PLANE, 10)
    assert len(seen) >= 3
    for before, after in itertools.pairwise([*seen, result]):
        verify(PLANE, before)
        assert after.cost <= before.cost
        assert after.lower_bound >= before.lower_bound


@pytest.mark.parametrize("calls", [1, 2, 4])
@pytest.mark.parametrize("without", [(), ("engine",)])
def test_progress_stops_the_run_by_returning_true(calls, without, solver):
    seen = []
    solver.switch_off(*without)
    solver.tune("local", cheap_work=1)  # so that the engine pauses after every round
    result = solver.solve(PLANE, 10, progress=lambda step: seen.append(step) or len(seen) == calls)
    assert (len(seen), result.status) == (calls, "stopped")
    assert result == seen[-1]


def test_an_error_in_progress_reaches_the_caller():
    with pytest.raises(ZeroDivisionError):
        solve(PLANE, 10, progress=lambda step: step.lower_bound > 0 and 1 / 0)


def test_only_a_bar_prints_and_only_to_stderr(capfd):
    result = solve(PLANE, 10)
    assert capfd.readouterr() == ("", "")
    assert solve(PLANE, 10, progress=True) == result
    out, err = capfd.readouterr()
    assert out == ""
    assert f"cost {result.cost:.8g}" in err


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"k": 0}, "k is 0.*300"),
        ({"k": 301}, "k is 301.*300"),
        ({"k": 2.5}, "k is 2.5"),
        ({"fixed": [1, 2, 3]}, "3 centers are fixed but k is 2"),
        ({"fixed": [300]}, r"fixed\[0\] is 300"),
        ({"init": [4, 4]}, "init lists column 4 twice"),
        ({"gap": -0.1}, "gap is -0.1"),
        ({"time_limit": np.nan}, "time_limit is nan"),
        ({"unserved_cost": -1}, "unserved_cost is -1"),
        ({"unserved_cost": 1e308}, "unserved"),
        ({"seed": None}, "seed is None"),
        ({"threads": 0}, "threads is 0"),
        ({"memory_limit": "4G"}, "memory_limit is '4G'"),
        ({"progress": "yes"}, "progress is 'yes'"),
    ],
)
def test_a_bad_option_is_named(options, message):
    with pytest.raises(InputError, match=message):
        solve(PLANE, **{"k": 2, **options})
