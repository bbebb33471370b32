"""A model with capacities, and its solutions."""

import math
from copy import copy

import numpy as np

from kmedian._costs.base import all_whole
from kmedian._costs.problem import ROUNDOFF
from kmedian._instance.budget import fits_budget
from kmedian._proof.bounds import Evidence, Multipliers, Restriction, weigh
from kmedian._proof.model import EXACT, Limits, Model, Solution
from kmedian._proof.rules import usable
from kmedian._proof.rules.capacity import WithTotalCapacity
from kmedian._typing import Floats, Indices, Mask


def with_limits(
    model: Model, demands: Floats, capacities: Floats, fixed: Mask, unserved_cost: float
) -> Model:
    """The model with capacities. Its caps must be the unserved cost, and all centers free."""
    must_serve = unserved_cost == math.inf
    counted = model.active | ((demands > 0) & must_serve)
    demands = np.where(counted, demands, 0)
    total = float(demands.sum())
    capacities = np.minimum(capacities, 2 * total)
    rooms = usable(capacities * (1 + 16 * ROUNDOFF), demands)
    penalties = np.inf if must_serve else model.weights * (model.caps - model.floors)
    limited, rule = copy(model), model.rule
    limited.limits = Limits(
        demands, capacities, rooms, fixed, counted, np.where(counted, penalties, 0)
    )
    holds = np.floor(capacities * (1 + 16 * ROUNDOFF)) if all_whole(demands) else capacities
    limited.rule = WithTotalCapacity(
        costs=rule.costs, rule=rule, capacities=holds, demand=total if must_serve else 0
    )
    return limited


def limits_of(model: Model) -> Limits:
    """The capacities of a model that has some."""
    assert model.limits is not None
    return model.limits


def without_rents(model: Model, relaxed: Model, evidence: Evidence) -> Evidence:
    """What evidence of the model without capacities proves with them: no less, at rents of 0.

    There no price passes a fixed center's cost, so that gains nothing. It must have no budget.
    """
    assert not model.rule.has_sizes
    gains = np.zeros(model.problem.n_centers)
    gains[evidence.restriction.centers] = evidence.gains
    # Where all centers are fixed, the floors are the costs to those.
    prices = evidence.multipliers.prices + np.nextafter(relaxed.floors - model.floors, 0)
    everything, paid = Restriction.everything(model), model.total(prices)
    return weigh(model, everything, Multipliers(prices), gains[everything.centers], paid, 0, 0)


def ceiling_of(model: Model) -> float:
    """More than any solution costs."""
    dearest = np.where(model.caps < np.inf, model.caps, model.problem.source.dearest)
    costs = model.rule.costs
    return 2 * (model.total(dearest) + (0 if costs is None else float(costs.sum()))) or 1.0


def excess(model: Model, slots: Indices | slice, paid: Floats) -> Floats:
    """What these slots add to the cost by paying this, even if they have no weight."""
    return np.where(paid < np.inf, (paid - model.floors[slots]) * model.weights[slots], np.inf)


def solution_of(model: Model, centers: Indices, owner: Indices, paid: Floats) -> Solution:
    """Its cost is infinite if it breaks a rule. `paid` is only read where there is an owner."""
    limits = limits_of(model)
    paid = np.where(owner < 0, model.caps, paid)
    costs = np.where(owner < 0, limits.penalties, excess(model, slice(None), paid))
    is_open = np.zeros(len(limits.fixed) + 1, bool)
    is_open[centers] = is_open[-1] = True
    is_allowed = model.allows(centers) and is_open[:-1][limits.fixed].all() and is_open[owner].all()
    cost = float(costs.sum()) + model.rule.charge(centers)
    cost = cost if is_allowed and _fits(limits, owner) else math.inf
    return Solution(np.sort(centers), owner.copy(), paid, cost)


def loads_of(limits: Limits, owner: Indices) -> Floats:
    """The demand that each center serves."""
    return np.bincount(owner + 1, limits.demands, len(limits.capacities) + 1)[1:].astype(float)


def _fits(limits: Limits, owner: Indices) -> bool:
    demands, capacities, loads = limits.demands, limits.capacities, loads_of(limits, owner)
    is_exact = all_whole(demands) and loads.max() < EXACT
    doubtful = np.flatnonzero(
        loads * (1 + (0 if is_exact else 4 * len(owner) * ROUNDOFF)) > capacities
    )
    return all(fits_budget(demands[owner == i], capacities[i]) for i in doubtful.tolist())
