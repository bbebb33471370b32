"""The rule of a budget: any centers whose opening costs it pays for."""

import math
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from kmedian._costs.problem import ROUNDOFF
from kmedian._instance.budget import fits_budget, spendable
from kmedian._proof.rules import CHARGE_SHARE, Choice, Rule, Terms, usable
from kmedian._proof.rules.charges import profitable
from kmedian._typing import Floats, Indices, Mask

# The net gain of a center that no longer fits in the budget.
_RULED_OUT = -1e300


@dataclass(frozen=True, eq=False, kw_only=True)
class Budget(Rule):
    """Centers whose opening costs, with those already `spent`, are within the `budget`.

    No choice spends more than `room` besides. `unit` is what a typical open center costs.
    """

    budget: float
    spent: Floats
    room: float
    unit: float = 1.0

    @classmethod
    def of(cls, costs: Floats, budget: float, fixed: Indices) -> "Budget":
        """The rule beside these fixed centers."""
        room = spendable(budget) * (1 + 16 * ROUNDOFF) - math.fsum(costs[fixed])
        return cls(costs=costs, budget=budget, spent=costs[fixed], room=room)

    def tightened(self, centers: Indices) -> "Budget":
        """With the room rounded down to what these centers' costs can add up to."""
        return replace(self, room=float(usable(np.array(self.room), self._costs_of(centers))))

    def expecting(self, count: int) -> Self:
        """The same budget, in units of what one of so many centers may cost."""
        return replace(self, unit=self.room / count) if self.room > 0 else self

    @property
    def has_sizes(self) -> bool:
        """Each center takes its part of the budget."""
        return True

    def best(self, gains: Floats, centers: Indices, forced: Mask) -> Choice:
        """The fractional knapsack, among the centers that fit beside the forced ones."""
        costs, fitting = self._costs_of(centers), self._fitting(centers, forced)
        if not fitting.all():
            choice = self.relaxed(gains[fitting], centers[fitting], forced[fitting])
            net = np.full(len(costs), _RULED_OUT)
            net[fitting] = choice.net
            return choice._replace(net=net)
        return self.relaxed(gains, centers, forced)

    def relaxed(self, gains: Floats, centers: Indices, forced: Mask) -> Choice:
        """The fractional knapsack, as the value of its best multiplier."""
        costs = self._costs_of(centers)
        rate = _rate(gains[~forced], costs[~forced], self.room - float(costs[forced].sum()))
        choice, whole = profitable(gains, rate * CHARGE_SHARE * costs, forced), rate * self.room
        return choice._replace(gain=choice.gain + whole, size=choice.size + whole, rate=rate)

    def thresholds(self, gains: Floats, centers: Indices, known: Mask) -> Floats:
        """The costs at the multiplier of the known gains. Others can only raise it."""
        costs = self._costs_of(centers)
        return costs * _rate(gains[known], costs[known], self.room)

    def terms(self, centers: Indices, forced: Mask | None = None) -> Terms:
        """Sizes are in typical centers. One that no longer fits is charged without end."""
        fitting = None if forced is None else self._fitting(centers, forced)
        charges = None if fitting is None or fitting.all() else np.where(fitting, 0, np.inf)
        return Terms(charges, self._costs_of(centers) / self.unit, self.room / self.unit)

    def is_decided(self, centers: Indices, forced: Mask) -> bool:
        """Whether the forced centers cost too much, or all that fit beside them fit together."""
        return not self._allows(centers[forced]) or self._allows(
            centers[self._fitting(centers, forced)]
        )

    def only_choice(self, centers: Indices, forced: Mask) -> Mask | None:
        """All that fit, since one more center never costs more."""
        return self._fitting(centers, forced) if self._allows(centers[forced]) else None

    def charge(self, centers: Indices) -> float:
        """Nothing, or infinity beyond the budget."""
        return 0.0 if self._allows(centers) else math.inf

    @property
    def has_whole_charges(self) -> bool:
        """A budget adds nothing to the cost."""
        return True

    def _allows(self, centers: Indices) -> bool:
        costs = self._costs_of(centers)
        return costs.sum() <= 2 * self.room and fits_budget(
            np.append(costs, [self.spent]), self.budget
        )

    def _fitting(self, centers: Indices, forced: Mask) -> Mask:
        costs = self._costs_of(centers)
        return forced | (costs <= self.room * (1 + 16 * ROUNDOFF) - math.fsum(costs[forced]))


def most_spent(budget: float) -> float:
    """No sum of opening costs above this fits in the budget, however it is rounded."""
    return spendable(budget) * (1 + 4 * ROUNDOFF)


def _rate(gains: Floats, costs: Floats, room: float) -> float:
    """The gain for each unit of cost of the center at which the best ones run out of room."""
    paying = np.flatnonzero((costs > 0) & (gains > 0))
    rates = gains[paying] / costs[paying]
    order = np.argsort(-rates)
    last = int(costs[paying[order]].cumsum().searchsorted(room, side="right"))
    return float(rates[order[last]]) if last < len(order) else 0.0
