"""A proof log is written whole or not at all, and a damaged, foreign or forged one is refused."""

import itertools
import os
from dataclasses import replace

import numpy as np
import pytest
from solve_cases import random_sets
from strict import NO_WARNINGS

from kmedian import InputError, Instance, VerificationError, approximate, cover, solve, verify
from kmedian._instance import proof_format as records
from kmedian._verify.access import rows
from kmedian._verify.proof import gains

pytestmark = NO_WARNINGS
COSTS = np.random.default_rng(0).integers(0, 100, (60, 14))
OPTIMUM = min(COSTS[:, some].min(axis=1).sum() for some in itertools.combinations(range(14), 3))
SETS = np.where(random_sets(np.random.default_rng(1), 50, 18), 0, np.inf)
SOLVED = []  # the result and its log, which many tests share


@pytest.fixture
def proved(log, use_tree, solver):
    use_tree("cuts")
    if not SOLVED:
        SOLVED.extend([solver.solve(COSTS, 3, gap=0, proof=log), log.read_bytes()])
    result, written = SOLVED
    log.write_bytes(written)
    assert result.dual_bound + 1 < result.lower_bound == OPTIMUM
    return result


def read(log):
    with open(log, "rb") as file:
        return list(records.Reader(file, "log"))


def write(log, listed):
    with open(log, "wb") as file:
        writer = records.Writer(file.write)
        for record in listed:
            writer.write(record)


def test_writing_a_log_changes_no_result(proved, solver):
    assert solver.solve(COSTS, 3, gap=0) == proved


def test_a_log_holds_for_the_same_costs_in_another_form_and_another_seed(proved, log):
    verify(np.asfortranarray(COSTS, np.float32), proved, proof=str(log))
    verify(COSTS, solve(COSTS, 3, gap=0, seed=5), proof=os.fsencode(log))


def test_a_log_is_replayed_without_keeping_edges_too(proved, log, monkeypatch):
    monkeypatch.setattr(gains, "MOST_KEPT_EDGES", 0)
    verify(COSTS, proved, proof=log)


def test_a_bound_that_the_log_does_not_reach_is_refused(log):
    bounded = solve(COSTS, 3, proof=log)
    verify(COSTS, bounded, proof=log)
    boasting = replace(bounded, lower_bound=bounded.lower_bound + 1)
    verify(COSTS, boasting)
    with pytest.raises(VerificationError, match="the proof log proves only"):
        verify(COSTS, boasting, proof=log)


def test_a_count_that_a_covers_log_does_not_reach_is_refused(log):
    bounded = cover(SETS, proof=log)
    verify(SETS, bounded, proof=log)
    assert bounded.lower_bound < len(bounded.centers)
    with pytest.raises(VerificationError, match="the proof log proves only"):
        verify(SETS, replace(bounded, lower_bound=bounded.lower_bound + 1), proof=log)


def test_a_log_for_another_problem_is_refused(proved, log):
    weighted = Instance.from_matrix(COSTS, weights=np.arange(60))
    others = [
        (COSTS, solve(COSTS, 4), "k is 3 there and 4 here"),
        (COSTS, solve(COSTS, 3, fixed=[2]), r"fixed is \[\] there and \[2\] here"),
        (COSTS, solve(COSTS, 3, unserved_cost=9), "unserved_cost is None there and 9.0 here"),
        (COSTS[1:], solve(COSTS[1:], 3), "the number of customers is 60 there"),
        (COSTS + 1, solve(COSTS + 1, 3), "for other costs or weights"),
        (weighted, solve(weighted, 3), "for other costs or weights"),
        (COSTS, cover(COSTS), "is from solve, and the result is not"),
        (COSTS, approximate(COSTS, 3), "is from solve, and the result is not"),
    ]
    for instance, result, words in others:
        with pytest.raises(VerificationError, match=words):
            verify(instance, result, proof=log)


