"""Bounds nodes by 0-1 knapsacks, and says on which assignments to branch."""

from collections.abc import Callable, Iterator

import numpy as np

from kmedian._costs.problem import just_above
from kmedian._kernels.capacities.volume import Volume
from kmedian._proof.capacities import limits_of
from kmedian._proof.knapsacks import KnapsackEdges, NodeKnapsacks
from kmedian._proof.region import AssignmentBranch
from kmedian._search.context import Search
from kmedian._search.lagrangian.fixed_core import FixedCore
from kmedian._search.lagrangian.node import Node
from kmedian._search.units import Units
from kmedian._typing import Floats, Indices

# The kernel takes this charge for an infinite one.
_ENDLESS = 1e300
# It goes this share of the total past a cutoff, which covers the rounding of the proved bound.
_ROUNDING = 1e-10


class Knapsacks(FixedCore):
    """A relaxation for nodes within the root's centers, whose prices are weighted.

    A round is a run of the volume algorithm, and its proximal parameter is the length of its steps,
    as a share of what would reach the target. Balls are found in the fixed core. `found` is told of
    any assignment that comes up, fits and serves everyone.
    """

    def __init__(
        self, search: Search, root: Node, magnitude: float, found: Callable[[Indices], None]
    ) -> None:
        model, params, prices = search.model, search.params, root.multipliers.prices
        self._incumbent, self._found, self._limits = search.incumbent, found, limits_of(model)
        self._count = max(int(np.count_nonzero(self._limits.counted)), 1)
        total = max(float(prices.sum()), params.ascent.least_scale * magnitude)
        self._mean_price = total / self._count
        radii = just_above(model.floors + 2 * self._scales(prices) / model.weights)
        super().__init__(
            Units(model, total), root.centers, np.where(model.active, radii, 0), params, False
        )
        is_few = self._count * len(root.centers) <= params.capacities.few_pairs
        self._list_edges(prices + (np.inf if is_few else self._scales(prices)))

    def step(self, node: Node, proximal: float, evaluations: int) -> Node:
        """Take so many subgradient steps from the node, and price its centers."""
        model, params, incumbent = self.model, self.params.capacities, self._incumbent
        knapsacks, (centers, forced, balls) = self._knapsacks_of(node), node.restriction
        charges, sizes, total = model.rule.terms(centers, forced)
        charges = np.zeros(len(centers)) if charges is None else np.minimum(charges, _ENDLESS)
        endless, bound = np.full(len(balls), np.inf), max(node.region.bound, 0)
        volume = Volume(
            knapsacks.packings,
            charges,
            sizes,
            total,
            forced,
            np.append(knapsacks.penalties, endless),
        )
        prices = np.minimum(node.multipliers.prices, knapsacks.ceilings)
        scales = self._scales(prices) * self._limits.counted
        scales = np.append(scales, np.full(len(balls), 2 * self._mean_price)) / self._mean_price
        prices, scale = np.append(prices, node.multipliers.of_balls), self._mean_price * self._count
        target = max(min(incumbent.best.cost, 2 * bound + scale), bound + params.aim * scale)
        volume.ascend(
            prices, np.append(knapsacks.ceilings, endless), scales, target,
            incumbent.cutoff + _ROUNDING * scale, proximal, params.memory, evaluations,
        )  # fmt: skip
        n_slots = len(knapsacks.ceilings)
        if volume.owner is not None:
            owner = np.append(centers, np.int32(-1))[volume.owner[:n_slots]]
            self._found(owner)
        evidence = self._edges.price(knapsacks, prices[:n_slots], prices[n_slots:])
        values = volume.values * (volume.values > self.params.ascent.least_value)
        return node.proved(
            evidence, values=values, entry_gain=evidence.choice.entry_gain, proximal=proximal,
            fractional=self._fractional_assignments(knapsacks, volume.flows),
        )  # fmt: skip

    def unweighted(self, node: Node) -> Floats:
        """The node's prices for each unit of weight."""
        return np.where(self.model.active, node.multipliers.prices / self.model.weights, 0)

    def assignment_branches(self, node: Node) -> Iterator[AssignmentBranch]:
        """The node's fractional assignments or, without any, one of a customer that has a choice.

        There are none until the centers are nearly decided, nor while those lack room.
        """
        centers, forced, _ = node.restriction
        doubts = np.minimum(node.values, 1 - node.values)[~forced]
        if doubts.max(initial=0) >= self.params.capacities.decided:
            return
        likely = forced | (node.values > 0.5)
        if self.rule.is_decided(centers[likely], forced[likely]):
            return
        yield from node.fractional
        if not node.fractional:
            knapsacks = self._edges.of_region(node.region, self._edges.reach)
            starts, slots, costs = knapsacks.packings.edges
            n_slots, prices = len(knapsacks.ceilings), node.multipliers.prices
            options = np.bincount(slots, minlength=n_slots)[:n_slots] + (
                knapsacks.penalties < np.inf
            )
            if (is_open := (options > 1) & self._limits.counted).any():
                slot = int(np.where(is_open, prices, -1).argmax())
                edges = np.flatnonzero(slots == slot)
                place = starts.searchsorted(edges[costs[edges].argmin()], side="right") - 1
                yield AssignmentBranch(slot, node.centers[place : place + 1])

    def _scales(self, prices: Floats) -> Floats:
        return prices + self._mean_price

    def _list_edges(self, reach: Floats) -> None:
        self._edges = KnapsackEdges(
            self.model, self.core.centers, reach, self.params.capacities.knapsack_nodes
        )

    def _knapsacks_of(self, node: Node) -> NodeKnapsacks:
        """The node's knapsacks, with room for its prices to rise."""
        prices, params = node.multipliers.prices, self.params
        scales = self._scales(prices)
        margins = scales * params.cores.margin
        # A customer that has been branched on may have lost its cheap centers.
        branched = [branch.slot for branch in node.region.assignments]
        margins[branched] = scales[branched]
        if (np.minimum(prices + margins, self._limits.penalties) > self._edges.reach).any():
            self._list_edges(np.maximum(self._edges.reach, prices + scales + margins))
        is_few = self._edges.size <= params.capacities.few_edges
        return self._edges.of_region(node.region, prices + (np.inf if is_few else margins))

    def _fractional_assignments(
        self, knapsacks: NodeKnapsacks, flows: Floats
    ) -> tuple[AssignmentBranch, ...]:
        """Customers that the LP splits evenly, and large ones first, each at one center."""
        (starts, slots, _), n_slots = knapsacks.packings.edges, len(knapsacks.ceilings)
        used = np.flatnonzero((flows > self.params.capacities.decided) & (slots < n_slots))
        owners, shares = slots[used], flows[used]
        served = np.bincount(owners, shares, n_slots)[owners]
        # Only a customer that goes elsewhere too is sure to have a choice left.
        others = np.maximum(served - shares, (knapsacks.penalties < np.inf)[owners] * (1 - served))
        sizes = self._limits.demands[owners]
        keys = np.minimum(shares, others) * (sizes + sizes.sum() / max(len(sizes), 1) / 2)
        best = np.argsort(-keys, kind="stable")[: 2 * self.params.stopping.repeats : 2]
        best, centers = best[keys[best] > 0], knapsacks.region.restriction.centers
        places = starts.searchsorted(used[best], side="right") - 1
        return tuple(
            AssignmentBranch(slot, centers[place : place + 1])
            for slot, place in zip(owners[best].tolist(), places.tolist(), strict=True)
        )
