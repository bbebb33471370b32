"""Which choices of centers are allowed, and so the most that a choice can gain.

Any prices prove a bound: their weighted sum, less that most. Nothing else in the solver ranks
gains for a bound, so another rule of choice needs only another class here.
"""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np

from kmedian._costs.base import all_whole
from kmedian._costs.problem import ROUNDOFF
from kmedian._instance.budget import fits_budget, spendable
from kmedian._typing import Floats, Indices, Mask

# A charge counts for a little less in a bound, which covers its rounding.
_LESS = 1 - 16 * ROUNDOFF
# The net gain of a center that no longer fits in a budget.
_RULED_OUT = -1e300
# A center that earns this share of its charge is taken for a typical one to open.
_NEARLY = 0.9
# More than the relative error of any sum.
_SURELY = 2e-9


class Choice(NamedTuple):
    """The most that an allowed choice gains, and what sets the reduced costs.

    Opening a center loses `last_in` less its net gain, and closing one its net gain less
    `first_out`.

    Attributes:
        net: Each center's gain, less what it is charged.
        size: The sum of the terms of `gain`, without their signs.
        n_terms: How many terms there are, if not k.
        level: About what a center must gain to be opened. It only steers.
        rate: The budget's multiplier.
    """

    gain: float
    last_in: float
    first_out: float
    net: Floats
    size: float
    level: float
    n_terms: int = 0
    rate: float = 0.0

    @property
    def scores(self) -> Floats:
        """The net gains, shifted so that `level` is what it takes to be opened."""
        return self.net if self.level == self.last_in else self.net + (self.level - self.last_in)


class Terms(NamedTuple):
    """The rule as kernels take it: any charges, any sizes, and what values times sizes sum to."""

    charges: Floats | None
    sizes: Floats | None
    total: float


@dataclass(frozen=True, eq=False, kw_only=True)
class Selection(ABC):
    """A rule of choice. `costs` are the opening costs, if any, with one for every center.

    In its methods, `gains` and `forced` go with `centers`.
    """

    costs: Floats | None = None

    @property
    def count(self) -> int | None:
        """How many centers a choice has, if that is set."""
        return None

    @abstractmethod
    def best(self, gains: Floats, centers: Indices, forced: Mask) -> Choice:
        """The best choice that holds the forced centers. It must not be decided."""

    @abstractmethod
    def thresholds(self, gains: Floats, centers: Indices, known: Mask) -> Floats | float:
        """A gain at or under which each center adds nothing to the best of the `known` ones."""

    @abstractmethod
    def terms(self, centers: Indices, forced: Mask | None = None) -> Terms:
        """The rule for these centers."""

    @abstractmethod
    def is_decided(self, centers: Indices, forced: Mask) -> bool:
        """Whether `only_choice` applies."""

    @abstractmethod
    def only_choice(self, centers: Indices, forced: Mask) -> Mask | None:
        """The one choice that is left, or the one that is surely best. None if there is none."""

    def charge(self, centers: Indices) -> float:
        """What opening these centers adds to the cost."""
        return 0.0 if self.costs is None else float(self.costs[centers].sum())

    @property
    def has_whole_charges(self) -> bool:
        """Whether `charge` is always a whole number."""
        return self.costs is None or all_whole(self.costs)

    def surplus(self, scores: Floats, forced: Mask, level: float) -> float:
        """About the best choice's gain, up to a constant, from `Choice.scores`."""
        return float(np.where(forced | (scores > level), scores - level, 0).sum())

    def among(self, centers: Indices) -> Self:
        """The same rule, where these are the only centers and are numbered anew."""
        return self if self.costs is None else replace(self, costs=self.costs[centers])

    def _costs_of(self, centers: Indices) -> Floats:
        assert self.costs is not None
        return self.costs[centers]


@dataclass(frozen=True, eq=False)
class Cardinality(Selection):
    """Exactly k centers."""

    k: int

    @property
    def count(self) -> int:
        """That k."""
        return self.k

    def best(self, gains: Floats, centers: Indices, forced: Mask) -> Choice:
        """The forced centers, and the largest net gains among the others."""
        if self.costs is None:
            gain, last_in, first_out = self._largest(gains, forced)
            return Choice(gain, last_in, first_out, gains, gain, last_in)
        charges = self._costs_of(centers) * _LESS
        gain, last_in, first_out = self._largest(net := gains - charges, forced)
        taken = np.argpartition(np.where(forced, -np.inf, -net), max(self.k - 1, 0))[: self.k]
        charged = float(charges[taken].sum())
        level = max(last_in + charged / max(self.k, 1), 0)
        return Choice(gain, last_in, first_out, net, float(gains[taken].sum()) + charged, level)

    def thresholds(self, gains: Floats, centers: Indices, known: Mask) -> Floats | float:
        """The k-th largest net gain that is known."""
        charges = 0.0 if self.costs is None else self._costs_of(centers)
        net = (gains - charges)[known]
        return charges + (np.partition(net, -self.k)[-self.k] if len(net) >= self.k else -np.inf)

    def terms(self, centers: Indices, forced: Mask | None = None) -> Terms:
        """Values sum to k."""
        return Terms(None if self.costs is None else self.costs[centers], None, self.k)

    def is_decided(self, centers: Indices, forced: Mask) -> bool:
        """Whether the forced centers, or the allowed ones, leave no freedom."""
        return not np.count_nonzero(forced) < self.k < len(forced)

    def only_choice(self, centers: Indices, forced: Mask) -> Mask | None:
        """The forced centers or the allowed ones, if either are k."""
        if np.count_nonzero(forced) == self.k:
            return forced
        return np.ones_like(forced) if len(forced) == self.k else None

    def surplus(self, scores: Floats, forced: Mask, level: float) -> float:
        """The sum of the k that are taken."""
        return self._largest(scores, forced)[0]

    def _largest(self, gains: Floats, forced: Mask) -> tuple[float, float, float]:
        held, left_out = 0.0, len(gains) - self.k
        if forced.any():
            held, gains = float(gains[forced].sum()), gains[~forced]
        if left_out <= 0:
            return held + float(gains.sum()), float(gains.min(initial=math.inf)), -math.inf
        ranked = np.partition(gains, left_out - 1)
        taken, first_out = ranked[left_out:], float(ranked[left_out - 1])
        return held + float(taken.sum()), float(taken.min(initial=math.inf)), first_out


