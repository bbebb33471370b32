"""What prices prove of a region of listed edges, as a whole and with a center or an edge fixed.

A customer with one edge left is settled: it pays that edge, whose center must open and has so much
less room. Each other customer pays its price, less what a center draws from it. A center draws no
more than its knapsack holds.
"""

import heapq
import math
from typing import TypeVar

import numpy as np

from kmedian._instance import proof_format as records
from kmedian._typing import Floats, Indices, Integers, Mask
from kmedian._verify.blocks import EPSILON
from kmedian._verify.capacity.choice import WholeChoice
from kmedian._verify.capacity.knapsack import fractional_bounds, most_profit
from kmedian._verify.proof.network import Network
from kmedian._verify.proof.search import OVERFLOWS, Region
from kmedian._verify.rule import Rule
from kmedian._verify.service import require

_Gains = TypeVar("_Gains", float, Floats)


class Packing:
    """A center's place is its position in the region's `allowed`, and the outside's is the last.

    Bounds that have reached `enough` are not worked out any further.

    Attributes:
        bound: No solution in the region costs less. It is infinite if there is none.
    """

    def __init__(
        self, network: Network, rule: Rule, region: Region, record: records.Packing, enough: float
    ) -> None:
        self._network, self._rule, self._enough = network, rule, enough
        self._prices, self.bound = record.prices, math.inf
        self._relative = 2 * (len(record.prices) + len(region.tallies) + 8) * EPSILON
        if not self._settle(region):
            return
        self._choice = WholeChoice(
            rule, region.allowed, network.rooms[region.allowed], network.needed
        )
        rewarded = self._reward(region, record.of_tallies)
        if rewarded == math.inf or not self._choice.has_room(self._forced):
            return
        prices = float(self._prices[self._has_choice].sum())
        require(math.isfinite(2.0 * (len(self._rooms) + 1) * prices), OVERFLOWS)
        # Each term of a gain is off by a rounding of its price, or may have underflowed.
        self._margin = 4 * EPSILON * prices + 4 * len(self._prices) * math.ulp(0.0)
        self._list_items()
        settled = network.costs[self._settled]
        size = prices + float(np.abs(settled).sum()) + self._gains[-1]
        self._paid = prices + float(settled.sum()) - self._gains[-1]
        self._paid -= self._relative * size + self._margin
        self._paid += rewarded
        self._solve_leaders()
        self.bound = float(self._paid - self._choice.most(self._net, self._forced, ~self._forced))
        require(not math.isnan(self.bound), OVERFLOWS)

    def if_fixed(self, places: Integers, opens: bool) -> Floats:
        """The bound if each of these centers in turn is opened, or else closed."""
        bounds = np.where(self._forced[places] & (not opens), np.inf, self.bound)
        for is_exact in (False, True):
            short = np.flatnonzero(~self._forced[places] & (bounds < self._enough))
            if is_exact and not self._solve(places[short]):
                break
            most = self._choice.most_if_flipped(self._net, self._forced, places[short], opens)
            bounds[short] = np.maximum(self._paid - most, self.bound)
        return bounds

    def if_used(self, edges: Indices) -> float:
        """The least bound of the region with one of these edges used."""
        network, places = self._network, self._places[self._network.centers[edges]]
        is_usable = (places >= 0) & (network.costs[edges] < np.inf)
        edges, places = edges[is_usable], places[is_usable]
        customers = network.customers[edges]
        if not self._has_choice[customers].all():
            return self.bound
        # The forced centers that would have taken the customer gain less without it.
        offers = self._offers[np.append(self._forced, True)[self._owners]]
        owners = self._places[network.centers[offers]]
        losses = self._losses(offers, owners, -1)
        lost = np.bincount(network.customers[offers], losses, len(self._prices))[customers]
        of_own = np.zeros(len(network.costs))
        of_own[offers] = losses
        lost = np.maximum(lost * (1 - self._relative) - of_own[edges], 0)
        short = self.bound + lost + self._losses(edges, places, 1) < self._enough
        least = self._enough if len(edges) else math.inf
        edges, places, lost = edges[short], places[short], lost[short]
        distinct, inverse = np.unique(places, return_inverse=True)
        inner = distinct[distinct < len(self._forced)]
        self._solve(inner)
        if_open = np.append(self.if_fixed(inner, opens=True), self.bound)[inverse]
        bounds = if_open + lost + self._losses(edges, places, 1)
        return min(least, float(bounds.min(initial=np.inf)))

    def _settle(self, region: Region) -> bool:
        """Find the settled customers and the rooms they leave. Say if there may be a solution."""
        network, count = self._network, len(region.allowed)
        assert region.edges is not None
        self._places = np.full(network.outside + 1, -1)
        self._places[region.allowed], self._places[-1] = np.arange(count), count
        edges = region.edges[self._places[network.centers[region.edges]] >= 0]
        edges = edges[network.costs[edges] < np.inf]
        choices = np.bincount(network.customers[edges], minlength=len(self._prices))
        self._has_choice = choices > 1
        is_free = self._has_choice[network.customers[edges]]
        self._free, self._settled = edges[is_free], edges[~is_free]
        places = self._places[network.centers[self._settled]]
        loads = np.bincount(places, network.demands[network.customers[self._settled]], count + 1)
        self._rooms = network.rooms[np.append(region.allowed, -1)] * (1 + self._relative) - loads
        self._forced: Mask = region.forced | (np.bincount(places, minlength=count + 1) > 0)[:-1]
        return bool(choices.all() and (self._rooms >= 0).all())

    def _reward(self, region: Region, multipliers: Floats) -> float:
        """Set what the tallies add to each gain. Return what they add to the bound."""
        count = len(region.allowed)
        error = 2 * (len(multipliers) + 1) * EPSILON * float(multipliers.sum())
        require(math.isfinite(error / EPSILON * (count + 1) ** 2), OVERFLOWS)
        self._rewards, total = np.full(count, error), -error * (count + 1)
        for (centers, least), multiplier in zip(region.tallies, multipliers.tolist(), strict=True):
            places = self._places[centers]
            places = places[places >= 0]
            if (len(places) if least > 0 else -np.count_nonzero(self._forced[places])) < least:
                return math.inf
            self._rewards[places] += math.copysign(multiplier, least)
            total += least * multiplier
        return total

    def _list_items(self) -> None:
        """List the edges that fit and pay by center and falling rate, and bound each gain."""
        network, edges = self._network, self._free
        customers, owners = network.customers[edges], self._places[network.centers[edges]]
        profits, sizes = self._prices[customers] - network.costs[edges], network.demands[customers]
        order = np.flatnonzero((profits > 0) & (sizes <= self._rooms[owners]))
        with np.errstate(over="ignore"):
            order = order[np.lexsort((sizes[order] / profits[order], owners[order]))]
        self._offers, self._owners = edges[order], owners[order]
        self._profits, self._sizes = profits[order], sizes[order]
        self._starts = self._owners.searchsorted(np.arange(len(self._rooms) + 1))
        drawn = fractional_bounds(self._owners, self._profits, self._sizes, self._rooms)
        self._is_solved = np.bincount(self._owners, self._sizes, len(drawn)) <= self._rooms
        self._gains = self._raised(drawn)

    @property
    def _net(self) -> Floats:
        return np.asarray(self._gains[:-1] - self._choice.charges + self._rewards)

    def _raised(self, gains: _Gains) -> _Gains:
        return gains * (1 + self._relative) + self._margin

    def _solve(self, places: Integers) -> bool:
        """Lower these gains to their knapsacks' best. Say if any had not been."""
        places = places[~self._is_solved[places]]
        for place in places.tolist():
            span = slice(*self._starts[place : place + 2])
            items = self._profits[span].tolist(), self._sizes[span].tolist()
            best = self._raised(most_profit(*items, float(self._rooms[place])))
            self._gains[place], self._is_solved[place] = min(best, self._gains[place]), True
        return bool(len(places))

    def _solve_leaders(self) -> None:
        """Solve each knapsack that may be chosen or, with a set count, be the first one out."""
        k, forced, cheap = self._rule.k, self._forced, self._net
        if self._paid - self._choice.most(cheap, forced, ~forced) >= self._enough:
            return
        self._solve(np.flatnonzero(forced | (k is None)))
        leaders = [-math.inf] * (0 if k is None else k - int(np.count_nonzero(forced)) + 1)
        free = np.flatnonzero(~forced)
        for place in free[np.argsort(-cheap[free])] if leaders else ():
            if cheap[place] <= leaders[0]:
                return
            self._solve(np.array([place]))
            net = self._gains[place] - self._choice.charges[place] + self._rewards[place]
            heapq.heappushpop(leaders, net)

    def _losses(self, edges: Indices, places: Integers, sign: int) -> Floats:
        """What each edge's center gains less if it takes the edge, or for a `sign` of -1 does not.

        With it, the others have that much less room. Without it, any packing would fit with it in
        that much more. Dantzig's bound holds for both.
        """
        network = self._network
        customers = network.customers[edges]
        profits = self._prices[customers] - network.costs[edges]
        rooms = self._rooms[places] - sign * network.demands[customers]
        most, order = np.empty(len(edges)), np.argsort(places, kind="stable")
        distinct, firsts = np.unique(places[order], return_index=True)
        for place, group in zip(distinct.tolist(), np.split(order, firsts)[1:], strict=True):
            most[group] = self._dantzig(place, np.maximum(rooms[group], 0))
        kept = self._raised(most) + sign * np.maximum(profits, 0) * (1 + sign * 2 * EPSILON)
        losses = np.maximum(self._gains[places] - kept, 0) + np.maximum(-sign * profits, 0) * (
            sign > 0
        )
        return np.where(rooms < 0, np.inf, losses * (1 - 4 * EPSILON))

    def _dantzig(self, place: int, rooms: Floats) -> Floats:
        """The most that a center would draw with each of these rooms, if items could be split."""
        span = slice(*self._starts[place : place + 2])
        profits, sizes = self._profits[span], self._sizes[span]
        filled, earned = np.append(0, sizes.cumsum()), np.append(0, profits.cumsum())
        rooms = np.minimum(rooms * (1 + self._relative), filled[-1])
        breaks = filled.searchsorted(rooms, side="right") - 1
        shares = (rooms - filled[breaks]) / np.append(sizes, 1)[breaks]
        return np.asarray(earned[breaks] + shares * np.append(profits, 0)[breaks])
