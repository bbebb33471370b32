"""Branching on the distinct points, where most are copies and a tree would try each of them."""

import numpy as np

from kmedian._costs.base import Copies, CostSource
from kmedian._costs.problem import Problem
from kmedian._proof.bounds import merged_bound
from kmedian._proof.model import Model
from kmedian._search.incumbent import Goal, Incumbent


class Merger:
    """A search improves `incumbent`, the distinct points'. `settle` passes on what it found.

    Opening a copy of an open center saves nothing, so both problems have the same optimum.
    """

    def __init__(self, full: Incumbent, copies: Copies, part: Model) -> None:
        self._full, self._firsts, model = full, copies.firsts, full.model
        chosen = np.zeros(len(part.free), bool)
        chosen[copies.places[full.best.centers]] = True
        ranked = np.argsort(~chosen[part.candidates], kind="stable")
        first = part.evaluate(np.sort(part.candidates[ranked[: model.k]]))
        goal = Goal(0.99 * full.goal.gap, exhaustive=True, floors=full.goal.floors)
        self.incumbent, self._best = Incumbent(part, goal, first), full.best

    @classmethod
    def of(cls, full: Incumbent, source: CostSource) -> "Merger | None":
        """None unless most points are copies, and more than k distinct ones may be opened."""
        model, problem = full.model, full.model.problem
        copies = source.copies(problem.pool) if model.is_plain else None
        if copies is None:
            return None
        free = np.bincount(copies.places, ~model.free) == 0
        if np.count_nonzero(free) <= model.k:
            return None
        weights = np.bincount(copies.places, problem.by_customer(problem.weights))
        caps = np.zeros(len(free))
        np.maximum.at(caps, copies.places, problem.by_customer(model.caps))
        merged = Problem(
            copies.source, np.asarray(weights, np.float64), problem.pool, problem.memory
        )
        part = Model(merged, model.k, caps[copies.source.order], free, sunk=model.sunk)
        return cls(full, copies, part)

    def settle(self) -> None:
        """Offer the best solution and bound to the incumbent of all points."""
        full, merged = self._full, self.incumbent
        if merged.best is not self._best:
            self._best = merged.best
            full.offer(full.model.evaluate(np.sort(self._firsts[merged.best.centers])))
        full.offer_bound(merged_bound(full.model, merged.lower_bound))
