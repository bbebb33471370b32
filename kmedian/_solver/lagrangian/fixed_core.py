"""Bounds nodes on one core that holds all of their centers, which makes a round cheap."""

from dataclasses import replace

import numpy as np

from kmedian._solver.lagrangian.node import Node
from kmedian._solver.lagrangian.relaxation import Relaxation
from kmedian._solver.lagrangian.step import Step
from kmedian._solver.model import Units
from kmedian._solver.params import Params
from kmedian._solver.selection import Selection
from kmedian._typing import Floats, Indices, Mask


class FixedCore(Relaxation):
    """For the root and the nodes below it. No price passes its radius, which only relaxes more."""

    def __init__(
        self,
        units: Units,
        selection: Selection,
        root: Node,
        radii: Floats,
        params: Params,
        stored: bool = True,
    ) -> None:
        super().__init__(units, selection, params)
        problem, centers = self.model.problem, np.sort(root.centers)
        self.lists = problem.lists(problem.memory / 3 if stored else 0, root.centers)
        self.lists.cover(radii)
        self.core = units.core(self.lists, centers, radii)
        self._positions = np.zeros(problem.n_centers, np.int32)
        self._positions[centers] = np.arange(len(centers))
        self.step_scales = self.core_scales(root, self.scales(root))
        caps, level = units.to_core(radii), root.level * units.factor
        self._step = Step(units, selection.k, self.step_scales, caps, level, params.ascent)

    def step(self, node: Node, proximal: float, evaluations: int) -> Node:
        """Take one proximal step from the node, and price its centers."""
        restriction = node.restriction
        near = (node.values > 0) | (node.gains >= node.level - node.slack) | restriction.forced
        near |= restriction.balls.any(axis=0)
        if np.count_nonzero(near) <= self.selection.k:
            near[:] = True
        part = restriction.keep(near)
        core, values = self.core.subset(self._positions[part.centers]), np.zeros(len(near))
        multipliers, values[near] = self._step.take(
            core, part, node.multipliers, node.values[near], proximal, evaluations
        )
        node = self.prove(replace(node, multipliers=multipliers, values=values, evidence=None))
        assert node.evidence is not None
        return replace(node, level=node.evidence.choice.last_in, proximal=proximal)

    def ball(self, slot: int, radius: float, centers: Indices) -> Mask:
        """Which of the centers are within a radius, in the core's units, of the slot."""
        return self.core.table(np.array([slot], np.int32), self._positions[centers])[0] <= radius
