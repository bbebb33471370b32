"""The root's search where a table of all costs fits: the compiled engine, and its proof."""

from contextlib import AbstractContextManager

import numpy as np

from kmedian._common import trace
from kmedian._costs.matrix import DenseSource
from kmedian._costs.pairs import PairsSource
from kmedian._costs.tables import Shelf, table_fits
from kmedian._kernels.costs.dense_model import DenseModel
from kmedian._kernels.costs.table import Table
from kmedian._kernels.engine.engine import Engine
from kmedian._kernels.engine.seeds import Seeds
from kmedian._kernels.pairs.pairs import Pairs
from kmedian._proof.bounds import price_on_table
from kmedian._proof.model import Model
from kmedian._search.context import Search, StepsTo
from kmedian._search.params import Params
from kmedian._search.root import Start
from kmedian._typing import Reals

# The engine numbers the open centers in 15 bits.
_MOST_OPEN = 2**15 - 8
# What a pair takes while costs that are not in a matrix are put into one.
_LISTED_BYTES = 32


def dense_model(model: Model, params: Params) -> DenseModel | None:
    """The model as the engine takes it, if it does. Few costs of any kind are put into a matrix."""
    problem, source, k = model.problem, model.problem.source, model.rule.count
    most = len(model.candidates) - 1
    is_open = model.n and (0 < k <= min(most, _MOST_OPEN) if k is not None else most < _MOST_OPEN)
    if not (is_open and params.uses("engine") and not model.rule.has_sizes):
        return None
    pairs = problem.n_slots * problem.n_centers
    matrix: Reals | Pairs
    if isinstance(source, DenseSource):
        if not table_fits(source, problem.memory):
            return None
        matrix, slots = source.matrix, source.slot_of_row
    elif pairs <= min(params.local.small_pairs, problem.memory / _LISTED_BYTES):
        matrix, slots = problem.as_matrix(model.caps), np.arange(problem.n_slots, dtype=np.int32)
    elif isinstance(source, PairsSource) and table_fits(source, problem.memory):
        matrix, slots = source.pairs, source.slot_of_customer
    else:
        return None
    return DenseModel(
        matrix, slots, model.floors, model.weights, model.caps, model.free.view(np.uint8),
        model.rule.costs, k or 0, problem.pool,
    )  # fmt: skip


def run_engine(
    search: Search, seeds: Seeds, is_rough: bool, start: Start | None, shelf: Shelf | None = None
) -> StepsTo[Start | None]:
    """Unless the target is met, return where the general search starts, if the engine can say.

    A table takes its ranges from the seeds, unless one is on the shelf. Where those prove too short
    or too coarse, another is made from the best solution. Seeds that are not rough need no swaps
    with a sample.
    """
    incumbent, params, shelf = search.incumbent, search.params, shelf or Shelf()
    reach = params.cores.reach
    if shelf.table is None or search.model.k > params.cores.coarse * shelf.k:
        shelf.table, shelf.ranges = None, seeds.ranges(reach)
    else:
        shelf.table.adopt(seeds.model)
    for _ in range(params.stopping.repeats):
        run = _Run(search, seeds, shelf)
        outer, incumbent.catch_up = incumbent.catch_up, run.lift
        suits = yield from run.steps(is_rough, start)
        incumbent.catch_up, is_rough = outer, False
        if incumbent.on_target:
            return None
        cramped = run.engine.cramped(by_price=suits)
        start = run.start() if suits else None
        if suits and not cramped:
            return start
        # Rows that were cramped get room for what they truly pay, and all others some more.
        paying = Seeds(seeds.model, run.engine.solution()[0], 0).ranges(reach, incumbent.best.cost)
        wider = np.maximum(params.cores.reach**2 * shelf.ranges, paying)[cramped]
        reach *= params.cores.reach if cramped else 1
        del run
        seeds, shelf.table = Seeds(seeds.model, incumbent.best.centers, 0), None
        shelf.ranges = np.maximum(seeds.ranges(reach), shelf.ranges * bool(cramped))
        shelf.ranges[cramped] = np.maximum(shelf.ranges[cramped], wider)
    return None


