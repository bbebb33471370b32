"""Small seeded cases for every rule of choice, with their optima by enumeration."""

import contextlib
import itertools
import math
from dataclasses import dataclass

import numpy as np
import pytest
from scipy import sparse
from scipy.sparse import csgraph
from scipy.spatial.distance import cdist

import kmedian
from kmedian import InfeasibleError, Instance

RULES = ("k", "any", "budget", "within", "cover", "weighted cover", "max_cover", "k_center")
CALLS = {
    "cover": "cover",
    "weighted cover": "cover",
    "max_cover": "max_cover",
    "k_center": "k_center",
}


@dataclass
class Case:
    rule: str
    instance: Instance
    costs: np.ndarray
    weights: np.ndarray
    opening: np.ndarray | None
    options: dict

    def run(self, solver=kmedian, **more):
        return getattr(solver, CALLS.get(self.rule, "solve"))(self.instance, **self.options, **more)

    def values(self, choices):
        """What is made least, for each row of a boolean table: infinite if it is not allowed."""
        options, counts = self.options, self.weights > 0
        paid = np.where(choices[:, None, :], self.costs[counts], np.inf).min(axis=2)
        paid[paid > options.get("within", np.inf) * (1 + 1e-14)] = np.inf
        opening = choices @ (np.ones(choices.shape[1]) if self.opening is None else self.opening)
        if self.rule == "k_center":
            values = paid.max(axis=1)
        elif self.rule == "max_cover":
            values = -(np.isfinite(paid) @ self.weights[counts])
        elif "cover" in self.rule:
            values = np.where(np.isfinite(paid).all(axis=1), opening, np.inf)
        else:
            values = np.minimum(paid, options.get("unserved_cost", np.inf)) @ self.weights[counts]
            if "budget" in options:
                spent = np.array([math.fsum(self.opening[row]) for row in choices])
                values[spent > options["budget"] * (1 + 2**-50)] = np.inf
            elif self.opening is not None:
                values += opening
        allowed = choices[:, options.get("fixed", [])].all(axis=1)
        if "k" in options:
            allowed &= choices.sum(axis=1) == options["k"]
        return np.where(allowed, values, np.inf)

    def optimum(self):
        every = itertools.product([False, True], repeat=self.costs.shape[1])
        return self.values(np.array(list(every))).min()

    def check(self, found, optimum, log=None):
        """The answer is allowed and has the value that it claims, and its bound is true."""
        sign = -1 if self.rule == "max_cover" else 1
        chosen = np.isin(np.arange(self.costs.shape[1]), found.centers)
        assert sign * found._value == pytest.approx(self.values(chosen[None])[0], rel=1e-12, abs=0)
        assert sign * found._bound <= optimum + 1e-14 * abs(optimum)
        if found.status == "optimal":
            assert sign * found._value <= optimum + 1e-6 * abs(optimum)
        kmedian.verify(self.instance, found, proof=log)

    def prove(self, log, solver=kmedian):
        optimum = self.optimum()
        if optimum == math.inf:
            with pytest.raises(InfeasibleError):
                self.run(solver, gap=0)
            return None
        found = self.run(solver, gap=0, proof=log)
        self.check(found, optimum, log)
        assert found.status == "optimal"
        return found

    def agree(self, seed, log):
        """Prove the optimum, and check one of four ways to stop early."""
        if self.prove(log) is None:
            return
        calls = itertools.count()
        stops = (
            {"time_limit": 0},
            {"gap": 0.1},
            {"gap": 0, "progress": lambda _: next(calls) > 2},
            {},
        )
        with contextlib.suppress(kmedian.NoSolutionError):
            self.check(self.run(proof=log, **stops[seed % 4]), self.optimum(), log)


