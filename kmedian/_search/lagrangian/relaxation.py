"""What bounds a node. `Pricing` and `FixedCore` are the ways without knapsacks."""

from abc import ABC, abstractmethod
from collections.abc import Iterator

import numpy as np

from kmedian._kernels.costs.lists import NearLists
from kmedian._kernels.lagrangian.core import Core
from kmedian._proof.bounds import price
from kmedian._proof.region import AssignmentBranch
from kmedian._search.lagrangian.node import Node
from kmedian._search.params import Params
from kmedian._search.units import Units
from kmedian._typing import Floats, Indices, Mask


class Relaxation(ABC):
    """The Lagrangian relaxation of a model.

    Attributes:
        lists: The exact edges out to `radii`, which no price passes.
        core: The centers and edges that the last step could see, with ascending centers.
    """

    lists: NearLists
    core: Core

    def __init__(self, units: Units, params: Params) -> None:
        self.model, self.units, self.params = units.model, units, params
        self.rule = units.model.rule

    @property
    def radii(self) -> Floats:
        """How far each slot's edges are listed."""
        return self.lists.radii

    @abstractmethod
    def step(self, node: Node, proximal: float, evaluations: int) -> Node:
        """Take one proximal step from the node, and price its centers."""

    @abstractmethod
    def ball(self, slot: int, radius: float, centers: Indices) -> Mask:
        """Which of the centers are within a radius, in the core's units, of the slot."""

    def unweighted(self, node: Node) -> Floats:
        """The node's prices for each unit of weight."""
        return node.multipliers.prices

    def assignment_branches(self, node: Node) -> Iterator[AssignmentBranch]:
        """Ways to split the node on who serves a customer, if those are better than balls."""
        return iter(())

    def prove(self, node: Node) -> Node:
        """The node, with evidence from pricing all of its centers."""
        if node.evidence is not None:
            return node
        likely, multipliers = node.values > 0, node.multipliers
        return node.proved(price(self.model, self.lists, node.restriction, multipliers, likely))

    def scales(self, node: Node) -> Floats:
        """How far each price is likely to move: as far as it is above its floor."""
        model, prices, params = self.model, node.multipliers.prices, self.params.ascent
        total = max(model.total(prices), params.least_entry_gain * node.entry_gain)
        return np.maximum(prices, params.least_scale * total / float(model.weights.sum()))

    def core_scales(self, node: Node, scales: Floats) -> Floats:
        """`scales` in the core's units. No weighted price has reason to move by over a gain."""
        entry_gain = node.entry_gain * self.units.factor
        return np.minimum(scales * self.units.weights, entry_gain) * self.model.active
