"""A region, with the multipliers and LP values that an ascent goes on from."""

from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from kmedian._proof.bounds import Evidence, Multipliers, Restriction
from kmedian._proof.model import Model
from kmedian._proof.region import AssignmentBranch, CountBranch, Region, Split
from kmedian._typing import Floats, Indices, Mask

if TYPE_CHECKING:
    from kmedian._kernels.capacities.volume import Volume

# What an array takes besides its values.
_ARRAY_BYTES = 256


class Node(NamedTuple):
    """Only the region is proved. `values` and `gains` go with its centers.

    Attributes:
        values: How far each center is open in the LP.
        gains: The gains less any charges, shifted so that they compare with `entry_gain`.
        entry_gain: The gain that a center needs to be opened: the cardinality multiplier.
        estimate: The bound at the multipliers, if only the centers that were priced counted.
        evidence: What the multipliers prove of the region as it is, if that has been worked out.
        leak: What the estimate lost to centers outside the last core, if that was much.
        proximal: The parameter of the last step.
        slack: In a fixed core, a center whose gain is so far below the entry_gain sits a step out.
        volume: With capacities, the last ascent, which knows how far each edge is used.
    """

    region: Region
    multipliers: Multipliers
    values: Floats
    gains: Floats
    entry_gain: float
    estimate: float = -np.inf
    evidence: Evidence | None = None
    leak: float = 0.0
    proximal: float = 1.0
    slack: float = np.inf
    volume: "Volume | None" = None

    @classmethod
    def root(
        cls, model: Model, prices: Floats, values: Floats, entry_gain: float, proximal: float = 1.0
    ) -> "Node":
        """The node of all solutions, not yet priced. `values` has an LP value for every center."""
        centers = model.candidates
        prices = np.clip(prices, 0, model.caps - model.floors)
        region, gains = Region(Restriction.everything(model)), np.zeros(len(centers))
        return cls(
            region, Multipliers(prices), values[centers], gains, entry_gain, proximal=proximal
        )

    @property
    def restriction(self) -> Restriction:
        """Which solutions it holds."""
        return self.region.restriction

    @property
    def centers(self) -> Indices:
        """The centers that may be opened."""
        return self.region.restriction.centers

    @property
    def nbytes(self) -> int:
        """About the memory that it holds."""
        prices, of_cuts = self.multipliers.prices, self.multipliers.of_cuts
        arrays = (*self.restriction, prices, of_cuts, self.values, self.gains)
        edges = 0 if self.region.edges is None else self.region.edges.nbytes
        return edges + sum(array.nbytes + _ARRAY_BYTES for array in arrays)

    def all_values(self, model: Model) -> Floats:
        """The LP values, with one for every center of the model."""
        values = np.zeros(model.problem.n_centers)
        values[self.centers] = self.values
        return values

    def all_gains(self, model: Model) -> Floats:
        """The gains, with one for every center of the model."""
        return self._replace(values=self.gains).all_values(model)

    def proved(self, evidence: Evidence, **others: Any) -> "Node":
        """The node at these multipliers, and with any other changes."""
        return self._replace(
            region=self.region.bounded(evidence), multipliers=evidence.multipliers,
            gains=evidence.choice.scores, estimate=evidence.bound, evidence=evidence, **others,
        )  # fmt: skip

    def reduced(self, cutoff: float) -> "Node":
        """The node after reduced-cost fixing by its evidence."""
        if self.evidence is None:
            return self
        region, kept = self.region.reduced(self.evidence, cutoff)
        return self if kept is None else self._within(region, kept)

    def split(self, ball: Split) -> list["Node"]:
        """The two children: with all of a ball closed and some of it open, or likewise."""
        if isinstance(ball, AssignmentBranch):
            parts = self.region.split_assignment(ball)
            return [self._replace(region=part, evidence=None, volume=None) for part in parts]
        if isinstance(ball, CountBranch):
            missed, hit = self.region.split_count(ball)
            opened = self._with_multiplier(hit)
            if ball.most:
                return [self._with_multiplier(missed), opened]
            return [
                self._within(missed, ~np.isin(self.centers, ball.centers, kind="table")),
                opened,
            ]
        missed, hit = self.region.split(ball)
        if len(hit.restriction.balls) == len(self.restriction.balls):
            return [self._within(missed, ~ball), self._replace(region=hit, evidence=None)]
        return [self._within(missed, ~ball), self._with_multiplier(hit)]

    def _with_multiplier(self, region: Region) -> "Node":
        """The node of a part that has one more ball or tally."""
        multipliers = self.multipliers._replace(of_balls=np.append(self.multipliers.of_balls, [0]))
        return self._replace(region=region, multipliers=multipliers, evidence=None)

    def _within(self, region: Region, kept: Mask) -> "Node":
        values, gains = self.values[kept], self.gains[kept]
        return self._replace(region=region, values=values, gains=gains, evidence=None)
