"""The bound where each center takes the customers that fit in it whole."""

from typing import NamedTuple

import numpy as np

from kmedian._costs.problem import ROUNDOFF, just_above
from kmedian._kernels.capacities.packing import Packings
from kmedian._proof.bounds import Evidence, Multipliers, weigh
from kmedian._proof.model import Model
from kmedian._proof.region import Region
from kmedian._typing import Floats, Indices

# What a checker's own search of a knapsack may leave open.
_UNSEARCHED = 1e-12


class NodeKnapsacks(NamedTuple):
    """A region's knapsacks, with all edges under the `ceilings`, and what being left out costs."""

    region: Region
    packings: Packings
    ceilings: Floats
    penalties: Floats


class KnapsackEdges:
    """The edges of some centers, up to a weighted cost above the floor for each slot: its `reach`.

    Prices are weighted here, since a customer of no weight may have a demand.
    """

    def __init__(self, model: Model, centers: Indices, reach: Floats, nodes: int) -> None:
        limits, problem, weights = model.limits, model.problem, model.weights
        assert limits is not None
        self._model, self._limits = model, limits
        self.reach = np.where(limits.counted, reach, 0)
        radii = np.where(
            weights > 0, just_above(just_above(model.floors + reach / weights)), np.inf
        )
        positions, slots, costs = problem.edges(centers, np.where(limits.counted, radii, 0))
        # Loads are summed in any order, here and by a checker.
        rooms = limits.rooms[centers] * (1 + 32 * (problem.n_slots + 64) * ROUNDOFF)
        fits = limits.demands[slots] <= rooms[positions]
        starts, slots = positions[fits].searchsorted(np.arange(len(centers) + 1)), slots[fits]
        costs = (costs[fits] - model.floors[slots]) * weights[slots]
        self.size = len(slots)
        self._packings = Packings(starts, slots, costs, limits.demands, rooms, nodes, problem.pool)
        self._positions = np.zeros(problem.n_centers, np.int32)
        self._positions[centers] = np.arange(len(centers))

    def of_region(self, region: Region, ceilings: Floats) -> NodeKnapsacks:
        """Build the region's knapsacks. Ceilings are lowered to where all edges are listed."""
        centers, _, balls = region.restriction
        penalties, rows = self._limits.penalties.copy(), np.full(len(ceilings), -1, np.int32)
        barred = np.zeros((len(region.assignments), len(self._positions)), bool)
        for row, (slot, among, is_hit) in enumerate(region.assignments):
            barred[row, among] = True
            if is_hit:
                barred[row], penalties[slot] = ~barred[row], np.inf
            if rows[slot] >= 0:
                barred[row] |= barred[rows[slot]]
            rows[slot] = row
        ceilings = np.minimum(np.minimum(ceilings, self.reach), penalties)
        packings = self._packings.part(
            self._positions[centers], ceilings, rows, barred[:, centers], balls
        )
        return NodeKnapsacks(region, packings, ceilings, penalties)

    def price(self, knapsacks: NodeKnapsacks, prices: Floats, of_balls: Floats) -> Evidence:
        """What these multipliers prove of the knapsacks' region."""
        prices, of_balls = np.clip(prices, 0, knapsacks.ceilings), np.maximum(of_balls, 0)
        gains = knapsacks.packings.gains(np.concatenate([prices, of_balls])) * (1 + _UNSEARCHED)
        paid, multipliers = float(prices.sum() + of_balls.sum()), Multipliers(prices, of_balls)
        restriction = knapsacks.region.restriction
        return weigh(self._model, restriction, multipliers, gains, paid, 0, len(of_balls) + 64)
