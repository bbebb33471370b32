"""Opens the center of largest gain, again and again.

Gains only fall, so an old one is an upper bound, and only the largest are computed anew (Minoux).
"""

from functools import partial

import numpy as np

from kmedian._costs.leading import leading_gains
from kmedian._costs.problem import Problem
from kmedian._kernels.costs import scans
from kmedian._kernels.costs.scans import Nearest
from kmedian._kernels.costs.table import Table
from kmedian._proof.model import Model
from kmedian._search.params import Params
from kmedian._typing import Floats, Indices

# What is known of a bound at the present prices: nothing, that it is close, or that it is the gain.
_STALE, _CLOSE, _EXACT = 0, 1, 2


class Greedy:
    """A `table` of the model, if there is one, bounds gains far sooner than they are computed.

    Attributes:
        bounds: For each center, no less than its gain at the last prices; -1 unless it is free.
    """

    def __init__(self, model: Model, table: Table | None, params: Params) -> None:
        self._model, self._table, self._params = model, table, params
        self.bounds = np.where(model.free, np.inf, -1.0)
        self._last: tuple[Floats, int, Floats] | None = None

    def best(self, prices: Floats) -> int:
        """The lowest center of largest gain. The prices must be no higher than the last ones."""
        model, bounds, size = self._model, self.bounds, self._params.cores.spare
        known, excess = np.full(len(bounds), _STALE, np.int8), prices - model.floors
        while known[top := int(bounds.argmax())] != _EXACT and bounds[top] > 0:
            model.problem.pool.check()
            if known[top] == _CLOSE:
                saved = model.total(prices - self.lowered(prices, top))
                bounds[top], known[top] = min(saved, bounds[top]), _EXACT
                continue
            pending = np.flatnonzero((known == _STALE) & (bounds > 0))
            if size < len(pending) and bounds[top] < np.inf:
                pending = pending[np.argpartition(-bounds[pending], size)[:size]]
            centers = np.sort(pending).astype(np.int32)
            bounds[centers] = np.minimum(bounds[centers], self._ceilings(centers, prices, excess))
            known[centers], size = _CLOSE, 2 * size
        return top

    def lowered(self, prices: Floats, center: int) -> Floats:
        """The prices, or this center's costs where those are less."""
        if self._last is None or self._last[0] is not prices or self._last[1] != center:
            lower = (
                partial(lowered, self._model.problem)
                if self._table is None
                else self._table.lowered
            )
            self._last = prices, center, lower(prices, center)
        return self._last[2]

    def _ceilings(self, centers: Indices, prices: Floats, excess: Floats) -> Floats:
        problem = self._model.problem
        if self._table is not None:
            return self._table.ceilings(centers, excess)
        if len(centers) > self._params.cores.dense * problem.n_centers:
            # A source may bound very many in one go, if they come in its own order.
            order = problem.source.center_order
            order = order[np.isin(order, centers, kind="table")]
            return leading_gains(problem, prices, 1, centers=order)[np.argsort(order)]
        found = problem.source.ceilings(prices, problem.weights, centers, problem.pool)
        if found is None:
            return scans.gains(problem.stream(prices), centers, prices, problem.weights)
        return found


def lowered(problem: Problem, prices: Floats, center: int) -> Floats:
    """The prices, or this center's costs where those are less."""
    found = Nearest(problem.n_slots)
    problem.complete(found, np.array([center], np.int32), prices > 0, None, prices)
    return np.minimum(found.first, prices)
