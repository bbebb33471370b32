"""The bound where each center takes the customers that fit in it whole."""

import math
from typing import NamedTuple

import numpy as np

from kmedian._costs.problem import ROUNDOFF, just_above
from kmedian._kernels.capacities.fixing import Fixing
from kmedian._kernels.capacities.network import Network, Options
from kmedian._kernels.capacities.packing import Packings
from kmedian._kernels.runtime.threads import ThreadPool
from kmedian._proof.bounds import Multipliers
from kmedian._proof.capacities import limits_of
from kmedian._proof.certificate import underflow
from kmedian._proof.model import Model
from kmedian._proof.region import AssignmentBranch, Inference, Region
from kmedian._proof.rules.budget import Budget
from kmedian._proof.rules.capacity import WithTotalCapacity
from kmedian._typing import Floats, Indices, Integers, Mask

# What fixing says of a center.
_OPEN, _SHUT = 1, 2
# The most states in the search of one knapsack. A checker allows far more.
_STATES = 2**15
# So many centers show how many edges all have.
_SAMPLE = 32
# So many edges are sorted between two looks at the time.
_SORTED = 2**19


class Proved(NamedTuple):
    """A region after pricing, which of its former centers are left, and all their net gains."""

    region: Region
    kept: Mask
    net: Floats


class Edges:
    """The edges of some centers, up to a weighted cost above each customer's floor: its `reach`.

    Prices are weighted here, since a customer of no weight may have a demand. A customer's edge to
    the `outside` costs what it does to leave the customer out, or its reach if that is less. It
    stands for both, and for all edges that are not listed.

    Attributes:
        slots, centers, paid: For each edge. Slots ascend, and then costs.
        is_short: For each slot, whether an edge that may matter is beyond its reach.
    """

    def __init__(self, model: Model, centers: Indices, reach: Floats) -> None:
        limits, problem, weights, rule = limits_of(model), model.problem, model.weights, model.rule
        assert isinstance(rule, WithTotalCapacity)
        self.model, self.outside = model, problem.n_centers
        # Sums are off by a rounding for each term, here and in a checker, which needs a margin.
        self.rounding = 16 * (problem.n_slots + problem.n_centers + 64) * ROUNDOFF
        is_short = reach <= weights * (problem.source.dearest - model.floors)
        self.reach = np.minimum(np.where(is_short, reach, np.inf), limits.penalties)
        self.is_short = self.reach < limits.penalties
        rooms = limits.rooms * (1 + self.rounding)
        slots, centers, paid = _listed(model, centers, self.reach)
        leaving = np.flatnonzero(limits.counted & (self.reach < np.inf)).astype(np.int32)
        costs = np.append((paid - model.floors[slots]) * weights[slots], self.reach[leaving])
        slots, paid = np.append(slots, leaving), np.append(paid, model.caps[leaving])
        centers = np.append(centers, np.full(len(leaving), self.outside, np.int32))
        order = _by_slot_and_cost(slots, costs, problem.pool)
        self.slots, self.centers, self.paid = slots[order], centers[order], paid[order]
        self._starts = self.slots.searchsorted(np.arange(problem.n_slots + 1))
        opening, zeros = np.zeros((2, self.outside + 1))
        opening[:-1] = 0 if rule.costs is None else rule.costs
        charges, sizes, room = opening, zeros, math.inf
        if isinstance(rule.rule, Budget):
            charges, sizes, room = zeros, opening, rule.rule.room
        self.network = Network(
            self.slots, self.centers, costs[order], limits.demands, np.append(rooms, np.inf),
            charges, sizes, -1 if rule.count is None else rule.count, room, rule.demand,
            int(np.count_nonzero(limits.counted)), _STATES, problem.pool,
        )  # fmt: skip

    def packings(self, region: Region, slack: float, is_split: bool = False) -> Packings:
        """The region's knapsacks, each of which is searched to within the `slack`."""
        assert region.edges is not None
        centers, forced, _ = region.restriction
        options = Options(self.network, centers, forced, region.edges, region.tallies, is_split)
        return Packings(options, self.rounding, slack)

    def cramps(self, region: Region, prices: Floats) -> bool:
        """Whether a price is held back in the region, since dearer edges are not listed."""
        if not (is_held := self.is_short & (prices >= self.reach)).any():
            return False
        assert region.edges is not None
        return bool(
            is_held[self.slots[region.edges[self.centers[region.edges] == self.outside]]].any()
        )

    def branch(self, edge: int) -> AssignmentBranch:
        """The split on whether this edge is used."""
        slot = self.slots[edge]
        return AssignmentBranch(edge, int(self._starts[slot]), int(self._starts[slot + 1]))

    def prove(self, region: Region, packings: Packings, prices: Floats, cutoff: float) -> Proved:
        """Bound the region by prices for slots and tallies, and fix what reaches the cutoff."""
        n_slots, (centers, forced, _) = self.model.problem.n_slots, region.restriction
        fixing = Fixing(packings, prices, 8 * underflow(self.model.problem))
        before = region.edges
        assert before is not None
        multipliers = Multipliers(prices[:n_slots], prices[n_slots:])
        inference = Inference(multipliers, edges=(before[:0], before[:0]))
        region, kept = region._replace(bound=max(region.bound, fixing.bound)), forced | True
        if -math.inf < fixing.bound < cutoff:
            states, edges = fixing.centers(cutoff), fixing.edges(cutoff)
            kept, is_open = states != _SHUT, states == _OPEN
            inference = inference._replace(
                closed=centers[~kept],
                opened=centers[is_open & ~forced],
                edges=(before, edges),
            )
            region = region._replace(
                restriction=region.restriction._replace(forced=is_open).keep(kept),
                fixed_out=min(region.fixed_out, fixing.fixed_out),
                edges=edges,
            )
        return Proved(region._replace(inferences=(*region.inferences, inference)), kept, fixing.net)


def count_edges(model: Model, centers: Indices, reach: Floats) -> float:
    """About how many edges these centers have within the reach, going by a sample of them."""
    sample = centers[:: 1 + len(centers) // _SAMPLE].copy()
    return len(_listed(model, sample, reach)[0]) * len(centers) / max(len(sample), 1)


def _by_slot_and_cost(slots: Indices, costs: Floats, pool: ThreadPool) -> Integers:
    """The order of the edges. Many are sorted a run of slots at a time, so that it can stop."""
    runs = min(len(slots) // _SORTED + 1, 2**16)
    if runs == 1:
        return np.lexsort((costs, slots))
    keys = (slots // (int(slots.max()) // runs + 1)).astype(np.uint16)
    order = np.argsort(keys, kind="stable")
    for run in np.split(order, np.bincount(keys).cumsum()[:-1]):
        pool.check()
        run[:] = run[np.lexsort((costs[run], slots[run]))]
    return order


def _listed(model: Model, centers: Indices, reach: Floats) -> tuple[Indices, Indices, Floats]:
    """The slots, centers and costs of the edges within reach."""
    limits, weights = limits_of(model), model.weights
    radii = np.where(weights > 0, just_above(just_above(model.floors + reach / weights)), np.inf)
    positions, slots, paid = model.problem.edges(centers, np.where(limits.counted, radii, 0))
    return slots, centers[positions], paid