def draw(rule, seed, most_centers=11, most_customers=40):
    rng = np.random.default_rng([seed, RULES.index(rule)])
    is_whole = rng.random() < 0.5
    instance, costs = _costs(rng, is_whole, most_centers, most_customers)
    n, m = costs.shape
    weights = np.ones(n)
    if rng.random() < 0.5:
        weights = rng.integers(0, 5, n) * (1 if is_whole else rng.random(n))
        weights[rng.integers(n)] = 2
    finite = np.append(costs[np.isfinite(costs)], [1])
    options, opening = {"seed": seed}, None
    if rule in ("k", "within", "max_cover", "k_center"):
        options["k"] = int(rng.integers(1, m // 2 + 2 if rng.random() < 0.8 and m > 1 else m + 1))
    if rng.random() < 0.3:
        options["fixed"] = rng.permutation(m)[: rng.integers(1, min(options.get("k", 2), m) + 1)]
    if rule in ("within", "max_cover") or (
        rule != "k_center" and rng.random() < 0.3 + ("cover" in rule)
    ):
        least = 0 if rule == "max_cover" or rng.random() < 0.1 else costs.min(axis=1).max()
        reach = np.sort(np.append(finite[finite >= least], finite.max()))
        options["within"] = float(reach[int(len(reach) * rng.random() ** 2)])
    if rule not in CALLS:
        if rng.random() < 0.3:
            options["unserved_cost"] = float(rng.choice(finite)) * (1 if is_whole else 1.1)
        if rng.random() < 0.2:
            options["init"] = rng.random(m) < 0.5
    if rule in ("k", "any", "budget", "weighted cover"):
        opening = _opening_costs(rng, m, finite.mean() * n * 10 ** rng.uniform(-2, 0), is_whole)
    if rule == "budget":
        options["budget"] = float(opening[rng.random(m) < 0.3].sum()) * rng.choice([1, 1, 1.2])
    instance = instance.replace(weights=weights, opening_costs=opening)
    return Case(rule, instance, costs, weights, opening, options)


def _costs(rng, is_whole, most_centers, most_customers):
    n, m = int(rng.integers(1, most_customers)), int(rng.integers(1, most_centers + 1))
    kind = rng.choice(["random", "random", "ties", "missing", "sparse", "points", "graph"])
    if kind == "points":
        places = rng.integers(0, 9, (n + m, 2)) if is_whole else rng.random((n + m, 2))
        metric = rng.choice(["euclidean", "cityblock"])
        return Instance.from_points(places[:n], places[n:], metric=str(metric)), cdist(
            places[:n], places[n:], str(metric)
        )
    if kind == "graph":
        lengths = rng.integers(1, 9, (n + m, n + m)) * (rng.random((n + m, n + m)) < 0.2)
        graph = sparse.csr_array(lengths / (1 if is_whole else 8))
        instance = Instance.from_graph(
            graph, customers=range(n), candidates=range(n, n + m), directed=True
        )
        return instance, csgraph.dijkstra(graph)[:n, n:]
    costs = rng.random((n, m)) * (4 if kind == "ties" else 100) + rng.choice([0, 0, 1000])
    costs = np.floor(costs) if is_whole or kind == "ties" else costs
    if kind in ("missing", "sparse"):
        costs[rng.random((n, m)) < 0.5] = np.inf
        costs[np.arange(n), rng.integers(m, size=n)] = rng.integers(100, size=n)
    if kind == "sparse":
        edges = np.nonzero(np.isfinite(costs))
        return Instance.from_matrix(sparse.csr_array((costs[edges], edges), (n, m))), costs
    return Instance.from_matrix(costs), costs


def _opening_costs(rng, m, scale, is_whole):
    kind = rng.choice(["equal", "near", "spread", "wide", "some free"])
    costs = (
        scale
        * {
            "equal": np.ones(m),
            "near": 1 + rng.random(m) / 5,
            "spread": 2 * rng.random(m),
            "wide": 10 ** rng.uniform(-4, 4, m),
            "some free": rng.random(m) * (rng.random(m) < 0.7),
        }[kind]
    )
    return np.ceil(costs) if is_whole else costs
