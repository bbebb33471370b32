"""The assignment that the heuristics work on. It overloads nobody, but may miss customers."""

from typing import NamedTuple

import numpy as np

from kmedian._kernels.heuristics.areas import find_areas
from kmedian._proof.capacities import ceiling_of, excess, limits_of, solution_of
from kmedian._proof.knapsacks import Edges
from kmedian._proof.model import Model, Solution
from kmedian._typing import Floats, Indices, Mask

# A heuristic's loads are summed as they come, and may be this share over a capacity. A solution
# is checked exactly.
DRIFT = 1e-12
# At most so many edges are listed at once. Each then takes about so many bytes, and may have this
# share of the memory.
_EDGES_AT_ONCE, _EDGE_BYTES, _SHARE = 2**20, 60, 0.25


class Patch(NamedTuple):
    """Open centers, and for some slots their owners (or -1) and what they pay there."""

    centers: Indices
    slots: Indices
    owner: Indices
    paid: Floats


class Plan:
    """Open centers and their customers. Arrays go by slot, but for `is_open`.

    Attributes:
        slots: The slots that count.
        costs: What each slot adds to the cost. Missing one costs more than any solution.
    """

    def __init__(self, model: Model, patch: Patch) -> None:
        self.model, self.limits = model, limits_of(model)
        self.slots = np.flatnonzero(self.limits.counted).astype(np.int32)
        demands = self.limits.demands
        self._penalties = np.minimum(
            self.limits.penalties, ceiling_of(model) * (1 + demands / (demands.max() or 1))
        )
        self.reset(patch)

    def reset(self, patch: Patch) -> None:
        """Become the patch, whatever it costs."""
        model, problem = self.model, self.model.problem
        self.is_open = np.zeros(problem.n_centers, bool)
        self.owner = np.full(problem.n_slots, -1, np.int32)
        self.paid, self.costs = model.caps.copy(), self._penalties.copy()
        self.is_open[patch.centers] = True
        self._set(patch, np.ones(len(patch.slots), bool))

    @property
    def centers(self) -> Indices:
        """The open centers, ascending."""
        return np.flatnonzero(self.is_open).astype(np.int32)

    @property
    def missed(self) -> Indices:
        """The slots that must be served, and are not."""
        is_missed = (self.owner < 0) & (self.limits.penalties == np.inf)
        return np.flatnonzero(is_missed).astype(np.int32)

    @property
    def cost(self) -> float:
        """The cost, with a high penalty for each customer that is missed."""
        return float(self.costs.sum()) + self.model.rule.charge(self.centers)

    @property
    def magnitude(self) -> float:
        """Its cost without that of missing customers, or else any positive one that may matter."""
        cost = float(self.costs.sum(where=(self.owner >= 0) | (self.limits.penalties < np.inf)))
        cost += self.model.rule.charge(self.centers)
        return cost or ceiling_of(self.model) / max(len(self.slots), 1)

    def whole(self) -> Patch:
        """The whole plan, as a patch."""
        return Patch(self.centers, self.slots, self.owner[self.slots], self.paid[self.slots])

    def solution(self) -> Solution:
        """The plan as a solution, whose cost is infinite if it misses a customer."""
        return solution_of(self.model, self.centers, self.owner, self.paid)

    def absorb(self, old: Indices, patch: Patch) -> bool:
        """Take what pays of a patch, which is to replace the `old` centers. Say if anything did.

        It must have all of their customers. Changes that share no center are judged one by one,
        as far as the rule of choice lets them.
        """
        centers = np.union1d(old, patch.centers)
        slots, rule = patch.slots, self.model.rule
        if not len(centers):
            return False
        before, after = (
            np.where(owner < 0, -1, centers.searchsorted(owner)).astype(np.int32)
            for owner in (self.owner[slots], patch.owner)
        )
        labels, _ = find_areas(np.ones(len(centers), np.int8), before, after, np.zeros(len(slots)))
        of_slots, opened = labels[np.maximum(before, after)], -1.0 * self.is_open[centers]
        opened[centers.searchsorted(patch.centers)] += 1
        charges, sizes, _ = rule.terms(centers)
        changes = np.bincount(of_slots, self._costs(patch) - self.costs[slots], len(centers))
        if charges is not None:
            changes = changes + np.bincount(labels, opened * charges, len(centers))
        taken = changes < -DRIFT * float(self.paid_for(slots).sum())
        if rule.count is not None or sizes is not None:
            spent = np.bincount(labels, opened if sizes is None else opened * sizes, len(centers))
            taken[spent != 0] = changes[spent != 0].sum() < 0
        is_open = self.is_open.copy()
        is_open[centers] ^= taken[labels] & (opened != 0)
        if not taken.any() or not self.model.allows(np.flatnonzero(is_open).astype(np.int32)):
            return False
        self.is_open = is_open
        self._set(patch, taken[of_slots])
        return True

    def terms(self, old: Indices, candidates: Indices) -> tuple[Floats, Floats, float]:
        """The candidates' charges and sizes, and the room for sizes once the `old` have closed."""
        rule, zeros = self.model.rule, np.zeros(len(candidates))
        charges, sizes, room = rule.terms(candidates)
        used = rule.terms(np.setdiff1d(self.centers, old, assume_unique=True)).sizes
        room = np.inf if used is None else room - float(used.sum())
        return zeros if charges is None else charges, zeros if sizes is None else sizes, room

    def paid_for(self, slots: Indices) -> Floats:
        """What these slots add to the cost by being served."""
        return np.where(self.owner[slots] < 0, 0, self.costs[slots])

    def _costs(self, patch: Patch) -> Floats:
        served = excess(self.model, patch.slots, patch.paid)
        return np.where(patch.owner < 0, self._penalties[patch.slots], served)

    def _set(self, patch: Patch, taken: Mask) -> None:
        slots, owner = patch.slots[taken], patch.owner[taken]
        self.owner[slots], self.costs[slots] = owner, self._costs(patch)[taken]
        self.paid[slots] = np.where(owner < 0, self.model.caps[slots], patch.paid[taken])


