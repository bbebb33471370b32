"""Who goes where for given centers, and centers that follow their customers."""

import numpy as np

from kmedian._common.stopping import Stop, arm_deadline
from kmedian._costs.problem import just_above
from kmedian._kernels.capacities.shortlist import shortlist
from kmedian._proof.capacities import excess, limits_of
from kmedian._proof.model import Model
from kmedian._search.context import Search
from kmedian._search.heuristics.swaps import second_costs
from kmedian._search.params import Params
from kmedian._search.request import Request
from kmedian._search.service.capacities.greedy import greedy_plan, place_missed
from kmedian._search.service.capacities.plan import DRIFT, Patch, Plan, cost_table, edges_at_once
from kmedian._search.service.capacities.transportation import LAST_RESORT, Duals, Transportation
from kmedian._typing import Floats, Indices


def first_plan(model: Model, centers: Indices, request: Request) -> tuple[Plan, Duals]:
    """`assign` or, if that is long and the time runs out, a greedy plan that was made before."""
    problem, params = model.problem, request.params
    is_long = problem.n_slots * len(centers) > params.capacities.few_pairs
    if request.time_limit is None or not is_long:
        return assign(model, centers, params)
    rough = greedy_plan(model, centers)
    try:
        with arm_deadline(problem.pool, request.started, request.time_limit):
            return assign(model, centers, params)
    except Stop:
        return rough, Duals(np.zeros(problem.n_slots), np.zeros(problem.n_centers))


def assign(
    model: Model, centers: Indices, params: Params, rents: Floats | None = None
) -> tuple[Plan, Duals]:
    """A plan for these centers.

    The `rents` of a plan like it save time. Without those, samples of the customers give some.
    """
    limits, problem, centers = limits_of(model), model.problem, np.sort(centers)
    slots, strides = np.flatnonzero(limits.counted).astype(np.int32), [1]
    duals, demands = Duals(np.zeros(problem.n_slots), np.zeros(problem.n_centers)), limits.demands
    if not len(slots):
        return Plan(model, Patch(centers, slots, slots, np.zeros(0))), duals
    enough = 2 * params.capacities.large_cluster * (len(centers) + params.capacities.shortlist)
    while rents is None and demands.any() and len(slots) >= enough * strides[0]:
        strides.insert(0, params.cells.refinement * strides[0])
    nearest, seconds = model.evaluate(centers), np.full(problem.n_slots, np.inf)
    if len(slots) * len(centers) > params.capacities.few_pairs:
        seconds = np.minimum(second_costs(model, nearest, params), problem.source.dearest)
    width = params.capacities.shortlist * (params.cells.refinement if rents is None else 1)
    duals.rents[centers] = 0 if rents is None else rents[centers]
    for stride in strides:
        some, counts = (slots, None) if stride == 1 else _sample(slots, demands[slots], stride)
        # At these rents, nobody pays more than at the nearest center.
        owner = nearest.owner[some]
        prices = excess(model, some, nearest.paid[some]) + duals.rents[owner] * demands[some]
        reach = np.maximum(excess(model, some, seconds[some]), np.where(owner < 0, 0, prices))
        reach = params.local.overshoot * (reach + reach.mean() / 2)
        patch, (prices, duals.rents[centers]) = _shortlisted(
            model, centers, some, counts, reach, duals.rents[centers], width, params
        )
        width = params.capacities.shortlist
    duals.prices[slots] = prices
    return Plan(model, patch), duals


def _sample(slots: Indices, demands: Floats, stride: int) -> tuple[Indices, Floats]:
    """About one slot in `stride`, drawn by demand, and how many customers each stands for."""
    chances = np.minimum(demands / (stride * demands.mean()), 1)
    is_drawn = (np.diff(np.rint(chances.cumsum()), prepend=0) > 0) | (chances == 1)
    return slots[is_drawn], 1 / chances[is_drawn]


