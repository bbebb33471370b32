"""The bound that prices and rents prove.

A center that serves a set of customers within its capacity Q draws from their prices at most

    rent * Q + sum(max(0, weight * (price - cost) - rent * demand))

for any rent of at least 0. That is its gain, and the rest is as without capacities.
"""

import math
from functools import partial

import numpy as np

from kmedian._instance.instance import Instance
from kmedian._instance.result import Result
from kmedian._typing import Floats, Integers
from kmedian._verify.blocks import EPSILON, Reader, Screen
from kmedian._verify.charged import check_charged_bound
from kmedian._verify.formula import Gains
from kmedian._verify.rule import rule_of
from kmedian._verify.service import require

# Centers of like rent are read together. More groups have tighter radii, but each one starts from
# all customers, and its centers lie further apart.
MOST_GROUPS = 16
LEAST_GROUP_SIZE = 2000


class RentedGains(Gains):
    """Gains at prices and rents. Under a screen, one that is below the floor may be understated."""

    def __init__(self, instance: Instance, reader: Reader, prices: Floats, rents: Floats) -> None:
        super().__init__(reader, instance._weights, prices, 0)
        assert instance._capacities is not None
        self._demands, self._rents = instance._demands, rents
        # A load may be over its capacity in the last digits.
        self._earned = rents * np.where(rents > 0, instance._capacities, 0) * (1 + 6 * EPSILON)
        require(math.isfinite(self._earned.sum()), "rents are so large that their sum overflows")

    def compute(self, centers: Integers, *, screened: bool = False) -> None:
        # The two parts of a term may cancel, so the first is raised by the rounding of both.
        weights, prices = self.weights * (1 + 3 * EPSILON), self.radii
        self.values[centers] += self._earned[centers]
        for group in self._groups(centers):
            floor = (self.floor - self._earned[group].max()) * (1 - 2 * EPSILON)
            screen = Screen(self.weights, floor) if screened and floor > 0 else None
            for j, i, costs in self.reader.near(self._lowered(group), group, screen):
                rows = j if costs.ndim == 1 else j[:, None]
                np.subtract(prices[rows], costs, out=costs)
                costs *= weights[rows]
                terms = np.multiply(self._demands[rows], self._rents[i], order="F")
                # A weight of 0 times a missing edge is not a number, which `fmax` passes over.
                np.fmax(np.subtract(costs, terms, out=terms), 0, out=terms)
                if costs.ndim == 1:
                    np.add.at(self.values, i, terms)
                else:
                    self.values[i] += terms.sum(axis=0)

    def _groups(self, centers: Integers) -> list[Integers]:
        """The centers in groups of like rent, each ascending."""
        if not len(centers):
            return []
        count = min(len(centers) // LEAST_GROUP_SIZE, MOST_GROUPS) if self.reader.prunes else 1
        rents = self._rents[centers]
        starts = np.unique(np.sort(rents)[:: -(-len(rents) // max(count, 1))])
        places = starts.searchsorted(rents, side="right") - 1
        return [centers[places == place] for place in range(len(starts))]

    def _lowered(self, group: Integers) -> Floats:
        """Prices whose plain gains are no less than what these centers draw after their rents."""
        charges = self._rents[group].min() * self._demands
        drops = charges / np.where(self.weights > 0, self.weights, 1)
        return np.where(self.radii > 0, self.radii * (1 + 4 * EPSILON) - drops, -1.0)


def check_rented_bound(instance: Instance, reader: Reader, result: Result, slack: float) -> float:
    """Require prices and rents to prove `dual_bound`, or all but `slack` of it.

    Return a bound that holds with nothing forgiven.
    """
    assert result.rents is not None
    return check_charged_bound(
        reader,
        instance._weights,
        result.prices,
        rule_of(instance, result),
        result.centers,
        result.dual_bound,
        new_gains=partial(RentedGains, instance, reader, result.prices, result.rents),
        slack=slack,
    )
