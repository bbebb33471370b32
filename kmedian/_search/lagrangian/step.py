"""One proximal step on a core, which moves multipliers and LP values and proves nothing."""

from typing import NamedTuple

import numpy as np

from kmedian._kernels.lagrangian.core import Core
from kmedian._kernels.lagrangian.core_table import CoreTable
from kmedian._kernels.lagrangian.cuts import CutTerms
from kmedian._kernels.lagrangian.smoothed import SmoothedDual
from kmedian._proof.bounds import Multipliers, Restriction
from kmedian._proof.cuts import Cuts
from kmedian._search.params import Ascent
from kmedian._search.units import Units
from kmedian._typing import Floats, Singles

# Keeps the width of a corner, and its inverse, within float32.
_NARROWEST = 1e-20
# The kernel reads its prices in groups of so many.
_LANES = 8


class _ScaledCuts(NamedTuple):
    """Cuts in a core's units: how far each multiplier is likely to move, and the edges' costs."""

    cuts: Cuts
    scales: Floats
    costs: Singles


class Step:
    """What steps have in common, in a core's units.

    Args:
        scales: How far each slot's price is likely to move; 0 if it is inactive.
        caps: How high it may go.
        entry_gain: The gain that a center needs to be opened.

    Attributes:
        table: If set, holds the costs of every core that a step is taken on.
    """

    def __init__(
        self, units: Units, scales: Floats, caps: Floats, entry_gain: float, params: Ascent
    ) -> None:
        self.units, self.params = units, params
        self.scales, self.caps, self.entry_gain = scales, caps, entry_gain
        self.table: CoreTable | None = None
        self._cuts: _ScaledCuts | None = None

    def take(
        self,
        core: Core,
        restriction: Restriction,
        multipliers: Multipliers,
        values: Floats,
        proximal: float,
        evaluations: int,
    ) -> tuple[Multipliers, Floats]:
        """Return new multipliers and LP values. The restriction's centers are the core's.

        The kernel has one vector of prices: the slots', then the balls', then the cuts'.
        """
        units, params, cuts = self.units, self.params, multipliers.cuts
        prices, scales, caps = units.prices_to_core(multipliers.prices), self.scales, self.caps
        balls_end = core.n_slots + len(multipliers.of_balls)
        end = balls_end + len(multipliers.of_cuts)
        if end > core.n_slots:
            padding = np.zeros(-end % _LANES)
            others = np.concatenate([multipliers.of_balls, multipliers.of_cuts]) * units.factor
            likely = np.full(len(others), params.multiplier_scale * self.entry_gain)
            if cuts is not None:
                likely[len(multipliers.of_balls) :] = self._scaled(cuts).scales
            prices = np.concatenate([prices, others, padding])
            scales = np.concatenate([scales, likely, padding])
            caps = np.concatenate([caps, np.full(len(others), units.huge), padding])
        tour = slice(None) if core.tour is None else core.tour
        core, moved = core if core.tour is None else core.subset(core.tour), values[tour]
        forced = restriction.forced[tour]
        charges, sizes, total = units.terms(
            units.model.rule.terms(restriction.centers[tour], forced)
        )
        give = 0.0
        if total == np.inf:
            # Raising all prices together would open all like centers at once, a ridge too steep
            # for L-BFGS. So the sum of the values is held near its last, as each value is.
            total = float(moved.sum())
            give = max(total, 1) / (params.inertia * proximal * self.entry_gain)
        smoothed = SmoothedDual(
            core, prices, scales * (params.corner * proximal) + _NARROWEST, caps, moved, total,
            proximal * self.entry_gain, units.model.most_value,
        )  # fmt: skip
        terms = None if cuts is None else self._cut_terms(cuts, core, balls_end)
        smoothed.charge(charges, sizes, give)
        if units.model.limits is not None:
            demands, capacities = units.loads
            smoothed.limit(demands, capacities[core.centers])
        elif self.table is not None and cuts is None:
            smoothed.read(self.table)
        smoothed.restrict(forced, restriction.balls[:, tour], terms)
        prices, moved = smoothed.maximize(scales, params.corner * proximal, evaluations)
        prices = np.minimum(prices, caps)
        if not np.isfinite(prices.sum() + moved.sum()):
            return multipliers, values
        values = np.empty_like(moved)
        values[tour] = moved * (moved > params.least_value)
        if give and (open_to := float((values * (values < 1)).sum())):
            # What was dropped goes to the other fractions, or the sum would always lag.
            values[values < 1] *= 1 + min((moved.sum() - values.sum()) / open_to, 1)
        of_balls, of_cuts = prices[core.n_slots : balls_end], prices[balls_end:end]
        prices = prices[: core.n_slots] / units.weights
        return Multipliers(prices, of_balls / units.factor, of_cuts / units.factor, cuts), values

    def _scaled(self, cuts: Cuts) -> _ScaledCuts:
        """A cut's customers share its multiplier, and the one of least scale limits it."""
        if self._cuts is None or self._cuts.cuts is not cuts:
            least, slots = np.full(len(cuts.limits), self.entry_gain), cuts.edges.slots
            np.minimum.at(least, cuts.owners, self.scales[slots].repeat(np.diff(cuts.starts)))
            scales = self.params.multiplier_scale * least / (2 * cuts.limits + 1)
            costs = cuts.edges.costs * self.units.weights[slots]
            self._cuts = _ScaledCuts(cuts, scales, costs.astype(np.float32))
        return self._cuts

    def _cut_terms(self, cuts: Cuts, core: Core, first: int) -> CutTerms:
        places = np.full(self.units.model.problem.n_centers, -1, np.int32)
        places[core.centers] = np.arange(core.size)
        return CutTerms(
            places[cuts.edges.centers], cuts.edges.slots, self._scaled(cuts).costs, cuts.starts,
            cuts.owners, cuts.limits.astype(np.float32), first,
        )  # fmt: skip
