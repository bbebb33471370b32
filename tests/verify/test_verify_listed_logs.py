"""Logs that list their edges: no log proves more than is true, and each broken step is named."""

import itertools
import math
from dataclasses import replace
from functools import partial

import numpy as np
import pytest
from capacity_claims import BEST, NONE, SMALL, rejects, written

import kmedian
from kmedian import Instance, VerificationError, verify
from kmedian._instance import proof_format as records

EDGES = records.Edges(np.full(3, np.inf), [0, 0, 1, 1, 2, 2], [0, 1, 0, 1, 0, 1])


@pytest.fixture
def log(tmp_path):
    return partial(written, tmp_path / "log")


def packing(region=0, prices=(4, 4, 4), of_tallies=NONE, closed=NONE, opened=NONE, barred=NONE):
    return records.Packing(region, prices, of_tallies, closed, opened, barred)


def test_knapsacks_on_listed_edges_prove_a_bound(log):
    result = replace(BEST, lower_bound=8)
    verify(SMALL, result, proof=log(SMALL, result, [EDGES, packing()]))
    rejects("proves only", SMALL, result, log(SMALL, result, [EDGES, packing(prices=(0, 0, 0))]))


FORGED = {
    "before the edges are listed": [[packing()], [records.Use(0, 1, 2, 0)]],
    "listed only once": [[EDGES, EDGES], [records.Branch(0, 1, 2, [0]), EDGES]],
    "an edge twice": [[EDGES._replace(centers=[0, 0, 0, 1, 0, 1])]],
    "does not have": [
        [EDGES._replace(centers=[0, 2, 0, 1, 0, 1])],
        [EDGES._replace(centers=[0, -2, 0, 1, 0, 1])],
        [EDGES._replace(customers=[0, 0, 1, 1, 2, 3])],
        [EDGES._replace(customers=[0])],
        [EDGES, records.Count(0, 1, 2, 0, [5])],
    ],
    "a reach of at least 0": [
        [EDGES._replace(reach=r)] for r in ([1, 1], [1, -1, 1], [np.nan] * 3)
    ],
    "one multiplier for each": [[EDGES, packing(prices=[1])], [EDGES, packing(of_tallies=[1])]],
    "finite and at least 0": [[EDGES, packing(prices=[1, p, 1])] for p in (-1, np.inf, np.nan)],
    "that the region lacks": [
        [EDGES, packing(barred=[6])],
        [EDGES, packing(barred=[1, 1])],
        [EDGES, records.Use(0, 1, 2, 0), records.Use(1, 3, 4, 0)],
    ],
    "both ways": [[EDGES, packing(closed=[0], opened=[0])]],
    "a count that": [[EDGES, records.Count(0, 1, 2, most, [0, 1])] for most in (-1, 3)],
    "overflow": [[EDGES, packing(prices=[1e308] * 3)]],
}


@pytest.mark.parametrize("fault", FORGED)
def test_a_broken_step_is_named(fault, log):
    result = replace(BEST, lower_bound=8)
    for steps in FORGED[fault]:
        rejects(fault, SMALL, result, log(SMALL, result, steps))


def test_listed_edges_need_capacities(log):
    plain = Instance.from_matrix([[0, 1], [1, 0], [2, 2]])
    result = kmedian.solve(plain, 1)
    rejects("need capacities", plain, result, log(plain, result, [EDGES]))


def small_case(rng, rule):
    """An instance, its options, and the costs of all its solutions, by enumeration."""
    costs, demands = rng.random((5, 4)) * 9, rng.integers(1, 6, 5)
    capacities, opening = rng.integers(4, 12, 4), rng.random(4) * 4
    options = {"k": {"k": 2}, "any": {}, "budget": {"budget": opening.sum() * 0.7}}[rule]
    unserved = rng.choice([np.inf, 7])
    table, totals = np.column_stack([costs, np.full(5, unserved)]), []
    for owners in itertools.product(range(5), repeat=5):
        used = sorted(set(owners) - {4})
        if (np.bincount(owners, demands, 5)[:4] <= capacities).all():
            spent = opening[used].sum()
            if len(used) <= options.get("k", 4) and spent <= options.get("budget", np.inf):
                totals.append(table[range(5), owners].sum() + spent * (rule == "any"))
    instance = Instance.from_matrix(costs).replace(capacities=capacities, demands=demands)
    instance = instance if rule == "k" else instance.replace(opening_costs=opening)
    options["unserved_cost"] = None if unserved == np.inf else unserved
    return instance, options, min(totals, default=math.inf)


def read(path):
    with path.open("rb") as file:
        return list(records.Reader(file, str(path)))


def tampered(record, rng):
    """The record, with some claim in it made bolder."""
    if isinstance(record, records.Edges):  # an edge is listed for the wrong center or reach
        centers, reach = record.centers.copy(), record.reach * rng.choice([1, 2])
        centers[rng.integers(len(centers))] = -1
        return record._replace(centers=centers, reach=reach) if rng.random() < 0.2 else record
    if isinstance(record, records.Packing):
        extra = rng.integers(25, size=rng.integers(3))
        shut = rng.integers(4, size=int(rng.random() < 0.2))
        return record._replace(
            prices=record.prices * rng.uniform(0.8, 1.3, len(record.prices)),
            barred=np.union1d(record.barred, extra),
            closed=np.union1d(record.closed, shut),
        )
    return record


@pytest.mark.parametrize("rule", ["k", "any", "budget"])
def test_no_tampered_or_random_log_proves_more_than_the_optimum(rule, log, tmp_path):
    rng, replayed = np.random.default_rng(len(rule)), 0
    for _ in range(25):
        instance, options, optimum = small_case(rng, rule)
        try:
            first = kmedian.solve(instance, **options, time_limit=0)
        except (kmedian.InfeasibleError, kmedian.NoSolutionError):
            continue
        if not optimum * 1.001 < first.cost:
            continue
        kmedian.solve(instance, **options, gap=0, proof=tmp_path / "true")
        search, *steps = read(tmp_path / "true")[1:]
        steps = list(itertools.takewhile(lambda step: not isinstance(step, records.Search), steps))
        if not any(isinstance(step, records.Packing) for step in steps):
            continue  # the LP was enough
        true, false = (replace(first, lower_bound=optimum * more) for more in (1 - 2e-6, 1 + 1e-9))
        verify(instance, true, proof=log(instance, true, steps, search.bases))
        for _ in range(20):
            split = records.Count(0, 90, 91, rng.integers(2), rng.permutation(4)[:3])
            bold = [
                packing(region, rng.random(5) * 12, rng.random(tallies) * 9)
                for region, tallies in ((90, split.most), (91, 1))
            ]
            for forged in ([tampered(step, rng) for step in steps], [steps[0], split, *bold]):
                with pytest.raises(VerificationError) as refusal:
                    verify(instance, false, proof=log(instance, false, forged, search.bases))
                replayed += "proves only" in str(refusal.value)
    assert replayed > 100
