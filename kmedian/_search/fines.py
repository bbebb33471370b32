"""Where everyone must have a center `within` a limit, a few outliers may decide the answer.

Their prices must then rise manifold, which an ascent is slow to find. So a customer may be left out
for a fine, which grows for as long as it is.
"""

import numpy as np

from kmedian._common.stopping import finish
from kmedian._costs.cells import aggregate
from kmedian._costs.within import limit_of
from kmedian._proof.model import Model, Solution
from kmedian._search.context import Search, StepsTo
from kmedian._search.covers.net import farthest
from kmedian._search.heuristics.nudging import neighbours
from kmedian._search.levels import solve_level
from kmedian._search.reductions.cells import plain_sizes
from kmedian._search.root import Start
from kmedian._search.service.nearest import NearestService
from kmedian._typing import Integers


class _Fines:
    """Each slot's weighted fine, and the `best` solution and `start` that the last round left."""

    def __init__(self, search: Search, best: Solution) -> None:
        self._search, self.best = search, best
        self._least = search.params.stopping.weak_gap * search.model.typical_gain(best)
        self.amounts = np.zeros(search.model.problem.n_slots)
        self.start: Start | None = None

    def raised(self, slots: Integers) -> Search:
        """Raise these slots' fines, and return a search in which paying one is allowed."""
        search, model, fines = self._search, self._search.model, self.amounts
        fines[slots] = np.maximum(search.params.cells.refinement * fines[slots], self._least)
        caps = model.problem.source.dearest + np.where(fines > 0, fines / model.weights, 0)
        caps = np.minimum(model.caps, caps)
        if self.start is not None:
            self.start.prices[slots] = np.maximum(self.start.prices[slots], caps[slots] / 2)
        lenient = Model(model.problem, model.rule, caps, model.free).expecting(self.best.centers)
        first = lenient.evaluate(self.best.centers, self.best.paid)
        return search.child("fines", lenient, search.incumbent.goal, first)

    def take(self, lenient: Search, start: Start | None) -> Solution:
        """End a round, and offer its centers. Return what they cost without fines."""
        self.best, self.start = lenient.incumbent.best, start
        found = self._search.model.evaluate(self.best.centers, self.best.paid)
        self._search.incumbent.offer(found)
        return found


def needs_fines(search: Search) -> bool:
    """Whether there is a limit that some must be within, and the gap is wide."""
    model, incumbent = search.model, search.incumbent
    is_limited = limit_of(model.problem.source) < np.inf
    is_wide = incumbent.gap > 2 * search.params.stopping.loose_gap and not incumbent.on_target
    return is_limited and is_wide and bool(np.isinf(model.caps).any())


def solve_with_fines(search: Search) -> StepsTo[Start | None]:
    """Ascend and round with ever higher fines, until nobody is left out or the work is spent."""
    fines, params = _Fines(search, search.incumbent.best), search.params
    left_out, until = np.zeros(0, np.int64), search.pool.edges + params.stopping.work
    for _ in range(params.stopping.repeats**2):
        lenient = fines.raised(left_out)
        service = NearestService(lenient, None)
        with search.phase("fines"):
            finish(service.bound(fines.start))
        start = fines.start if service.root is None else Start.at(lenient.model, service.root.node)
        left_out = np.flatnonzero(np.isinf(fines.take(lenient, start).paid))
        yield
        if not len(left_out) or search.pool.edges > until:
            break
    return fines.start


def solve_levels_with_fines(search: Search, relaxed: Search) -> StepsTo[Start | None]:
    """The same on cells, from a `relaxed` search without the limit.

    In each cell, the farthest point that is left out gets a fine, and becomes a cell of its own.
    """
    model, problem, params = search.model, search.model.problem, search.params
    fines, weights = _Fines(search, relaxed.incumbent.best), model.weights * model.active
    sizes, used = plain_sizes(model.n, model.k, params.cells), fines.best.centers
    for cells in aggregate(relaxed.model.problem.source, weights, sizes, problem.pool):
        # Rounds on the first level are cheap, so most fines are found there.
        for turn in range(params.stopping.repeats ** (2 if fines.start is None else 1)):
            paid = relaxed.model.evaluate(fines.best.centers, fines.best.paid).paid
            beyond = np.where((paid > problem.source.dearest) & np.isinf(model.caps), paid, 0)
            if turn and not beyond.any():
                break
            again = np.flatnonzero(beyond * fines.amounts)
            lenient = fines.raised(np.union1d(farthest(beyond, cells.labels, 0), again))
            apart = cells.with_apart(np.flatnonzero(fines.amounts).astype(np.int32), weights)
            near = neighbours(model, fines.best.centers)
            candidates = np.concatenate([problem.cheapest()[apart.central], near, used])
            start = solve_level(lenient, apart, candidates, fines.start)[1]
            used = used if start is None else np.flatnonzero(start.values).astype(np.int32)
            fines.take(lenient, start)
            yield
    return fines.start
