"""Inequalities that every solution meets and the LP's shares need not: zero-half cuts.

Take an odd number m of customers, and some of their edges, an even number at each center. A
solution uses at most one edge for each customer, and none at a closed center. Half the sum of
those limits, rounded down, says that

    edges used <= (m - 1) / 2 + half the edges at open centers.

A cut enters the bound through a levy of at least 0. Each of its edges costs that much more, and
gives half of it to its center's gain; the bound loses (m - 1) / 2 levies.
"""

from typing import NamedTuple

import numpy as np

from kmedian._costs.problem import ROUNDOFF
from kmedian._exact_k.task import Units
from kmedian._kernels.core import Core
from kmedian._kernels.levies import Levies
from kmedian._typing import Floats, Indices, Integers, Mask, Singles


class Edges(NamedTuple):
    """A core's edges by slot: centers as positions, and costs exactly and in the core's units."""

    centers: Indices
    slots: Indices
    costs: Floats
    core_costs: Singles

    @classmethod
    def of(cls, core: Core, units: Units) -> "Edges":
        """Read them again from the source."""
        centers, slots, costs = units.task.problem.edges(core.centers, core.radii)
        order = np.argsort(slots, kind="stable")
        centers, slots, costs = centers[order], slots[order], costs[order]
        scaled = (costs - units.task.floors[slots]) * units.weights[slots]
        return cls(centers, slots, costs, scaled.astype(np.float32))

    def take(self, numbers: Integers) -> "Edges":
        """Only these."""
        return Edges._make(np.take(column, numbers) for column in self)


class Cut(NamedTuple):
    """The numbers of its edges, (m - 1) / 2, and the likely size of its levy in a core's units."""

    edges: Integers
    limit: int
    scale: float


class Cuts:
    """Some cuts, of which there is at least one. `edges` are those that any of them has."""

    def __init__(self, cuts: list[Cut], edges: Edges) -> None:
        self.cuts = cuts
        self.limits = np.array([cut.limit for cut in cuts], np.float32)
        self.scales = np.array([cut.scale for cut in cuts])
        entries = np.concatenate([cut.edges for cut in cuts])
        owners = np.arange(len(cuts), dtype=np.int32).repeat([len(cut.edges) for cut in cuts])
        self._owners = owners[np.argsort(entries, kind="stable")]
        self.numbers, counts = np.unique(entries, return_counts=True)
        self._starts = np.append(0, counts.cumsum()).astype(np.int32)
        self.edges = edges.take(self.numbers)

    def keep(self, kept: Mask) -> list[Cut]:
        """The cuts that are marked."""
        return [cut for cut, stays in zip(self.cuts, kept, strict=True) if stays]

    def on_edges(self, levies: Floats) -> Floats:
        """The sum of the levies on each of `edges`."""
        return np.add.reduceat(levies[self._owners], self._starts[:-1])

    def smoothed(self, positions: Indices, first: int) -> Levies:
        """For a dual of these centers of the core, whose levies are its prices from `first` on."""
        edges = self.edges
        places = np.full(max(positions.max(), edges.centers.max()) + 1, -1, np.int32)
        places[positions] = np.arange(len(positions))
        return Levies(
            places[edges.centers], edges.slots, edges.core_costs, self._starts, self._owners,
            self.limits, first,
        )  # fmt: skip

    def apply(
        self, gains: Floats, alive: Indices, prices: Floats, weights: Floats, levies: Floats
    ) -> tuple[Floats, float]:
        """Upper bounds on the gains of `alive` under the levies, and on what the bound loses.

        An edge keeps at least half of its part of a gain, so no rounding error here or in `gains`
        is more than twice as large beside the result.
        """
        edges, levy = self.edges, self.on_edges(levies)
        over = np.maximum(prices[edges.slots] - edges.costs, 0) * weights[edges.slots]
        changes = np.bincount(edges.centers, levy / 2 - np.minimum(over, levy), alive[-1] + 1)
        margin = 1 + 8 * (len(prices) + len(self._owners) + 8) * ROUNDOFF
        return (gains + changes[alive]) * margin, float((self.limits * levies).sum()) * margin
