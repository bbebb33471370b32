"""Turns a request into the search's model, goal and start."""

import math
from dataclasses import replace

import numpy as np

from kmedian._costs.problem import Problem
from kmedian._errors import InfeasibleError
from kmedian._instance.budget import fits_budget
from kmedian._proof.capacities import with_limits
from kmedian._proof.model import Model
from kmedian._proof.rules import Rule
from kmedian._proof.rules.budget import Budget
from kmedian._proof.rules.charges import AnyNumber
from kmedian._proof.rules.count import Cardinality
from kmedian._search.context import Search
from kmedian._search.incumbent import Goal
from kmedian._search.reductions.cells import has_cell_bound, widening_from
from kmedian._search.request import Request
from kmedian._search.root import Start
from kmedian._typing import Indices


def build_model(problem: Problem, request: Request) -> Model:
    """The model without capacities, under the rule that the request implies.

    Fixed centers become caps, and opening costs that every choice pays are set aside.
    """
    fixed, costs = request.fixed, request.opening_costs
    caps = np.full(problem.n_slots, request.unserved_cost)
    if len(fixed):
        caps = np.minimum(caps, problem.nearest(fixed, problem.active).first)
    free = np.ones(problem.n_centers, bool)
    free[fixed] = False
    k = 0 if request.k is None else request.k - len(fixed)
    rule: Rule = Cardinality(k)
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


def capped_at_worst(model: Model) -> Model:
    """Where a customer has its worst cost at most centers, that is a cap, and lists stay short.

    Any center serves it for that much, so the model is the same as long as one is open.
    """
    worst, count = model.problem.source.worst, model.rule.count
    if worst is None or count is None or count < 2:
        return model
    caps = np.minimum(model.caps, worst)
    return Model(model.problem, model.rule, caps, model.free, sunk=model.sunk)


def build_model_with_capacities(problem: Problem, request: Request, likely: Indices) -> Model:
    """Here a fixed center is chosen like any other, but its opening cost is sunk.

    The model is scaled for a choice like the `likely` centers.
    """
    fixed, costs, sunk = request.fixed, request.opening_costs, None
    assert request.capacities is not None
    assert request.demands is not None
    is_fixed = np.isin(np.arange(problem.n_centers), fixed)
    rule: Rule = Cardinality(request.k or 0)
    if costs is not None and (budget := stated_budget(request)) is not None:
        rule = budget.tightened(np.flatnonzero(costs <= budget.room).astype(np.int32))
    elif costs is not None and request.k is None:
        rule, sunk = AnyNumber(costs=np.where(is_fixed, 0, costs)), costs[fixed]
    elif costs is not None and request.k is not None:
        k = request.k - len(fixed)
        least = costs[~is_fixed].min() if k else 0
        extra = np.where(is_fixed | (not k), 0, costs - least)
        sunk = np.append(costs[fixed], [least] * k)
        rule = Cardinality(request.k, costs=extra if extra.any() else None)
    caps = np.full(problem.n_slots, request.unserved_cost)
    model = Model(problem, rule, caps, np.ones_like(is_fixed), sunk=sunk).expecting(likely)
    is_real = np.arange(problem.n_slots) < len(request.demands)
    demands = request.demands[problem.source.order] * is_real
    return with_limits(model, demands, request.capacities, is_fixed, request.unserved_cost)


def stated_budget(request: Request) -> Budget | None:
    """The user's budget, if any, less the fixed centers' costs. Those then cost nothing more."""
    if request.opening_costs is None or request.budget == math.inf:
        return None
    costs = request.opening_costs.copy()
    costs[request.fixed] = 0
    return replace(Budget.of(request.opening_costs, request.budget, request.fixed), costs=costs)


def build_goal(model: Model, request: Request) -> Goal:
    """The gap that was asked for, or the default for a model of this size.

    With capacities, the search without them only gives a start, so it has the default.
    """
    params = request.params.stopping
    goal = Goal.optimize(request.gap if request.capacities is None else None, params)
    goal = replace(goal, is_start=True) if request.capacities is not None else goal
    if request.covers:
        return replace(goal, complement=float(model.weights.sum()))
    fewest = widening_from(request.params)
    share = min((model.n - fewest) / (params.many_points - fewest), 1)
    if share > 0 and has_cell_bound(model, request.params) and not goal.exhaustive:
        gap = params.gap_times_cluster * model.k / model.n
        gap = min(max(gap, params.wide_gap), params.widest_default_gap)
        return replace(goal, gap=gap * share + goal.gap * (1 - share))
    return goal


def start_from_earlier(search: Search, request: Request) -> Start | None:
    """A slightly smaller k's prices, shrunk as distances in the plane do when k grows."""
    if request.earlier is None or request.k is None:
        return None
    model, (k, prices) = search.model, request.earlier
    excess = np.maximum(prices[model.problem.source.order] - model.floors, 0)
    if 2 * k < request.k or not excess.any():
        return None
    values = model.indicator(search.incumbent.best.centers)
    return Start(model.floors + excess * np.sqrt(k / request.k), values, in_sweep=True)
