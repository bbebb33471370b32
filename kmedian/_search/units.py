"""The units in which kernels see a core: costs are weighted, and typically near 1."""

import math
from functools import cached_property

import numpy as np

from kmedian._kernels.costs.lists import NearLists
from kmedian._kernels.heuristics.open_set import OpenSet
from kmedian._kernels.lagrangian.core import Core
from kmedian._proof.model import NEGLIGIBLE, Model
from kmedian._proof.rules import Terms
from kmedian._typing import Floats, Indices, Reals, Singles

# The resolution of a core's float32 costs, where a typical cost is 1.
RESOLUTION = float(np.finfo(np.float32).eps)
# Stands for infinity in a core: far above any total, yet a total can still be added to it.
HUGE_PER_CUSTOMER = 1e4
# No capacity in a core is under this share of a typical demand, which keeps rents finite.
_LEAST_CAPACITY = 1e-6


class Units:
    """Converts between the model's costs and a core's.

    The factor is a power of two, so that scaling the costs by one changes no decision.
    """

    def __init__(self, model: Model, magnitude: float) -> None:
        self.model = model
        self.factor = 2.0 ** -math.frexp(magnitude / max(model.n, 1))[1]
        weights = np.where(model.active, model.weights, 1.0) * self.factor
        self.weights = np.minimum(np.maximum(weights, NEGLIGIBLE), 1 / NEGLIGIBLE)
        self.huge = HUGE_PER_CUSTOMER * (model.n + 1)

    def to_core(self, costs: Floats) -> Floats:
        """Costs or radii by slot, in the core's units."""
        return self.prices_to_core(np.maximum(costs - self.model.floors, 0))

    def prices_to_core(self, prices: Floats) -> Floats:
        """Prices, which count from the floors, in the core's units."""
        return np.minimum(prices * self.weights, self.huge)

    def from_core(self, values: Reals) -> Floats:
        """The reverse of `to_core`."""
        return self.model.floors + values / self.weights

    def core(self, lists: NearLists, centers: Indices, radii: Floats) -> Core:
        """The core of these centers, with the edges within the radii."""
        return Core(lists, centers, radii, self.model.floors, self.weights)

    def terms(self, terms: Terms) -> Terms:
        """A rule's terms in the core's units."""
        if terms.charges is None:
            return terms
        return terms._replace(charges=np.minimum(terms.charges * self.factor, self.huge))

    @cached_property
    def loads(self) -> tuple[Singles, Floats]:
        """The demands and capacities, in a unit in which a typical demand is 1."""
        limits = self.model.limits
        assert limits is not None
        unit = float(limits.demands.sum()) / max(self.model.n, 1) or 1.0
        capacities = np.maximum(limits.capacities / unit, _LEAST_CAPACITY)
        return (limits.demands / unit).astype(np.float32), capacities

    def open_set(self, core: Core, caps: Floats) -> OpenSet:
        """No open centers in this core, under the model's rule. `caps` are in the core's units."""
        charges, sizes, total = self.terms(self.model.rule.terms(core.centers))
        open_set = OpenSet(core, caps, sizes, math.inf if sizes is None else total)
        if charges is not None:
            open_set.charge(charges)
        return open_set

    @property
    def tolerance(self) -> float:
        """What a swap must gain in a core: more than rounding does, but a whole unit is enough."""
        if not self.model.whole:
            return RESOLUTION
        # The float64 sums of a core are no more exact than the second term.
        return max(min(RESOLUTION, self.factor / 2), RESOLUTION**2 * self.model.n)
