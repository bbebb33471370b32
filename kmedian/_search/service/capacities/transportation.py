"""The LP for settled centers over given edges, and a way from it to whole customers."""

from typing import NamedTuple

import numpy as np

from kmedian._kernels.capacities.network import Network
from kmedian._kernels.capacities.transport import Transport
from kmedian._proof.capacities import excess, limits_of
from kmedian._proof.model import Model
from kmedian._search.params import Params
from kmedian._search.service.capacities.plan import DRIFT, Patch
from kmedian._search.service.capacities.whole import all_open, anneal_chains
from kmedian._typing import Floats, Indices, Integers, Mask

# Being left out costs so many times any way of serving, so that the network avoids it if it can.
LAST_RESORT = 1e3


class Duals(NamedTuple):
    """For each slot what it pays with its rent, weighted; and a rent for each center."""

    prices: Floats
    rents: Floats


class Transportation:
    """The solved LP. Its `duals` go by these slots and centers.

    Args:
        edges: Their rows in `slots`, which ascend; their positions in `centers`; and their costs.
        penalties: What it costs to leave each slot out.
        rents: Those to start from.
        counts: If the slots are a sample, how many customers each stands for.
    """

    def __init__(
        self,
        model: Model,
        centers: Indices,
        slots: Indices,
        edges: tuple[Integers | Indices, Integers | Indices, Floats],
        penalties: Floats,
        rents: Floats,
        counts: Floats | None = None,
    ) -> None:
        limits, (rows, positions, costs), count = limits_of(model), edges, len(centers)
        ends = rows.searchsorted(np.arange(len(slots) + 1))
        firsts, demands = ends + np.arange(len(ends)), limits.demands[slots]
        rooms, free = np.append(limits.rooms[centers] * (1 + DRIFT), [np.inf]), np.zeros(count + 1)
        # Each slot's last edge leads outside, which is one more center.
        weighted = np.insert(excess(model, slots[rows], costs), ends[1:], penalties)
        positions = np.insert(positions, ends[1:], count).astype(np.int32)
        rows = np.insert(rows, ends[1:], np.arange(len(slots))).astype(np.int32)
        totals, loads = weighted, demands
        if counts is not None:
            totals, loads = weighted * counts[rows], demands * counts
            rooms += loads.min(initial=np.inf)  # a center's share of a sample may be one too many
        network = Network(
            rows, positions, totals, loads, rooms, free, free, count, np.inf, 0, len(slots), 0,
            model.problem.pool,
        )  # fmt: skip
        self._options = all_open(
            network, *(np.arange(n, dtype=np.int32) for n in (count, len(rows)))
        )
        self._lp = Transport(self._options, rents)
        self._lp.solve()
        rents = np.append(self._lp.rents, [0])
        prices = np.minimum.reduceat(weighted + rents[positions] * demands[rows], firsts[:-1])
        self.duals = Duals(prices, rents[:-1])
        self._centers, self._slots, self._loads, self._rooms = centers, slots, loads, rooms
        self._positions, self._outside = positions, firsts[1:] - 1
        self._costs = np.insert(costs, ends[1:], np.inf)

    def likeliest(self) -> Patch:
        """Each customer where most of it goes, which may overload a center."""
        return self._patch(self._rounded())

    def whole(self, params: Params) -> Patch:
        """Whole customers that overload no center. Those who do not fit are left out."""
        self._lp.dive(len(self._centers))
        chosen = self._rounded()
        if self._overflowing(chosen).any():
            found = anneal_chains(self._options, self._lp.rounded(), self._lp.rents, params, 1, 0)
            chosen = chosen if found is None else np.sort(found)
            chosen = np.where(self._overflowing(chosen), self._outside, chosen)
        return self._patch(chosen)

    def _rounded(self) -> Indices:
        return np.sort(self._options.edges_of(self._lp.rounded()))

    def _patch(self, chosen: Indices) -> Patch:
        owner = np.append(self._centers, np.int32(-1))[self._positions[chosen]]
        return Patch(self._centers, self._slots, owner, self._costs[chosen])

    def _overflowing(self, chosen: Indices) -> Mask:
        """The smallest customers of each overloaded center, as many as must leave."""
        places, loads, rooms = self._positions[chosen], self._loads, self._rooms
        leaves = np.zeros(len(places), bool)
        for place in np.flatnonzero(np.bincount(places, loads, len(rooms)) > rooms):
            members = np.flatnonzero(places == place)
            members = members[np.argsort(-loads[members], kind="stable")]
            leaves[members] = loads[members].cumsum() > rooms[place]
        return leaves
