"""Quick ways to place customers, each at its cheapest center that still has room."""

import numpy as np

from kmedian._proof.capacities import limits_of, loads_of
from kmedian._proof.model import Model
from kmedian._search.service.capacities.plan import DRIFT, Patch, Plan, cost_table, edges_at_once
from kmedian._typing import Floats, Indices


def greedy_plan(model: Model, centers: Indices) -> Plan:
    """A rough plan. Large customers are placed one by one, and the others in rounds."""
    limits, count = limits_of(model), max(len(centers), 1)
    slots = np.flatnonzero(limits.counted).astype(np.int32)
    nobody = Patch(centers, slots, np.full(len(slots), -1, np.int32), np.zeros(len(slots)))
    plan = Plan(model, nobody)
    demands = limits.demands[plan.missed]
    # Customers of up to this size fit in any order, if they can reach every center.
    small = (limits.rooms[centers].sum() - demands.sum()) / count
    large = int(np.count_nonzero(demands > max(small, demands.sum() / (len(demands) or 1))))
    place_missed(plan, most=min(large, edges_at_once(model) // count))
    _place_in_rounds(plan)
    place_missed(plan)
    return plan


def place_missed(plan: Plan, most: int | None = None) -> None:
    """Serve the missed customers that fit somewhere, the largest first. Nobody else moves."""
    model, demands, centers, missed = plan.model, plan.limits.demands, plan.centers, plan.missed
    missed = missed[np.argsort(-demands[missed], kind="stable")[:most]]
    if not len(missed) or not len(centers):
        return
    owner, paid, rooms = plan.owner.copy(), plan.paid.copy(), _rooms_left(plan)[centers]
    for slots in np.array_split(missed, len(missed) * len(centers) // edges_at_once(model) + 1):
        for slot, costs in zip(slots.tolist(), cost_table(model, slots, centers), strict=True):
            costs[rooms < demands[slot]] = np.inf
            if costs[place := costs.argmin()] < np.inf:
                owner[slot], paid[slot] = centers[place], costs[place]
                rooms[place] -= demands[slot]
    plan.reset(Patch(centers, plan.slots, owner[plan.slots], paid[plan.slots]))


def _place_in_rounds(plan: Plan) -> None:
    """All who wait apply to their cheapest center. It takes the nearest, until it refuses one."""
    model, limits, available = plan.model, plan.limits, plan.centers
    owner, paid, rooms = plan.owner.copy(), plan.paid.copy(), _rooms_left(plan)
    waits = limits.counted & (owner < 0)
    while waits.any() and len(available):
        found = model.problem.nearest(available, waits)
        waits &= (found.owner >= 0) & ((found.first <= model.caps) | (limits.penalties == np.inf))
        slots = np.flatnonzero(waits)
        slots = slots[np.lexsort((found.first[slots], found.owner[slots]))]
        asked, sizes = found.owner[slots], limits.demands[slots]
        loads = sizes.cumsum()
        fits = loads - (loads - sizes)[asked.searchsorted(asked)] <= rooms[asked]
        taken = slots[fits]
        owner[taken], paid[taken], waits[taken] = asked[fits], found.first[taken], False
        rooms -= np.bincount(asked[fits], sizes[fits], len(rooms))
        available = np.setdiff1d(available, asked[~fits])
    plan.reset(Patch(plan.centers, plan.slots, owner[plan.slots], paid[plan.slots]))


def _rooms_left(plan: Plan) -> Floats:
    return plan.limits.rooms * (1 + DRIFT) - loads_of(plan.limits, plan.owner)
