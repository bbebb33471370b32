"""With capacities, true proof logs are confirmed, and forged ones are not."""

import itertools
import math
from dataclasses import replace
from functools import partial

import brute
import numpy as np
import pytest
from capacity_claims import (
    BEST,
    COSTS,
    NONE,
    RULES,
    SMALL,
    ask,
    best_choice,
    claim,
    rejects,
    written,
)
from scipy.spatial.distance import cdist

from kmedian import Instance, verify
from kmedian._instance import proof_format as records
from kmedian._verify.proof import capacitated as replay


def bound(region, prices, of_balls=NONE, of_budget=0.0, closed=NONE, opened=NONE):
    return records.Bound(region, prices, of_balls, NONE, of_budget, closed, opened)


@pytest.fixture
def log(tmp_path):
    return partial(written, tmp_path / "log")


def test_a_knapsack_proves_more_than_rents(log):
    result, steps = replace(BEST, lower_bound=8), [bound(0, [4, 4, 4]), records.Leaf(0)]
    verify(SMALL, result, proof=log(SMALL, result, steps))
    verify(SMALL, BEST, proof=log(SMALL, BEST, None))
    rejects("proves only", SMALL, result, log(SMALL, result, None))
    rejects("proves only", SMALL, result, log(SMALL, result, [records.Leaf(0)]))
    for end in (records.End(9, [0, 1]), records.End(8, [0])):
        rejects("ends with other", SMALL, result, log(SMALL, result, steps, end=end))


def test_forgiven_digits_of_the_dual_bound_are_not_rounded_up(log):
    result = replace(BEST, dual_bound=math.nextafter(6, 7), lower_bound=7)
    verify(SMALL, result)
    rejects("proves only", SMALL, result, log(SMALL, result, None))
    result = replace(BEST, dual_bound=5.5, lower_bound=6)
    verify(SMALL, result, proof=log(SMALL, result, None))


def test_fixed_centers_do_not_make_a_fractional_unserved_cost_whole(log):
    instance = Instance.from_matrix([[0], [0]]).replace(capacities=1)
    fields = {"fixed": (0,), "unserved_cost": 1.5, "prices": [1.5, 1.5], "rents": [1.5]}
    result = claim(instance, [0], [-1, -1], 3, dual_bound=1.5, lower_bound=2, **fields)
    rejects("proves only", instance, result, log(instance, result, [bound(0, [1.5, 1.5])]))


FORGED = {
    "a customer and distinct centers": [
        records.Divide(0, 1, 2, 3, [0]),
        records.Divide(0, 1, 2, -1, [0]),
        records.Divide(0, 1, 2, 0, [-1]),
        records.Divide(0, 1, 2, 0, [2]),
        records.Divide(0, 1, 2, 0, [1, 1]),
    ],
    "new numbers": [records.Divide(0, 1, 1, 0, [0]), records.Divide(0, 0, 1, 0, [0])],
    "is not open": [records.Divide(5, 1, 2, 0, [0])],
    "no cuts": [records.Cuts([1], [0, 1], [0, 0], [1, 1], [0, 0])],
    "at least 0": [bound(0, [4, 4, 4], of_budget=-1)],
    "overflow": [bound(0, [1e308] * 3)],
    "proves only": [bound(0, [3, 3, 3]), bound(0, [1e17] * 3), bound(0, [0, 0, 0], closed=[1])],
}


@pytest.mark.parametrize("fault", FORGED)
def test_a_forged_step_is_rejected(fault, log):
    result = replace(BEST, lower_bound=8)
    for step in FORGED[fault]:
        rejects(fault, SMALL, result, log(SMALL, result, [step]))


def test_a_customer_that_does_not_count_has_no_price(log):
    instance = Instance.from_matrix([[1, 2], [np.inf, 0]], weights=[1, 0]).replace(capacities=1)
    result = claim(instance, [0], [0, -1], 1, lower_bound=1)
    rejects("does not count", instance, result, log(instance, result, [bound(0, [1, 5])]))


def test_a_division_needs_capacities(log):
    instance = Instance.from_matrix(COSTS)
    result = claim(instance, [0], [0, 0, 0], 0, rents=None)
    steps = [records.Divide(0, 1, 2, 0, [0])]
    rejects("needs capacities", instance, result, log(instance, result, steps))


