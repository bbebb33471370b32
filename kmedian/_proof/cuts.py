"""Inequalities that every solution meets and LP values need not: zero-half cuts.

Take m customers, and some of their edges, an even number at each center. A solution uses at most
one edge for each customer, and none at a closed center. Half the sum of those limits, rounded
down, says that

    edges used <= floor(m / 2) + half the edges at open centers.

A cut enters the bound through a multiplier of at least 0. Each of its edges costs that much more,
and gives half of it to its center's gain; the bound loses floor(m / 2) multipliers.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from kmedian._proof.model import Model
from kmedian._typing import Floats, Indices, Integers


class Edges(NamedTuple):
    """Edges in the order of their slots, with their exact costs above the floors."""

    centers: Indices
    slots: Indices
    costs: Floats

    @classmethod
    def within(cls, model: Model, centers: Indices, radii: Floats) -> "Edges":
        """Read those of some centers from the source."""
        positions, slots, costs = model.problem.edges(centers, radii)
        order = np.argsort(slots, kind="stable")
        slots = slots[order]
        return cls(centers[positions[order]], slots, costs[order] - model.floors[slots])

    def take(self, numbers: Integers) -> "Edges":
        """Only these."""
        return Edges._make(np.take(column, numbers) for column in self)


class Cut(NamedTuple):
    """The numbers of its edges, and floor(m / 2)."""

    edges: Integers
    limit: int

    @classmethod
    def of(cls, edges: Edges, rows: Sequence[Integers], room: Floats) -> "Cut":
        """The cut of some rows, each of which numbers distinct edges of one customer.

        `room` goes with the rows' edges. A center with an odd number loses the one with least.
        """
        numbers = np.concatenate(rows)
        numbers = numbers[np.lexsort((room, edges.centers[numbers]))]
        _, firsts, counts = np.unique(edges.centers[numbers], return_index=True, return_counts=True)
        return cls(np.sort(np.delete(numbers, firsts[counts % 2 == 1])), len(rows) // 2)


class Cuts:
    """Some cuts, of which there is at least one.

    Attributes:
        numbers, edges: The edges that any of them has.
        starts, owners: The cuts that edge e is in are `owners[starts[e]:starts[e + 1]]`.
    """

    def __init__(self, cuts: Sequence[Cut], edges: Edges) -> None:
        self.cuts = cuts
        self.limits = np.array([cut.limit for cut in cuts], np.float64)
        entries = np.concatenate([cut.edges for cut in cuts])
        owners = np.arange(len(cuts), dtype=np.int32).repeat([len(cut.edges) for cut in cuts])
        self.owners = owners[np.argsort(entries, kind="stable")]
        self.numbers, counts = np.unique(entries, return_counts=True)
        self.starts = np.append([0], counts.cumsum()).astype(np.int32)
        self.edges = edges.take(self.numbers)

    def on_edges(self, multipliers: Floats) -> Floats:
        """The sum of the multipliers on each of `edges`."""
        return np.add.reduceat(multipliers[self.owners], self.starts[:-1])

    def changes(self, model: Model, prices: Floats, multipliers: Floats) -> Floats:
        """What the multipliers add to each center's gain.

        An edge keeps at least half of its part of a gain, so no rounding error in the gain or
        here is more than twice as large beside the sum.
        """
        edges, added = self.edges, self.on_edges(multipliers)
        over = np.maximum(prices[edges.slots] - edges.costs, 0) * model.weights[edges.slots]
        changes = added / 2 - np.minimum(over, added)
        return np.asarray(np.bincount(edges.centers, changes, model.problem.n_centers), np.float64)
