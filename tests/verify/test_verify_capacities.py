"""With capacities, true results pass on every cost source, and false ones do not."""

import math
from dataclasses import replace

import brute
import numpy as np
import pytest
from capacity_claims import BEST, COSTS, RULES, SMALL, ask, best_choice, claim, rejects
from scipy.spatial.distance import cdist
from solve_cases import paths

from kmedian import Instance, cover, verify
from kmedian._verify import blocks, graph, points
from kmedian._verify.capacity import rents as rented

FALSE = {
    "center 0 has a load of 4.0, over its capacity 3.0": {"assignment": [0, 0, 1], "cost": 4},
    "the assignment costs 8.0": {"cost": 7},
    "prove only": {"dual_bound": 6 + 1e-11, "lower_bound": 7},
    "dual_bound is 6.0, but": {"rents": [1, 0]},
    "rents[1] is -1.0": {"rents": [2, -1]},
    "rents[0] is nan": {"rents": [math.nan, 0]},
    "rents[0] is inf": {"rents": [math.inf, 0]},
    "overflows": {"rents": [1e308, 0]},
    "rents has shape (1,)": {"rents": [2]},
    "ignores them": {"rents": None},
    "takes no capacities": {"status": "bicriteria"},
    "without an unserved_cost": {"assignment": [0, 1, -1], "cost": 4},
    "dearer than within": {"within": 3},
    "prices exceed unserved_cost": {"unserved_cost": 3},
}


@pytest.mark.parametrize("fault", FALSE)
def test_a_false_claim_is_rejected(fault):
    verify(SMALL, BEST)
    rejects(fault, SMALL, replace(BEST, **FALSE[fault]))


def test_an_answer_and_its_instance_agree_on_capacities():
    plain = Instance.from_matrix(COSTS)
    rejects("the instance has no capacities", plain, BEST)
    rejects("ignores them", SMALL, cover(plain))
    rejects("unlimited capacity", SMALL.replace(capacities=[math.inf, 4]), BEST)


def test_a_load_may_be_over_by_its_last_digits_only():
    instance = Instance.from_matrix([[1], [1]]).replace(capacities=0.3, demands=[0.1, 0.2])
    verify(instance, result := claim(instance, [0], [0, 0], 2))
    rejects("over its capacity", instance.replace(capacities=0.3 - 1e-15), result)


def test_a_customer_counts_by_its_weight_or_its_demand():
    instance = Instance.from_matrix([[1, 1], [5, math.inf]], weights=[1, 0])
    idle, needy = (instance.replace(capacities=9, demands=[1, d]) for d in (0, 1))
    left_out, served, cut_off = (claim(idle, [0, 1], [0, i], 1) for i in (-1, 0, 1))
    verify(idle, left_out)
    verify(idle, replace(served, within=2))
    verify(needy, served)
    verify(needy, replace(left_out, unserved_cost=7))
    rejects("without an unserved_cost", needy, left_out)
    rejects("dearer than within", needy, replace(served, within=2))
    for instance in (idle, needy):
        rejects("cannot serve", instance, cut_off)


def source(kind, rng):
    """An instance of 60 customers and 40 centers, and its matrix."""
    width = 16 if kind == "features" else 2
    a, b = rng.random((60, width)), rng.random((40, width))
    b[:6] = b[6]
    if kind == "graph":
        lengths = cdist(a, a)
        arcs = brute.as_sparse(np.where(lengths < 0.3, lengths, np.inf))
        return Instance.from_graph(arcs, candidates=range(40)), paths(arcs, True)[:, :40]
    if kind in ("dense", "fortran", "sparse"):
        costs = np.where(rng.random((60, 40)) < 0.1, np.inf, cdist(a, b))
        form = {"dense": np.asarray, "fortran": np.asfortranarray, "sparse": brute.as_sparse}
        return Instance.from_matrix(form[kind](costs)), costs
    metric = "euclidean" if kind == "features" else kind
    return Instance.from_points(a, b, metric=metric), cdist(a, b, metric)


SOURCES = ["dense", "fortran", "sparse", "euclidean", "cosine", "canberra", "features", "graph"]


@pytest.mark.parametrize("rule", RULES)
@pytest.mark.parametrize("kind", SOURCES)
def test_prices_and_rents_prove_what_the_formula_gives(kind, rule, monkeypatch):
    monkeypatch.setattr(points, "FEW_PAIRS", 0)
    monkeypatch.setattr(points, "SMALL_GROUP", 2)
    monkeypatch.setattr(graph, "GROUP_SIZE", 3)
    monkeypatch.setattr(blocks, "BLOCK_ENTRIES", 500)
    monkeypatch.setattr(rented, "LEAST_GROUP_SIZE", 10)
    rng = np.random.default_rng(RULES.index(rule))
    for limited in (False, True):
        plain, costs = source(kind, rng)
        weights, demands = rng.integers(0, 4, (2, 60)) * 5.0
        centers = np.sort(rng.choice(40, 3, replace=False))
        finite = costs[costs < np.inf]
        within = float(np.quantile(finite, 0.1)) * 1.000001 if limited else None
        costs = np.where(costs <= (within or np.inf), costs, np.inf)
        assignment = rng.choice(centers, 60)
        paid = costs[np.arange(60), assignment]
        assignment[paid == np.inf], paid[paid == np.inf] = -1, 9
        loads = np.bincount(assignment + 1, demands, 41)[1:]
        capacities = np.maximum(loads, rng.choice([10, 30, np.inf], 40))
        instance = plain.replace(weights=weights, demands=demands, capacities=capacities)
        instance, fields, charges = ask(rule, instance, centers, rng)
        prices = (
            np.quantile(finite, 0.15) * rng.uniform(0.7, 1.3, 60) * (0.3 if rule == "any" else 1)
        )
        rents = np.where(capacities < np.inf, prices.mean() * rng.uniform(0.01, 0.1, 40), 0)
        drawn = weights[:, None] * np.maximum(prices[:, None] - costs, 0) - np.outer(demands, rents)
        gains = np.maximum(drawn, 0).sum(axis=0) + rents * np.where(rents > 0, capacities, 0)
        fields |= {"prices": prices, "rents": rents, "within": within, "unserved_cost": 9}
        cost = weights @ paid + charges[centers].sum()
        result = claim(instance, centers, assignment, cost, **fields)
        rates = [0] if rule != "budget" else gains / instance._opening_costs
        most = min(best_choice(instance, result, gains - charges, rate) for rate in rates)
        proved = max(weights @ prices - most, 0)
        assert proved > 0 or rule == "any"
        verify(instance, replace(result, dual_bound=proved, lower_bound=proved))
        rejects("prove only", instance, replace(result, dual_bound=proved + 1e-7))
        rejects("assignment costs", instance, replace(result, cost=cost * (1 + 1e-8)))