def test_a_region_without_room_is_empty_unless_customers_may_be_left_out(log):
    instance = Instance.from_matrix([[0, 4, 0]] * 3).replace(capacities=[1, 2, 1])
    result = claim(instance, [0, 1], [0, 1, 1], 8, lower_bound=8)
    steps = [records.Branch(0, 1, 2, [1]), records.Leaf(1), bound(2, [4, 4, 4])]
    verify(instance, result, proof=log(instance, result, steps))
    whole = instance.replace(capacities=[1.5, 2, 1.9])  # of which whole demands fill 1, 2 and 1
    verify(whole, result, proof=log(whole, result, steps))
    roomy = instance.replace(capacities=[0.75, 1, 0.75 - 1e-13], demands=0.5)
    rejects("proves only", roomy, result, log(roomy, result, steps))
    result = replace(result, unserved_cost=5)
    rejects("proves only", instance, result, log(instance, result, steps))


def subsets(items):
    return [list(s) for n in range(len(items) + 1) for s in itertools.combinations(items, n)]


class Tree:
    """Writes a random search, and works out by enumeration what each of its steps proves."""

    def __init__(self, instance, result, costs, charges, rng):
        self.instance, self.result, self.charges, self.rng = instance, result, charges, rng
        self.bases = rng.uniform(0, 0.2, len(costs))
        self.costs, self.steps, self.names = costs, [], itertools.count(1)

    def least(self, name, region, so_far, depth):
        """The least bound in a region of allowed and forced centers, balls and edges."""
        allowed, forced, balls, edges = region
        rng, (n, m) = self.rng, self.costs.shape
        if self.is_empty(region):
            return math.inf
        counts = (self.instance._weights > 0) | (self.instance._demands > 0)
        prices = rng.uniform(0, 0.8, n) * np.maximum(self.instance._weights, 0.3) * counts
        of_balls, rate = rng.uniform(0, 0.1, len(balls)), rng.random()
        self.steps.append(bound(name, prices, of_balls, rate))
        so_far = max(so_far, self.value(region, prices, of_balls, rate))
        free = sorted(allowed - forced)
        if not depth:
            self.steps += [records.Leaf(name)] * rng.integers(2)
            return so_far
        missed, hit = next(self.names), next(self.names)
        if free and (step := rng.integers(4)) < 2:
            ball = rng.permutation(free)[: step + 1].tolist()
            self.steps.append(records.Branch(name, missed, hit, ball))
            inside = (forced | set(ball), balls) if len(ball) == 1 else (forced, [*balls, ball])
            parts = (allowed - set(ball), forced, balls, edges), (allowed, *inside, edges)
        else:
            customer, centers = rng.integers(n), rng.permutation(m)[: rng.integers(1, m)]
            self.steps.append(records.Divide(name, missed, hit, customer, centers))
            parts = [(allowed, forced, balls, edges.copy()) for _ in range(2)]
            named = np.isin(range(m + 1), centers)  # the last column stands for being unserved
            parts[0][3][customer] &= ~named
            parts[1][3][customer] &= named
        pairs = zip((missed, hit), parts, strict=True)
        return min(self.least(*pair, so_far, depth - 1) for pair in pairs)

    def is_empty(self, region):
        (allowed, forced, balls, _), result = region, self.result
        choices = [s for s in subsets(sorted(allowed)) if forced <= set(s)]
        choices = [s for s in choices if result.chose_k or len(s) == result.k]
        if result.budget is not None:
            choices = [s for s in choices if self.instance._opening_costs[s].sum() <= result.budget]
        possible = sorted(set().union(*choices))
        rooms = [
            self.instance._capacities[possible if result.chose_k else s].sum() for s in choices
        ]
        needed = self.instance._demands.sum() if result.unserved_cost is None else 0
        return max(rooms, default=-1) < needed or not all(set(b) & set(possible) for b in balls)

    def value(self, region, prices, of_balls, rate):
        (allowed, forced, balls, edges), instance = region, self.instance
        weights, cap, net = instance._weights, self.result.unserved_cost, -self.charges
        amounts = prices + weights * self.bases
        for i in allowed:
            served = np.flatnonzero(edges[:, i] & (self.costs[:, i] < np.inf))
            net[i] += max(
                amounts[s].sum() - weights[s] @ self.costs[s, i]
                for s in subsets(served)
                if instance._demands[s].sum() <= instance._capacities[i]
            )
            net[i] += sum(x for ball, x in zip(balls, of_balls, strict=True) if i in ball)
        if self.result.budget is not None:
            opening = instance._opening_costs
            left = self.result.budget - opening[sorted(forced)].sum()
            allowed = {i for i in allowed if i in forced or opening[i] <= left}
        lost = 0 if cap is None else np.maximum(amounts - weights * cap, 0) @ edges[:, -1]
        most = best_choice(instance, self.result, net, rate, sorted(allowed), forced)
        return amounts.sum() + of_balls.sum() - lost - most


