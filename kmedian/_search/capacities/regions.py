"""Improves a plan by annealing a few neighbouring clusters at a time."""

from collections import Counter

import numpy as np

from kmedian._kernels.capacities.clusters import Clusters
from kmedian._search.capacities.assignment import transport
from kmedian._search.capacities.columns import Columns
from kmedian._search.capacities.limits import excess
from kmedian._search.capacities.plan import DRIFT, Patch, Plan, cost_table
from kmedian._search.capacities.sites import choose_sites
from kmedian._search.heuristics.rounding import cooling
from kmedian._search.params import Params
from kmedian._typing import Floats, Indices

# Quantiles of the exponential distribution, rounded so that they are the same on every platform.
_THRESHOLDS = np.round(-np.log(np.arange(0.5, 256) / 256), 4).astype(np.float64)
# In a region's table, where a typical move loses 1: missing a customer, and an edge that is not.
_MISSED, _NO_EDGE = 1e6, 4e6


class Annealer:
    """Works on the plan in place.

    Attributes:
        merits: For each center, how promising it is beside the others: at least 0.
        homes: For each center, a slot that it is near to, or -1.
        level: About what one more center saves.
        columns: If set, it is told of every cluster that comes up.
    """

    def __init__(self, plan: Plan, rng: np.random.Generator, params: Params) -> None:
        self.plan, self._model, self._rng, self._params = plan, plan.model, rng, params.regions
        n_centers = plan.model.problem.n_centers
        self.merits, self.homes, self.level = np.ones(n_centers), np.full(n_centers, -1), 0.0
        self._visits = np.zeros(plan.model.problem.n_slots)
        self.columns: Columns | None = None
        self._table: Floats | None = None
        self._sites, self._tried = params.sites, Counter[bytes]()

    def step(self, effort: float = 1, is_warm: bool = False) -> bool:
        """Anneal around a missed customer, or one that has long been left alone. Say if it paid."""
        return self.rework(*self._region(0.25), None, effort, is_warm=is_warm)

    def relocate(self) -> bool:
        """Anneal a region's centers with customers split, and try the best choices whole."""
        plan, model, rng = self.plan, self._model, self._rng
        old, slots = self._region(1)
        if not 0 < len(slots) * len(old) <= self._sites.most_pairs:
            return False
        candidates = self._candidates(old, slots)
        costs = excess(model, slots[:, None], self._costs(slots, candidates))
        choices = choose_sites(plan, old, slots, candidates, costs, self.merits, rng, self._sites)
        before = plan.cost
        for start, cost in choices:
            key, spent = start.tobytes(), float(plan.costs[slots].sum())
            is_hopeful = cost < spent + model.selection.charge(old)
            if is_hopeful and rng.random() * (1 + self._tried[key]) < 1:
                self._tried[key] += 1
                others = np.setdiff1d(plan.centers, old, assume_unique=True)
                self.rework(old, slots, start, self._sites.effort, is_rooted=True)
                old = np.setdiff1d(plan.centers, others, assume_unique=True)
        return plan.cost < before

    def recombine(self) -> bool:
        """Choose a large region's clusters anew from all that have come up. Say if it paid."""
        plan, columns = self.plan, self.columns
        assert columns is not None
        count = columns.region * len(plan.centers) // len(plan.slots) + 1
        old, slots = self._around(self._rng.choice(plan.slots), count)
        owner = columns.choose(plan, old, slots) if len(old) else None
        if owner is None:
            return False
        candidates = np.union1d(old, owner[owner >= 0])
        table = self._costs(slots, candidates, whole=True)
        paid = table[np.arange(len(slots)), candidates.searchsorted(owner)]
        return plan.absorb(old, Patch(self._opened(old, candidates, owner), slots, owner, paid))

    def _region(self, whole: float) -> tuple[Indices, Indices]:
        """Centers and their customers. A small instance is one region for a share of the time."""
        plan, rng, params = self.plan, self._rng, self._params
        missed, visits = plan.missed, self._visits[plan.slots]
        seed = rng.choice(missed) if len(missed) else plan.slots[visits.argmin()]
        size = params.customers * rng.uniform(0.6, 1.6)
        count = max(params.clusters, int(size * len(plan.centers) / len(plan.slots)))
        if len(missed):  # a region that has no room for it must grow
            count = int(count * min(1 + self._visits[seed] / 4, 8))
        if len(plan.slots) <= params.whole and rng.random() < whole:
            count = len(plan.centers)
        centers, slots = self._around(seed, count)
        self._visits[slots] += rng.uniform(0.5, 1.5, len(slots))
        return centers, slots

    def rework(
        self,
        old: Indices,
        slots: Indices,
        start: Indices | None,
        effort: float = 1,
        is_rooted: bool = False,
        is_warm: bool = False,
    ) -> bool:
        """Anneal the customers of the `old` centers, from other centers if there is a `start`.

        With `is_rooted`, no others than those may open. With `is_warm`, it may be hotter.
        """
        plan, model, rng, params = self.plan, self._model, self._rng, self._params
        candidates = old if start is None else start if is_rooted else np.union1d(old, start)
        candidates = candidates if is_rooted else self._candidates(candidates, slots)
        table = self._costs(slots, candidates)
        weighted = excess(model, slots[:, None], table)
        is_kicked = start is None and len(candidates) > len(old) and rng.random() < params.kicks
        if is_kicked:
            start = self._kick(old, candidates)
        centers, owner = old, plan.owner[slots]
        if start is not None:
            centers, owner = (
                start,
                self._assigned(start, slots, table[:, candidates.searchsorted(start)]),
            )
        places = candidates.searchsorted(centers).astype(np.int32)
        owner = np.where(owner < 0, -1, candidates.searchsorted(owner)).astype(np.int32)
        owner = self._anneal(old, slots, candidates, weighted, places, owner, effort, is_warm)
        paid = table[np.arange(len(slots)), owner]
        owner = np.where((owner < 0) | (paid == np.inf), -1, candidates[owner])
        patch = Patch(self._opened(old, candidates, owner), slots, owner, paid)
        if self.columns is not None:
            self.columns.note(patch)
        return plan.absorb(old, patch)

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
        is_counted, demands = model.selection.count is not None, limits.demands[slots]
        most = len(old) if is_counted else min(len(centers) * 5 // 4 + 3, len(candidates))
        load = float(demands.mean()) or 1.0
        clusters = Clusters(
            np.minimum(costs / unit, _NO_EDGE).astype(np.float32),
            np.minimum(limits.penalties[slots] / unit, _MISSED), demands / load,
            limits.rooms[candidates] * (1 + DRIFT) / load, np.minimum(charges / unit, _MISSED / 2),
            sizes, limits.held[candidates], room, most, model.problem.pool,
        )  # fmt: skip
        clusters.start(centers, owner, 1)
        tries = effort * min(params.tries, params.most_tries / len(slots))
        steering = params.steering * min(params.tries / tries, 3)
        warmth = rng.uniform(1, params.warming) if is_warm else 1
        hot, cold = params.hot * warmth * rng.uniform(0.5, 1.2), params.cold * warmth
        fee = self.level * params.fee * rng.uniform(0.5, 1.5) / unit if is_counted else 0
        return clusters.anneal(
            cooling(hot, cold, params.stages), _THRESHOLDS, int(tries / params.stages) + 1,
            min(fee, _MISSED), params.rivals * max(len(centers), 1) // len(slots) + 1,
            params.overloaded, steering, rng.integers(2**63),
        )  # fmt: skip

    def _around(self, seed: int, count: int) -> tuple[Indices, Indices]:
        """About `count` open centers near a slot, and their customers with any left out there."""
        plan, problem = self.plan, self._model.problem
        centers = plan.centers
        if 5 * count >= 4 * len(centers):
            return centers, plan.slots
        costs = self._costs(plan.slots, problem.cheapest()[seed : seed + 1], whole=True)[:, 0]
        nearest = min(4 * count * len(plan.slots) // len(centers), len(costs) - 1)
        rows = np.argpartition(costs, nearest)[: nearest + 1]
        near = plan.slots[rows[np.lexsort((self._rng.random(len(rows)), costs[rows]))]]
        owners, firsts = np.unique(plan.owner[near], return_index=True)
        firsts = np.sort(firsts[owners >= 0])[:count]
        centers = np.sort(plan.owner[near[firsts]])
        idle = plan.is_open.copy()
        idle[plan.owner[plan.owner >= 0]] = False
        centers = np.union1d(centers, self._rng.permutation(np.flatnonzero(idle))[:2])
        inside = np.isin(plan.owner, centers, kind="table")
        near = np.append(near[: 2 * firsts[-1] + 1 if len(firsts) else None], seed)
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
        if len(others) > most:
            keys = self.merits[others] * self._rng.uniform(0.8, 1, len(others))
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
        reach = 4 * self._params.reach * float((plan.paid[slots] - model.floors[slots]).max())
        is_all = whole or not reach or (plan.owner[slots] < 0).any()
        return cost_table(model, slots, centers, np.inf if is_all else reach)

    def _kick(self, old: Indices, candidates: Indices) -> Indices | None:
        """The centers with one or two of them closed, opened or moved, if that is allowed."""
        plan, rng = self.plan, self._rng
        closed, free = candidates[~plan.is_open[candidates]], old[~plan.limits.held[old]]
        n_in = n_out = 1
        if self._model.selection.count is None:
            n_in, n_out = ((1, 1), (1, 1), (0, 1), (1, 0), (1, 2), (2, 1), (2, 2))[rng.integers(7)]
        opened = closed[np.argsort(-self.merits[closed] * rng.uniform(0.5, 1, len(closed)))[:n_in]]
        kept = np.setdiff1d(old, rng.permutation(free)[:n_out], assume_unique=True)
        start = np.union1d(kept, opened).astype(np.int32)
        others = np.setdiff1d(plan.centers, old, assume_unique=True)
        held = float(plan.limits.demands[np.isin(plan.owner, old, kind="table")].sum())
        is_roomy = plan.limits.rooms[start].sum() >= held or plan.limits.penalties.max() < np.inf
        return start if is_roomy and self._model.allows(np.append(others, start)) else None

    def _assigned(self, centers: Indices, slots: Indices, table: Floats) -> Indices:
        """Owners to start from. Overloads are left to the annealing, unless clusters are large."""
        if not len(centers):
            return np.full(len(slots), -1, np.int32)
        if len(slots) < self._params.rivals * len(centers):
            return np.where(table.min(axis=1) < np.inf, centers[table.argmin(axis=1)], -1)
        limits = self.plan.limits
        fits = limits.demands[slots, None] <= limits.rooms[centers] * (1 + DRIFT)
        rows, positions = np.nonzero((table < np.inf) & fits)
        edges = rows, positions, table[rows, positions]
        most = 1e3 * float(excess(self._model, slots[rows], edges[2]).max(initial=0)) or 1.0
        penalties = np.minimum(limits.penalties[slots], most)
        rents = np.zeros(len(centers))
        return transport(self._model, centers, slots, edges, penalties, rents)[0].owner

    def _opened(self, old: Indices, candidates: Indices, owner: Indices) -> Indices:
        """The centers in use and the held ones, with the cheapest others if they are counted."""
        selection, is_open = self._model.selection, self.plan.limits.held[candidates]
        is_open[candidates.searchsorted(owner[owner >= 0])] = True
        if selection.count is not None and (short := len(old) - np.count_nonzero(is_open)):
            charges = selection.terms(candidates).charges
            keys = ~self.plan.is_open[candidates], is_open if charges is None else charges, is_open
            is_open[np.lexsort(keys)[:short]] = True
        return candidates[is_open]


def _typical_loss(costs: Floats, charges: float) -> float:
    """About what a customer loses by going to its second center, of these columns."""
    ranked = np.sort(np.pad(costs, ((0, 0), (0, 2)), constant_values=np.inf), axis=1)
    first, losses = ranked[ranked[:, 0] < np.inf, 0], ranked[:, 1] - ranked[:, 0]
    losses = losses[(losses > 0) & (losses < np.inf)]
    mean = (float(first.sum()) + charges) / len(costs)
    return max(float(np.median(losses)) if len(losses) else mean, 1e-3 * mean) or 1.0