class _Run:
    """The engine's work on one table, which it lifts to the incumbent when it ends."""

    def __init__(self, search: Search, seeds: Seeds, shelf: Shelf) -> None:
        self._search, self._lifted = search, (-1.0, 0.0)
        with search.phase("table"):
            is_new = shelf.table is None
            shelf.table = shelf.table or Table(seeds.grouped(), shelf.ranges)
            self.engine = Engine(shelf.table, seeds, search.params)
        if is_new:
            shelf.k, shelf.cost = search.model.k, self.engine.cost
        self._magnitude = shelf.cost

    def lift(self) -> None:
        """Offer what is new, at its true cost and with its true bound."""
        model, incumbent, engine = self._search.model, self._search.incumbent, self.engine
        changes = engine.changes
        if changes[0] != self._lifted[0]:
            incumbent.offer(model.served(*engine.solution()))
        if changes[1] != self._lifted[1]:
            incumbent.offer_certificate(price_on_table(model, engine.table, engine.prices()))
        self._lifted = changes

    def steps(self, is_rough: bool, start: Start | None) -> StepsTo[bool]:
        """Swap, ascend and improve. Return False as soon as the table proves not to suit."""
        search, engine, incumbent = self._search, self.engine, self._search.incumbent
        params, magnitude = search.params, self._magnitude
        gap, whole = (incumbent.best.cost - incumbent.target) / incumbent.best.cost, 0
        if incumbent.is_exact:
            gap, whole = incumbent.goal.gap, 1
        with self._phase("first swaps"):
            engine.swap(is_rough)
        if params.cores.coarse * engine.cost < magnitude or self._is_misled():
            self.lift()
            return False
        if start is not None:
            engine.start_at(np.maximum(start.prices - search.model.floors, 0))
        for share in 1 - params.stopping.progress, params.stopping.progress:
            with self._phase("ascent"):
                while not engine.has_ended(share * gap, share * whole):
                    yield
                    engine.ascend(share * gap, share * whole, params.local.cheap_work)
            if engine.has_stalled:
                self._improve()
            with search.phase("proof"):
                self.lift()
            yield
            if incumbent.on_target or (engine.has_stalled and self._is_borne_out):
                break
            if not self._is_borne_out:
                engine.price_all()
        return params.cores.coarse * engine.cost >= magnitude

    def _is_misled(self) -> bool:
        """Whether the best solution truly costs much more than its entries say."""
        if not self.engine.cramped(by_price=False):
            return False
        cost = self._search.model.served(*self.engine.solution()).cost
        return self.engine.cost < (1 - self._search.params.stopping.loose_gap) * cost

    @property
    def _is_borne_out(self) -> bool:
        """Whether the proved gap is about what the entries promised."""
        stopping = self._search.params.stopping
        promised = (1 + stopping.progress) * self.engine.gap
        return self._search.incumbent.gap < promised + 2 * stopping.default_gap

    def start(self) -> Start | None:
        """Where the general search goes on from. None if the entries were no guide to the costs."""
        engine, incumbent = self.engine, self._search.incumbent
        stopping = self._search.params.stopping
        if not engine.cost > (1 - stopping.loose_gap) * incumbent.best.cost:
            return None
        if engine.gap >= 1:  # its best prices are all 0, which would give a tree no scale
            return None
        is_settled = engine.has_converged and self._is_borne_out
        prices = self._search.model.floors + engine.prices()
        return Start(prices, engine.values(), is_settled=is_settled)

    def _phase(self, name: str) -> AbstractContextManager[None]:
        """A line of the trace, whose totals go by the table's entries."""
        engine, offset = self.engine, self._search.model.offset

        def totals() -> tuple[float, float]:
            return offset + engine.cost, offset + engine.cost * (1 - engine.gap)

        return trace.phase(self._search.prefix + name, self._search.pool, totals)

    def _improve(self) -> None:
        """The engine's own forms of the heuristics that follow the root's ascent."""
        search, engine, params = self._search, self.engine, self._search.params
        incumbent, stopping = search.incumbent, params.stopping
        # The wider the gap, the more work a small instance is worth.
        gap, spare = stopping.default_gap, min(engine.gap / stopping.loose_gap, 1)
        if incumbent.is_exact:  # the optimum itself may be one unit away
            gap, spare = min(gap, 1 - incumbent.target / incumbent.best.cost), 1
        work = search.model.n * len(search.model.candidates) // stopping.repeats
        work += int(spare * params.tree.least_turn)
        patience = int(spare * params.tree.least_turn / (2 * stopping.repeats))
        anneals, rounds = params.uses("annealing"), params.uses("noisy rounding")
        if engine.gap > gap and (anneals or rounds):
            with self._phase("noisy rounding" if rounds else "annealing"):
                engine.improve(gap, work, patience, anneals, rounds)
        if engine.gap > 0 and params.uses("last swaps"):
            with self._phase("last swaps"):
                engine.swap_widely()
        if engine.gap > stopping.weak_gap and params.uses("blind annealing"):
            with self._phase("blind annealing"):
                engine.anneal(work + 2 * params.local.cheap_work)
