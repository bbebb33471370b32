"""Other centers for large clusters: one center jumps, and all then follow their customers.

The customers of an area are merged into groups, which may be split. So a choice of centers is
judged by one small LP, however many customers there are.
"""

import math
from typing import NamedTuple

import numpy as np

from kmedian._kernels.capacities.network import Network
from kmedian._kernels.capacities.transport import Transport
from kmedian._proof.capacities import excess
from kmedian._search.context import Search
from kmedian._search.service.capacities.plan import Plan, cost_table, edges_at_once
from kmedian._search.service.capacities.transportation import LAST_RESORT
from kmedian._search.service.capacities.whole import all_open
from kmedian._typing import Floats, Indices, Integers, Mask

# A group's costs are the mean of those of up to so many members.
_MEMBERS = 4
# What it takes to put a customer in a group, as work.
_GROUPING = 5000
# What it takes to move one center, besides reading the costs.
_OVERHEAD = 10**4
# Weights for a unit of demand are unlike the usual one beyond this factor.
_UNLIKE = 4
# So many sites are drawn for each that is taken for its merit.
_DRAWN = 4


class _Choice(NamedTuple):
    """Places among an area's candidates, their LP's cost and rents, and each group's seat."""

    cost: float
    places: Integers
    rents: Floats
    seats: Indices


