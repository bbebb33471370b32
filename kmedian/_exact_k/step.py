"""One proximal step on a core, which moves prices and shares and proves nothing."""

from typing import NamedTuple

import numpy as np

from kmedian._exact_k.cuts import Cuts
from kmedian._exact_k.task import Task, Units
from kmedian._kernels.core import Core
from kmedian._kernels.lbfgs import maximize
from kmedian._kernels.smoothed import SmoothedDual
from kmedian._typing import Floats, Indices, Mask, Reals

# The first move of a price, in scales for each unit of softness.
FIRST_RATE = 0.2
# The scale of a ball's toll, relative to the k-th largest gain.
TOLL_SCALE = 0.3


class Step(NamedTuple):
    """In a core's units: the slots' scales (0 if inactive) and caps, and the k-th largest gain.

    `corner` is the width of the rounded corners, in scales for each unit of softness.
    """

    task: Task
    units: Units
    scales: Floats
    caps: Floats
    level: float
    corner: float

    def take(
        self,
        core: Core,
        prices: Reals,
        shares: Floats,
        softness: float,
        evaluations: int,
        forced: Mask,
        balls: Mask,
        cuts: tuple[Cuts, Indices] | None = None,
    ) -> Floats:
        """Return new prices, and overwrite the shares.

        `forced` centers stay open, and so does one in each row of `balls`. `cuts` come with the
        position of each of this core's centers in theirs. After the slots' prices come the balls'
        tolls, and then the cuts' levies.
        """
        scales, caps, size = self.scales, self.caps, len(prices)
        if size > core.n_slots:
            padding = np.zeros(-size % 8)
            others = [np.full(len(balls), TOLL_SCALE * self.level)]
            others += [cuts[0].scales] if cuts else []
            prices, scales = np.append(prices, padding), np.concatenate([scales, *others, padding])
            caps = np.concatenate([caps, np.full(size - len(caps), self.units.huge), padding])
        tour = slice(None) if core.tour is None else core.tour
        core, moved = core if core.tour is None else core.subset(core.tour), shares[tour]
        smoothed = SmoothedDual(
            core, prices, scales * (self.corner * softness) + 1e-20, caps, moved, self.task.k,
            softness * self.level, self.task.most_share,
        )  # fmt: skip
        smoothed.restrict(forced[tour], balls[:, tour])
        if cuts:
            smoothed.levies = cuts[0].smoothed(cuts[1][tour], core.n_slots + len(balls))
        maximize(smoothed, np.sqrt(scales, dtype=np.float32), FIRST_RATE * softness, evaluations)
        shares[tour] = moved
        return np.minimum(np.maximum(smoothed.prices, 0), caps)[:size]
