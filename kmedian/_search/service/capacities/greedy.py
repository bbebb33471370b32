"""Places customers one by one, the largest first, each at its cheapest center that has room."""

import numpy as np

from kmedian._search.service.capacities.plan import DRIFT, Patch, Plan, cost_table, edges_at_once


def place_missed(plan: Plan) -> None:
    """Serve those of the plan's missed customers that fit somewhere. Nobody else moves."""
    model, demands, centers, missed = plan.model, plan.limits.demands, plan.centers, plan.missed
    if not len(missed) or not len(centers):
        return
    owner, paid = plan.owner.copy(), plan.paid.copy()
    loads = np.bincount(owner + 1, demands, len(plan.is_open) + 1)[1:]
    rooms = (plan.limits.rooms * (1 + DRIFT) - loads)[centers]
    missed = missed[np.argsort(-demands[missed], kind="stable")]
    for slots in np.array_split(missed, len(missed) * len(centers) // edges_at_once(model) + 1):
        for slot, costs in zip(slots.tolist(), cost_table(model, slots, centers), strict=True):
            costs[rooms < demands[slot]] = np.inf
            if costs[place := costs.argmin()] < np.inf:
                owner[slot], paid[slot] = centers[place], costs[place]
                rooms[place] -= demands[slot]
    plan.reset(Patch(centers, plan.slots, owner[plan.slots], paid[plan.slots]))
