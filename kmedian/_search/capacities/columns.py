"""Keeps the clusters that come up, and has HiGHS choose the cheapest that cover a region."""

import numpy as np

from kmedian._common import highs
from kmedian._proof.model import Model
from kmedian._search import params as tuning
from kmedian._search.capacities.limits import excess, limits_of
from kmedian._search.capacities.plan import Patch, Plan
from kmedian._typing import Floats, Indices


class Columns:
    """The most promising clusters, going by the weighted `prices` of the slots.

    Attributes:
        region: How many customers to cover at a time.
    """

    def __init__(self, model: Model, prices: Floats, params: tuning.Columns) -> None:
        self._model, self._prices, self._params = model, prices, params
        self.region, self._breadth = min(params.region, model.n), 1.0
        # By a center and the bytes of its slots: the reduced cost, and their weighted costs.
        self._known: dict[tuple[int, bytes], tuple[float, Floats]] = {}

    def note(self, patch: Patch) -> list[tuple[int, bytes]]:
        """Keep its clusters, and return their keys."""
        order = np.flatnonzero(patch.owner >= 0)
        order = order[np.lexsort((patch.slots[order], patch.owner[order]))]
        slots = patch.slots[order]
        return self.add(patch.owner[order], slots, excess(self._model, slots, patch.paid[order]))

    def add(self, owner: Indices, slots: Indices, costs: Floats) -> list[tuple[int, bytes]]:
        """Keep the clusters of edges that ascend by center and then by slot. Return their keys."""
        model, known = self._model, self._known
        if len(known) > 2 * (most := self._params.kept * model.n):
            known = self._known = dict(sorted(known.items(), key=lambda item: item[1][0])[:most])
        starts = np.flatnonzero(np.diff(owner, prepend=-1))
        charges = model.selection.terms(owner[starts]).charges
        losses = np.add.reduceat(costs - self._prices[slots], starts)
        losses, keys = losses + (0 if charges is None else charges), []
        ends = np.append(starts[1:], len(owner))
        for start, end, loss in zip(starts.tolist(), ends.tolist(), losses.tolist(), strict=False):
            keys.append(key := (int(owner[start]), slots[start:end].astype(np.int32).tobytes()))
            if key not in known:
                known[key] = loss, costs[start:end].copy()
        return keys

    def choose(self, plan: Plan, old: Indices, slots: Indices) -> Indices | None:
        """Owners for the slots in place of the `old` centers, if any are found."""
        keys = self.note(Patch(old, slots, plan.owner[slots], plan.paid[slots]))
        rows, is_taken = np.full(len(plan.owner), -1), plan.is_open.copy()
        rows[slots], is_taken[old] = np.arange(len(slots)), False
        others = sorted(self._known.keys() - set(keys), key=lambda key: (self._known[key][0], key))
        for key in others:
            if len(keys) >= self._breadth * self._params.offered * len(slots):
                break
            if not is_taken[key[0]] and rows[np.frombuffer(key[1], np.int32)].min() >= 0:
                keys.append(key)
        if not keys:
            return None
        members = [rows[np.frombuffer(key[1], np.int32)] for key in keys]
        costs = [self._known[key][1] for key in keys]
        centers = np.array([key[0] for key in keys], np.int32)
        chosen = self._cover(plan, old, slots, centers, members, np.concatenate(costs))
        if chosen is None:
            return None
        owner, least = np.full(len(slots), -1, np.int32), np.full(len(slots), np.inf)
        for column in chosen.tolist():
            is_cheaper = costs[column] < least[members[column]]
            some = members[column][is_cheaper]
            owner[some], least[some] = centers[column], costs[column][is_cheaper]
        return owner

    def _cover(
        self,
        plan: Plan,
        old: Indices,
        slots: Indices,
        centers: Indices,
        members: list[Indices],
        costs: Floats,
    ) -> Indices | None:
        """The best columns found. More variables, after theirs, leave out one customer each."""
        from scipy import optimize, sparse

        model, limits, params = self._model, limits_of(self._model), self._params
        columns = np.arange(len(centers)).repeat([len(some) for some in members])
        rows, (charges, sizes, room) = np.concatenate(members), plan.terms(old, centers)
        is_free, spare = ~limits.held[centers], np.flatnonzero(limits.penalties[slots] < np.inf)
        costs = np.bincount(columns, costs) + charges * is_free
        costs = np.append(costs, limits.penalties[slots[spare]])
        if model.selection.count is not None:
            sizes, room = np.ones(len(centers)), float((~limits.held[old]).sum())
        else:
            room -= float(plan.terms(old, old[limits.held[old]])[1].sum())
        rows, columns = np.append(rows, spare), np.append(columns, range(len(centers), len(costs)))
        served = sparse.csc_array((np.ones(len(rows)), (rows, columns.astype(int))))
        places = np.unique(centers, return_inverse=True)[1], np.arange(len(centers))
        once = sparse.csc_array((np.ones(len(centers)), places), (places[0].max() + 1, len(costs)))
        if served.shape[0] < len(slots):
            return None
        scale, unit = float(sizes.max()) or 1, float(np.median(costs)) or costs.max() or 1
        left = max(model.problem.pool.remaining(), 0)
        found = highs.milp(
            c=np.minimum(costs / unit, 1e6) * 100,
            integrality=np.ones(len(costs)),
            bounds=optimize.Bounds(0, 1),
            constraints=[
                optimize.LinearConstraint(served, lb=1),
                optimize.LinearConstraint(once, ub=1),
                optimize.LinearConstraint(
                    np.pad(sizes * is_free / scale, (0, len(spare))), ub=room / scale
                ),
            ],
            options={
                "node_limit": params.nodes,
                "time_limit": left if left == np.inf else min(params.seconds, left),
            },
        )
        if found.success:
            self._breadth = min(self._breadth * params.pace**0.5, params.growth)
            self.region = min(int(self.region * params.pace**0.5), params.region, model.n)
        else:
            self.region = int(self.region / params.pace) + params.largest
        if found.x is None:
            return None
        return np.flatnonzero(found.x[: len(centers)] > 0.5).astype(np.int32)
