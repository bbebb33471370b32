"""Weighted set cover: facility location at no cost, in turns with a local search for covers."""

from dataclasses import replace
from itertools import chain

import numpy as np

from kmedian._proof.log import ProofLog
from kmedian._proof.model import Model
from kmedian._proof.rules.charges import AnyNumber
from kmedian._search.context import Search, Steps, jitter, seed_from
from kmedian._search.covers.sets import Sets, beside_sets
from kmedian._search.incumbent import Goal, Incumbent
from kmedian._search.params import Params
from kmedian._search.schedule import Heuristic, attempt, take_turns
from kmedian._search.service.nearest import NearestService
from kmedian._typing import Floats, Indices


class Cheapest:
    """Improves the best cover of `sets`. `sunk` are the opening costs of any fixed centers."""

    def __init__(self, sets: Sets, seed: int, sunk: Floats | None = None) -> None:
        self._sets = sets
        caps, rule = np.full(sets.problem.n_slots, np.inf), AnyNumber(costs=sets.costs)
        model = Model(sets.problem, rule, caps, sets.free, sunk=sunk).expecting(sets.best)
        incumbent = Incumbent(model, Goal(0), model.evaluate(sets.best))
        rng = np.random.default_rng(seed)
        self.search = Search(model, incumbent, rng, _for_covers(sets.params), "cheapest cover/")

    @property
    def lower_bound(self) -> float:
        """No cover costs less, with the fixed centers."""
        return self.search.totals()[1]

    def run(self, gap: float | None, log: ProofLog | None) -> Steps:
        """Do bounded work or, given a gap, work until the best cover is proved within it."""
        params = self.search.params
        goal = Goal.optimize(gap, params.stopping)
        local_search = Heuristic(
            "cover search", self._search_leaders, lambda: not self.search.incumbent.on_target
        )
        if not self.search.incumbent.lower_bound:
            self._aim(replace(goal, exhaustive=False))
            service = self._service(log)
            yield from self._adopting(service.bound(None), service.improve())
            for _ in range(self._sets.default_work // params.local.cheap_work):
                if attempt(self.search, local_search):
                    yield
            if not goal.exhaustive:
                yield from self._adopting(service.branch())
        if goal.exhaustive:
            self._aim(goal)
            service = self._service(log)
            stages = self._adopting(service.bound(None), service.improve(), service.branch())
            yield from take_turns(self.search, stages, [local_search])

    def _aim(self, goal: Goal) -> None:
        """Go on with the same solution and certificate, towards another goal."""
        earlier = self.search.incumbent
        incumbent = Incumbent(earlier.model, goal, earlier.best)
        incumbent.offer_certificate(earlier.certificate)
        self.search = replace(self.search, incumbent=incumbent)

    def _service(self, log: ProofLog | None) -> NearestService:
        """The only ball around a customer is its sets, one of which must be open anyway."""
        return NearestService(self.search, log, balls=False)

    def _adopting(self, *stages: Steps) -> Steps:
        """Some stages of `solve`. The sets adopt any cheaper cover that those find."""
        incumbent = self.search.incumbent
        for stage in stages:
            for _ in chain(stage, [None]):
                if incumbent.best.cost < self._sets.cost:
                    self._sets.adopt(incumbent.best.centers)
                yield

    def _search_leaders(self, work: int) -> None:
        """The local search, on the centers of least reduced cost and those of the best cover.

        It starts from that cover, or anew.
        """
        sets, incumbent, rng = self._sets, self.search.incumbent, self.search.rng
        evidence, best = incumbent.certificate, incumbent.best.centers
        size = int(jitter(rng) * sets.params.covers.core * sets.problem.n) + len(best)
        leaders = np.argsort(-evidence.choice.net, kind="stable")[:size]
        centers: Indices = np.union1d(evidence.restriction.centers[leaders], best)
        covering = sets.among(centers, seed_from(rng))
        covering.adopt(centers.searchsorted(best[: len(best) * rng.integers(2)]).astype(np.int32))
        # Beside the tree a turn is long, since this search goes on finding covers for long.
        work = int(rng.random() * sets.default_work) if work else sets.params.local.cheap_work
        try:
            covering.search(incumbent.lower_bound, work)
        finally:
            sets.adopt(centers[covering.best])
        incumbent.offer(incumbent.model.evaluate(sets.best))


def _for_covers(params: Params) -> Params:
    """All edges cost nothing, so wide radii are free, and few customers have high prices."""
    params = beside_sets(params)
    return replace(
        params,
        ascent=replace(params.ascent, least_scale=0.5, evaluations=2 * params.ascent.evaluations),
        cores=replace(params.cores, margin=2),
        without=params.without | {"blind annealing", "cuts"},
    )
