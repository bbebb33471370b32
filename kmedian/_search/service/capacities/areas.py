"""Improves a plan by annealing a few neighbouring clusters at a time."""

import numpy as np

from kmedian._kernels.capacities.clusters import Clusters
from kmedian._proof.capacities import excess
from kmedian._search.context import Search, jitter, seed_from
from kmedian._search.heuristics.rounding import temperatures
from kmedian._search.service.capacities.plan import DRIFT, Patch, Plan, cost_table, edges_at_once
from kmedian._search.service.capacities.transportation import LAST_RESORT, Transportation
from kmedian._typing import Floats, Indices

# In an area's table, where a typical move loses 1: missing a customer, and an edge that is not.
_MISSED, _NO_EDGE = 1e6, 4e6
# No loss counts as less than this share of the mean cost, since float32 could not resolve it.
_LEAST_LOSS = 1e-3


class Annealer:
    """Improves the plan in place.

    Attributes:
        merits: For each center, how promising it is beside the others: at least 0.
        homes: For each center, a slot that it is near to, or -1.
        entry_gain: About what one more center saves.
    """

    def __init__(self, search: Search, plan: Plan) -> None:
        self.plan, self._search = plan, search
        self._model, self._rng, self._params = search.model, search.rng, search.params.capacities
        problem = search.model.problem
        self.merits = np.ones(problem.n_centers)
        self.homes = np.full(problem.n_centers, -1)
        self.entry_gain = 0.0
        self._visits = np.zeros(problem.n_slots)
        self._table: Floats | None = None

    def step(self, effort: float = 1, is_warm: bool = False) -> None:
        """Anneal around a missed customer, or one that has long been left alone."""
        self.rework(*self._area(self._rng.random() < 0.5**2), None, effort, is_warm=is_warm)

    def _area(self, prefers_all: bool) -> tuple[Indices, Indices]:
        """Some open centers and their customers. A small instance can be one area."""
        plan, rng, params = self.plan, self._rng, self._params
        missed, visits = plan.missed, self._visits[plan.slots]
        seed = rng.choice(missed) if len(missed) else plan.slots[visits.argmin()]
        size = params.area_customers * jitter(rng)
        count = max(params.area_clusters, int(size * len(plan.centers) / len(plan.slots)))
        if len(missed):  # an area that has no room for it must grow
            count = int(count * np.sqrt(1 + self._visits[seed]))
        if prefers_all and len(plan.slots) <= params.whole_area:
            count = len(plan.centers)
        centers, slots = self._around(seed, count)
        self._visits[slots] += 0.5 + rng.random(len(slots))
        return centers, slots

    def rework(
        self,
        old: Indices,
        slots: Indices,
        start: Indices | None,
        effort: float = 1,
        is_warm: bool = False,
    ) -> None:
        """Anneal the customers of the `old` centers, from other centers if there is a `start`.

        With `is_warm`, it may be hotter.
        """
        plan, model, rng = self.plan, self._model, self._rng
        candidates = self._candidates(old if start is None else np.union1d(old, start), slots)
        table = self._costs(slots, candidates)
        weighted = excess(model, slots[:, None], table)
        is_kicked = start is None and len(candidates) > len(old) and rng.random() < 0.5
        if is_kicked:
            start = self._kick(old, candidates)
        centers, owner = old, plan.owner[slots]
        if start is not None:
            centers = start
            owner = self._assigned(start, slots, table[:, candidates.searchsorted(start)])
        places = candidates.searchsorted(centers).astype(np.int32)
        owner = np.where(owner < 0, -1, candidates.searchsorted(owner)).astype(np.int32)
        owner = self._anneal(old, slots, candidates, weighted, places, owner, effort, is_warm)
        paid = table[np.arange(len(slots)), owner]
        owner = np.where((owner < 0) | (paid == np.inf), -1, candidates[owner])
        patch = Patch(self._opened(old, candidates, owner), slots, owner, paid)
        plan.absorb(old, patch)

    def _anneal(
        self,
        old: Indices,
        slots: Indices,
        candidates: Indices,
        costs: Floats,
        centers: Indices,
        owner: Indices,
        effort: float,
        is_warm: bool,
    ) -> Indices:
        """Run the kernel, in units in which a typical move loses 1 and a typical demand is 1."""
        model, limits, params, rng = self._model, self.plan.limits, self._params, self._rng
        charges, sizes, room = self.plan.terms(old, candidates)
        unit = _typical_loss(costs[:, centers], float(charges[centers].sum()))
        is_counted, demands = model.rule.count is not None, limits.demands[slots]
        growth = self._search.params.local.growth
        most = len(old) if is_counted else min(int(growth * (len(centers) + 2)), len(candidates))
        load = float(demands.mean()) or 1.0
        clusters = Clusters(
            np.minimum(costs / unit, _NO_EDGE).astype(np.float32),
            np.minimum(limits.penalties[slots] / unit, _MISSED), demands / load,
            limits.rooms[candidates] * (1 + DRIFT) / load, np.minimum(charges / unit, _MISSED / 2),
            sizes, limits.fixed[candidates], room, most, model.problem.pool,
        )  # fmt: skip
        clusters.start(centers, owner, 1)
        # A large area gets no more work than a whole small instance, and its penalties move faster.
        length = effort * min(1, params.whole_area / len(slots))
        steering = params.steering / max(length, 2 * params.steering)
        hot = (
            self._search.params.local.move_heat * jitter(rng) * (1 + rng.random() if is_warm else 1)
        )
        stages = self._search.params.local.sweeps
        # Where clusters are counted, each pays a surcharge, so that one may give way to another.
        surcharge = min(self.entry_gain * jitter(rng) / unit, _MISSED) if is_counted else 0
        # A move is judged at several medoids of a small cluster, and at one of a large cluster.
        medoid_trials = 2 * params.large_cluster * max(len(centers), 1) // len(slots) + 1
        return clusters.anneal(
            temperatures(hot, stages, self._search.params), int(length * params.moves / stages) + 1,
            surcharge, medoid_trials, params.overloaded, steering, seed_from(rng),
        )  # fmt: skip

    def _around(self, seed: int, count: int) -> tuple[Indices, Indices]:
        """About `count` open centers near a slot, and their customers with any left out there."""
        plan, problem = self.plan, self._model.problem
        centers = plan.centers
        if self._search.params.local.growth * count >= len(centers):
            return centers, plan.slots
        costs = self._costs(plan.slots, problem.cheapest()[seed : seed + 1], whole=True)[:, 0]
        nearest = min(
            self._search.params.cells.refinement * count * len(plan.slots) // len(centers),
            len(costs) - 1,
        )
        rows = np.argpartition(costs, nearest)[: nearest + 1]
        near = plan.slots[rows[np.lexsort((self._rng.random(len(rows)), costs[rows]))]]
        owners, firsts = np.unique(plan.owner[near], return_index=True)
        firsts = np.sort(firsts[owners >= 0])[:count]
        centers = np.sort(plan.owner[near[firsts]])
        idle = plan.is_open.copy()
        idle[plan.owner[plan.owner >= 0]] = False
        centers = np.union1d(centers, self._rng.permutation(np.flatnonzero(idle))[:2])
        inside = np.isin(plan.owner, centers, kind="table")
        near = np.append(near[: 2 * firsts[-1] + 1 if len(firsts) else None], [seed])
        inside[near[plan.owner[near] < 0]] = True
        return centers.astype(np.int32), np.flatnonzero(inside).astype(np.int32)

    def _candidates(self, centers: Indices, slots: Indices) -> Indices:
        """These centers, and the most promising closed ones near the slots, ascending."""
        problem, most = self._model.problem, self._params.candidates
        is_near = np.ones(problem.n_centers, bool)
        if len(slots) < len(self.plan.slots) and problem.n_centers > most // 2:
            inside = np.zeros(problem.n_slots + 1, bool)
            inside[slots] = True
            is_near = inside[self.homes]
            is_near[problem.cheapest()[slots]] = True
        others = np.flatnonzero(is_near & ~self.plan.is_open)
        most = min(most, edges_at_once(self._model) // len(slots))
        if len(others) > most:
            keys = self.merits[others] * (2 + self._rng.random(len(others)) / 2)
            others = others[np.argpartition(-keys, most)[:most]]
        return np.union1d(centers, others).astype(np.int32)

    def _costs(self, slots: Indices, centers: Indices, whole: bool = False) -> Floats:
        """Unless `whole`, costs far above any that the slots pay may be left out."""
        plan, model, problem = self.plan, self._model, self._model.problem
        if problem.n_slots * problem.n_centers <= self._params.few_pairs:
            if self._table is None:
                everyone = np.arange(problem.n_slots, dtype=np.int32)
                self._table = cost_table(
                    model, everyone, np.arange(problem.n_centers, dtype=np.int32)
                )
            return self._table[np.ix_(slots, centers)]
        reach = (
            2
            * self._search.params.local.second_reach
            * float((plan.paid[slots] - model.floors[slots]).max())
        )
        is_all = whole or not reach or (plan.owner[slots] < 0).any()
        return cost_table(model, slots, centers, np.inf if is_all else reach)

    def _kick(self, old: Indices, candidates: Indices) -> Indices | None:
        """The centers with one or two of them closed, opened or moved, if that is allowed."""
        plan, rng = self.plan, self._rng
        closed, free = candidates[~plan.is_open[candidates]], old[~plan.limits.fixed[old]]
        n_in = n_out = 1
        if self._model.rule.count is None:
            n_in, n_out = rng.binomial(2, 0.5, 2)
        opened = closed[np.argsort(-self.merits[closed] * rng.uniform(0.5, 1, len(closed)))[:n_in]]
        kept = np.setdiff1d(old, rng.permutation(free)[:n_out], assume_unique=True)
        start = np.union1d(kept, opened).astype(np.int32)
        others = np.setdiff1d(plan.centers, old, assume_unique=True)
        demand = float(plan.limits.demands[np.isin(plan.owner, old, kind="table")].sum())
        is_roomy = plan.limits.rooms[start].sum() >= demand or plan.limits.penalties.max() < np.inf
        return start if is_roomy and self._model.allows(np.append(others, start)) else None

    def _assigned(self, centers: Indices, slots: Indices, table: Floats) -> Indices:
        """Owners to start from. Overloads are left to the annealing, unless clusters are large."""
        if not len(centers):
            return np.full(len(slots), -1, np.int32)
        if len(slots) < 2 * self._params.large_cluster * len(centers):
            return np.where(table.min(axis=1) < np.inf, centers[table.argmin(axis=1)], -1)
        limits = self.plan.limits
        fits = limits.demands[slots, None] <= limits.rooms[centers] * (1 + DRIFT)
        rows, positions = np.nonzero((table < np.inf) & fits)
        edges = rows, positions, table[rows, positions]
        most = LAST_RESORT * float(excess(self._model, slots[rows], edges[2]).max(initial=0)) or 1.0
        penalties = np.minimum(limits.penalties[slots], most)
        lp = Transportation(self._model, centers, slots, edges, penalties, np.zeros(len(centers)))
        return lp.whole(self._search.params).owner

    def _opened(self, old: Indices, candidates: Indices, owner: Indices) -> Indices:
        """The centers in use and the fixed ones, with the cheapest others if they are counted."""
        rule, is_open = self._model.rule, self.plan.limits.fixed[candidates]
        is_open[candidates.searchsorted(owner[owner >= 0])] = True
        if rule.count is not None and (short := len(old) - np.count_nonzero(is_open)):
            charges = rule.terms(candidates).charges
            keys = ~self.plan.is_open[candidates], is_open if charges is None else charges, is_open
            is_open[np.lexsort(keys)[:short]] = True
        return candidates[is_open]


def _typical_loss(costs: Floats, charges: float) -> float:
    """About what a customer loses by going to its second center, of these columns."""
    ranked = np.sort(np.pad(costs, ((0, 0), (0, 2)), constant_values=np.inf), axis=1)
    first, losses = ranked[ranked[:, 0] < np.inf, 0], ranked[:, 1] - ranked[:, 0]
    losses = losses[(losses > 0) & (losses < np.inf)]
    mean = (float(first.sum()) + charges) / len(costs)
    return max(float(np.median(losses)) if len(losses) else mean, _LEAST_LOSS * mean) or 1.0
