"""Maximal coverage: long annealings of k sets, beside the search of `solve`."""

from contextlib import suppress
from dataclasses import replace
from functools import cached_property

import numpy as np

from kmedian._costs.problem import Problem
from kmedian._errors import InputError
from kmedian._kernels.heuristics.shifting import Shifting
from kmedian._search.context import Search, Steps, jitter, seed_from
from kmedian._search.covers.sets import BYTES_PER_EDGE, Sets, sampled_sizes
from kmedian._search.heuristics.recombination import absorb
from kmedian._search.heuristics.rounding import temperatures
from kmedian._search.schedule import Heuristic, attempt, take_turns
from kmedian._typing import Indices


def with_shifting(search: Search, original: Problem, steps: Steps) -> Steps:
    """Run the steps of a search whose costs are 0 within reach and whose caps are 1, and anneal.

    The `original` costs tell which centers are near one another.
    """
    shifter = _Shifter(search, original)
    shifting = Heuristic("shifting", shifter.run, shifter.applies)
    if search.incumbent.goal.exhaustive:
        # The bound often ends the search with less work than the longest annealing takes.
        longest = 2 * search.params.stopping.repeats * search.params.covers.shift_work
        due = search.pool.edges + longest * search.model.k
        later = replace(shifting, applies=lambda: search.pool.edges > due and shifter.applies())
        steps = take_turns(search, steps, [later])
    yield from steps
    if attempt(search, shifting):
        yield


class _Shifter:
    """Anneals by shifting each set to one that is nearly the same."""

    def __init__(self, search: Search, original: Problem) -> None:
        self._search, self._original, self._turns = search, original, 0

    def applies(self) -> bool:
        """Whether there is a gap to close, and room for the sets."""
        return not self._search.incumbent.on_target and self._kernel is not None

    @cached_property
    def _kernel(self) -> Shifting | None:
        """None unless the sets fit in memory, and are small enough to compare with one another."""
        model, params = self._search.model, self._search.params
        radii = model.caps - model.floors
        size = float(sampled_sizes(model.problem, radii, model.candidates).mean())
        edges = size * len(model.candidates)
        fits = edges * BYTES_PER_EDGE <= params.cores.memory_share * model.problem.memory
        if fits and edges * size <= params.covers.most_overlaps:
            with suppress(InputError):  # the sample missed large sets, which do not fit after all
                sets = Sets(model.problem, radii, model.free, 0, params)
                return sets.shifting(seed_from(self._search.rng))
        return None

    def run(self, _: int) -> None:
        """Anneal from the best solution: all of it, for ever longer, or else area by area."""
        search, kernel = self._search, self._kernel
        assert kernel is not None
        model, incumbent, params = search.model, search.incumbent, search.params
        kernel.start(incumbent.best.centers, model.weights)
        losses = np.sort(kernel.losses(params.covers.shift_steps))
        losses = losses[losses > 0]
        typical = losses[len(losses) // 2] if len(losses) else model.weights[model.active].mean()
        self._turns += 1
        if self._turns % 2 or model.k <= params.local.few_centers:
            length = min(self._turns, 2 * params.stopping.repeats)
            self._anneal(kernel, incumbent.best.centers, model.k, length, typical)
            return
        for _ in range(params.stopping.repeats * model.k // params.local.few_centers):
            centers, radii = incumbent.best.centers, np.zeros(len(model.caps))
            radii[search.rng.choice(np.flatnonzero(model.active))] = np.inf
            positions, _slots, costs = self._original.edges(centers, radii)
            distances = np.full(len(centers), np.inf)
            distances[positions] = costs
            moving = 1 + int(jitter(search.rng) * params.local.few_centers / 2)
            if not incumbent.on_target:
                self._anneal(
                    kernel, centers[np.argsort(distances, kind="stable")], moving, 1, typical
                )

    def _anneal(
        self, kernel: Shifting, centers: Indices, moving: int, length: int, typical: float
    ) -> None:
        """Only so many of the first centers move. `typical` is what a shift loses."""
        search, model, params = self._search, self._search.model, self._search.params
        steps, hot = params.covers.shift_steps, params.local.move_heat * jitter(search.rng)
        # A tiny instance has too few states for the usual work.
        work = min(
            length * params.covers.shift_work * moving, steps * model.n * len(model.candidates)
        )
        kernel.start(centers, model.weights)
        found = kernel.anneal(typical * temperatures(hot, steps, params), work, moving=moving)
        absorb(search.incumbent, model.evaluate(found), model.evaluate, params.local.surplus)
