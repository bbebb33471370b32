"""The search of instances so small that choosing radii and cores would be most of the work.

All centers and edges go into one core, and swaps read it as a table. Rounds are few and long.
"""

import numpy as np

from kmedian._kernels.heuristics.strips import WIDTH, StripSearch
from kmedian._kernels.heuristics.swaps import round_values
from kmedian._proof.model import Model, Solution
from kmedian._search.ascent import Schedule, ascend
from kmedian._search.context import Search, StepsTo
from kmedian._search.heuristics.recombination import absorb
from kmedian._search.lagrangian.fixed_core import FixedCore
from kmedian._search.lagrangian.node import Node
from kmedian._search.params import Params
from kmedian._search.root import Start, root_stall
from kmedian._search.schedule import Heuristic, attempt
from kmedian._search.units import Units
from kmedian._typing import Floats, Indices

# What a pair takes in the core, the table and a search together.
_BYTES_PER_PAIR = 16


def is_small(model: Model, params: Params) -> bool:
    """Whether `SmallSearch` applies."""
    problem = model.problem
    pairs = problem.n_slots * max(problem.n_centers, WIDTH)
    fits = pairs <= min(params.local.small_pairs, problem.memory / 2 / _BYTES_PER_PAIR)
    return model.is_plain and 1 < model.k < len(model.candidates) and fits


class SmallSearch:
    """The core and the table. `first_solution` comes first, and then `run`."""

    _best: StripSearch

    def __init__(self, model: Model, params: Params) -> None:
        self._model, self._params = model, params
        self._units = Units(model, model.magnitude(None) * model.n / model.k)
        radii = np.where(model.active, model.caps, 0)
        leaders = params.local.sample * model.k // 2 + params.cores.spare
        self._relaxation = FixedCore(self._units, model.candidates, radii, params, leaders=leaders)
        self._core = core = self._relaxation.core
        # Centers are named by their position in the core, and padded to fill a strip.
        self._table = core.dense(max(core.size, WIDTH))
        floors, weights = np.zeros(core.n_slots), np.ones(core.n_slots)
        self._scaling = np.array([floors, weights, self._units.to_core(core.radii)])

    def first_solution(self, rng: np.random.Generator) -> Solution:
        """What swaps reach from random centers. It may leave someone out."""
        positions = rng.permutation(self._core.size)[: self._model.k].astype(np.int32)
        self._best = self._descend(positions)
        return self._evaluate(self._core.centers[self._best.centers])

    def run(self, search: Search) -> StepsTo[tuple[bool, Start | None]]:
        """Ascend and round. Say whether that suffices, and where the general search would start."""
        incumbent, stopping = search.incumbent, self._params.stopping
        node = yield from self._ascend(search)
        if node is None:
            return False, None

        def round_with_noise(_: int) -> None:
            for _ in range(stopping.repeats if incumbent.gap > stopping.loose_gap else 1):
                if not incumbent.on_target:
                    self._round(search, node, node.values * search.rng.random(len(node.values)))

        attempt(search, Heuristic("noisy rounding", round_with_noise))
        is_proof_near = incumbent.is_exact and incumbent.gap < stopping.wide_gap
        # An LP solution with whole values has no gap, so any that is left is the ascent's.
        is_fractional = float(np.minimum(node.values, 1 - node.values).sum()) > 1
        suffices = is_fractional and incumbent.gap < 2 * stopping.loose_gap and not is_proof_near
        return suffices, Start.at(self._model, node)

    def _ascend(self, search: Search) -> StepsTo[Node | None]:
        """The last node, or None if the target is met or the LP is a weak guide."""
        incumbent, ascent = search.incumbent, self._params.ascent
        # Where totals are whole, each unit of the bound shows in the gap.
        stall = root_stall(
            self._params, ascent.horizon if incumbent.is_exact else ascent.short_horizon
        )
        evaluations, cooling = 2 * ascent.evaluations, ascent.cool / ascent.warm
        schedule = Schedule(ascent.warm, 2 * self._params.tree.rounds, evaluations, stall, cooling)
        node = self._root(search)
        rounds = ascend(self._relaxation, node, schedule, lambda: incumbent.target)
        for number, node in enumerate(rounds):
            assert node.evidence is not None
            incumbent.offer_certificate(node.evidence)
            if (number or incumbent.on_target) and not incumbent.optimal:
                self._round(search, node, node.values)
            yield
            gap = 1 - (node.estimate + node.leak) / self._model.magnitude(incumbent.best)
            if incumbent.on_target or gap > 2 * self._params.stopping.weak_gap:
                return None
        return None if incumbent.on_target else node

    def _root(self, search: Search) -> Node:
        """First prices as `Root` has them, but from the table, which knows the second costs."""
        model, units, best = self._model, self._units, search.incumbent.best
        gain = model.typical_gain(best)
        first, second = self._best.paid.astype(np.float64)
        prices = (first + np.minimum(second - first, gain * units.factor) / 2) / units.weights
        node = self._relaxation.prove(Node.root(model, prices, model.indicator(best.centers), gain))
        assert node.evidence is not None
        search.incumbent.offer_certificate(node.evidence)
        return node

    def _round(self, search: Search, node: Node, keys: Floats) -> None:
        """Open centers by falling key, first those that lie apart, and swap."""
        k, core = self._model.k, self._core
        ranked = np.argsort(-keys, kind="stable")[: max(int(np.count_nonzero(keys)), k)]
        order = core.centers.searchsorted(node.centers[ranked])
        prices = self._units.prices_to_core(node.multipliers.prices)
        apart = round_values(core, order, prices, self._params.local.fresh)
        first_come = dict.fromkeys(apart.tolist() + order.tolist())
        found = self._descend(np.fromiter(first_come, np.int32, k))
        saved = self._best.cost - found.cost
        # A dearer solution is only of use where it can be cheaper in some areas.
        if (saved if k < self._params.local.few_centers else abs(saved)) > self._units.tolerance:
            self._best = found if saved > 0 else self._best
            absorb(search.incumbent, self._evaluate(core.centers[found.centers]), self._evaluate, 0)

    def _descend(self, positions: Indices) -> StripSearch:
        """The local optimum that swaps reach from these centers."""
        size, pool = self._core.size, self._model.problem.pool
        is_real = np.arange(self._table.shape[1]) < size
        swaps = StripSearch(self._table, self._scaling, positions, is_real, pool)
        swaps.descend(np.arange(-(-size // WIDTH)), self._units.tolerance)
        return swaps

    def _evaluate(self, centers: Indices) -> Solution:
        return self._model.evaluate(np.sort(centers), None, self._relaxation.lists)