@dataclass(frozen=True, eq=False)
class AnyNumber(Selection):
    """As many centers as pay for themselves: facility location, and set cover."""

    def best(self, gains: Floats, centers: Indices, forced: Mask) -> Choice:
        """The forced centers, and those that gain more than they cost."""
        return _profitable(gains, self._costs_of(centers) * _LESS, forced)

    def thresholds(self, gains: Floats, centers: Indices, known: Mask) -> Floats:
        """The opening costs."""
        return self._costs_of(centers)

    def terms(self, centers: Indices, forced: Mask | None = None) -> Terms:
        """Values sum to anything."""
        return Terms(self._costs_of(centers), None, math.inf)

    def is_decided(self, centers: Indices, forced: Mask) -> bool:
        """Whether every allowed center is forced."""
        return bool(forced.all())

    def only_choice(self, centers: Indices, forced: Mask) -> Mask:
        """All of them."""
        return forced


@dataclass(frozen=True, eq=False, kw_only=True)
class Budget(Selection):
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
        choice, whole = _profitable(gains, rate * _LESS * costs, forced), rate * self.room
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
        """There are none."""
        return True

    def _allows(self, centers: Indices) -> bool:
        costs = self._costs_of(centers)
        return costs.sum() <= 2 * self.room and fits_budget(
            np.append(costs, self.spent), self.budget
        )

    def _fitting(self, centers: Indices, forced: Mask) -> Mask:
        costs = self._costs_of(centers)
        return forced | (costs <= self.room * (1 + 16 * ROUNDOFF) - math.fsum(costs[forced]))


@dataclass(frozen=True, eq=False, kw_only=True)
class Roomy(Selection):
    """The choices of another `rule` whose `capacities` add up to the `demand` that must be met.

    Centers alone are then no solution, so a region is only decided when it has no choice.
    """

    rule: Selection
    capacities: Floats
    demand: float

    @property
    def count(self) -> int | None:
        """The rule's."""
        return self.rule.count

    def best(self, gains: Floats, centers: Indices, forced: Mask) -> Choice:
        """The rule's, whatever it holds."""
        return self.rule.best(gains, centers, forced)

    def thresholds(self, gains: Floats, centers: Indices, known: Mask) -> Floats | float:
        """The rule's."""
        return self.rule.thresholds(gains, centers, known)

    def terms(self, centers: Indices, forced: Mask | None = None) -> Terms:
        """The rule's."""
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
        """There is none."""

    def most_capacity(self, centers: Indices, forced: Mask) -> float:
        """No choice holds more."""
        capacities = self.capacities[centers]
        if self.count is not None:
            capacities = capacities[
                np.argsort(np.where(forced, -np.inf, -capacities))[: self.count]
            ]
        return float(capacities.sum())

    def charge(self, centers: Indices) -> float:
        """The rule's."""
        return self.rule.charge(centers)

    @property
    def has_whole_charges(self) -> bool:
        """The rule's."""
        return self.rule.has_whole_charges

    def surplus(self, scores: Floats, forced: Mask, level: float) -> float:
        """The rule's."""
        return self.rule.surplus(scores, forced, level)


def usable(room: Floats, amounts: Floats) -> Floats:
    """Each room, rounded down to what some of the amounts can add up to."""
    amounts = amounts[amounts > 0]
    if len(amounts) and amounts.min() == amounts.max():
        step = float(amounts[0])
    elif len(amounts) and amounts.max() < 2**53 and all_whole(amounts):
        step = float(np.gcd.reduce(amounts.astype(np.int64)))
    else:
        return room
    steps = np.floor(room / step * (1 + 16 * ROUNDOFF))
    return np.minimum(room, steps * step * (1 + 16 * ROUNDOFF))


def _profitable(gains: Floats, charges: Floats, forced: Mask) -> Choice:
    net = gains - charges
    taken = np.flatnonzero(forced | (net > 0))
    size, near = float(gains[taken].sum() + charges[taken].sum()), gains >= _NEARLY * charges
    typical = charges[near] if near.any() else charges[np.argsort(net)[-1:]]
    level = float(typical.sum()) / max(len(typical), 1)
    return Choice(float(net[taken].sum()), 0.0, 0.0, net, size, level, len(taken))


def _rate(gains: Floats, costs: Floats, room: float) -> float:
    """The gain for each unit of cost of the center at which the best ones run out of room."""
    paying = np.flatnonzero((costs > 0) & (gains > 0))
    rates = gains[paying] / costs[paying]
    order = np.argsort(-rates)
    last = int(costs[paying[order]].cumsum().searchsorted(room, side="right"))
    return float(rates[order[last]]) if last < len(order) else 0.0
