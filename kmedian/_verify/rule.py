"""Which choices of centers are allowed, and what they are charged."""

import math
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from kmedian._instance.answer import Answer
from kmedian._instance.budget import fits_budget, spendable
from kmedian._instance.instance import Instance
from kmedian._typing import Floats, Integers, Mask
from kmedian._verify.blocks import EPSILON, is_whole

_MORE = 1 + 3 * EPSILON


class Ranking(NamedTuple):
    """The most that a choice gains, the size of that sum, and its number of terms.

    A center that is not forced loses `last_in` less its `net` gain by being opened, and its net
    gain less `first_out` by being closed.
    """

    gain: float
    size: float
    n_terms: int
    net: Floats
    last_in: float
    first_out: float


class Rule:
    """The `fixed` centers and others: `k` in all, or any number, or any within a budget.

    Attributes:
        sunk: The opening costs that every choice pays.
        costs: Those that a choice may pay besides, or spend under a budget. None if there are none.
        room: No choice spends more.
    """

    def __init__(
        self,
        k: int | None,
        fixed: Integers,
        costs: Floats | None = None,
        budget: float | None = None,
    ) -> None:
        self.k, self.fixed, self.budget, self._given = k, fixed, budget, costs
        self.sunk, self.costs, self.room = Fraction(0), None, math.inf
        self.is_whole = costs is None or is_whole(costs)
        if costs is None:
            return
        self.costs, others = costs.copy(), np.delete(costs, fixed)
        if budget is not None:
            self.room = spendable(budget) * _MORE - math.fsum(costs[fixed])
        else:
            least = float(others.min()) if k is not None and len(others) else 0.0
            self.sunk = sum(map(Fraction, costs[fixed].tolist()), self.sunk)
            self.sunk += Fraction(least) * (0 if k is None else k - len(fixed))
            self.costs -= least
        self.costs[fixed] = 0
        if k is not None and not self.costs.any():
            self.costs = None

    def tighten(self) -> None:
        """Round the room down to a multiple of what all the costs within it are multiples of."""
        if self.costs is None or self.budget is None:
            return
        costs = np.unique(self.costs[(self.costs > 0) & (self.costs <= self.room)])
        if len(costs) == 1 or (len(costs) and costs[-1] < 2**53 and is_whole(costs)):
            step = float(costs[0]) if len(costs) == 1 else math.gcd(*map(int, costs.tolist()))
            self.room = min(self.room, float(np.floor(self.room / step * _MORE)) * step * _MORE)

    def charge(self, centers: Integers) -> float:
        """Return what these centers add to the cost, beyond what is sunk."""
        return (
            0 if self.costs is None or self.budget is not None else math.fsum(self.costs[centers])
        )

    def affords(self, centers: Integers) -> bool:
        """Tell whether these centers, the fixed among them, are within any budget."""
        assert self.budget is None or self._given is not None
        return (
            self._given is None
            or self.budget is None
            or fits_budget(self._given[centers], self.budget)
        )

    def fitting(self, centers: Integers, forced: Mask) -> Mask:
        """Return the forced centers, and those that may fit beside them."""
        if self.costs is None or self.budget is None:
            return np.ones_like(forced)
        costs = self.costs[centers]
        return forced | (costs <= self.room * _MORE - math.fsum(costs[forced]))

    def best_rate(self, gains: Floats) -> float:
        """Return the multiplier of a budget that proves most from all centers' gains."""
        if self.costs is None or self.budget is None:
            return 0.0
        costs = self.costs[self.costs > 0]
        rates = gains[self.costs > 0] / costs
        order = np.argsort(rates)[::-1]
        beyond = order[costs[order].cumsum() > self.room]
        return float(rates[beyond[0]]) if len(beyond) else 0.0

    def rank(self, gains: Floats, centers: Integers, forced: Mask, rate: float) -> Ranking | None:
        """Bound the best choice, from gains that are not too low. None if there is no choice.

        A gain of minus infinity rules a center out. `rate` is the multiplier of any budget.
        """
        charges = np.zeros(len(gains)) if self.costs is None else self.costs[centers] / _MORE
        whole = 0.0 if self.budget is None else rate * self.room
        charges = charges if self.budget is None else rate * charges
        net, last_in, first_out = gains - charges, 0.0, 0.0
        if self.k is None:
            taken = np.flatnonzero(forced | (net > 0))
        else:
            if not np.count_nonzero(forced) <= self.k <= len(net):
                return None
            keys = np.append(np.where(forced, np.inf, net), [np.inf, -np.inf])
            order = np.argsort(-keys, kind="stable")
            last_in, first_out = keys[order[self.k : self.k + 2]]
            taken = order[: self.k + 1][order[: self.k + 1] < len(net)]
        size = float(gains[taken].sum() + charges[taken].sum()) + whole
        return Ranking(float(net[taken].sum()) + whole, size, len(taken), net, last_in, first_out)


def rule_of(instance: Instance, answer: Answer) -> Rule:
    """Return the rule under which an answer was chosen."""
    k = None if getattr(answer, "chose_k", False) else getattr(answer, "k", None)
    fixed = np.array(sorted(answer.fixed), np.int64)
    return Rule(k, fixed, instance._opening_costs, getattr(answer, "budget", None))