def edges_at_once(model: Model) -> int:
    """About how many edges to list in one go."""
    return int(min(_EDGES_AT_ONCE, _SHARE * model.problem.memory / _EDGE_BYTES)) + 1


def cost_table(model: Model, slots: Indices, centers: Indices, reach: float = np.inf) -> Floats:
    """The costs of these slots (rows) to these centers; infinite beyond `reach` above a floor."""
    problem = model.problem
    radii, rows = np.zeros(problem.n_slots), np.empty(problem.n_slots, np.intp)
    radii[slots], rows[slots] = model.floors[slots] + reach, np.arange(len(slots))
    table, size = (
        np.full((len(slots), len(centers)), np.inf),
        edges_at_once(model) // (len(slots) + 1) + 1,
    )
    for first in range(0, len(centers), size):
        positions, found, costs = problem.edges(centers[first : first + size], radii)
        table[rows[found], first + positions] = costs
    return table


def patch_of(edges: Edges, used: Indices) -> Patch:
    """The patch with these edges, one for each customer.

    The fixed centers are open too and, where centers are counted, the cheapest others.
    """
    model, used = edges.model, np.sort(used)
    owner = np.where(edges.centers[used] == edges.outside, -1, edges.centers[used])
    is_open, rule = limits_of(model).fixed.copy(), model.rule
    is_open[owner[owner >= 0]] = True
    if rule.count is not None:
        charges = np.zeros(len(is_open)) if rule.costs is None else rule.costs
        is_open[np.lexsort((charges, ~is_open))[: rule.count]] = True
    centers = np.flatnonzero(is_open).astype(np.int32)
    return Patch(centers, edges.slots[used], owner, edges.paid[used])
