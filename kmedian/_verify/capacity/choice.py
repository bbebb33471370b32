"""The most that a choice of whole centers gains, where they must have room for some demand."""

import math

import numpy as np

from kmedian._typing import Floats, Integers, Mask
from kmedian._verify.blocks import EPSILON
from kmedian._verify.capacity.knapsack import most_profit
from kmedian._verify.rule import Rule


class WholeChoice:
    """Choices among some `centers`, whose `rooms` must add up to what is `needed`."""

    def __init__(self, rule: Rule, centers: Integers, rooms: Floats, needed: float) -> None:
        self._rule, self._rooms, self._needed = rule, rooms, needed
        self._more = 1 + (len(centers) + 4) * EPSILON
        costs = np.zeros(len(centers)) if rule.costs is None else rule.costs[centers]
        self._sizes = costs
        self.charges = costs * (1 - 2 * EPSILON) * (rule.budget is None)

    def has_room(self, forced: Mask) -> bool:
        """Whether the largest choice might hold the demand."""
        k, others = self._rule.k, np.sort(self._rooms[~forced])[::-1]
        others = others[: None if k is None else max(k - np.count_nonzero(forced), 0)]
        return bool((self._rooms[forced].sum() + others.sum()) * self._more >= self._needed)

    def most(self, net: Floats, forced: Mask, free: Mask) -> float:
        """No less than the net gains of the `forced` centers and any allowed set of `free` ones.

        It is minus infinity if no choice is allowed.
        """
        rule, taken = self._rule, net[forced]
        if rule.k is not None:
            left = rule.k - len(taken)
            if not 0 <= left <= np.count_nonzero(free):
                return -math.inf
            return self._sum(np.append(taken, np.sort(net[free])[::-1][:left]))
        if rule.budget is not None:
            room = rule.room * self._more - math.fsum(self._sizes[forced].tolist())
            if room < 0:
                return -math.inf
            packed = most_profit(net[free].tolist(), self._sizes[free].tolist(), room)
            return self._sum(np.append(taken, packed))
        paying, losing = forced | (free & (net >= 0)), free & (net < 0)
        most = self._sum(net[paying])
        if self._rooms[paying].sum() * self._more >= self._needed:
            return most
        # Those that stay closed may not take away more room than there is to spare.
        spare = float(self._rooms[forced | free].sum()) * self._more - self._needed
        if spare < 0:
            return -math.inf
        saved = most_profit((-net[losing]).tolist(), self._rooms[losing].tolist(), spare)
        return min(most, self._sum(np.append(net[forced | free], saved)))

    def most_if_flipped(self, net: Floats, forced: Mask, places: Integers, opens: bool) -> Floats:
        """`most`, if each of these unforced centers in turn is opened, or else closed."""
        k, results = self._rule.k, np.empty(len(places))
        if k is not None:
            left = k - int(np.count_nonzero(forced))
            ranked = np.concatenate([[np.inf], np.sort(net[~forced])[::-1], [-np.inf]])
            # Opening a center displaces the last one in, and closing one admits the first one out.
            losses = ranked[left] - net[places] if opens else net[places] - ranked[left + 1]
            most = self.most(net, forced, ~forced)
            results[:] = most + 2 * EPSILON * abs(most) - np.maximum(losses, 0) * (1 - 4 * EPSILON)
            return results
        for t, place in enumerate(places.tolist()):
            it = np.arange(len(net)) == place
            results[t] = self.most(net, forced | (it & opens), ~(forced | it))
        return results

    def _sum(self, terms: Floats) -> float:
        """Rounded up, also for a rounding of each term."""
        return math.fsum(terms.tolist()) + 2 * EPSILON * float(np.abs(terms).sum())
