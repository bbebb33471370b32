"""Other centers for an area, judged as if customers could be split, which is far quicker."""

import numpy as np

from kmedian._kernels.capacities.sites import Sites
from kmedian._kernels.runtime.quantiles import QUANTILES
from kmedian._search.context import Search, jitter, seed_from
from kmedian._search.heuristics.rounding import temperatures
from kmedian._search.service.capacities.plan import Plan
from kmedian._typing import Floats, Indices

# Where the area costs 1 for each customer: the most that a unit of demand or a center costs.
_DEAREST = 1e4
# A customer of less than this share of the mean demand is given that much.
_LIGHTEST = 1e-3
# More than the relative error of a sum of demands.
_SURELY = 1e-9


def choose_sites(
    search: Search,
    plan: Plan,
    old: Indices,
    slots: Indices,
    candidates: Indices,
    costs: Floats,
    merits: Floats,
) -> list[tuple[Indices, float]]:
    """Choices to replace the `old` centers, and about the least that each costs, ascending.

    `costs` go from the slots to the candidates, weighted.
    """
    limits, rule = plan.limits, plan.model.rule
    params, rng = search.params.capacities, search.rng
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
    closest = np.argsort(table[:-1, :-1], axis=0, kind="stable")[: params.shortlist]
    near = np.argsort(table[closest, :-1].sum(axis=0), axis=1, kind="stable")[
        :, : params.candidates // params.area_clusters
    ]
    capacities = limits.rooms[candidates] / load
    is_counted = rule.count is not None
    most = len(old) if is_counted else int(search.params.local.growth * len(old)) + 1
    sites = Sites(
        table, np.maximum(demands, _LIGHTEST), capacities,
        np.minimum(charges / unit, _DEAREST * len(slots)), sizes, limits.fixed[candidates],
        merits[candidates], near.astype(np.int32), room, needed * (1 - _SURELY),
        most, search.pool,
    )  # fmt: skip
    moves, hot = params.site_moves * len(old), 2 * search.params.local.hot * jitter(rng)
    heats = temperatures(hot, moves, search.params) * (len(slots) / len(old))
    allowances = heats * rng.choice(QUANTILES, moves)
    chosen, totals = sites.anneal(places, allowances, is_counted, seed_from(rng))
    return [
        (candidates[chosen[t]], totals[t] * unit) for t in totals.argsort() if totals[t] < np.inf
    ]
