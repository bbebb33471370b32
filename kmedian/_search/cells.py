"""Solves points that are known only by the moments of their cells."""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from kmedian._costs.moments import CellBound, Moments
from kmedian._costs.points import open_embedded
from kmedian._costs.problem import ROUNDOFF, Problem
from kmedian._kernels.runtime.threads import ThreadPool
from kmedian._proof.cells import flat_prices
from kmedian._proof.model import Model
from kmedian._search.heuristics.seeding import first_solution
from kmedian._search.incumbent import Goal, Incumbent
from kmedian._search.params import Params
from kmedian._search.solve import search
from kmedian._typing import Floats, Indices


class CellSearch:
    """Chooses among embedded `places`, which are all candidates or, with `is_open`, stand for them.

    No cell may be empty.
    """

    def __init__(
        self,
        moments: Moments,
        origins: Floats,
        places: Floats,
        is_open: bool,
        metric: str,
        pool: ThreadPool,
    ) -> None:
        self._weights, self._places, means = moments.weights, places, moments.shapes(origins)[0]
        boxes = moments.boxes if is_open else (places, places)
        self._bound = CellBound(moments, origins, boxes, metric, pool)
        if metric == "haversine":
            means /= np.maximum(np.linalg.norm(means, axis=1, keepdims=True), 1e-9)
        self._source, self._pool = open_embedded(means, places, metric, pool), pool

    def begin(
        self, k: int, cap: float, gap: float, memory: int, seed: int, params: Params
    ) -> Iterator[None]:
        """Find a first solution, and return the rest of the work."""
        problem, levels = (
            Problem(self._source, self._weights, self._pool, memory),
            params.aggregation,
        )
        model = Model(
            problem, k, np.full(problem.n_slots, cap), np.ones(problem.n_centers, bool),
            most_value=levels.most_value,
        )  # fmt: skip
        rng, self._levels = np.random.default_rng(seed), levels
        first = first_solution(model, np.empty(0, np.int32), rng, params)
        goal = Goal(max(levels.part * gap, params.stopping.default_gap))
        self._incumbent = Incumbent(model, goal, first)
        # Prices from cells of the cells would be no use here.
        params = replace(params, aggregation=replace(levels, bounded=2**62))
        return search(self._incumbent, None, None, rng, params)

    @property
    def centers(self) -> Indices:
        """The best so far, as ascending positions among the places."""
        return self._incumbent.best.centers

    def prove(self, cost: float, allowed: float) -> tuple[Floats, float]:
        """A price for each cell, and their bound. `allowed` under the centers' `cost` is enough."""
        model, evidence = self._incumbent.model, self._incumbent.certificate
        prices = model.problem.by_customer(model.floors + evidence.multipliers.prices)
        unproved, places = cost - float(self._weights @ prices), self._places[self.centers]
        found = flat_prices(self._bound, prices, places, unproved, allowed, self._levels.shares)
        if found is not None:
            prices = np.minimum(found.prices, model.caps.max())
            paid = math.fsum((self._weights * prices).tolist()) * (1 - 2 * self._bound.rounding)
            if (bound := paid - model.k * found.level * (1 + 4 * ROUNDOFF)) > 0:
                return prices, bound
        return np.zeros(len(prices)), 0.0
