"""Who goes where for given centers, and centers that follow their customers."""

from typing import NamedTuple

import numpy as np

from kmedian._common.stopping import Stop, arm_deadline
from kmedian._costs.problem import just_above
from kmedian._kernels.capacities.network import Network
from kmedian._kernels.capacities.shortlist import shortlist
from kmedian._kernels.capacities.transport import Transport
from kmedian._proof.capacities import excess, limits_of
from kmedian._proof.model import Model
from kmedian._search.context import Search
from kmedian._search.heuristics.swaps import second_costs
from kmedian._search.params import Params
from kmedian._search.request import Request
from kmedian._search.service.capacities.greedy import greedy_plan, place_missed
from kmedian._search.service.capacities.plan import DRIFT, Patch, Plan, cost_table, edges_at_once
from kmedian._search.service.capacities.whole import all_open, anneal_chains
from kmedian._typing import Floats, Indices, Integers, Mask

# Being left out costs so many times any way of serving, so that the network avoids it if it can.
LAST_RESORT = 1e3
# A sample's capacities are rounded up by this share of a customer, so that it still fits.
_NEARLY_ONE = 0.99


class Duals(NamedTuple):
    """For each slot what it pays with its rent, weighted; and a rent for each center."""

    prices: Floats
    rents: Floats


def transport(
    model: Model,
    centers: Indices,
    slots: Indices,
    edges: tuple[Integers | Indices, Integers | Indices, Floats],
    penalties: Floats,
    rents: Floats,
    params: Params,
    rooms: Floats | None = None,
) -> tuple[Patch, Duals]:
    """Assign the slots by edges (row in slots, position in centers, cost), whose rows ascend.

    A slot may be left out at its penalty. Both the first `rents` and the duals go by these slots
    and centers.
    """
    limits, (rows, positions, costs) = limits_of(model), edges
    rooms = np.append(limits.rooms[centers] * (1 + DRIFT) if rooms is None else rooms, [np.inf])
    demands, ends = limits.demands[slots], rows.searchsorted(np.arange(len(slots) + 1))
    weighted = np.insert(excess(model, slots[rows], costs), ends[1:], penalties)
    positions = np.insert(positions, ends[1:], len(centers)).astype(np.int32)
    rows, count = np.insert(rows, ends[1:], np.arange(len(slots))).astype(np.int32), len(centers)
    firsts, free = ends + np.arange(len(ends)), np.zeros(count + 1)
    network = Network(
        rows, positions, weighted, demands, rooms, free, free, count, np.inf, 0, len(slots), 0,
        model.problem.pool,
    )  # fmt: skip
    options = all_open(network, *(np.arange(size, dtype=np.int32) for size in (count, len(rows))))
    lp = Transport(options, rents)
    lp.solve()
    rents = np.append(lp.rents, [0])
    offers = np.minimum.reduceat(weighted + rents[positions] * demands[rows], firsts[:-1])
    lp.dive(count)
    chosen = np.sort(options.edges_of(lp.rounded()))
    if (np.bincount(positions[chosen], demands, count + 1) > rooms).any():
        found = anneal_chains(options, lp.rounded(), lp.rents, params, 1, 0)
        chosen = chosen if found is None else np.sort(found)
        chosen = np.where(_overflowing(positions[chosen], demands, rooms), firsts[1:] - 1, chosen)
    places, paid = positions[chosen], np.insert(costs, ends[1:], np.inf)[chosen]
    patch = Patch(centers, slots, np.append(centers, np.int32(-1))[places], paid)
    return patch, Duals(offers, rents[:-1])


