"""Swaps and annealing among a few centers, all of whose costs are copied into a table."""

import numpy as np

from kmedian._common.stopping import lift_deadline
from kmedian._kernels.heuristics.strips import WIDTH, StripSearch
from kmedian._kernels.lagrangian.core import Core
from kmedian._search.context import Search
from kmedian._search.lagrangian.node import Node
from kmedian._search.units import Units
from kmedian._typing import Indices

# What a pair takes in the core, the table and a search together.
BYTES_PER_PAIR = 16


class Table:
    """The costs of a core whose radii are the caps. Centers are named by their position in it."""

    def __init__(self, units: Units, core: Core) -> None:
        self.core, self.tolerance = core, units.tolerance
        self._pool = units.model.problem.pool
        self._costs = core.dense(max(core.size, WIDTH))
        self._is_real = np.arange(self._costs.shape[1]) < core.size
        floors, weights = np.zeros(core.n_slots), np.ones(core.n_slots)
        self._scaling = np.array([floors, weights, units.to_core(core.radii)])
        self._strips = np.arange(-(-core.size // WIDTH))

    def descend(self, positions: Indices) -> StripSearch:
        """The local optimum that swaps reach from these centers."""
        swaps = self._start(positions)
        swaps.descend(self._strips, self.tolerance)
        return swaps

    def anneal(self, search: Search) -> None:
        """Threshold accepting: each strip may make one swap that loses, under a falling limit.

        The core must hold the best solution. What is found is offered even if the time runs out.
        """
        model, incumbent, params = search.model, search.incumbent, search.params.local
        centers, strips = self.core.centers, self._strips
        swaps = self._start(centers.searchsorted(incumbent.best.centers).astype(np.int32))
        best, cost = swaps.centers.copy(), swaps.cost
        passes = params.table_passes * len(model.candidates) // self.core.size
        try:
            typical_loss = np.sort(abs(swaps.sweep(strips, self.tolerance)))[len(strips) // 2]
            for heat in [*np.linspace(params.table_heat, 1, passes), 0, 0]:
                swaps.sweep(search.rng.permutation(strips), self.tolerance, heat * typical_loss)
                if swaps.cost < cost:
                    best, cost = swaps.centers.copy(), swaps.cost
        finally:
            best = swaps.centers if swaps.cost < cost else best
            with lift_deadline(self._pool):
                incumbent.offer(model.evaluate(np.sort(centers[best]), incumbent.best.paid))

    def _start(self, positions: Indices) -> StripSearch:
        return StripSearch(self._costs, self._scaling, positions, self._is_real, self._pool)


def table_of_leaders(search: Search, node: Node) -> Table:
    """The best solution's centers, and as many of the most promising others as fit."""
    model, best, problem = search.model, search.incumbent.best, search.model.problem
    room = problem.memory / 2 / (BYTES_PER_PAIR * problem.n_slots)
    size = min(search.params.local.sample * (2 * model.k + search.params.cores.spare), room)
    size = max(int(size) // WIDTH * WIDTH, model.k + 1)
    merits = node.gains + node.entry_gain * node.values
    merits[np.isin(node.centers, best.centers, kind="table")] = np.inf
    centers = np.sort(node.centers[np.argsort(-merits, kind="stable")[:size]])
    units, radii = Units(model, model.magnitude(best)), np.where(model.active, model.caps, 0)
    return Table(units, units.core(problem.stream(radii), centers, radii))
