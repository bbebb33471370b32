"""Searching the distinct points, where most are copies and a tree would try each of them."""

from dataclasses import replace

import numpy as np

from kmedian._costs.base import Copies, CostSource
from kmedian._costs.problem import Problem
from kmedian._proof.bounds import merged_bound
from kmedian._proof.model import Model
from kmedian._search.context import Search
from kmedian._search.incumbent import Goal
from kmedian._search.reductions import Reduction
from kmedian._typing import Mask

# The lifted bound loses a rounding error, so the distinct points prove this share of the gap.
_INSIDE = 0.99


def find_copies(model: Model, source: CostSource) -> Copies | None:
    """None unless most points are copies, and more than k distinct ones may be opened."""
    copies = source.copies(model.problem.pool) if model.is_plain and model.k > 1 else None
    if copies is None or np.count_nonzero(_free(model, copies)) <= model.k:
        return None
    return copies


class BoundedWork(Reduction):
    """The same problem without a tree. Its prices are the certificate for all the points."""

    def __init__(self, original: Search) -> None:
        self._incumbent = incumbent = original.incumbent
        goal = replace(incumbent.goal, exhaustive=False)
        self.smaller = original.child("all points", original.model, goal, incumbent.best)

    def lift(self) -> None:
        """Offer the solution and the certificate as they are."""
        self._incumbent.offer(self.smaller.incumbent.best)
        self._incumbent.offer_certificate(self.smaller.incumbent.certificate)


class DistinctPoints(Reduction):
    """Opening a copy of an open center saves nothing, so both problems have the same optimum."""

    def __init__(self, original: Search, copies: Copies) -> None:
        self._original, self._firsts = original, copies.firsts
        model, problem, goal = original.model, original.model.problem, original.incumbent.goal
        free = _free(model, copies)
        weights = np.bincount(copies.places, problem.by_customer(problem.weights)).astype(float)
        caps = np.zeros(len(free))
        np.maximum.at(caps, copies.places, problem.by_customer(model.caps))
        merged = Problem(copies.source, weights, problem.pool, problem.memory)
        smaller = Model(merged, model.k, caps[copies.source.order], free, sunk=model.sunk)
        is_open = np.zeros(len(free), bool)
        is_open[copies.places[original.incumbent.best.centers]] = True
        ranked = np.argsort(~is_open[smaller.candidates], kind="stable")
        first = smaller.evaluate(np.sort(smaller.candidates[ranked[: model.k]]))
        goal = Goal(_INSIDE * goal.gap, True, goal.floor_weight)
        self.smaller = original.child("copies", smaller, goal, first)

    def lift(self) -> None:
        """Offer the first copy of each center, and the tree's bound."""
        model, incumbent, found = (
            self._original.model,
            self._original.incumbent,
            self.smaller.incumbent,
        )
        incumbent.offer(
            model.evaluate(np.sort(self._firsts[found.best.centers]), incumbent.best.paid)
        )
        incumbent.offer_bound(merged_bound(model, found.lower_bound))


def _free(model: Model, copies: Copies) -> Mask:
    """The distinct points of which no copy is open already."""
    free: Mask = np.bincount(copies.places, ~model.free) == 0
    return free
