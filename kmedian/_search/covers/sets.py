"""A set-cover instance, with covers and a bound on their size."""

import math
from contextlib import AbstractContextManager
from dataclasses import replace

import numpy as np

from kmedian._common import trace
from kmedian._costs.base import CostSource
from kmedian._costs.problem import Problem
from kmedian._errors import InputError
from kmedian._kernels.costs import scans
from kmedian._kernels.costs.sparse import SparseSource, transpose
from kmedian._kernels.heuristics.covering import Covering
from kmedian._kernels.heuristics.shifting import Shifting
from kmedian._proof.covers import least_sets
from kmedian._proof.model import Model
from kmedian._proof.rules.charges import AnyNumber
from kmedian._search.ascent import Schedule, Stall, ascend
from kmedian._search.incumbent import Incumbent
from kmedian._search.lagrangian.fixed_core import FixedCore
from kmedian._search.lagrangian.node import Node
from kmedian._search.params import Params
from kmedian._search.schedule import Heuristic, attempt
from kmedian._search.units import Units
from kmedian._typing import Floats, Indices, Integers, Mask

# What an edge takes by center, by customer and in a core.
BYTES_PER_EDGE = 48
# The number of edges is estimated from so many centers, to within so many standard errors.
_SAMPLED_CENTERS, _ERRORS = 64, 4


def beside_sets(params: Params) -> Params:
    """For a search that takes turns with one on sets, which is far quicker than its own."""
    return replace(params, without=params.without | {"long annealing", "tabu search"})


