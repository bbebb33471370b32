"""Turns a request into the solver's model."""

import math
from dataclasses import replace

import numpy as np

from kmedian._api.request import Request
from kmedian._costs.problem import Problem
from kmedian._errors import InfeasibleError
from kmedian._instance.budget import fits_budget
from kmedian._instance.instance import Instance
from kmedian._proof.model import Model
from kmedian._proof.selection import AnyNumber, Budget, Cardinality, Selection
from kmedian._search.capacities.limits import with_limits
from kmedian._typing import Floats, Indices


def build_model(problem: Problem, request: Request, costs: Floats | None) -> Model:
    """Fixed centers become caps, and opening costs that every choice pays are set aside."""
    fixed, caps = request.fixed, np.full(problem.n_slots, request.unserved_cost)
    if len(fixed):
        caps = np.minimum(caps, problem.nearest(fixed, problem.active).first)
    free = np.ones(problem.n_centers, bool)
    free[fixed] = False
    k = 0 if request.k is None else request.k - len(fixed)
    rule: Selection = Cardinality(k)
    if costs is None:
        return Model(problem, rule, caps, free)
    sunk = costs[fixed]
    if request.budget < math.inf:
        if not fits_budget(sunk, request.budget):
            raise InfeasibleError(
                f"the fixed centers cost {math.fsum(sunk):.15g} to open, and the budget is "
                f"{request.budget:.15g}; raise it, or fix fewer"
            )
        budget, sunk = Budget.of(costs, request.budget, fixed), sunk[:0]
        free &= costs <= budget.room
        rule = budget.tightened(np.flatnonzero(free).astype(np.int32)) if free.any() else rule
    elif request.k is None and free.any():
        rule = AnyNumber(costs=costs)
    elif k:
        least = costs[free].min()
        extra, sunk = np.where(free, costs - least, 0), np.append(sunk, np.full(k, least))
        rule = Cardinality(k, costs=extra if extra.any() else None)
    return Model(problem, rule, caps, free, sunk=sunk)


def build_limited_model(
    problem: Problem, request: Request, instance: Instance, likely: Indices
) -> Model:
    """With capacities a fixed center is chosen like any other, but its opening cost is sunk.

    The model is scaled for a choice like the `likely` centers.
    """
    fixed, costs, capacities = request.fixed, instance._opening_costs, instance._capacities
    assert capacities is not None
    held, sunk = np.isin(np.arange(problem.n_centers), fixed), None
    rule: Selection = Cardinality(request.k or 0)
    if costs is not None and request.budget < math.inf:
        rule = replace(Budget.of(costs, request.budget, fixed), costs=np.where(held, 0, costs))
        rule, sunk = rule.tightened(np.flatnonzero(costs <= rule.room).astype(np.int32)), costs[:0]
    elif costs is not None and request.k is None:
        rule, sunk = AnyNumber(costs=np.where(held, 0, costs)), costs[fixed]
    elif costs is not None and request.k is not None:
        k = request.k - len(fixed)
        least = costs[~held].min() if k else 0
        extra, sunk = (
            np.where(held | (not k), 0, costs - least),
            np.append(costs[fixed], [least] * k),
        )
        rule = Cardinality(request.k, costs=extra if extra.any() else None)
    caps, demands = np.full(problem.n_slots, request.unserved_cost), instance._demands
    model = Model(problem, rule, caps, np.ones_like(held), sunk=sunk).expecting(likely)
    demands = demands[problem.source.order] * (np.arange(problem.n_slots) < len(demands))
    return with_limits(model, demands, capacities, held, request.unserved_cost)
