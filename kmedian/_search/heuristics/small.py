"""The search of instances so small that choosing radii and cores would be most of the work.

All centers and edges go into one core, and swaps read it as a table. Rounds are few and long.
"""

from collections.abc import Generator

import numpy as np

from kmedian._kernels.heuristics.strips import WIDTH, StripSearch
from kmedian._kernels.heuristics.swaps import round_values
from kmedian._proof.model import Model, Solution, Units
from kmedian._search.heuristics.recombination import absorb
from kmedian._search.heuristics.table import BYTES_PER_PAIR, Table
from kmedian._search.incumbent import Incumbent
from kmedian._search.lagrangian.ascent import Schedule, ascend
from kmedian._search.lagrangian.fixed_core import FixedCore
from kmedian._search.lagrangian.node import Node
from kmedian._search.params import Params
from kmedian._typing import Floats, Indices


def is_small(model: Model, params: Params) -> bool:
    """Whether `SmallSearch` applies."""
    problem = model.problem
    pairs = problem.n_slots * max(problem.n_centers, WIDTH)
    fits = pairs <= min(params.small.pairs, problem.memory / 2 / BYTES_PER_PAIR)
    return model.is_plain and 1 < model.k < len(model.candidates) and fits


class SmallSearch:
    """Creating it finds the `first` solution, which may leave someone out."""

    def __init__(self, model: Model, rng: np.random.Generator, params: Params) -> None:
        self._model, self._rng, self._params = model, rng, params
        k, radii = model.k, np.where(model.active, model.caps, 0)
        self._units = units = Units(model, model.magnitude(None) * model.n / k)
        leaders = params.small.leaders * k + params.cores.spare
        self._relaxation = FixedCore(units, model.candidates, radii, params, leaders=leaders)
        self._core = core = self._relaxation.core
        self._table = Table(units, core)
        self._best = self._table.descend(rng.permutation(core.size)[:k].astype(np.int32))
        self.first = self._evaluate(core.centers[self._best.centers])

    def run(self, incumbent: Incumbent) -> Generator[None, None, bool]:
        """Ascend, round and anneal. Say whether the full search would add little."""
        params, small = self._params, self._params.small
        node = yield from self._ascend(incumbent)
        if node is None:
            return False
        for _ in range(small.tries):
            if not incumbent.on_target:
                self._round(incumbent, node, node.values * self._rng.random(len(node.values)))
        if incumbent.gap > small.annealed_gap:
            self._table.anneal(incumbent, self._rng, params.swaps)
        if incumbent.is_exact and incumbent.gap < params.stopping.wide_gap:
            return False  # a proof is near
        # Where the LP opens whole centers, a gap is not its own.
        fractions = float(np.minimum(node.values, 1 - node.values).sum())
        return incumbent.gap < small.widest_gap and fractions > 1

    def _ascend(self, incumbent: Incumbent) -> Generator[None, None, Node | None]:
        """The node at which the bound came to rest, if it did so short of the target."""
        params, small, last = self._params, self._params.small, -np.inf
        schedule = Schedule(
            params.ascent.warm, small.rounds, small.evaluations, False, small.cooling, small.coolest
        )
        for node in ascend(self._relaxation, self._root(incumbent), schedule, lambda: np.inf):
            assert node.evidence is not None
            incumbent.offer_certificate(node.evidence)
            if (last > -np.inf or incumbent.on_target) and not incumbent.optimal:
                self._round(incumbent, node, node.values)
            yield
            cost, rise, last = incumbent.best.cost, abs(node.estimate - last), node.estimate
            if incumbent.on_target or last + node.leak < (1 - small.hopeless_gap) * cost:
                return None
            enough = small.progress * (cost - last)
            if incumbent.is_exact:  # each unit shows in the gap
                enough = min(enough, small.units)
            if rise + node.leak < max(enough, params.stopping.least_progress * cost):
                return node
        return None

    def _root(self, incumbent: Incumbent) -> Node:
        """First prices as `Root` has them, but from the table, which knows the second costs."""
        model, units, gain = self._model, self._units, self._model.typical_gain(self.first)
        first, second = self._best.paid.astype(np.float64)
        step = np.minimum(second - first, gain * units.factor) * self._params.ascent.first_share
        values = model.indicator(self.first.centers)
        node = Node.root(model, (first + step) / units.weights, values, gain)
        node = self._relaxation.prove(node)
        assert node.evidence is not None
        incumbent.offer_certificate(node.evidence)
        return node

    def _round(self, incumbent: Incumbent, node: Node, keys: Floats) -> None:
        """Open centers by falling key, first those that lie apart, and swap."""
        k, core = self._model.k, self._core
        ranked = np.argsort(-keys, kind="stable")[: max(int(np.count_nonzero(keys)), k)]
        order = core.centers.searchsorted(node.centers[ranked])
        prices = self._units.prices_to_core(node.multipliers.prices)
        apart = round_values(core, order, prices, self._params.heuristics.fresh)
        first_come = dict.fromkeys(apart.tolist() + order.tolist())
        self._offer(incumbent, self._table.descend(np.fromiter(first_come, np.int32, k)))

    def _offer(self, incumbent: Incumbent, search: StripSearch) -> None:
        """What costs the same as the best is not worth evaluating."""
        if abs(search.cost - self._best.cost) > self._table.tolerance:
            self._best = search if search.cost < self._best.cost else self._best
            absorb(incumbent, self._evaluate(self._core.centers[search.centers]), self._evaluate, 0)

    def _evaluate(self, centers: Indices) -> Solution:
        return self._model.evaluate(np.sort(centers), None, self._relaxation.lists)