class Sets:
    """Which of the `free` centers have which slots within their radius. Radius 0 needs no cover.

    Attributes:
        problem: The same sets as a problem with costs of 0 and weights of 1.
        costs: Each center's opening cost, or None for 1. `bound` is only for the latter.
        prices: By slot. They prove `bound`.
    """

    def __init__(
        self,
        original: Problem,
        radii: Floats,
        free: Mask,
        seed: int,
        params: Params,
        costs: Floats | None = None,
    ) -> None:
        self.params, self.free, self.costs, self.pool = params, free, costs, original.pool
        n_slots, pool = original.n_slots, original.pool
        centers, lists = np.flatnonzero(free).astype(np.int32), original.stream(radii)
        likely_edges(original, radii, centers)
        if 2 * len(centers) > len(free):
            lists.expect_all(original.memory // 2)
        starts = scans.edge_starts(lists, centers)
        _require_room(int(starts[-1]), original.memory)
        slots = scans.edges(lists, centers, starts)[0]
        starts = starts[np.concatenate([[0], free.cumsum()])].astype(np.int64)
        zeros, everyone = np.zeros(len(slots), np.float32), np.arange(len(free), dtype=np.int32)
        row_starts, row_centers, _ = transpose(starts, slots, zeros, everyone, n_slots)
        reached = row_starts[1:] > row_starts[:-1]
        source = CostSource(
            kernel=SparseSource(starts, slots, zeros, n_slots),
            n_customers=n_slots,
            order=np.arange(n_slots, dtype=np.int32),
            center_order=everyone,
            dearest=0.0,
            whole=True,
            floors=np.zeros(n_slots),
        )
        self.problem = Problem(source, reached.astype(np.float64), pool, original.memory)
        self._columns, self._rows = (starts, slots), (row_starts, row_centers)
        self._covering = Covering(
            self._columns, self._rows, costs, pool, seed & np.iinfo(np.uint64).max
        )
        self._shifting: Shifting | None = None
        self.default_work = min(params.local.long_passes * len(slots), params.local.long_work)
        self.prices, self.bound, self._searched_bound = np.zeros(n_slots), 0, 0
        with self.phase("greedy"):
            self._covering.run_greedy()
        # The paper's prices before its first step: all equal, so that the largest set is full.
        prices = self.problem.weights / max(np.diff(starts).max(), 1)
        self._note(prices, self.problem.gains(prices))

    @property
    def best(self) -> Indices:
        """The cheapest cover found; at first, the greedy's."""
        return self._covering.best

    @property
    def cost(self) -> float:
        """What the best cover costs."""
        return len(self.best) if self.costs is None else math.fsum(self.costs[self.best].tolist())

    @property
    def lower_bound(self) -> int:
        """The fewest centers that a cover can have, by the prices or by search."""
        return max(self.bound, self._searched_bound)

    @property
    def is_done(self) -> bool:
        """Whether the best cover is proved to have the fewest centers."""
        return len(self.best) <= self.lower_bound

    def totals(self) -> tuple[float, float]:
        """The cost of the best cover, and the bound on its size."""
        return self.cost, self.lower_bound

    def phase(self, name: str) -> AbstractContextManager[None]:
        """A context that is one line of the trace."""
        return trace.phase(f"sets/{name}", self.pool, self.totals)

    def local_search(self, enough: int) -> Heuristic:
        """Look for a smaller cover, until one has no more centers than are `enough`."""

        def run(work: int) -> None:
            self._covering.search(enough, work if self._shifting is None else work // 2)
            if self._shifting is not None and len(self.best) > enough:
                # Customers that are left out grow heavier at each step, which ends any standstill.
                heats = np.full(
                    1 + work // self.params.covers.weighing_work, self.params.local.move_heat
                )
                with self.phase("shifting"):
                    centers = self._shifting.anneal(heats, work // 2, 1)
                if not self._shifting.n_uncovered:
                    self.adopt(centers)

        return Heuristic("cover search", run, lambda: len(self.best) > enough)

    def search(self, enough: int, work: int) -> None:
        """Give the `local_search` one turn of so much work."""
        attempt(self, self.local_search(enough), work)

    def aim(self, centers: Indices, seed: int) -> None:
        """Go on from these centers, and have `search` also shift them until they are a cover."""
        self.adopt(centers)
        if 0 < len(centers) < len(self.best) and self.params.uses("shifting"):
            self._shifting = self.shifting(seed)
            self._shifting.start(centers, self.problem.weights)

    def adopt(self, centers: Indices) -> None:
        """Go on from these centers, completed by the greedy."""
        self._covering.adopt(centers)

    def shifting(self, seed: int) -> Shifting:
        """A search for some number of centers that cover most. There must be an edge."""
        return Shifting(self._columns, self._rows, self.problem.pool, seed)

    def among(self, centers: Indices, seed: int) -> Covering:
        """A local search with only these ascending centers, which it numbers anew."""
        starts, slots = self._columns
        sizes = starts[centers + 1] - starts[centers]
        ends = np.append([0], sizes.cumsum())
        slots = slots[np.arange(ends[-1]) + (starts[centers] - ends[:-1]).repeat(sizes)]
        zeros, order = np.zeros(len(slots), np.float32), np.arange(len(centers), dtype=np.int32)
        rows = transpose(ends, slots, zeros, order, self.problem.n_slots)[:2]
        costs = None if self.costs is None else self.costs[centers]
        return Covering((ends, slots), rows, costs, self.problem.pool, seed)

    def conclude(self, incumbent: Incumbent) -> None:
        """Take over a finished search in which each customer left out costs 1."""
        if incumbent.best.cost == 0:
            self.adopt(incumbent.best.centers)
        else:
            assert incumbent.lower_bound > 0
            self._searched_bound = incumbent.model.k + 1

    def raise_bound(self, enough: int, rounds: int | None = None) -> None:
        """Move the prices towards the LP's, until they prove `enough`, stall or use the rounds."""
        if self.bound >= enough:
            return
        problem, ascent = self.problem, self.params.ascent
        ones = np.ones(problem.n_centers)
        model = Model(problem, AnyNumber(costs=ones), problem.weights, ones > 0)
        root = Node.root(model, self.prices, model.indicator(self.best), entry_gain=1)
        # Only the next whole number counts, so that is the cutoff.
        stall = Stall(2 * ascent.horizon, ascent.cool)
        schedule = Schedule(2 * ascent.hot, rounds or ascent.rounds, 2 * ascent.evaluations, stall)
        with self.phase("ascent"):
            units = Units(model, model.n / 2)
            relaxation = FixedCore(units, root.centers, model.caps, self.params, stored=False)
            for node in ascend(
                relaxation, root, schedule, lambda: math.nextafter(self.bound, math.inf)
            ):
                assert node.evidence is not None
                self._note(node.multipliers.prices, node.evidence.gains)
                if self.bound >= enough:
                    return

    def _note(self, prices: Floats, gains: Floats) -> None:
        """Keep these prices if they prove more."""
        bound = math.ceil(least_sets(self.problem, prices, gains))
        if bound > self.bound:
            self.prices, self.bound = prices, bound


def likely_edges(problem: Problem, radii: Floats, centers: Indices) -> float:
    """Estimate the edges from a sample, and refuse far too many: counting them would take long."""
    if len(centers) < 2 * _ERRORS * _SAMPLED_CENTERS:
        return 0
    sizes = sampled_sizes(problem, radii, centers)
    least = sizes.mean() - _ERRORS * sizes.std() / math.sqrt(len(sizes))
    _require_room(int(least * len(centers)), problem.memory, "over ")
    return float(sizes.mean()) * len(centers)


def sampled_sizes(problem: Problem, radii: Floats, centers: Indices) -> Integers:
    """The number of edges of some of the centers."""
    sample = centers[:: max(len(centers) // _SAMPLED_CENTERS, 1)].copy()
    return np.diff(scans.edge_starts(problem.stream(radii), sample))


def _require_room(n_edges: int, memory: int, about: str = "") -> None:
    if n_edges * BYTES_PER_EDGE > memory:
        raise InputError(
            f"covering {about}{n_edges:,} edges needs {n_edges * BYTES_PER_EDGE:,} bytes, and "
            f"{memory:,} are left; raise memory_limit, or use fewer candidates"
        )
