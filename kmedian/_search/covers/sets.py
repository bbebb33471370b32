"""A set-cover instance, with covers and a bound on their size."""

import math

import numpy as np

from kmedian._costs.base import CostSource
from kmedian._costs.problem import ROUNDOFF, Problem
from kmedian._errors import InputError
from kmedian._kernels.costs import scans
from kmedian._kernels.costs.sparse import SparseSource, transpose
from kmedian._kernels.heuristics.covering import Covering
from kmedian._kernels.heuristics.shifting import Shifting
from kmedian._proof.certificate import safe_difference
from kmedian._proof.model import Model, Units
from kmedian._proof.selection import AnyNumber
from kmedian._search.incumbent import Incumbent
from kmedian._search.lagrangian.ascent import Schedule, ascend
from kmedian._search.lagrangian.fixed_core import FixedCore
from kmedian._search.lagrangian.node import Node
from kmedian._search.params import Params
from kmedian._typing import Floats, Indices, Integers, Mask

BYTES_PER_EDGE, SAMPLED_CENTERS = 48, 64


class Sets:
    """Which of the `free` centers have which slots within their radius. Radius 0 needs no cover.

    Attributes:
        problem: The same sets as a problem with costs of 0 and weights of 1.
        costs: Each center's opening cost, or None for 1. `bound` is only for the latter.
        stranded: The slots that need a cover, and have no center.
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
        self.params, self.free, self.costs = params, free, costs
        n_slots, pool = original.n_slots, original.pool
        centers, lists = np.flatnonzero(free).astype(np.int32), original.stream(radii)
        likely_edges(original, radii, centers)
        starts = scans.edge_starts(lists, centers)
        _require_room(int(starts[-1]), original.memory)
        slots = scans.edges(lists, centers, starts)[0]
        starts = starts[np.concatenate([[0], free.cumsum()])].astype(np.int64)
        zeros, everyone = np.zeros(len(slots), np.float32), np.arange(len(free), dtype=np.int32)
        row_starts, row_centers, _ = transpose(starts, slots, zeros, everyone, n_slots)
        reached = row_starts[1:] > row_starts[:-1]
        self.stranded = (radii > 0) & ~reached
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
        self._covering = Covering(self._columns, self._rows, costs, pool, seed % 2**64)
        self._covering.run_greedy()
        self._shifting: Shifting | None = None
        self.default_work = min(params.covering.passes * len(slots), params.covering.most_edges)
        self.prices, self.bound, self._searched_bound = np.zeros(n_slots), 0, 0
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

    def search(self, enough: float, work: int) -> None:
        """Look for a cheaper cover, until it is cheap `enough` or so many edges are scanned."""
        self._covering.search(enough, work if self._shifting is None else work // 2)
        if self._shifting is not None and len(self.best) > enough:
            shifts = self.params.shifts
            heats = np.full(1 + work // (2 * shifts.urgent_edges), shifts.urgent_heat)
            centers = self._shifting.anneal(heats, work // 2, 1)
            if not self._shifting.n_uncovered:
                self.adopt(centers)

    def aim(self, centers: Indices, seed: int) -> None:
        """Go on from these centers, and have `search` also shift them until they are a cover."""
        self.adopt(centers)
        if 0 < len(centers) < len(self.best):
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
        ends = np.append(0, sizes.cumsum())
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

    def raise_bound(self, enough: int) -> None:
        """Move the prices towards the LP's, until they prove `enough` or stop gaining."""
        if self.bound >= enough:
            return
        problem, ascent, values = self.problem, self.params.ascent, [0.0, 0.0]
        ones = np.ones(problem.n_centers)
        model = Model(problem, AnyNumber(costs=ones), problem.weights, ones > 0)
        node = Node.root(model, self.prices, model.indicator(self.best), level=1)
        units = Units(model, model.n / 2)
        relaxation = FixedCore(units, node.centers, model.caps, self.params, stored=False)
        schedule = Schedule(2 * ascent.hot, ascent.rounds, 2 * ascent.evaluations)
        for node in ascend(relaxation, node, schedule, lambda: math.inf):  # noqa: B020
            assert node.evidence is not None
            values.append(self._note(node.multipliers.prices, node.evidence.gains))
            hope = ascent.rounds / 2 * abs(values[-1] - values[-3])
            if self.bound >= enough or (
                node.proximal < ascent.cool and values[-1] + hope < self.bound
            ):
                return

    def _note(self, prices: Floats, gains: Floats) -> float:
        """Keep these prices if they prove more. Return what they prove, before rounding up."""
        gains = gains * (1 + (self.problem.n_slots + 8) * ROUNDOFF)
        scaled = safe_difference(self.problem, prices, 0) / max(float(gains.max()), 1e-300)
        excess = float(np.maximum(gains - 1, 0).sum())
        value = max(safe_difference(self.problem, prices, excess), scaled)
        if math.ceil(value) > self.bound:
            self.prices, self.bound = prices, math.ceil(value)
        return value


def likely_edges(problem: Problem, radii: Floats, centers: Indices) -> float:
    """Estimate the edges from a sample, and refuse far too many: counting them would take long."""
    if len(centers) < 8 * SAMPLED_CENTERS:
        return 0
    sizes = sampled_sizes(problem, radii, centers)
    least = sizes.mean() - 4 * sizes.std() / math.sqrt(len(sizes))
    _require_room(int(least * len(centers)), problem.memory, "over ")
    return float(sizes.mean()) * len(centers)


def sampled_sizes(problem: Problem, radii: Floats, centers: Indices) -> Integers:
    """The number of edges of some of the centers."""
    sample = centers[:: max(len(centers) // SAMPLED_CENTERS, 1)].copy()
    return np.diff(scans.edge_starts(problem.stream(radii), sample))


def _require_room(n_edges: int, memory: int, about: str = "") -> None:
    if n_edges * BYTES_PER_EDGE > memory:
        raise InputError(
            f"covering {about}{n_edges:,} edges needs {n_edges * BYTES_PER_EDGE:,} bytes, and "
            f"{memory:,} are left; raise memory_limit, or use fewer candidates"
        )
