"""What bounds a node. `Pricing` and `FixedCore` work on cores, and `Knapsacks` on listed edges."""

from abc import ABC, abstractmethod
from collections.abc import Iterator

import numpy as np

from kmedian._kernels.costs.lists import NearLists
from kmedian._kernels.lagrangian.core import Core
from kmedian._proof.bounds import price
from kmedian._proof.model import Model
from kmedian._proof.region import Split
from kmedian._search.lagrangian.balls import splits
from kmedian._search.lagrangian.node import Node
from kmedian._search.params import Params
from kmedian._search.units import Units
from kmedian._typing import Floats, Indices, Mask


class Relaxation(ABC):
    """What an ascent and the tree need of the Lagrangian relaxation of a model."""

    # Whether its bounds can come within rounding error of the best that prices prove.
    is_precise = True

    def __init__(self, model: Model, params: Params) -> None:
        self.model, self.params, self.rule = model, params, model.rule

    @abstractmethod
    def step(self, node: Node, proximal: float, evaluations: int) -> Node:
        """Take one proximal step from the node, and price its centers."""

    @abstractmethod
    def prove(self, node: Node) -> Node:
        """The node, with evidence from pricing all of its centers."""

    @abstractmethod
    def splits(
        self, node: Node, merits: Floats, rng: np.random.Generator, singly: bool
    ) -> Iterator[tuple[int, Split]]:
        """Ways to split the node, the most promising first, each with the center at its heart.

        `merits` say for each of the node's centers how well a split near it is expected to do.
        With `singly`, no ball has more than one center.
        """


class OnCore(Relaxation):
    """A relaxation whose steps are smoothed, and see a core.

    Attributes:
        lists: The exact edges out to `radii`, which no price passes.
        core: The centers and edges that the last step could see, with ascending centers.
    """

    lists: NearLists
    core: Core

    def __init__(self, units: Units, params: Params) -> None:
        super().__init__(units.model, params)
        self.units = units

    @property
    def radii(self) -> Floats:
        """How far each slot's edges are listed."""
        return self.lists.radii

    @abstractmethod
    def ball(self, slot: int, radius: float, centers: Indices) -> Mask:
        """Which of the centers are within a radius, in the core's units, of the slot."""

    def splits(
        self, node: Node, merits: Floats, rng: np.random.Generator, singly: bool
    ) -> Iterator[tuple[int, Split]]:
        """Balls, which are found in the core, or single centers."""
        return splits(self, node, merits, rng, singly)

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