def test_a_covers_log_for_other_sets_is_refused(log):
    cover(SETS, gap=0, proof=log)
    with pytest.raises(VerificationError, match="its centers are no cover here"):
        verify(SETS[:, ::-1], cover(SETS[:, ::-1]), proof=log)
    with pytest.raises(VerificationError, match=r"within is None there and 1\.0 here"):
        verify(SETS, cover(SETS, within=1), proof=log)


def test_any_changed_byte_or_lost_end_is_an_input_error(proved, log):
    whole, rng = log.read_bytes(), np.random.default_rng(0)
    for place in [*range(30), *rng.integers(len(whole), size=40), len(whole) - 1]:
        changed = whole[:place] + bytes([whole[place] ^ 4]) + whole[place + 1 :]
        for data in (changed, whole[:place], whole + whole[: place + 1]):
            log.write_bytes(data)
            with pytest.raises(InputError, match=r"is damaged|not a proof log|upgrade kmedian"):
                verify(COSTS, proved, proof=log)


FORGERIES = {
    "odd number of edges": (records.Cuts, lambda r: r._replace(owners=np.roll(r.owners, 1))),
    "its limit is": (records.Cuts, lambda r: r._replace(limits=r.limits - 1)),
    "distinct edges of this instance": (records.Cuts, lambda r: r._replace(centers=r.centers + 14)),
    "need new numbers": (records.Branch, lambda r: r._replace(hit=r.missed)),
    "is not open": (records.Branch, lambda r: r._replace(region=999)),
    "does not have": (records.Branch, lambda r: r._replace(ball=[-1])),
    "proves only": (records.Bound, lambda r: r._replace(prices=0.9 * r.prices)),
    "at least 0": (records.Bound, lambda r: r._replace(of_cuts=-1 - r.of_cuts)),
    "one multiplier for each": (records.Bound, lambda r: r._replace(of_balls=np.ones(99))),
    "sums overflow": (records.Bound, lambda r: r._replace(prices=np.full(60, 1e308))),
    "a search for 2 centers": (records.Search, lambda r: r._replace(k=2)),
}


@pytest.mark.parametrize("words", FORGERIES)
def test_a_forged_step_is_named(proved, log, words):
    kind, forge = FORGERIES[words]
    listed = read(log)
    if kind is records.Search:
        listed = [listed[0], forge(listed[1]), listed[-1]]
    else:
        listed = [forge(record) if isinstance(record, kind) else record for record in listed]
    write(log, listed)
    with pytest.raises(VerificationError, match=words):
        verify(COSTS, proved, proof=log)


def test_a_cost_that_ties_with_within_counts_against_a_covers_bound(log):
    line = Instance.from_points([0, 0.5, 1])
    three = {"centers": range(3), "center_ids": range(3), "assignment": range(3), "lower_bound": 3}
    claim, none = replace(cover(line, within=0.5), **three), np.empty(0)
    search = [
        records.Search(2, np.zeros(3)),
        records.Bound(0, np.ones(3), none, none, 0, none, none),
    ]
    write(log, [records.Header(1, 3, 3, -1, none, within=0.5), *search, records.End(1, [1])])
    with pytest.raises(VerificationError, match="proves only 1"):
        verify(line, claim, proof=log)
    with pytest.raises(VerificationError, match="prove only 1"):
        verify(line, replace(claim, prices=np.ones(3), dual_bound=3))


@pytest.mark.parametrize("metric", ["euclidean", "manhattan", "cosine", "haversine"])
def test_a_distance_that_is_within_by_another_formula_is_covered(metric, log):
    for seed in range(40):
        rng = np.random.default_rng(seed)
        width = 2 if metric == "haversine" else rng.integers(2, 40)
        instance = Instance.from_points(*rng.uniform(1, 80, (2, 12, width)), metric=metric)
        found = cover(instance, within=rows(instance).min(axis=1).max(), gap=0, proof=log)
        verify(instance, found, proof=log)
        assert found.status == "optimal"


