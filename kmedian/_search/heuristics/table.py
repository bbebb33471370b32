"""Swaps and annealing among a few centers, all of whose costs are copied into a table."""

import numpy as np

from kmedian._common.stopping import lift_deadline
from kmedian._kernels.heuristics.strips import WIDTH, StripSearch
from kmedian._kernels.lagrangian.core import Core
from kmedian._proof.model import Units
from kmedian._search.heuristics.local_search import least_gain
from kmedian._search.incumbent import Incumbent
from kmedian._search.lagrangian.node import Node
from kmedian._search.params import Swaps
from kmedian._typing import Indices

BYTES_PER_PAIR = 16  # in the core, the table and a search


class Table:
    """Of a core whose radii are the caps. Centers are named by their position in it."""

    def __init__(self, units: Units, core: Core) -> None:
        self.core, self.tolerance, self._model = core, least_gain(units), units.model
        self._costs = core.dense(max(core.size, WIDTH))
        self._real = np.arange(self._costs.shape[1]) < core.size
        self._scaling = np.zeros((3, core.n_slots))
        self._scaling[1], self._scaling[2] = 1, units.to_core(core.radii)
        self._strips = np.arange(-(-core.size // WIDTH))

    def descend(self, positions: Indices) -> StripSearch:
        """The local optimum that swaps reach from these centers."""
        search = self._start(positions)
        search.descend(self._strips, self.tolerance)
        return search

    def anneal(self, incumbent: Incumbent, rng: np.random.Generator, params: Swaps) -> None:
        """Threshold accepting: each strip may make one swap that loses, under a falling limit.

        The core must hold the best solution. What is found is offered even if the time runs out.
        """
        model, centers, strips = self._model, self.core.centers, self._strips
        search = self._start(centers.searchsorted(incumbent.best.centers).astype(np.int32))
        best, cost = search.centers.copy(), search.cost
        passes = params.annealed_passes * len(model.candidates) // self.core.size
        try:
            heat = np.sort(abs(search.sweep(strips, self.tolerance)))[len(strips) // 2]
            for share in [*np.linspace(params.hot, params.cold, passes), 0, 0]:
                search.sweep(rng.permutation(strips), self.tolerance, share * heat)
                if search.cost < cost:
                    best, cost = search.centers.copy(), search.cost
        finally:
            best = search.centers if search.cost < cost else best
            with lift_deadline(model.problem.pool):
                incumbent.offer(model.evaluate(np.sort(centers[best]), incumbent.best.paid))

    def _start(self, positions: Indices) -> StripSearch:
        pool = self._model.problem.pool
        return StripSearch(self._costs, self._scaling, positions, self._real, pool)


def table_of_leaders(incumbent: Incumbent, node: Node, params: Swaps) -> Table:
    """The best solution's centers, and as many of the most promising others as fit."""
    model, best, problem = incumbent.model, incumbent.best, incumbent.model.problem
    room = problem.memory / 2 / (BYTES_PER_PAIR * problem.n_slots)
    size = min(params.leaders * model.k + params.spare, room)
    size = max(int(size) // WIDTH * WIDTH, model.k + 1)
    merits = node.gains + node.level * node.values
    merits[np.isin(node.centers, best.centers, kind="table")] = np.inf
    centers = np.sort(node.centers[np.argsort(-merits, kind="stable")[:size]])
    units, radii = Units(model, model.magnitude(best)), np.where(model.active, model.caps, 0)
    return Table(units, units.core(problem.stream(radii), centers, radii))