def jumped(search: Search, plan: Plan, merits: Floats, work: float) -> Indices:
    """The plan's centers, after about so much work on all areas.

    `merits` say which other centers are promising.
    """
    order, params = plan.model.problem.source.neighbour_order, search.params
    centers, is_open = order[plan.is_open[order]], plan.is_open.copy()
    groups = min(len(plan.slots), 2 * params.cells.per_center * len(centers))
    pairs = min(2 * params.capacities.few_pairs, edges_at_once(plan.model))
    count = min(round(groups / math.sqrt(pairs)), len(centers) // 2) or 1
    # An area is two runs of neighbours, so that a center may go far.
    runs = np.array_split(np.roll(centers, search.rng.integers(len(centers) + 1)), 2 * count)
    for first, second in search.rng.permutation(2 * count).reshape(-1, 2):
        old = np.append(runs[first], runs[second])
        slots = plan.slots if count == 1 else np.flatnonzero(np.isin(plan.owner, old, kind="table"))
        if len(slots) and not plan.limits.fixed[old].all():
            is_open[old] = False
            area = _Area(search, plan, old, slots.astype(np.int32), merits, is_open)
            is_open[area.search(work / count)] = True
    return np.flatnonzero(is_open).astype(np.int32)


class _Area:
    """The `old` centers and their customers, beside the centers that are `taken` elsewhere."""

    def __init__(
        self, search: Search, plan: Plan, old: Indices, slots: Indices, merits: Floats, taken: Mask
    ) -> None:
        model, limits = plan.model, plan.limits
        self._search, self._rule, self._others = search, model.rule, np.flatnonzero(taken)
        self._sites = sites = _sites(search, plan, old, slots, merits, taken)
        self._places = sites.searchsorted(old)
        groups = _groups(search, plan, slots, sites)
        search.pool.edges += _GROUPING * len(slots)
        self._demands = np.bincount(groups, limits.demands[slots]).astype(float)
        self._costs = _mean_costs(search, slots, groups, sites)
        most = LAST_RESORT * float(self._costs.max(initial=0, where=self._costs < np.inf)) or 1.0
        self._penalties = np.minimum(np.bincount(groups, limits.penalties[slots]), most)
        self._costs = np.minimum(self._costs, 2 * self._penalties[:, None])
        self._rooms, self._fixed = limits.rooms[sites], limits.fixed[sites]
        self._charges, self._sizes, _ = plan.terms(old, sites)

    def search(self, work: float) -> Indices:
        """The best centers found in so much work, or in a few tries for each without a gain."""
        pool, params, tries = self._search.pool, self._search.params, 0
        end = pool.edges + work
        first = best = self._followed(self._places, np.zeros(len(self._places)))
        while pool.edges < end and tries < params.stopping.repeats * len(self._places):
            places, rents = self._jump(best)
            tries += 1
            if len(places) and self._allows(places):
                found = self._followed(places, rents)
                if found.cost < best.cost:
                    best, tries = found, 0
        # The groups' costs are rough, so a small gain may be none.
        has_gained = best.cost < (1 - params.stopping.wide_gap) * first.cost
        return self._sites[best.places if has_gained else self._places]

    def _allows(self, places: Integers) -> bool:
        centers = np.append(self._others, self._sites[places]).astype(np.int32)
        return self._search.model.allows(centers)

    def _jump(self, choice: _Choice) -> tuple[Integers, Floats]:
        """Close a center, and open one where it would save much. Without a count, up to two."""
        rng, places, n_in, n_out = self._search.rng, choice.places, 1, 1
        if self._rule.count is None:
            n_in, n_out = rng.binomial(2, 0.5, 2)
        offers = (self._costs[:, places] + self._demands[:, None] * choice.rents).min(axis=1)
        savings = np.maximum(np.minimum(offers, self._penalties)[:, None] - self._costs, 0).sum(
            axis=0
        )
        # Each site is drawn with a chance that grows with what it saves.
        keys = np.sqrt(savings * self._rooms) / rng.random(len(savings))
        keys[places] = -1
        self._search.pool.edges += 2 * self._costs.size
        opened = np.argsort(-keys, kind="stable")[: min(n_in, len(keys) - len(places))]
        closed = rng.permutation(np.flatnonzero(~self._fixed[places]))[:n_out]
        rents = np.append(np.delete(choice.rents, closed), np.zeros(len(opened)))
        return np.append(np.delete(places, closed), opened), rents

    def _followed(self, places: Integers, rents: Floats) -> _Choice:
        """Solve the LP and move each center to the best for its groups, while that pays."""
        choice = self._solved(places, rents)
        while True:
            moved = self._medians(choice)
            if np.array_equal(moved, choice.places) or not self._allows(moved):
                return choice
            found = self._solved(moved, choice.rents)
            if not found.cost < choice.cost:
                return choice
            choice = found

    def _medians(self, choice: _Choice) -> Integers:
        places, count = choice.places.copy(), len(choice.places)
        order = np.argsort(choice.seats, kind="stable")
        starts = choice.seats[order].searchsorted(np.arange(count + 1))
        loads = np.bincount(choice.seats, self._demands, count + 1)
        for seat in np.flatnonzero((np.diff(starts) > 0) & ~self._fixed[places]).tolist():
            own = places[seat]
            totals = self._costs[order[starts[seat] : starts[seat + 1]]].sum(axis=0) + self._charges
            is_fit = self._rooms >= min(loads[seat], self._rooms[own])
            is_fit &= self._sizes <= self._sizes[own]
            is_fit[places] = False
            is_fit[own] = True
            places[seat] = np.where(is_fit, totals, np.inf).argmin()
        self._search.pool.edges += 2 * self._costs.size + _OVERHEAD * count
        return places

    def _solved(self, places: Integers, rents: Floats) -> _Choice:
        n, count, params = len(self._demands), len(places), self._search.params.capacities
        costs = np.column_stack([self._costs[:, places], self._penalties])
        # A group sees its best few centers at the rents, the nearest, and the outside.
        offers = costs + self._demands[:, None] * np.append(rents, [0])
        width = min(2 * params.shortlist, count)
        is_seen = offers <= np.partition(offers, width, axis=1)[:, width, None]
        is_seen[:, -1] = is_seen[np.arange(n), costs.argmin(axis=1)] = True
        rows, seats = np.array(np.nonzero(is_seen), np.int32)
        free, pool = np.zeros(count + 1), self._search.pool
        network = Network(
            rows, seats, costs[is_seen], self._demands, np.append(self._rooms[places], np.inf),
            free, free, count, np.inf, 0, n, 0, pool,
        )  # fmt: skip
        pool.edges += 2 * params.shortlist * costs.size
        options = all_open(
            network, *(np.arange(size, dtype=np.int32) for size in (count, len(rows)))
        )
        lp = Transport(options, rents)
        cost = lp.solve() + float(self._charges[places].sum())
        return _Choice(cost, places, lp.rents, seats[np.sort(options.edges_of(lp.rounded()))])


def _sites(
    search: Search, plan: Plan, old: Indices, slots: Indices, merits: Floats, taken: Mask
) -> Indices:
    """The old centers, the cheapest of a sample of their customers, and promising ones nearby."""
    cheapest, weights = plan.model.problem.cheapest(), plan.model.weights[slots]
    size = 2 * search.params.cells.per_center * (len(old) + search.params.capacities.shortlist)
    shares = weights / (weights.sum() or 1) + 1 / len(slots)
    sample = cheapest[search.rng.choice(slots, size, p=shares / shares.sum())]
    near = np.arange(len(merits)) if len(slots) == len(plan.slots) else np.unique(cheapest[slots])
    leaders = near[np.argsort(-merits[near], kind="stable")[: size // _DRAWN]]
    sites = np.unique(np.concatenate([sample, leaders, old])).astype(np.int32)
    return sites[(sites >= 0) & ~taken[sites]]


def _groups(search: Search, plan: Plan, slots: Indices, sites: Indices) -> Integers:
    """A group's customers have the same cheapest site and center, and like weights for a demand."""
    problem, wanted = plan.model.problem, np.zeros(plan.model.problem.n_slots, bool)
    wanted[slots] = True
    cheapest = problem.nearest(sites, wanted, plan.paid).owner[slots].astype(np.int64)
    keys = cheapest * (problem.n_centers + 1) + plan.owner[slots]
    # When room is short, those who weigh little for their demand go far, and the heavy ones stay.
    weights, demands = plan.model.weights[slots], plan.limits.demands[slots]
    own, usual = weights * demands.sum(), demands * weights.sum()
    keys = 2 * (2 * keys + (own > _UNLIKE * usual)) + (_UNLIKE * own < usual)
    groups = np.unique(keys, return_inverse=True)[1]
    # A group must be small beside a center, or the LP would not let it go there.
    order = np.argsort(groups, kind="stable")
    filled = demands[order].cumsum()
    filled -= (filled - demands[order])[groups[order].searchsorted(groups[order])]
    most = float(demands.sum()) / len(sites) * 2 or 1
    groups[order] = groups[order] * len(slots) + np.floor(filled / most).astype(np.int64)
    return np.unique(groups, return_inverse=True)[1]


def _mean_costs(search: Search, slots: Indices, groups: Integers, sites: Indices) -> Floats:
    """What each group adds to the cost at each site, going by a few of its members."""
    model = search.model
    weights = model.weights[slots]
    # Heavy members are the likeliest to be taken.
    order = np.lexsort((search.rng.random(len(slots)) / weights, groups))
    firsts = groups[order].searchsorted(groups[order])
    order = order[np.arange(len(order)) - firsts < _MEMBERS]
    table = excess(model, slots[order, None], cost_table(model, slots[order], sites))
    sums = np.add.reduceat(table, np.flatnonzero(np.diff(groups[order], prepend=-1)))
    taken = np.bincount(groups[order], weights[order])
    scales = np.where(taken > 0, np.bincount(groups, weights) / np.where(taken > 0, taken, 1), 1)
    return np.asarray(sums * scales[:, None])
