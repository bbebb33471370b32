"""Bounds nodes on one core that holds all of their centers, which makes a round cheap."""

import numpy as np

from kmedian._kernels.lagrangian.core_table import CoreTable
from kmedian._proof.bounds import price
from kmedian._search.lagrangian.node import Node
from kmedian._search.lagrangian.relaxation import OnCore
from kmedian._search.lagrangian.step import Step
from kmedian._search.params import Params
from kmedian._search.units import Units
from kmedian._typing import Floats, Indices, Mask

# What a pair takes in a core's table, with the matrix that it is filled from.
_TABLE_BYTES = 7


class FixedCore(OnCore):
    """For nodes within `centers`. No price passes its radius, which only relaxes more.

    All steps are scaled as suits the first node that takes one.
    """

    def __init__(
        self,
        units: Units,
        centers: Indices,
        radii: Floats,
        params: Params,
        stored: bool = True,
    ) -> None:
        super().__init__(units, params)
        problem = self.model.problem
        self.lists = problem.lists(
            problem.memory * params.cores.memory_share if stored else 0, centers
        )
        self.lists.cover(radii)
        self.core = units.core(self.lists, np.sort(centers), radii)
        self._positions = np.zeros(problem.n_centers, np.int32)
        self._positions[self.core.centers] = np.arange(len(centers))
        self._step: Step | None = None

    def stepper(self, node: Node) -> Step:
        """What all steps have in common."""
        if self._step is None:
            units, scales = self.units, self.core_scales(node, self.scales(node))
            caps, entry_gain = units.to_core(self.radii), node.entry_gain * units.factor
            self._step = Step(units, scales, caps, entry_gain, self.params.ascent)
            if self._suits_table:
                self._step.table = CoreTable(self.core, caps)
        return self._step

    @property
    def _suits_table(self) -> bool:
        """Whether 16 bits for every pair are less to read than the core's 32 for some."""
        core, problem = self.core, self.model.problem
        pairs = core.size * core.n_slots
        is_dense = 0 < pairs < 2 * core.tiles * core.width
        fits = _TABLE_BYTES * pairs < problem.memory * self.params.cores.memory_share
        return is_dense and fits and self.params.uses("engine")

    def step(self, node: Node, proximal: float, evaluations: int) -> Node:
        """Take one proximal step from the node, and price its centers."""
        near, values = self._near(node), np.zeros(len(node.values))
        part = node.restriction.keep(near)
        core = self.core.subset(self._positions[part.centers])
        multipliers, values[near] = self.stepper(node).take(
            core, part, node.multipliers, node.values[near], proximal, evaluations
        )
        evidence = price(self.model, self.lists, node.restriction, multipliers, values > 0)
        return node.proved(
            evidence, values=values, entry_gain=evidence.choice.entry_gain, proximal=proximal
        )

    def _near(self, node: Node) -> Mask | slice:
        """The centers that take part in a step. The pricing sees the others too."""
        least = node.entry_gain - node.slack
        if least == -np.inf:
            return slice(None)
        _, forced, balls = node.restriction
        near: Mask = (node.values > 0) | (node.gains >= least) | forced
        if len(balls):
            near |= balls.any(axis=0)
        return near if np.count_nonzero(near) > (self.rule.count or 0) else slice(None)

    def ball(self, slot: int, radius: float, centers: Indices) -> Mask:
        """Which of the centers are within a radius, in the core's units, of the slot."""
        costs = self.core.table(np.array([slot], np.int32), self._positions[centers])
        return costs.ravel() <= radius
