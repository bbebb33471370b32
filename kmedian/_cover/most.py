"""Maximal coverage: long annealings of k sets, beside the solver's own search."""

import numpy as np

from kmedian._cover.sets import BYTES_PER_EDGE, Sets, sampled_sizes
from kmedian._solver.heuristics.recombination import absorb
from kmedian._solver.heuristics.rounding import cooling
from kmedian._solver.incumbent import Incumbent
from kmedian._solver.params import Params


class Shifter:
    """Improves an incumbent whose costs are 0 within reach, and whose caps are 1."""

    def __init__(self, incumbent: Incumbent, rng: np.random.Generator, params: Params) -> None:
        self._incumbent, self._rng, self._params, model = incumbent, rng, params, incumbent.model
        sets = Sets(model.problem, model.caps - model.floors, model.free, 0, params)
        self._shifting = sets.shifting(int(rng.integers(2**63)))
        self._open_weight = float(model.weights[model.active].sum())
        self._work = params.shifts.least_edges * model.k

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
        """Anneal from the best solution, for longer than the last time."""
        incumbent, shifting, rng, params = self._incumbent, self._shifting, self._rng, self._params
        model, shifts = incumbent.model, params.shifts
        shifting.start(incumbent.best.centers, model.weights)
        losses = np.sort(shifting.losses(shifts.steps))
        losses = losses[losses > 0]
        typical = losses[len(losses) // 2] if len(losses) else self._open_weight / model.n
        heats = typical * cooling(shifts.hot * rng.uniform(1 / 3, 1), shifts.cold, shifts.steps)
        is_near = incumbent.best.cost < shifts.nearly * self._open_weight
        urge = shifts.urge * (is_near and rng.random() < 1 / 2)
        work = min(self._work, shifts.steps * model.n * len(model.candidates) // 8)
        found = model.evaluate(shifting.anneal(heats, work, urge, urge))
        absorb(incumbent, found, model.evaluate, params.heuristics.surplus)
        self._work = min(self._work * 3 // 2, shifts.most_edges * model.k)
