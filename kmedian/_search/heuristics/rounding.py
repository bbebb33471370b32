"""Turns LP values into solutions, and anneals, on one core."""

import numpy as np

from kmedian._kernels.heuristics.anneal import anneal
from kmedian._kernels.heuristics.swaps import round_values
from kmedian._kernels.lagrangian.core import Core
from kmedian._proof.model import Solution
from kmedian._search.context import Search, seed_from
from kmedian._search.heuristics.recombination import absorb
from kmedian._search.heuristics.swaps import descend
from kmedian._search.lagrangian.node import Node
from kmedian._search.lagrangian.relaxation import OnCore
from kmedian._search.params import Params
from kmedian._search.schedule import Heuristic
from kmedian._typing import Floats, Indices, Mask


def temperatures(hot: float, count: int, params: Params) -> Floats:
    """The temperatures of one annealing, midway between a linear fall and a harmonic one.

    That is nearly geometric, and needs no logarithm, whose last bit differs between platforms.
    """
    cold = hot / params.local.cooling
    return np.sqrt(np.linspace(hot, cold, count) / np.linspace(1 / hot, 1 / cold, count))


class Rounder:
    """Local search on a core with ascending centers, which offers what it finds to the incumbent.

    A slot that `has_one_center` has so few edges that, without one in the core, it is taken to have
    none. Any other is taken to find one a little beyond its radius.
    """

    def __init__(
        self, search: Search, relaxation: OnCore, core: Core, has_one_center: Mask
    ) -> None:
        self._search, self._relaxation, self.core = search, relaxation, core
        model, units, params = search.model, relaxation.units, search.params
        caps = units.to_core(model.caps)
        assumed = np.minimum(params.local.overshoot * units.to_core(core.radii), caps)
        self._open_set = units.open_set(core, np.where(has_one_center, caps, assumed))
        self._tolerance = units.tolerance

    def rounding(self, node: Node) -> Heuristic:
        """Open centers by falling LP value, and swap."""
        return Heuristic("rounding", lambda _: self.round(node, node.values))

    def round(self, node: Node, keys: Floats) -> None:
        """Open the centers that have LP values, by falling key, and swap."""
        support = node.values > 0
        ranked = node.centers[support][np.argsort(-keys[support], kind="stable")]
        prices = self._relaxation.units.prices_to_core(node.multipliers.prices)
        order, fresh = self.core.centers.searchsorted(ranked), self._search.params.local.fresh
        self._open_set.assign(round_values(self.core, order, prices, fresh))
        self._descend_and_offer(thorough=False)

    def anneal(self, node: Node, length: float, heat: float, thorough: bool = False) -> None:
        """Anneal from the best solution, charging the node's entry gain for a center.

        `length` and `heat` scale the usual ones. If `thorough`, the result is recombined with more
        care, and the best solution gives way to an equal one, so that a long search can cross a
        plateau.
        """
        search, open_set, units = self._search, self._open_set, self._relaxation.units
        model, params, rng = search.model, search.params, search.rng
        best = np.isin(self.core.centers, search.incumbent.best.centers, kind="table")
        open_set.assign(np.flatnonzero(best).astype(np.int32))
        descend(open_set, model, rng, self._tolerance)
        count = model.rule.count
        charges, sizes, total = units.terms(model.rule.terms(self.core.centers))
        entry_gain = charged = node.entry_gain * units.factor
        if count is not None:
            charged = 0 if charges is None else float(charges[open_set.positions].mean())
        if sizes is not None:  # the budget gives way to a charge for what is spent
            open_set.charge(entry_gain * sizes)
            open_set.room = np.inf
        heats = temperatures(heat * params.local.hot, int(length * params.local.sweeps), params)
        only_shifts = count is not None and count < params.local.few_centers
        anneal(
            open_set, self.core.shuffled(rng), total if total < np.inf else 0, entry_gain, heats,
            seed_from(rng), only_shifts, charged,
        )  # fmt: skip
        if sizes is not None:
            open_set.charge(0 * sizes)
            open_set.room = total
        self._descend_and_offer(thorough)

    def _descend_and_offer(self, thorough: bool) -> None:
        search = self._search
        found = self._evaluate(descend(self._open_set, search.model, search.rng, self._tolerance))
        drift = search.params.local.surplus if thorough else 0
        absorb(search.incumbent, found, self._evaluate, drift)

    def _evaluate(self, centers: Indices) -> Solution:
        guess = self._search.params.local.overshoot * self._relaxation.radii
        return self._search.model.evaluate(centers, guess, self._relaxation.lists)
