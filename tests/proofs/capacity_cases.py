"""Small seeded cases with capacities, under every rule of choice, with their optima by HiGHS."""

import math
from dataclasses import dataclass

import choice_cases
import numpy as np
import pytest
from scipy import optimize, sparse

import kmedian

RULES = ("k", "any", "budget", "within")


@dataclass
class Case(choice_cases.Case):
    demands: np.ndarray
    capacities: np.ndarray

    def table(self):
        """What each customer pays at each center, and last what it pays if it is left out."""
        options = self.options
        costs = np.where(
            self.costs > options.get("within", np.inf) * (1 + 1e-14), np.inf, self.costs
        )
        left_out = np.full(len(costs), options.get("unserved_cost", np.inf))
        left_out[(self.weights == 0) & (self.demands == 0)] = 0
        table = np.column_stack([costs, left_out])
        return np.where(
            table < np.inf, np.nan_to_num(table, posinf=0) * self.weights[:, None], np.inf
        )

    def value(self, centers, assignment):
        """Infinite if it breaks a rule."""
        options, slack = self.options, 1 + 2**-50
        loads = [math.fsum(self.demands[assignment == i]) for i in range(len(self.capacities))]
        opening = 0 if self.opening is None else math.fsum(self.opening[centers])
        is_allowed = (
            (loads <= self.capacities * slack).all()
            and np.isin(
                np.append(assignment[assignment >= 0], options.get("fixed", [])), centers
            ).all()
            and len(centers) == options.get("k", len(centers))
            and opening <= options.get("budget", np.inf) * slack
        )
        paid = self.table()[np.arange(len(assignment)), assignment].sum()
        return paid + (0 if "budget" in options else opening) if is_allowed else np.inf

    def optimum(self):
        (n, m), options, table = self.costs.shape, self.options, self.table()
        opening = np.zeros(m) if self.opening is None else self.opening
        served = sparse.kron(sparse.eye(n), np.ones((1, m + 1)))
        pairs = sparse.kron(sparse.eye(n), sparse.eye(m, m + 1))
        loads = sparse.kron([self.demands], sparse.eye(m, m + 1))
        rows = [
            ([np.zeros((n, m)), served], 1, 1),
            ([-sparse.kron(np.ones((n, 1)), sparse.eye(m)), pairs], -np.inf, 0),
            ([-sparse.diags(np.minimum(self.capacities, self.demands.sum())), loads], -np.inf, 0),
            (
                [np.ones((1, m)), np.zeros((1, table.size))],
                options.get("k", 0),
                options.get("k", m),
            ),
            ([opening[None], np.zeros((1, table.size))], 0, options.get("budget", np.inf)),
        ]
        rows = [
            (sparse.hstack([sparse.coo_array(b) for b in blocks]), *ends) for blocks, *ends in rows
        ]
        floors = np.nan_to_num(table.min(axis=1), posinf=0)[:, None]
        costs = np.append(
            opening * ("budget" not in options), np.nan_to_num(table - floors, posinf=0)
        )
        lower = np.isin(np.arange(len(costs)), options.get("fixed", []))
        found = optimize.milp(
            costs * 1e5 / (costs.max() or 1),
            constraints=[optimize.LinearConstraint(*row) for row in rows],
            integrality=np.ones(len(costs)),
            bounds=optimize.Bounds(lower, np.append(np.ones(m), table < np.inf)),
            options={"mip_rel_gap": 0, "presolve": False},
        )
        assert found.status in (0, 2)
        if found.x is None:
            return np.inf
        owner = found.x[m:].reshape(n, m + 1).argmax(axis=1)
        value = self.value(np.flatnonzero(found.x[:m] > 0.5), np.where(owner == m, -1, owner))
        assert value < np.inf
        return value

    def check(self, found, optimum, log=None):
        value = self.value(found.centers, found.assignment)
        assert found.cost == pytest.approx(value, rel=1e-12, abs=0)
        assert found.lower_bound <= optimum * (1 + 1e-14)
        assert found.cost >= optimum * (1 - 1e-6)
        if found.status == "optimal":
            assert found.cost <= optimum * (1 + 1e-6)
        kmedian.verify(self.instance, found, proof=log)


def draw(rule, seed, most_centers=7, most_customers=18):
    case = choice_cases.draw(rule, seed, most_centers, most_customers)
    rng, (n, m) = np.random.default_rng([seed, 15]), case.costs.shape
    demands = {
        "ones": np.ones(n),
        "whole": rng.integers(1, 20, n),
        "eighths": rng.integers(1, 80, n) / 8,
        "real": 0.1 + rng.random(n),
        "some none": rng.integers(0, 4, n),
        "wide": np.round(10 ** rng.uniform(0, 2.5, n)),
    }[rng.choice(["ones", "whole", "whole", "eighths", "real", "some none", "wide"])].astype(float)
    count = case.options.get("k", rng.integers(1, m + 1))
    share = max(demands.sum() / count, demands.max()) * rng.choice([1.001, 1.05, 1.1, 1.3, 2])
    capacities = np.full(m, share)
    if (kind := rng.random()) < 0.4:
        capacities *= rng.uniform(0.5, 1.6, m)
    elif kind < 0.5:
        capacities = rng.choice([0, share, share, np.inf], m)
    elif kind < 0.65:  # a packing with nothing to spare
        homes = rng.permutation(m)[rng.integers(count, size=n)]
        capacities = np.array([math.fsum(demands[homes == i]) or share / 2 for i in range(m)])
    if rng.random() < 0.5 and kind > 0.65:
        capacities = np.ceil(capacities)
    if "k" in case.options and rng.random() < 0.1:
        case.options["fixed"] = rng.permutation(m)[:count]
    instance = case.instance.replace(capacities=capacities, demands=demands)
    return Case(
        rule, instance, case.costs, case.weights, case.opening, case.options, demands, capacities
    )
