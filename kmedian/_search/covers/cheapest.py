"""Weighted set cover: facility location at no cost, in turns with a local search for covers."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import chain

import numpy as np

from kmedian._proof.bounds import least_total
from kmedian._proof.log import ProofLog
from kmedian._proof.model import Model
from kmedian._proof.selection import AnyNumber
from kmedian._search.covers.sets import Sets
from kmedian._search.incumbent import Goal, Incumbent
from kmedian._search.solve import search
from kmedian._typing import Floats, Indices


class Cheapest:
    """Improves the best cover of `sets`. `sunk` are the opening costs of any fixed centers."""

    def __init__(self, sets: Sets, seed: int, sunk: Floats | None = None) -> None:
        self._sets, self._rng, problem = sets, np.random.default_rng(seed), sets.problem
        caps, rule = np.full(problem.n_slots, np.inf), AnyNumber(costs=sets.costs)
        model = Model(problem, rule, caps, sets.free, sunk=sunk).expecting(sets.best)
        self.incumbent = Incumbent(model, Goal(0), model.evaluate(sets.best))
        self._params = sets.params.for_cheapest_cover()

    @property
    def lower_bound(self) -> float:
        """No cover costs less, with the fixed centers."""
        return least_total(self.incumbent.model, self.incumbent.lower_bound)

    def run(self, gap: float | None, log: ProofLog | None) -> Iterator[None]:
        """Do bounded work or, given a gap, work until the best cover is proved within it."""
        params, earlier = self._params, self.incumbent
        goal, pool = Goal.optimize(gap, params.stopping), earlier.model.problem.pool
        if not earlier.lower_bound:
            yield from self._search(replace(goal, exhaustive=False), None)
            for _ in range(self._sets.default_work // params.covering.least_edges):
                if not self.incumbent.on_target:
                    self._search_core(params.covering.least_edges)
                    yield
        counted, most = pool.edges, params.covering.most_edges
        for _ in self._search(goal, log) if goal.exhaustive else ():
            yield
            turns = int(params.covering.share * (pool.edges - counted) / most)
            for _ in range(min(turns, 2 * params.heuristics.tries)):
                if not self.incumbent.done:
                    self._search_core(int(self._rng.uniform(0.1, 1) * most))
                    counted = pool.edges
                    yield

    def _search(self, goal: Goal, log: ProofLog | None) -> Iterator[None]:
        earlier = self.incumbent
        self.incumbent = incumbent = Incumbent(earlier.model, goal, earlier.best)
        incumbent.offer_certificate(earlier.certificate)
        for _ in chain(search(incumbent, None, log, self._rng, self._params), [None]):
            if incumbent.best.cost < self._sets.cost:
                self._sets.adopt(incumbent.best.centers)
            yield

    def _search_core(self, work: int) -> None:
        """The local search, on the centers of least reduced cost and those of the best cover.

        It starts from that cover, or anew.
        """
        sets, incumbent, rng = self._sets, self.incumbent, self._rng
        evidence, best = incumbent.certificate, incumbent.best.centers
        size = int(rng.uniform(1 / 3, 1) * sets.params.covering.core * sets.problem.n) + len(best)
        leaders = np.argsort(-evidence.choice.net, kind="stable")[:size]
        centers: Indices = np.union1d(evidence.restriction.centers[leaders], best)
        covering = sets.among(centers, int(rng.integers(2**63)))
        covering.adopt(centers.searchsorted(best[: len(best) * rng.integers(2)]).astype(np.int32))
        try:
            covering.search(incumbent.lower_bound, work)
        finally:
            sets.adopt(centers[covering.best])
        incumbent.offer(incumbent.model.evaluate(sets.best))