def _overflowing(places: Indices, demands: Floats, rooms: Floats) -> Mask:
    """The smallest customers of each overloaded center, as many as must leave."""
    leaves = np.zeros(len(places), bool)
    for place in np.flatnonzero(np.bincount(places, demands, len(rooms)) > rooms):
        members = np.flatnonzero(places == place)
        members = members[np.argsort(-demands[members], kind="stable")]
        leaves[members] = demands[members].cumsum() > rooms[place]
    return leaves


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
    model: Model, centers: Indices, params: Params, like: Duals | None = None
) -> tuple[Plan, Duals]:
    """A plan for these centers.

    The duals of a plan `like` it save time. Without those, samples of the customers give some.
    """
    limits, problem, centers = limits_of(model), model.problem, np.sort(centers)
    slots, strides = np.flatnonzero(limits.counted).astype(np.int32), [1]
    duals = Duals(np.zeros(problem.n_slots), np.zeros(problem.n_centers))
    if not len(slots):
        return Plan(model, Patch(centers, slots, slots, np.zeros(0))), duals
    enough = 2 * params.capacities.large_cluster * (len(centers) + params.capacities.shortlist)
    while like is None and len(slots) >= enough * strides[0]:
        strides.insert(0, params.cells.refinement * strides[0])
    least = np.full(len(slots), np.inf)
    if len(slots) * len(centers) > params.capacities.few_pairs:
        least = np.minimum(
            second_costs(model, model.evaluate(centers), params), problem.source.dearest
        )
        least = ((least - model.floors) * model.weights)[slots]
    prices = np.zeros(len(slots)) if like is None else like.prices[slots]
    rents = np.zeros(len(centers)) if like is None else like.rents[centers]
    for stride in strides:
        reach = np.maximum(least, prices)[::stride]
        reach = params.local.overshoot * (reach + reach.mean() / 2)
        is_warm = like is not None or stride < strides[0]
        width = params.capacities.shortlist * (1 if is_warm else params.cells.refinement)
        patch, (paid, rents) = _shortlisted(
            model, centers, slots[::stride], reach, rents, width, params
        )
        prices = paid.repeat(stride)[: len(slots)]
    duals.prices[slots], duals.rents[centers] = np.where(patch.owner < 0, 0, prices), rents
    place_missed(plan := Plan(model, patch))
    return plan, duals


def _shortlisted(
    model: Model,
    centers: Indices,
    slots: Indices,
    reach: Floats,
    rents: Floats,
    width: int,
    params: Params,
) -> tuple[Patch, Duals]:
    """Transport over each slot's best edges at the rents, which are chosen again if too few.

    `reach` limits their weighted costs. A sample of the slots gets its share of the capacities.
    """
    limits = limits_of(model)
    demands, rooms = limits.demands[slots], limits.rooms[centers] * (1 + DRIFT)
    # Where a few customers fill a center, one that is left out needs others moved, not more edges.
    few = params.capacities.large_cluster / 2
    has_large_demands = few * demands.max() > rooms.max(initial=0) and np.ptp(demands) > 0
    if len(slots) < np.count_nonzero(limits.counted):
        rooms = rooms * (demands.sum() / (limits.demands.sum() or 1)) + _NEARLY_ONE * demands.mean()
    for left in reversed(range(1 if has_large_demands else 2 * params.stopping.repeats)):
        places, paid = _best_edges(model, centers, slots, reach, rents, width)
        is_edge = paid < np.inf
        rows = np.arange(len(slots), dtype=np.int32).repeat(is_edge.sum(axis=1))
        edges = rows, places[is_edge], paid[is_edge]
        last, has_last = places[:, -1].copy(), is_edge[:, -1].copy()
        del places, paid
        most = len(centers) * float(excess(model, slots[rows], edges[2]).max(initial=0))
        # If some must be left out, the smallest are, since those are the easiest to place later.
        sizes = np.maximum(demands / (demands.mean() or 1), 1 / LAST_RESORT)
        sizes *= 1 + sizes / sizes.max()
        last_resort = LAST_RESORT * (most + model.magnitude(None)) * sizes
        penalties = np.minimum(limits.penalties[slots], last_resort)
        # Until the last try, a slot that is pushed past its reach only shows that it needs more.
        trial = np.minimum(penalties, 2 * reach if left else np.inf)
        patch, duals = transport(model, centers, slots, edges, trial, rents, params, rooms)
        is_pushed = (patch.owner < 0) & (trial < penalties)
        is_cramped = False
        if width < len(centers):
            is_last = (patch.owner < 0) | (centers[last] == patch.owner)
            is_cramped = bool((is_last & has_last & ~is_pushed).any())
        if not (is_pushed.any() or is_cramped):
            break
        reach = np.where(
            duals.prices > reach, params.local.second_reach * np.maximum(reach, reach.mean()), reach
        )
        width += width // 2 * is_cramped
        rents = duals.rents if (duals.prices < penalties).all() else rents
    return patch, duals


def _best_edges(
    model: Model, centers: Indices, slots: Indices, reach: Floats, rents: Floats, width: int
) -> tuple[Indices, Floats]:
    """For each slot a row of positions in `centers`, and one of costs that may end in infinity."""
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
        moved, duals = assign(model, _medians(plan, duals.rents, search.rng, params), params, duals)
        saved = plan.cost - moved.cost
        plan = moved if saved > 0 else plan
        if not saved > params.stopping.wide_gap * float(plan.paid_for(plan.slots).sum()):
            return plan
