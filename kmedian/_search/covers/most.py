"""Maximal coverage: long annealings of k sets, beside the solver's own search."""

import numpy as np

from kmedian._costs.problem import Problem
from kmedian._search.covers.sets import BYTES_PER_EDGE, Sets, sampled_sizes
from kmedian._search.heuristics.recombination import absorb
from kmedian._search.heuristics.rounding import cooling
from kmedian._search.incumbent import Incumbent
from kmedian._search.params import Params
from kmedian._typing import Indices


class Shifter:
    """Improves an incumbent whose costs are 0 within reach, and whose caps are 1.

    The `original` costs tell which centers are near one another.
    """

    def __init__(
        self, incumbent: Incumbent, original: Problem, rng: np.random.Generator, params: Params
    ) -> None:
        self._incumbent, self._rng, self._params, model = incumbent, rng, params, incumbent.model
        sets = Sets(model.problem, model.caps - model.floors, model.free, 0, params)
        self._shifting, self._original = sets.shifting(int(rng.integers(2**63))), original
        self._open_weight = float(model.weights[model.active].sum())
        self._work, self._turns = params.shifts.least_edges, 0

    @staticmethod
    def suits(incumbent: Incumbent, params: Params) -> bool:
        """Whether the sets fit in memory, and are small enough to compare with one another."""
        model = incumbent.model
        size = float(
            sampled_sizes(model.problem, model.caps - model.floors, model.candidates).mean()
        )
        edges = size * len(model.candidates)
        fits = 4 * edges * BYTES_PER_EDGE <= model.problem.memory
        return fits and edges * size <= params.shifts.most_overlaps

    def anneal(self) -> None:
        """Anneal from the best solution: all of it, for ever longer, or else area by area."""
        model, rng, shifts = self._incumbent.model, self._rng, self._params.shifts
        self._shifting.start(self._incumbent.best.centers, model.weights)
        losses = np.sort(self._shifting.losses(shifts.steps))
        losses = losses[losses > 0]
        typical = losses[len(losses) // 2] if len(losses) else self._open_weight / model.n
        self._turns += 1
        if self._turns <= shifts.whole or self._turns % shifts.whole == 0 or model.k <= shifts.area:
            self._anneal(self._incumbent.best.centers, model.k, self._work, typical)
            self._work = min(2 * self._work, shifts.most_edges)
            return
        for _ in range(2 * shifts.whole * model.k // shifts.area):
            centers, radii = self._incumbent.best.centers, np.zeros(len(model.caps))
            radii[rng.choice(np.flatnonzero(model.active))] = np.inf
            positions, _, costs = self._original.edges(centers, radii)
            distances = np.full(len(centers), np.inf)
            distances[positions] = costs
            moving = int(rng.uniform(1 / 3, 1) * shifts.area)
            self._anneal(
                centers[np.argsort(distances, kind="stable")], moving, shifts.least_edges, typical
            )

    def _anneal(self, centers: Indices, moving: int, work: int, typical: float) -> None:
        """Only the first centers are `moving`, and each gets so much work."""
        incumbent, rng, model = self._incumbent, self._rng, self._incumbent.model
        shifts = self._params.shifts
        if incumbent.on_target:
            return
        heats = typical * cooling(shifts.hot * rng.uniform(1 / 3, 1), shifts.cold, shifts.steps)
        is_near = incumbent.best.cost < shifts.nearly * self._open_weight
        urge = shifts.urge * (is_near and moving == model.k and rng.random() < 1 / 2)
        work = min(work * moving, shifts.steps * model.n * len(model.candidates) // 8)
        self._shifting.start(centers, model.weights)
        found = model.evaluate(self._shifting.anneal(heats, work, urge, urge, moving))
        absorb(incumbent, found, model.evaluate, self._params.heuristics.surplus)
