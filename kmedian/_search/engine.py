"""The root's search where all costs lie in a matrix: the compiled engine, and its proof."""

from contextlib import AbstractContextManager

import numpy as np

from kmedian._common import trace
from kmedian._costs.matrix import DenseSource
from kmedian._costs.tables import table_fits
from kmedian._kernels.costs.table import DenseModel, Table
from kmedian._kernels.engine.engine import Engine
from kmedian._kernels.engine.seeds import Seeds
from kmedian._proof.bounds import price_on_table
from kmedian._proof.model import Model
from kmedian._search.context import Search, StepsTo
from kmedian._search.params import Params
from kmedian._search.root import Start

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
    if isinstance(source, DenseSource):
        if not table_fits(source, problem.memory):
            return None
        matrix, slots = source.matrix, source.slot_of_row
    elif pairs <= min(params.local.small_pairs, problem.memory / _LISTED_BYTES):
        matrix, slots = problem.as_matrix(model.caps), np.arange(problem.n_slots, dtype=np.int32)
    else:
        return None
    return DenseModel(
        matrix, slots, model.floors, model.weights, model.caps, model.free.view(np.uint8),
        model.rule.costs, k or 0, problem.pool,
    )  # fmt: skip


def run_engine(search: Search, seeds: Seeds, is_rough: bool) -> StepsTo[Start | None]:
    """Unless the target is met, return where the general search starts, if the engine can say.

    A table takes its ranges from the seeds. Where those prove too short or too coarse, another is
    made from the best solution. Seeds that are not rough need no swaps with a sample.
    """
    incumbent, params = search.incumbent, search.params
    reach = params.cores.reach
    ranges = seeds.ranges(reach)
    for _ in range(params.stopping.repeats):
        with search.phase("table"):
            run = _Run(search, Engine(Table(seeds.grouped(), ranges), seeds, params))
        outer, incumbent.catch_up = incumbent.catch_up, run.lift
        suits = yield from run.steps(is_rough)
        incumbent.catch_up, is_rough = outer, False
        if incumbent.on_target:
            return None
        cramped = run.engine.cramped(by_price=suits)
        if suits and not cramped:
            return run.start()
        # Rows that were cramped get room for what they truly pay, and all others some more.
        paying = Seeds(seeds.model, run.engine.solution()[0], 0).ranges(reach, incumbent.best.cost)
        wider = np.maximum(params.cores.reach**2 * ranges, paying)[cramped]
        reach *= params.cores.reach if cramped else 1
        del run  # this frees its table
        seeds = Seeds(seeds.model, incumbent.best.centers, 0)
        ranges = np.maximum(seeds.ranges(reach), ranges * bool(cramped))
        ranges[cramped] = np.maximum(ranges[cramped], wider)
    return None


class _Run:
    """The engine's work on one table, which it lifts to the incumbent when it ends."""

    def __init__(self, search: Search, engine: Engine) -> None:
        self._search, self.engine, self._lifted = search, engine, (-1.0, 0.0)

    def lift(self) -> None:
        """Offer what is new, at its true cost and with its true bound."""
        model, incumbent, engine = self._search.model, self._search.incumbent, self.engine
        changes = engine.changes
        if changes[0] != self._lifted[0]:
            incumbent.offer(model.served(*engine.solution()))
        if changes[1] != self._lifted[1]:
            incumbent.offer_certificate(price_on_table(model, engine.table, engine.prices()))
        self._lifted = changes

    def steps(self, is_rough: bool) -> StepsTo[bool]:
        """Swap, ascend and improve. Return False as soon as the table proves not to suit."""
        search, engine, incumbent = self._search, self.engine, self._search.incumbent
        params, magnitude = search.params, engine.cost
        gap, whole = (incumbent.best.cost - incumbent.target) / incumbent.best.cost, 0
        if incumbent.is_exact:
            gap, whole = incumbent.goal.gap, 1
        with self._phase("first swaps"):
            engine.swap(is_rough)
        if params.cores.coarse * engine.cost < magnitude or self._is_misled():
            self.lift()
            return False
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
        search, engine, stopping = self._search, self.engine, self._search.params.stopping
        params = search.params
        work = search.model.n * len(search.model.candidates) // stopping.repeats
        if engine.gap > stopping.loose_gap:
            work += params.tree.least_turn
        for name, run, least_gap, budget in (
            ("noisy rounding", engine.round_with_noise, stopping.default_gap, work),
            ("last swaps", engine.swap_widely, 0, work),
            (
                "blind annealing",
                engine.anneal,
                stopping.weak_gap,
                work + 2 * params.local.cheap_work,
            ),
        ):
            if engine.gap > least_gap and params.uses(name):
                with self._phase(name):
                    run(budget)
