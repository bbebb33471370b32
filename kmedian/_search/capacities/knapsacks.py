"""Bounds nodes by 0-1 knapsacks, and says where to divide them."""

from collections.abc import Callable, Iterator

import numpy as np

from kmedian._costs.problem import just_above
from kmedian._kernels.capacities.volume import Volume
from kmedian._proof.knapsacks import Part, Shelf
from kmedian._proof.model import Units
from kmedian._proof.region import Division
from kmedian._search.capacities.columns import Columns
from kmedian._search.capacities.limits import limits_of
from kmedian._search.incumbent import Incumbent
from kmedian._search.lagrangian.fixed_core import FixedCore
from kmedian._search.lagrangian.node import Node
from kmedian._search.params import Params
from kmedian._typing import Floats, Indices


class Knapsacks(FixedCore):
    """For nodes within the root's centers. Their prices are weighted, and so are a step's.

    A step's proximal parameter is its stride. The fixed core only serves to find balls.
    `found` is told of owners that fit and serve everyone.
    """

    def __init__(
        self,
        incumbent: Incumbent,
        root: Node,
        magnitude: float,
        found: Callable[[Indices], None],
        params: Params,
    ) -> None:
        model, prices = incumbent.model, root.multipliers.prices
        self._incumbent, self._found, self._limits = incumbent, found, limits_of(model)
        self._count = max(int(np.count_nonzero(self._limits.counted)), 1)
        self._least = max(float(prices.sum()), magnitude / 16) / self._count
        radii = just_above(model.floors + 2 * self._scales(prices) / model.weights)
        units = Units(model, self._least * self._count)
        super().__init__(units, root.centers, np.where(model.active, radii, 0), params, False)
        is_few = self._count * len(root.centers) <= params.knapsacks.most_edges
        self._shelve(prices + (np.inf if is_few else self._scales(prices)))

    def step(self, node: Node, proximal: float, evaluations: int) -> Node:
        """Take so many subgradient steps from the node, and price its centers."""
        model, params, incumbent = self.model, self.params.knapsacks, self._incumbent
        part, (centers, forced, balls) = self._part(node), node.restriction
        charges, sizes, total = model.selection.terms(centers, forced)
        charges = np.zeros(len(centers)) if charges is None else np.minimum(charges, 1e300)
        endless, bound = np.full(len(balls), np.inf), max(node.region.bound, 0)
        volume = Volume(
            part.packings, charges, sizes, total, forced, np.append(part.penalties, endless)
        )
        prices = np.minimum(node.multipliers.prices, part.ceilings)
        scales = self._scales(prices) * self._limits.counted
        scales = np.append(scales, np.full(len(balls), 2 * self._least)) / self._least
        prices, scale = np.append(prices, node.multipliers.of_balls), self._least * self._count
        target = max(min(incumbent.best.cost, 2 * bound + scale), bound + params.aim * scale)
        volume.ascend(
            prices, np.append(part.ceilings, endless), scales, target,
            incumbent.cutoff + 1e-10 * scale, proximal, params.memory, evaluations,
        )  # fmt: skip
        n_slots = len(part.ceilings)
        if volume.owner is not None:
            owner = np.append(centers, np.int32(-1))[volume.owner[:n_slots]]
            self._found(owner)
        evidence = self._shelf.price(part, prices[:n_slots], prices[n_slots:])
        values = volume.values * (volume.values > self.params.ascent.least_value)
        return node.proved(
            evidence, values=values, level=evidence.choice.level, proximal=proximal,
            divisions=self._doubts(part, volume.flows),
        )  # fmt: skip

    def sample(self, node: Node, columns: Columns, rng: np.random.Generator) -> Iterator[None]:
        """Add the knapsacks of the node's likely centers, at prices near its own."""
        params, part = self.params.columns, self._part(node)
        (starts, slots, costs), prices = part.packings.edges, node.multipliers.prices
        owner = np.where(node.values > 0, node.centers, -1).repeat(np.diff(starts))
        for draw in range(params.samples):
            noise = 1 + params.noise * (draw / params.samples) * rng.uniform(-1, 1, len(prices))
            part.packings.gains(np.append(prices * noise, node.multipliers.of_balls))
            taken = np.flatnonzero(part.packings.chosen & (owner >= 0) & (slots < len(prices)))
            taken = taken[np.lexsort((slots[taken], owner[taken]))]
            columns.add(owner[taken], slots[taken], costs[taken])
            yield

    def unweighted(self, node: Node) -> Floats:
        """The node's prices for each unit of weight."""
        return np.where(self.model.active, node.multipliers.prices / self.model.weights, 0)

    def divisions(self, node: Node) -> Iterator[Division]:
        """The node's own or, if it has none, one of any customer that has a choice left.

        There are none while the centers of large value lack room, since another must open.
        """
        centers, forced, _ = node.restriction
        likely = forced | (node.values > 0.5)
        if self.selection.is_decided(centers[likely], forced[likely]):
            return
        yield from node.divisions
        if not node.divisions:
            part = self._shelf.part(node.region, self._shelf.reach)
            starts, slots, costs = part.packings.edges
            n_slots, prices = len(part.ceilings), node.multipliers.prices
            options = np.bincount(slots, minlength=n_slots)[:n_slots] + (part.penalties < np.inf)
            if (is_open := (options > 1) & self._limits.counted).any():
                slot = int(np.where(is_open, prices, -1).argmax())
                edges = np.flatnonzero(slots == slot)
                place = starts.searchsorted(edges[costs[edges].argmin()], side="right") - 1
                yield Division(slot, node.centers[place : place + 1])

    def _scales(self, prices: Floats) -> Floats:
        return prices + self._least

    def _shelve(self, reach: Floats) -> None:
        self._shelf = Shelf(self.model, self.core.centers, reach, self.params.knapsacks.nodes)

    def _part(self, node: Node) -> Part:
        """The node's knapsacks, with room for its prices to rise."""
        prices, params = node.multipliers.prices, self.params.knapsacks
        margins = self._scales(prices) * params.margin
        margins[[division.slot for division in node.region.divisions]] *= 4
        if (np.minimum(prices + margins, self._limits.penalties) > self._shelf.reach).any():
            self._shelve(np.maximum(self._shelf.reach, prices + 4 * margins))
        is_few = self._shelf.size <= params.few_edges
        return self._shelf.part(node.region, prices + (np.inf if is_few else margins))

    def _doubts(self, part: Part, flows: Floats) -> tuple[Division, ...]:
        """Customers that the LP splits evenly, and large ones first, each at one center."""
        (starts, slots, _), n_slots = part.packings.edges, len(part.ceilings)
        used = np.flatnonzero((flows > self.params.knapsacks.settled) & (slots < n_slots))
        owners, shares = slots[used], flows[used]
        served = np.bincount(owners, shares, n_slots)[owners]
        # Only a customer that goes elsewhere too is sure to have a choice left.
        others = np.maximum(served - shares, (part.penalties < np.inf)[owners] * (1 - served))
        sizes = self._limits.demands[owners]
        keys = np.minimum(shares, others) * (sizes + sizes.sum() / max(len(sizes), 1) / 4)
        best = np.argsort(-keys, kind="stable")[: 2 * self.params.knapsacks.divisions : 2]
        best, centers = best[keys[best] > 0], part.region.restriction.centers
        places = starts.searchsorted(used[best], side="right") - 1
        return tuple(
            Division(slot, centers[place : place + 1])
            for slot, place in zip(owners[best].tolist(), places.tolist(), strict=True)
        )