def small_case(kind, rule, rng):
    """Five customers, all at the dearest of two centers, so that any true bound may be claimed."""
    a, b = rng.random((5, 2)), rng.random((4, 2))
    a[0], b[1] = (-3, -3), (9, 9)
    costs = cdist(a, b)
    if kind == "points":
        plain = Instance.from_points(a, b)
    elif kind == "graph":
        arcs = np.full((9, 9), np.inf)
        arcs[:5, 5:] = costs
        plain = Instance.from_graph(
            brute.as_sparse(arcs), customers=range(5), candidates=range(5, 9), directed=True
        )
    else:
        costs[:, 2:][rng.random((5, 2)) < 0.2] = np.inf
        plain = Instance.from_matrix(costs if kind == "dense" else brute.as_sparse(costs))
    weights, demands = rng.integers(0, 4, (2, 5)) * 1.0
    weights[0], capacities = 2, rng.integers(0, 7, 4) * 1.0
    capacities[1] = rng.choice([demands.sum(), np.inf])
    instance = plain.replace(weights=weights, demands=demands, capacities=capacities)
    instance, fields, charges = ask(rule, instance, np.array([0, 1]), rng)
    cost, cap = weights @ costs[:, 1] + charges[:2].sum(), rng.choice([None, 0.4])
    return (
        instance,
        claim(instance, [0, 1], [1] * 5, cost, unserved_cost=cap, **fields),
        costs,
        charges,
    )


def check_proves(value, instance, result, proof):
    verify(instance, replace(result, lower_bound=max(value - 1e-11, 0)), proof=proof)
    rejects("proves only", instance, replace(result, lower_bound=max(value, 0) + 1e-11), proof)


@pytest.mark.parametrize("rule", RULES)
@pytest.mark.parametrize("kind", ["dense", "sparse", "points", "graph"])
def test_a_random_search_proves_what_enumeration_says(kind, rule, log, monkeypatch):
    for seed in range(25):
        rng = np.random.default_rng(seed)
        monkeypatch.setattr(replay, "MOST_ITEMS", [2**20, 10, 1][seed % 3])
        instance, result, costs, charges = small_case(kind, rule, rng)
        tree = Tree(instance, result, costs, charges, rng)
        root = set(range(4)), set(result.fixed), [], np.ones((5, 5), bool)
        least = tree.least(0, root, -math.inf, seed % 4)
        check_proves(least, instance, result, log(instance, result, tree.steps, tree.bases))


@pytest.mark.parametrize("rule", ["k", "charged", "any"])
def test_what_fixing_removes_counts_with_its_own_bound(rule, log):
    for seed in range(60):
        rng = np.random.default_rng(seed)
        instance, result, costs, charges = small_case("dense", rule, rng)
        result, i = replace(result, unserved_cost=5), int(rng.integers(1, 4))
        tree = Tree(instance, result, costs, charges, rng)
        everyone, fixed, edges = set(range(4)), set(result.fixed), np.ones((5, 5), bool)
        sides = {"closed": (everyone, fixed | {i}), "opened": (everyone - {i}, fixed)}
        prices = instance._weights * rng.random(5)
        # These prove more of the rest, since customer 0 is far from every center.
        higher = prices + np.array([6, 0, 0, 0, 0])
        for (side, removed), kept in zip(sides.items(), reversed(sides.values()), strict=True):
            least = tree.value((*removed, [], edges), prices, NONE, 0)
            assert least < tree.value((*kept, [], edges), higher, NONE, 0)
            steps = [bound(0, prices, **{side: [i]}), bound(0, higher)]
            check_proves(least, instance, result, log(instance, result, steps, tree.bases))
