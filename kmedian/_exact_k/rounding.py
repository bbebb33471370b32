"""Turns the LP's shares into solutions."""

import numpy as np

from kmedian._exact_k.dual import Dual
from kmedian._exact_k.local_search import TOLERANCE, descend
from kmedian._exact_k.recombination import recombine
from kmedian._exact_k.record import Record
from kmedian._exact_k.seeding import distinct
from kmedian._exact_k.task import Solution
from kmedian._kernels.anneal import anneal
from kmedian._kernels.core import Core
from kmedian._kernels.opening import Opening
from kmedian._kernels.swaps import round_shares
from kmedian._typing import Floats, Indices

# A center opens if this share of the customers that it draws are not drawn already.
FRESH = 0.8
# A customer left without a listed center is taken to pay this many times its radius.
PENALTY = 1.3
# Annealing starts and ends at these temperatures, relative to the k-th largest gain.
HOT, COLD = 0.08, 0.003
# With fewer centers than this, one more or less is too large a step, and they are only shifted.
FEW_CENTERS = 40
# Above this gap, a swap must gain this share of the gap's part of one center's cost.
LOOSE_GAP, LOOSE_TOLERANCE = 0.002, 0.02


def cooling(sweeps: int) -> Floats:
    """Temperatures from hot to cold, midway between a linear fall and a harmonic one.

    That is nearly geometric, and needs no logarithm, whose last bit differs between platforms.
    """
    return np.sqrt(np.linspace(HOT, COLD, sweeps) / np.linspace(1 / HOT, 1 / COLD, sweeps))


class Rounder:
    """Local search in one core, which offers what it finds to the record."""

    def __init__(self, record: Record, dual: Dual, core: Core, rng: np.random.Generator) -> None:
        self.record, self.dual, self.core, self.rng = record, dual, core, rng
        task, units = dual.task, dual.units
        caps = units.to_core(task.caps)
        assumed = np.minimum(PENALTY * units.to_core(core.radii), caps)
        self.tolerance = TOLERANCE
        if record.gap > LOOSE_GAP:
            self.tolerance += LOOSE_TOLERANCE * record.gap * task.n / task.k
        self.opening = Opening(core, np.where(dual.fragile, caps, assumed))

    @classmethod
    def around(
        cls, record: Record, dual: Dual, rng: np.random.Generator, centers: Indices | None = None
    ) -> "Rounder":
        """One in a new core: the best solution, and these centers or those the dual chooses."""
        others = dual.choose_core(record.best) if centers is None else centers
        centers = distinct(np.concatenate([others, record.best.centers]))
        return cls(record, dual, dual.units.core(dual.lists, centers, dual.radii), rng)

    def round(self, noise: float = 0, shares: Floats | None = None) -> bool:
        """Open centers by falling share, jittered by `noise`, and swap. Say if that was better."""
        if shares is None:
            shares = self.dual.shares[self.core.centers]
        support = np.flatnonzero(shares > 0)
        keys = shares[support] * (1 + noise * self.rng.uniform(-1, 1, len(support)))
        order = support[np.argsort(-keys, kind="stable")]
        prices = self.dual.units.to_core(self.dual.prices)
        self.opening.assign(round_shares(self.core, order, prices, FRESH))
        return self._settle(thorough=False)

    def anneal(self, sweeps: int, heat: float = 1, thorough: bool = False) -> bool:
        """Anneal from the best solution, passing over the core so often. Say if that was better.

        If `thorough`, it is recombined with more care, and the best solution gives way to an equal
        one, so that a long search can cross a plateau.
        """
        best = np.isin(self.core.centers, self.record.best.centers, kind="table")
        self.opening.assign(np.flatnonzero(best).astype(np.int32))
        descend(self.opening, self.dual.task.k, self.rng, self.tolerance)
        anneal(
            self.opening, self.core.shuffled(self.rng), self.dual.task.k,
            self.dual.level * self.dual.units.factor, heat * cooling(sweeps),
            self.rng.integers(2**63), self.dual.task.k < FEW_CENTERS,
        )  # fmt: skip
        return self._settle(thorough)

    def _settle(self, thorough: bool) -> bool:
        record, task = self.record, self.dual.task
        before = record.best
        found = self._evaluate(descend(self.opening, task.k, self.rng, self.tolerance))
        if found.cost < np.inf:
            pair = (found, before) if record.offer(found) else (before, found)
            centers = recombine(task, *pair, thorough)
            if centers is not None:
                record.offer(self._evaluate(centers), ties=thorough)
        return record.best.cost < before.cost

    def _evaluate(self, centers: Indices) -> Solution:
        return self.dual.task.evaluate(centers, 1.5 * self.dual.radii, self.dual.lists)