def _shortlisted(
    model: Model,
    centers: Indices,
    slots: Indices,
    counts: Floats | None,
    reach: Floats,
    rents: Floats,
    width: int,
    params: Params,
) -> tuple[Patch, Duals]:
    """Transport over each slot's best edges at the rents, which are chosen again if too few.

    `reach` limits their weighted costs. A sample, which has `counts`, is only solved for its rents.
    """
    limits, owners = limits_of(model), np.full(len(slots), -1, np.int32)
    # If some must be left out, the smallest are, since those are the easiest to place later.
    sizes = np.maximum(limits.demands[slots] / (limits.demands[slots].mean() or 1), 1 / LAST_RESORT)
    sizes *= 1 + sizes / sizes.max()
    tries = 2 * params.stopping.repeats
    while True:
        tries -= 1
        places, paid = _best_edges(model, centers, slots, reach, rents, width, owners)
        is_edge = paid < np.inf
        rows = np.arange(len(slots), dtype=np.int32).repeat(is_edge.sum(axis=1))
        edges = rows, places[is_edge], paid[is_edge]
        is_full = is_edge[:, -1] & (width < len(centers))
        lasts = centers[places[is_full, -1]]
        del places, paid
        most = len(centers) * float(excess(model, slots[rows], edges[2]).max(initial=0))
        last_resort = LAST_RESORT * (most + model.magnitude(None)) * sizes
        penalties = np.minimum(limits.penalties[slots], last_resort)
        # Until the last try, a slot that is pushed past its reach only shows that it needs more.
        trial = np.minimum(penalties, 2 * reach if tries else np.inf)
        lp = Transportation(model, centers, slots, edges, trial, rents, counts)
        prices, patch = lp.duals.prices, lp.likeliest()
        is_out = (patch.owner < 0) | (prices >= trial * (1 - DRIFT))
        is_cramped = bool((is_out & (trial == penalties))[is_full].any())
        is_cramped |= bool((patch.owner[is_full] == lasts).any())
        is_last = not tries or not (is_cramped or (is_out & (trial < penalties)).any())
        rents, owners = lp.duals.rents if (prices < last_resort).all() else rents, patch.owner
        if is_last and counts is None:
            place_missed(plan := Plan(model, lp.whole(params)))
            patch = plan.whole()
            # Whole customers may need a longer way round than the LP did, so they get one more try.
            is_lost = (patch.owner < 0) & ~is_out & (is_full | (trial < penalties))
            if tries and is_lost.any():
                tries, is_last, is_cramped = 1, False, True
                prices = np.where(is_lost, trial, prices)
        if is_last:
            return patch, Duals(np.where(is_out, 0, prices), rents)
        del lp
        wider = params.local.second_reach * np.maximum(reach, reach.mean())
        reach, width = np.where(prices > reach, wider, reach), width + width // 2 * is_cramped


def _best_edges(
    model: Model,
    centers: Indices,
    slots: Indices,
    reach: Floats,
    rents: Floats,
    width: int,
    owners: Indices,
) -> tuple[Indices, Floats]:
    """For each slot a row of positions in `centers`, and one of costs that may end in infinity.

    A slot keeps the edge to its owner so far. Otherwise all would crowd to where rents were low,
    and the rents would swing ever wider.
    """
    limits, problem, weights = limits_of(model), model.problem, model.weights[slots]
    radii, rows = np.zeros(problem.n_slots), np.zeros(problem.n_slots, np.int32)
    radii[slots] = np.where(weights > 0, just_above(model.floors[slots] + reach / weights), np.inf)
    rows[slots], rooms = np.arange(len(slots)), limits.rooms[centers] * (1 + DRIFT)
    # Customers of no weight rank centers by cost too, or all of them would list the same few.
    ranking = np.maximum(model.weights, (model.weights.max() or 1) * DRIFT)
    keys, paid = np.full((2, len(slots), max(min(width, len(centers)), 1)), np.inf)
    places, first, size = np.zeros(keys.shape, np.int32), 0, edges_at_once(model) // len(slots) + 1
    while first < len(centers):
        positions, found, costs = problem.edges(centers[first : first + size], radii)
        positions, demands = (positions + first).astype(np.int32), limits.demands[found]
        offers = (costs - model.floors[found]) * ranking[found] + rents[positions] * demands
        offers[centers[positions] == owners[rows[found]]] = -np.inf
        offers[demands > rooms[positions]] = np.inf
        shortlist(keys, places, paid, rows[found], positions, costs, offers)
        first, size = first + size, size * (2 if 2 * len(found) < edges_at_once(model) else 1)
    return places, paid


def _medians(plan: Plan, rents: Floats, rng: np.random.Generator, params: Params) -> Indices:
    """Each center moved to the best for its customers, of some near it. It takes its rent along."""
    model, limits, count = plan.model, plan.limits, params.cores.spare
    served = plan.slots[plan.owner[plan.slots] >= 0]
    served = served[np.lexsort((plan.paid[served], plan.owner[served]))]
    is_open, cheapest = plan.is_open.copy(), model.problem.cheapest()
    for slots in np.split(served, np.flatnonzero(np.diff(plan.owner[served])) + 1):
        if not len(slots) or limits.fixed[center := plan.owner[slots[0]]]:
            continue
        # Most are taken from near the center, since it seldom moves far.
        others = np.unique(cheapest[slots[(rng.random(count) ** 2 * len(slots)).astype(int)]])
        others = others[~is_open[others] & (limits.rooms[others] >= limits.demands[slots].sum())]
        others = np.append([center], others)
        charges, sizes, _ = model.rule.terms(others)
        reach = params.local.second_reach * float((plan.paid[slots] - model.floors[slots]).max())
        table = cost_table(model, slots, others, reach or np.inf)
        totals = excess(model, slots[:, None], table).sum(axis=0)
        totals = totals + (0 if charges is None else charges)
        best = others[
            np.where(True if sizes is None else sizes <= sizes[0], totals, np.inf).argmin()
        ]
        is_open[center] = False
        is_open[best], rents[best] = True, rents[center]
    return np.flatnonzero(is_open).astype(np.int32)


def assign_and_move(search: Search, centers: Indices) -> Plan:
    """Assign the customers and move the centers in turns, while that pays (Cooper's method)."""
    model, params = search.model, search.params
    plan, duals = assign(model, centers, params)
    while True:
        centers = _medians(plan, duals.rents, search.rng, params)
        moved, duals = assign(model, centers, params, duals.rents)
        saved = plan.cost - moved.cost
        plan = moved if saved > 0 else plan
        if not saved > params.stopping.wide_gap * float(plan.paid_for(plan.slots).sum()):
            return plan
