"""Turns LP values into solutions, and anneals, on one core."""

import numpy as np

from kmedian._kernels.heuristics.anneal import anneal
from kmedian._kernels.heuristics.swaps import round_values
from kmedian._kernels.lagrangian.core import Core
from kmedian._proof.model import Solution
from kmedian._search.heuristics.local_search import descend, least_gain
from kmedian._search.heuristics.recombination import absorb
from kmedian._search.incumbent import Incumbent
from kmedian._search.lagrangian.node import Node
from kmedian._search.lagrangian.relaxation import Relaxation
from kmedian._typing import Floats, Indices, Mask


def cooling(hot: float, cold: float, sweeps: int) -> Floats:
    """Temperatures midway between a linear fall and a harmonic one.

    That is nearly geometric, and needs no logarithm, whose last bit differs between platforms.
    """
    return np.sqrt(np.linspace(hot, cold, sweeps) / np.linspace(1 / hot, 1 / cold, sweeps))


class Rounder:
    """Local search that offers what it finds to the incumbent.

    The core's centers ascend. A slot that is `fragile` has so few edges that, without one in the
    core, it is taken to have none.
    """

    def __init__(
        self,
        incumbent: Incumbent,
        relaxation: Relaxation,
        core: Core,
        fragile: Mask,
        rng: np.random.Generator,
    ) -> None:
        self._incumbent, self._relaxation, self.core, self._rng = incumbent, relaxation, core, rng
        model, units, params = relaxation.model, relaxation.units, relaxation.params
        self._model, self._params = model, params.heuristics
        caps = units.to_core(model.caps)
        assumed = np.minimum(self._params.overshoot * units.to_core(core.radii), caps)
        self._opening = units.opening(core, np.where(fragile, caps, assumed))
        self._tolerance = least_gain(units)
        if incumbent.goal.gap >= params.stopping.loose_gap:
            self._tolerance += self._params.tolerance * incumbent.goal.gap * model.n / model.k

    def round(self, node: Node, jitter: bool = False) -> bool:
        """Open centers by falling LP value, or a random share of it, and swap. Say if that paid."""
        support = node.values > 0
        keys = node.values[support]
        keys = keys * self._rng.random(len(keys)) if jitter else keys
        order = self.core.centers.searchsorted(
            node.centers[support][np.argsort(-keys, kind="stable")]
        )
        prices = self._relaxation.units.prices_to_core(node.multipliers.prices)
        self._opening.assign(round_values(self.core, order, prices, self._params.fresh))
        return self._settle(thorough=False)

    def anneal(self, node: Node, sweeps: int, heat: float = 1, thorough: bool = False) -> bool:
        """Anneal from the best solution, charging the node's level for a center. Say if that paid.

        If `thorough`, it is recombined with more care, and the best solution gives way to an equal
        one, so that a long search can cross a plateau.
        """
        model, params, rng, opening = self._model, self._params, self._rng, self._opening
        best = np.isin(self.core.centers, self._incumbent.best.centers, kind="table")
        opening.assign(np.flatnonzero(best).astype(np.int32))
        descend(opening, model, rng, self._tolerance)
        units, count = self._relaxation.units, model.selection.count
        charges, sizes, total = units.terms(model.selection.terms(self.core.centers))
        level = charged = node.level * units.factor
        if count is not None:
            charged = 0 if charges is None else float(charges[opening.positions].mean())
        if sizes is not None:  # the budget gives way to a charge for what is spent
            opening.charge(level * sizes)
            opening.room = np.inf
        anneal(
            opening, self.core.shuffled(rng), total if total < np.inf else 0, level,
            heat * cooling(params.hot, params.cold, sweeps), rng.integers(2**63),
            count is not None and count < params.few_centers, charged,
        )  # fmt: skip
        if sizes is not None:
            opening.charge(0 * sizes)
            opening.room = total
        return self._settle(thorough)

    def _settle(self, thorough: bool) -> bool:
        found = self._evaluate(descend(self._opening, self._model, self._rng, self._tolerance))
        return absorb(self._incumbent, found, self._evaluate, self._params.surplus * thorough)

    def _evaluate(self, centers: Indices) -> Solution:
        guess = self._params.overshoot * self._relaxation.radii
        return self._model.evaluate(centers, guess, self._relaxation.lists)
