"""Other centers for a region, judged as if customers could be split, which is far quicker."""

import numpy as np

from kmedian._kernels.capacities.sites import Sites
from kmedian._search import params as tuning
from kmedian._search.capacities.plan import Plan
from kmedian._search.heuristics.rounding import cooling
from kmedian._typing import Floats, Indices

# Where the region costs 1 for each customer: the most that a unit of demand or a center costs.
_DEAREST = 1e4
# A customer of less than this share of the mean demand is given that much.
_LIGHTEST = 1e-3


def choose_sites(
    plan: Plan,
    old: Indices,
    slots: Indices,
    candidates: Indices,
    costs: Floats,
    merits: Floats,
    rng: np.random.Generator,
    params: tuning.Sites,
) -> list[tuple[Indices, float]]:
    """Choices to replace the `old` centers, and about the least that each costs, ascending.

    `costs` go from the slots to the candidates, weighted.
    """
    limits, selection = plan.limits, plan.model.selection
    charges, sizes, room = plan.terms(old, candidates)
    places = candidates.searchsorted(old).astype(np.int32)
    unit = float(plan.paid_for(slots).sum() + charges[places].sum()) / len(slots) or 1.0
    demands, penalties = limits.demands[slots], limits.penalties[slots]
    load = float(demands.mean()) or 1.0
    needed, demands = demands[penalties == np.inf].sum() / load, demands / load
    table = np.zeros((len(slots) + 1, len(candidates) + 1))
    table[:-1] = np.column_stack([costs, penalties]) / np.maximum(demands, _LIGHTEST)[:, None]
    table = np.minimum(table / unit, _DEAREST)
    # A center's neighbours are those that its cheapest customers would go to.
    fans = np.argsort(table[:-1, :-1], axis=0, kind="stable")[: params.fans]
    near = np.argsort(table[fans, :-1].sum(axis=0), axis=1, kind="stable")[:, : params.near]
    # Whole customers of uneven demands leave some room unused.
    capacities = limits.rooms[candidates] / load
    spare = (capacities[places].sum() - needed) / len(old)
    waste = rng.random() * params.waste * float(demands.std())
    capacities = np.maximum(capacities - min(waste, max(spare, 0)), 0)
    is_counted = selection.count is not None
    sites = Sites(
        table, np.maximum(demands, _LIGHTEST), capacities,
        np.minimum(charges / unit, _DEAREST * len(slots)), sizes, limits.held[candidates],
        merits[candidates], near.astype(np.int32), room, needed * (1 - 1e-9),
        len(old) if is_counted else len(old) * 9 // 8 + 2, plan.model.problem.pool,
    )  # fmt: skip
    moves, hot = params.moves * len(old), params.hot * rng.uniform(0.3, 1.2)
    heats = cooling(hot, hot / params.cooling, moves) * (len(slots) / len(old))
    allowances = heats * np.round(rng.exponential(size=moves), 3)
    chosen, totals = sites.anneal(places, allowances, is_counted, int(rng.integers(2**63)))
    return [
        (candidates[chosen[t]], totals[t] * unit) for t in totals.argsort() if totals[t] < np.inf
    ]
