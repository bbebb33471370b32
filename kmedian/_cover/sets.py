"""A set-cover instance, with covers and a bound on their size."""

import math

import numpy as np

from kmedian._common.bound import safe_difference
from kmedian._costs.base import CostSource
from kmedian._costs.problem import ROUNDOFF, Problem
from kmedian._errors import InputError
from kmedian._kernels import scans
from kmedian._kernels.core import Core
from kmedian._kernels.covering import Covering
from kmedian._kernels.lbfgs import maximize
from kmedian._kernels.smoothed import SmoothedDual
from kmedian._kernels.sparse import SparseSource, transpose
from kmedian._typing import Floats, Indices, Mask

BYTES_PER_EDGE = 48
# The local search's default work: so many passes over the edges, and so many edges at most.
SEARCH_PASSES, SEARCH_EDGES = 3000, 10**8
# The proximal method for the bound: its rounds, and the evaluations in each.
ROUNDS, EVALUATIONS = 24, 40


class Sets:
    """Which of the `free` centers have which slots within their radius. Radius 0 needs no cover.

    Attributes:
        problem: The same sets as a problem with costs of 0 and weights of 1.
        stranded: The slots that need a cover, and have no center.
        covering: The best cover so far, at first the greedy's.
        prices: By slot. They prove `bound`.
    """

    def __init__(self, original: Problem, radii: Floats, free: Mask, seed: int) -> None:
        n_slots, team = original.n_slots, original.team
        centers, lists = np.flatnonzero(free).astype(np.int32), original.stream(radii)
        starts = scans.edge_starts(lists, centers)
        if starts[-1] * BYTES_PER_EDGE > original.memory:
            raise InputError(
                f"covering {starts[-1]:,} edges needs {starts[-1] * BYTES_PER_EDGE:,} bytes, and "
                f"{original.memory:,} are left; raise memory_limit, or use fewer candidates"
            )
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
        self.problem = Problem(source, reached.astype(np.float64), team, original.memory)
        self.covering = Covering((starts, slots), (row_starts, row_centers), team, seed % 2**64)
        self.covering.run_greedy()
        self.default_work = min(SEARCH_PASSES * len(slots), SEARCH_EDGES)
        self.prices, self.bound, self.searched_bound = np.zeros(n_slots), 0, 0
        # The paper's prices before its first step: all equal, so that the largest set is full.
        self._note(self.problem.weights / max(np.diff(starts).max(), 1))

    @property
    def best(self) -> Indices:
        """The smallest cover found."""
        return self.covering.best

    @property
    def lower_bound(self) -> int:
        """The fewest centers that a cover can have, by the prices or by search."""
        return max(self.bound, self.searched_bound)

    def raise_bound(self, enough: int) -> None:
        """Move the prices towards the LP's, until they prove `enough` or stop gaining."""
        problem = self.problem
        lists = problem.stream(problem.weights)
        core = Core(lists, problem.source.center_order, lists.radii, problem.floors, problem.floors)
        shares = np.zeros(core.size)
        shares[self.best] = 1
        prices, softness, values = self.prices, 0.5, [0.0, 0.0, 0.0]
        for _ in range(ROUNDS):
            if self.bound >= enough:
                return
            scales = prices + 0.5 * prices.sum() / problem.n
            smoothed = SmoothedDual(
                core, prices, 0.1 * softness * scales, 2 * problem.weights, shares, 0, softness
            )
            roots = np.sqrt(scales * problem.weights, dtype=np.float32)
            maximize(smoothed, roots, 0.2 * softness, EVALUATIONS)
            prices = np.clip(smoothed.prices, 0, problem.weights)
            values.append(self._note(prices))
            softness *= 0.6
            if softness < 0.01 and values[-1] + 20 * abs(values[-1] - values[-3]) < self.bound:
                return

    def _note(self, prices: Floats) -> float:
        """Keep these prices if they prove more. Return what they prove, before rounding up."""
        loads = self.problem.gains(prices) * (1 + (self.problem.n_slots + 8) * ROUNDOFF)
        scaled = safe_difference(self.problem, prices, 0) / max(float(loads.max()), 1e-300)
        value = safe_difference(self.problem, prices, float(np.maximum(loads - 1, 0).sum()))
        value = max(value, scaled)
        if math.ceil(value) > self.bound:
            self.prices, self.bound = prices, math.ceil(value)
        return value
