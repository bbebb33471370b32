"""The rule that the open centers must have room for the whole demand."""

from dataclasses import dataclass

import numpy as np

from kmedian._proof.rules import Choice, Rule, Terms
from kmedian._typing import Floats, Indices, Mask

# More than the relative error of any sum.
_SURELY = 2e-9


@dataclass(frozen=True, eq=False, kw_only=True)
class WithTotalCapacity(Rule):
    """The choices of another `rule` whose `capacities` add up to the `demand` that must be met.

    Centers alone are then no solution, so a region is only decided when it has no choice. All else
    is passed on to that rule.
    """

    rule: Rule
    capacities: Floats
    demand: float

    @property
    def count(self) -> int | None:
        return self.rule.count

    @property
    def has_sizes(self) -> bool:
        return self.rule.has_sizes

    def best(self, gains: Floats, centers: Indices, forced: Mask) -> Choice:
        return self.rule.best(gains, centers, forced)

    def thresholds(self, gains: Floats, centers: Indices, known: Mask) -> Floats | float:
        return self.rule.thresholds(gains, centers, known)

    def terms(self, centers: Indices, forced: Mask | None = None) -> Terms:
        return self.rule.terms(centers, forced)

    def is_decided(self, centers: Indices, forced: Mask) -> bool:
        """Whether the rule allows nothing here, or nothing that holds enough."""
        rule = self.rule
        if rule.is_decided(centers, forced) and rule.only_choice(centers, forced) is None:
            return True
        if rule.count is not None and np.count_nonzero(forced) > rule.count:
            return True
        return self.most_capacity(centers, forced) < self.demand * (1 - _SURELY)

    def only_choice(self, centers: Indices, forced: Mask) -> None:
        """None, since centers are no solution without an assignment."""

    def most_capacity(self, centers: Indices, forced: Mask) -> float:
        """No choice holds more."""
        capacities = self.capacities[centers]
        if self.count is not None:
            capacities = capacities[
                np.argsort(np.where(forced, -np.inf, -capacities))[: self.count]
            ]
        return float(capacities.sum())

    def charge(self, centers: Indices) -> float:
        return self.rule.charge(centers)

    @property
    def has_whole_charges(self) -> bool:
        return self.rule.has_whole_charges

    def surplus(self, scores: Floats, forced: Mask, entry_gain: float) -> float:
        return self.rule.surplus(scores, forced, entry_gain)
