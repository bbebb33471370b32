"""Who goes where for given centers, and centers that follow their customers."""

import numpy as np

from kmedian._costs.problem import just_above
from kmedian._kernels.capacities.transport import Transport
from kmedian._solver.capacities.limits import excess, limits_of
from kmedian._solver.capacities.plan import DRIFT, Patch, Plan, cost_table
from kmedian._solver.heuristics.local_search import second_costs
from kmedian._solver.model import Model
from kmedian._solver.params import Params
from kmedian._typing import Floats, Indices, Integers

# After so many fruitless turns of paths, uneven demands are taken to be going round in circles.
_PATIENCE = 10


def transport(
    model: Model,
    centers: Indices,
    slots: Indices,
    edges: tuple[Integers | Indices, Integers | Indices, Floats],
    penalties: Floats,
) -> tuple[Patch, Floats]:
    """Assign the slots by edges (row in slots, position in centers, cost), whose rows ascend.

    A slot may be left out at its penalty. Also return what each pays with its rent, weighted.
    """
    limits, (rows, positions, costs) = limits_of(model), edges
    demands, rooms = limits.demands[slots], np.append(limits.rooms[centers] * (1 + DRIFT), np.inf)
    fits = demands[rows] <= rooms[positions]
    rows, positions, costs = rows[fits], positions[fits], costs[fits]
    ends = rows.searchsorted(np.arange(len(slots) + 1))
    weighted = np.insert(excess(model, slots[rows], costs), ends[1:], penalties)
    positions = np.insert(positions, ends[1:], len(centers)).astype(np.int32)
    starts = ends + np.arange(len(ends))
    network = Transport(starts, positions, weighted, demands, rooms, model.problem.pool)
    chosen, rents = network.solve(_PATIENCE)
    places, paid = positions[chosen], np.insert(costs, ends[1:], np.inf)[chosen]
    prices = weighted[chosen] + rents[places] * demands
    return Patch(centers, slots, np.append(centers, np.int32(-1))[places], paid), prices


def assign(
    model: Model, centers: Indices, params: Params, prices: Floats | None = None
) -> tuple[Plan, Floats]:
    """A plan for these centers, and what each slot pays in it with its rent, weighted.

    Such `prices` from like centers save time.
    """
    limits, problem, centers = limits_of(model), model.problem, np.sort(centers)
    slots = np.flatnonzero(limits.counted).astype(np.int32)
    rows, weights = limits.counted.cumsum() - 1, model.weights[slots]
    reach = np.full(len(slots), np.inf)
    if len(slots) * len(centers) > params.regions.few_pairs:
        nearest = model.evaluate(centers)
        reach = np.minimum(second_costs(model, nearest), problem.source.dearest) - model.floors
        reach = np.maximum(reach[slots] * weights, 0 if prices is None else prices[slots])
        reach = params.regions.reach * (reach + reach.mean() / 4)
    # Where a few customers fill a center, one that is left out needs others moved, not more reach.
    is_lumpy = 8 * limits.demands.max() > limits.rooms[centers].max(initial=0)
    tries = 1 if is_lumpy and np.ptp(limits.demands[slots]) else params.heuristics.tries
    for attempt in range(tries):
        radii = np.zeros(problem.n_slots)
        radii[slots] = np.where(
            weights > 0, just_above(model.floors[slots] + reach / weights), np.inf
        )
        positions, found, costs = problem.edges(centers, radii)
        order = np.argsort(found, kind="stable")
        # Until the last try, a slot that is pushed past its reach only shows that it needs more.
        most = len(centers) * float(excess(model, found, costs).max(initial=0)) + model.magnitude(
            None
        )
        penalties = np.minimum(limits.penalties[slots], 1e3 * most)
        trial = np.minimum(penalties, 2 * reach if attempt < tries - 1 else np.inf)
        edges = rows[found[order]], positions[order], costs[order]
        patch, paid = transport(model, centers, slots, edges, trial)
        if not ((patch.owner < 0) & (trial < penalties)).any():
            break
        reach = np.where(paid > reach, 3 * np.maximum(reach, paid.mean()), reach)
    prices = np.zeros(problem.n_slots)
    prices[slots] = np.where(patch.owner < 0, 0, paid)
    return Plan(model, patch), prices


def medians(plan: Plan, rng: np.random.Generator, params: Params) -> Indices:
    """Each center moved to the best for its customers, of some candidates near it."""
    model, limits, count = plan.model, plan.limits, params.regions.medians
    served = plan.slots[plan.owner[plan.slots] >= 0]
    served = served[np.lexsort((plan.paid[served], plan.owner[served]))]
    is_open, cheapest = plan.is_open.copy(), model.problem.cheapest()
    for slots in np.split(served, np.flatnonzero(np.diff(plan.owner[served])) + 1):
        if not len(slots) or limits.held[center := plan.owner[slots[0]]]:
            continue
        # Most are taken from near the center, since it seldom moves far.
        others = np.unique(cheapest[slots[(rng.random(count) ** 3 * len(slots)).astype(int)]])
        others = others[~is_open[others] & (limits.rooms[others] >= limits.demands[slots].sum())]
        others = np.append(center, others)
        charges, sizes, _ = model.selection.terms(others)
        reach = params.regions.reach * 2 * float((plan.paid[slots] - model.floors[slots]).max())
        table = cost_table(model, slots, others, reach or np.inf)
        totals = excess(model, slots[:, None], table).sum(axis=0)
        totals = totals + (0 if charges is None else charges)
        best = others[
            np.where(True if sizes is None else sizes <= sizes[0], totals, np.inf).argmin()
        ]
        is_open[center] = False
        is_open[best] = True
    return np.flatnonzero(is_open).astype(np.int32)


def settle(
    model: Model, centers: Indices, rng: np.random.Generator, params: Params, rounds: int
) -> Plan:
    """Assign and move the centers in turns, while that pays (Cooper's alternation)."""
    plan, prices = assign(model, centers, params)
    for _ in range(rounds):
        moved, prices = assign(model, medians(plan, rng, params), params, prices)
        saved = plan.cost - moved.cost
        plan = moved if saved > 0 else plan
        if not saved > params.regions.enough * float(plan.paid_for(plan.slots).sum()):
            break
    return plan
