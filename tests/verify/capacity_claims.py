"""Results with capacities that are written out, and what a rule lets centers gain."""

import math
import re

import numpy as np
import pytest

from kmedian import Instance, Result, VerificationError, verify
from kmedian._instance import proof_format as records

# Everyone prefers center 0, which holds one of them. The best cost is 0 + 4 + 4.
COSTS = np.array([[0, 4], [0, 4], [0, 4.0]])
SMALL = Instance.from_matrix(COSTS).replace(capacities=[3, 4], demands=2)
NONE = np.zeros(0)


def claim(instance, centers, assignment, cost, **changes):
    fields = {"k": len(centers), "size_bound": len(centers), "status": "converged"}
    fields |= {"prices": np.zeros(instance.n_customers), "rents": np.zeros(instance.n_centers)}
    fields |= {"dual_bound": 0, "lower_bound": changes.get("dual_bound", 0)}
    fields |= {"center_ids": [instance.center_ids[i] for i in centers]}
    return Result(centers=centers, assignment=assignment, cost=cost, **fields | changes)


# The linear program puts one and a half customers at center 0.
BEST = claim(SMALL, [0, 1], [0, 1, 1], 8, prices=[4, 4, 4], rents=[2, 0], dual_bound=6)


def rejects(fault, instance, result, proof=None):
    with pytest.raises(VerificationError, match=re.escape(fault)):
        verify(instance, result, proof=proof)


def ask(rule, instance, centers, rng):
    """The instance and the result's fields for a rule, and what each center adds to the cost."""
    n, fixed = instance.n_centers, tuple(centers[: rng.integers(2)].tolist())
    opening, fields = rng.uniform(0.5, 1, n), {"fixed": fixed}
    if rule != "k":
        instance, fields["opening_cost"] = (
            instance.replace(opening_costs=opening),
            math.fsum(opening[centers]),
        )
    fields["chose_k"] = rule in ("any", "budget")
    if rule == "budget":
        fields["budget"] = fields["opening_cost"] + 0.2
    return instance, fields, opening * (rule in ("charged", "any"))


def best_choice(instance, result, net, rate, allowed=None, forced=()):
    """The most that centers gain. Under a budget, `rate` is its multiplier."""
    forced = sorted({*result.fixed, *forced})
    free = np.setdiff1d(range(len(net)) if allowed is None else allowed, forced).astype(int)
    if result.budget is not None:
        opening = instance._opening_costs
        net = net - rate * opening
        return rate * result.budget + net[forced].sum() + np.maximum(net[free], 0).sum()
    if result.chose_k:
        return net[forced].sum() + np.maximum(net[free], 0).sum()
    return net[forced].sum() + np.sort(net[free])[::-1][: result.k - len(forced)].sum()


RULES = ["k", "charged", "any", "budget"]


def written(path, instance, result, steps, bases=None, end=None):
    """Write a log of one search with these steps, and return its path."""
    limits = result.unserved_cost, result.within, result.budget
    k, n = -1 if result.chose_k else result.k, instance.n_customers
    limits = [math.inf if limit is None else limit for limit in limits]
    with path.open("wb") as file:
        writer = records.Writer(file.write)
        writer.write(records.Header(0, n, instance.n_centers, k, result.fixed, *limits))
        if steps is not None:
            bases = np.zeros(n) if bases is None else bases
            for step in [records.Search(max(k - len(result.fixed), -1), bases), *steps]:
                writer.write(step)
        writer.write(end or records.End(result.cost, result.centers))
    return path