def test_a_log_cannot_widen_what_is_forgiven(log):
    points = [[0, 0], [0, 2e-6], [0, 4e-6]]
    instance = Instance.from_points(points, [*points, [0, 180]], metric="haversine")
    poor = replace(solve(instance, 1, fixed=[0]), fixed=(), prices=np.zeros(3), dual_bound=0)
    antipode = records.End(solve(instance, 1, fixed=[3]).cost, [3])
    write(log, [records.Header(0, 3, 4, 1, []), antipode])
    with pytest.raises(VerificationError, match="proves only 0"):
        verify(instance, poor, proof=log)


def test_prices_whose_sums_overflow_are_refused(log):
    line, none = Instance.from_points([1, 2, 3, 6, 7, 15]), np.empty(0)
    result = solve(line, 2, proof=log)
    header, search, *_, end = read(log)
    write(
        log, [header, search, records.Bound(0, np.full(6, 2e307), none, none, 0, none, none), end]
    )
    with pytest.raises(VerificationError, match="overflow"):
        verify(line, result, proof=log)


def test_an_unserved_cost_that_nobody_can_pay_leaves_totals_whole(log):
    line = Instance.from_points([1, 2, 3, 6, 7, 15])
    result = solve(line, 2, fixed=[0], unserved_cost=100.5, gap=0, proof=log)
    verify(line, result, proof=log)
    assert result.lower_bound == 12


@pytest.mark.slow
def test_no_forgery_confirms_a_bound_above_the_optimum(proved, log):
    """Records are dropped, swapped and changed at random, under a checksum that fits."""
    poor = solve(COSTS, 3, fixed=[int(np.argmax(COSTS.sum(axis=0)))])
    claim = replace(poor, fixed=(), prices=np.zeros(60), dual_bound=0, status="converged")
    claim, listed = replace(claim, lower_bound=OPTIMUM + 1), read(log)
    verify(COSTS, claim)
    for seed in range(300):
        rng, forged = np.random.default_rng(seed), list(listed)
        for _ in range(rng.integers(1, 6)):
            _mutate(forged, rng)
        write(log, forged)
        with pytest.raises((VerificationError, InputError)):
            verify(COSTS, claim, proof=log)


def _mutate(listed, rng):
    one, other = rng.integers(1, len(listed) - 1, 2)
    record, field = listed[one], rng.choice(listed[one]._fields)
    value, action = getattr(record, field), rng.integers(6)
    if action == 0:
        del listed[one]
    elif action == 1:
        listed[one], listed[other] = listed[other], record
    elif not isinstance(value, np.ndarray):
        listed[one] = record._replace(**{field: value + int(rng.integers(-2, 3))})
    elif value.dtype.kind == "i":
        listed[one] = record._replace(**{field: rng.permutation(14)[: rng.integers(14)]})
    else:
        factors = rng.choice([0, 1.01, 2, 1e17, 1e300, -1, np.nan], len(value))
        with np.errstate(all="ignore"):
            changed = np.where(rng.random(len(value)) < rng.random(), value * factors, value)
        listed[one] = record._replace(**{field: changed})


def test_a_call_that_fails_leaves_the_old_file_and_no_other(log):
    def interrupt(result):
        if result.lower_bound > result.dual_bound + 1:
            raise KeyboardInterrupt

    log.write_bytes(b"old")
    with pytest.raises(KeyboardInterrupt):
        solve(COSTS, 3, gap=0, proof=log, progress=interrupt)
    assert [(path, path.read_bytes()) for path in log.parent.iterdir()] == [(log, b"old")]


def test_a_log_is_streamed_while_the_search_runs(log):
    costs, sizes = np.random.default_rng(0).random((300, 40)), []

    def watch(_):
        sizes.append(sum(path.stat().st_size for path in log.parent.iterdir()))
        return sizes[-1] > 10**5

    assert solve(costs, 6, gap=0, proof=log, progress=watch).status == "stopped"


@pytest.mark.parametrize("call", [solve, cover])
@pytest.mark.parametrize(
    ("path", "words"),
    [
        ("absent/log", "cannot be written"),
        (".", "is a folder"),
        (True, "path of a file"),
        ("", "path"),
    ],
)
def test_a_path_that_cannot_be_written_is_refused(call, path, words, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with pytest.raises(InputError, match=words):
        call(COSTS, *[3] * (call is solve), proof=path)
