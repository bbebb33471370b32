"""Keeps the edges that the greedy reads few and close at hand. None of this is in the paper.

Only an edge cheaper than min(radius, paid) adds to a gain. So each center has a near list of its
edges out to a reach, a little beyond the radius. The values here change the time and the memory
that a run takes, and not the centers that it opens.
"""

from functools import partial

import numpy as np

from kmedian._costs.base import pivots
from kmedian._costs.matrix import UnindexedSource
from kmedian._costs.problem import Problem, just_above
from kmedian._costs.tables import table_fits, through_table
from kmedian._kernels.costs.dense_model import DenseModel
from kmedian._kernels.costs.table import Table
from kmedian._kernels.paper.best_gain import BestGain
from kmedian._kernels.paper.capped import NO_RADIUS, CappedCost
from kmedian._typing import Floats, Mask

# Lists may take the room of this many rows of costs, divided by k. More would pass a quarter of a
# matrix at k = 20.
LIST_ROWS = 2.6
# They may always take this many bytes, and this share of a full matrix.
LEAST_LIST_BYTES = 2**22
LEAST_LIST_SHARE = 0.13
# While they would hold more of a matrix than this, passes over it are quicker.
STREAMED_SHARE = 0.4
# Beside a table of 16-bit costs, lists are stored once they hold this share of the pairs. A sample
# may miss the longest, so they have room for several times that.
TABLED_SHARE = 0.004
TABLED_ROOM = 0.03
# The table resolves normalized costs up to so many times what is needed. It is filled anew when
# that falls by the second factor. There is none for costs as near to 0 or overflow as the third.
TABLE_RANGE = 4
COARSEST = 200
LEAST_RANGE = 1e-100
# Lists read every true cost of a row beyond that range. From this share on, a new table is quicker.
CRAMPED_SHARE = 0.03
# Lists are first stored once they need this share of their room, since they go on shrinking.
FIRST_FILL = 1.25
# They are stored again only at this share, since that has to repay reading them twice.
LATER_FILL = 0.75
# A reach that is too short grows by this factor. More means fewer readings but longer lists.
GROWTH = 1.3
# The factor is squared each time that it does not help, up to this.
MOST_GROWTH = 1e30
# The factor is at least this times the square root of n over the number of uncovered customers,
# since only their edges make the lists longer.
GROWTH_WHEN_FEW_ARE_LEFT = 0.8
# The first reach allows for lambda to rise by this share for each of the k centers, since more
# steps raise it further. It allows for no more than `MOST_FIRST_RISE` in all.
FIRST_RISE_PER_CENTER = 0.005
MOST_FIRST_RISE = 0.4
# Stored lists are pruned each time that the open centers have grown by this factor.
OPENED_BETWEEN_PRUNINGS = 4
# Dead edges cost more where they are read or computed again. A matrix whose lists are not all
# stored is pruned at this factor, and screened points this many times for every k centers.
OPENED_BETWEEN_MATRIX_PRUNINGS = 1.25
SCREEN_PRUNINGS_PER_K = 5
# Lists reach this factor beyond a radius that must lie within them in spite of rounding.
MARGIN = 1.001
# Lambda counts as infinite at this multiple of the dearest conceivable total, or near overflow.
INFINITE_LAMBDA = 2.0**40
LARGEST_LAMBDA = 1e305


class Uncoverable(Exception):
    """Lambda is infinite, so the LP is infeasible. `slots` are the customers left unserved."""

    def __init__(self, slots: Mask) -> None:
        self.slots = slots


class GreedyLists:
    """The near lists of one run. Costs and radii are normalized: weight * (cost - floor).

    Attributes:
        state: The capped cost, which reads the lists.
        best: Finds the center of largest gain in them.
        table: Screens a matrix, if there is room for it. `problem` then reads through it.
        floor_total: What normalizing takes off every total.
    """

    def __init__(self, problem: Problem, k: int) -> None:
        self.problem = problem
        self.floor_total = float((problem.weights * problem.floors).sum())
        self._weights = np.where(problem.active, problem.weights, 1.0)
        self._first_radius = self._sufficient_radius(
            np.full(problem.n_slots, np.inf), first_target(problem.n, k)
        )
        self._range = TABLE_RANGE * self._first_radius
        self.table = self._new_table(k)
        if self.table is not None:
            self.problem = problem = through_table(problem, self.table)
        kernel = problem.source.kernel
        # Each tile of a list also holds the number of its block, in 4 bytes.
        matrix = problem.n_slots * problem.n_centers * (kernel.itemsize + 4 / kernel.width)
        share = max(LIST_ROWS / k, LEAST_LIST_SHARE) if kernel.width > 1 else 1
        share = share if self.table is None else TABLED_ROOM
        # Only a screen with planes can follow a rising radius.
        screen = problem.screen(problem.floors, k)
        self._screens = screen is not None and screen.has_planes
        least = LEAST_LIST_BYTES if self.table is None else 0
        budget = 0 if self._screens else max(share * matrix, least)
        self._room = min(budget, problem.memory) / matrix
        streams = self.table is not None or (problem.source.is_dense and matrix > LEAST_LIST_BYTES)
        self._lists = problem.lists(budget, problem.source.center_order[:0] if streams else None)
        self.state = CappedCost(self._lists, problem.floors, problem.weights, k)
        self.best = BestGain(self.state, problem.source.center_order, self.table)
        self.best.streams = streams
        if problem.source.is_dense:
            self.best.ceilings = partial(_ceilings, problem, self.state)
        self._growth = GROWTH
        self._opened_before = 0

    @property
    def cost(self) -> float:
        """The cost in the user's units. It is infinite while any customer is out of reach."""
        return self.floor_total + float(self.state.paid.sum())

    def totals(self) -> tuple[float, float]:
        """The cost and lambda in the user's units, for the trace."""
        return self.cost, self.floor_total + self.state.lam

    def in_user_units(self, normalized: Floats) -> Floats:
        """Turn each slot's normalized cost or price back into the user's units."""
        with np.errstate(over="ignore", under="ignore"):
            return self.problem.floors + normalized / self._weights

    def fix_lambda(self, lam: float) -> None:
        """Set lambda before any center is open, and reach as far as it needs."""
        self.state.raise_to(max(lam / self.state.lambda_per_radius, NO_RADIUS))
        self._reach(self.state.radius * MARGIN)

    def prune(self) -> int:
        """Drop the edges that open centers have made dead. Return the steps until that pays again.

        The first call fills the lists.
        """
        rise = min(FIRST_RISE_PER_CENTER * self.state.k, MOST_FIRST_RISE)
        self._reach(self.state.reach or self._first_radius * (1 + rise))
        return self._steps_until_pruning()

    def lengthen(self) -> int:
        """Reach further, since no center meets the target within reach. Return as `prune` does."""
        problem = self.problem
        state = self.state
        dearest_total = problem.source.dearest * float(problem.weights.sum())
        infinite = min(INFINITE_LAMBDA * dearest_total, LARGEST_LAMBDA)
        if state.reach * state.lambda_per_radius > infinite:
            raise Uncoverable(np.isinf(state.paid))
        # Costs may span many orders of magnitude, so growth speeds up until a center opens.
        is_stuck = len(state.centers) == self._opened_before
        self._growth = min(self._growth**2, MOST_GROWTH) if is_stuck else GROWTH
        if state.reach < 2 * NO_RADIUS:
            self._reach(
                max(self._sufficient_radius(state.paid, state.next_target()), 2 * NO_RADIUS)
            )
        else:
            sparseness = (problem.n / max(state.n_uncovered, 1)) ** 0.5
            growth = max(self._growth, GROWTH_WHEN_FEW_ARE_LEFT * sparseness)
            self._reach(min(state.reach * growth, 2 * LARGEST_LAMBDA / state.lambda_per_radius))
        return self._steps_until_pruning()

    def reach_everyone(self) -> None:
        """Learn what the customers beyond the reach pay, and hold every edge cheaper than that."""
        problem = self.problem
        state = self.state
        guess = self.in_user_units(np.full(problem.n_slots, 2 * state.reach))
        far = problem.nearest(np.sort(state.centers), np.isinf(state.paid), guess).first
        beyond = just_above(MARGIN * self._weights * (far - problem.floors))
        self._cover(np.minimum(state.paid, beyond))
        state.extend(np.inf)

    @property
    def _has_all_lists(self) -> bool:
        return self._lists.n_stored(self.problem.source.center_order) == self.problem.n_centers

    def _steps_until_pruning(self) -> int:
        opened = len(self.state.centers)
        self._opened_before = opened
        if self.table is not None and self.best.streams:
            return 1 + opened  # only to see whether the lists have become short
        if self.problem.source.is_dense and not self._has_all_lists:
            return 1 + int(opened * (OPENED_BETWEEN_MATRIX_PRUNINGS - 1))
        if self._screens:
            return 1 + self.state.k // SCREEN_PRUNINGS_PER_K
        return max(self.state.k, opened * (OPENED_BETWEEN_PRUNINGS - 1))

    def _new_table(self, k: int) -> Table | None:
        problem, source = self.problem, self.problem.source
        if not isinstance(source, UnindexedSource) or not table_fits(source, problem.memory):
            return None
        if not self._has_usable_range:
            return None
        caps = np.where(problem.active, np.inf, 0)
        model = DenseModel(
            source.matrix, source.slot_of_row, problem.floors, problem.weights, caps,
            np.ones(problem.n_centers, np.uint8), None, k, problem.pool,
        )  # fmt: skip
        self._slots = source.slot_of_row
        # Indexing by 32-bit numbers can crash NumPy when memory runs out, where `take` raises.
        return Table(model.by_slot(), self._range / self._weights.take(self._slots))

    def _sufficient_radius(self, paid: Floats, target: float) -> float:
        """A radius at which one of a few centers meets the target, so the best center does too."""
        problem = self.problem
        paid = paid[problem.active]
        weights = problem.weights[problem.active]
        floors = problem.floors[problem.active]
        # Each prefix of the sorted costs gives one linear piece of the capped sum, and one root.
        room = target - np.arange(problem.n - 1, -1, -1)
        pieces = room > 0
        radius = np.inf
        for center in np.unique(pivots(problem.n_centers)):
            costs = np.minimum(weights * (problem.column(center)[problem.active] - floors), paid)
            radius = min(radius, (np.sort(costs).cumsum()[pieces] / room[pieces]).min())
        if np.isinf(radius):
            radius = problem.source.dearest * float(weights.max())
        return max(float(radius) * MARGIN, NO_RADIUS)

    def _reach(self, radius: float) -> None:
        """Have the lists hold every edge that can matter up to this radius, and no dead one."""
        radii = np.minimum(self.state.paid, radius)
        # `_rescale` must wait for `extend`, which learns what the rows pay, and that is too late
        # for the lists that are read here.
        beyond = 0 if self.table is None else np.count_nonzero(radii > self._range)
        if is_cramped := beyond > CRAMPED_SHARE * self.problem.n:
            self._fill(float(radii.max()))
        self._cover(radii)
        if self._screens:
            heaviest = float(self._weights.max())
            self.best.screen = self.problem.screen(self._lists.radii, self.state.k, heaviest)
        streamed = self.best.streams
        self._store()
        has_grown = radius > self.state.reach
        if has_grown:
            self.state.extend(radius)
        if self._rescale() or is_cramped or has_grown or streamed != self.best.streams:
            self.best.rescan()

    def _rescale(self) -> bool:
        """Fill the table anew if the greedy goes by it, and it is too short or far too coarse."""
        if self.table is None or not self.best.streams:
            return False
        needed = min(self.state.reach, float(self.state.paid.max()))
        if self._range / COARSEST <= needed <= self._range:
            return False
        self._fill(needed)
        self._cover(np.minimum(self.state.paid, self.state.reach))
        return True

    def _fill(self, needed: float) -> None:
        """Have the table resolve costs up to this. The lists must then be covered again."""
        assert self.table is not None
        self._range = TABLE_RANGE * needed
        if self._has_usable_range:
            self.table.fill(self._range / self._weights[self._slots])
        else:
            self.best.streams = False

    @property
    def _has_usable_range(self) -> bool:
        heaviest, lightest = float(self._weights.max()), float(self._weights.min())
        return LEAST_RANGE * max(heaviest, 1) < self._range < min(lightest, 1) / LEAST_RANGE

    def _store(self) -> None:
        """Keep the lists once they are short enough, which in many dimensions takes a few steps."""
        problem = self.problem
        if self._room and not self._has_all_lists:
            sample = np.unique(pivots(problem.n_centers))
            positions, slots, _ = problem.edges(sample, self._lists.radii)
            share = problem.share_of_tiles(positions, slots, len(sample))
            first = min(STREAMED_SHARE, FIRST_FILL * self._room)
            first = first if self.table is None else min(first, TABLED_SHARE)
            if share < (first if self.best.streams else LATER_FILL * self._room):
                self._lists.store(problem.source.center_order, again=True)
                self.best.streams &= self.table is not None and not self._has_all_lists

    def _cover(self, normalized: Floats) -> None:
        """Set each slot's radius. The lists also keep the edges that the certificate will need."""
        normalized = np.maximum(normalized, self.state.best_prices)
        self._lists.cover(np.where(normalized > 0, just_above(self.in_user_units(normalized)), 0))


def first_target(n: int, k: int) -> float:
    """`CappedCost.next_target` before any center is open."""
    return ((k - 1) * n + (n - 2 * k) * (2 * k + 1) / n) / k


def _ceilings(problem: Problem, state: CappedCost, radius: float) -> Floats:
    """Upper bounds on the capped gains at a radius, from one pass over a matrix."""
    with np.errstate(over="ignore", under="ignore"):
        prices = np.minimum(state.paid, radius) / np.where(problem.active, problem.weights, 1)
        prices = just_above(problem.floors + prices)
    return problem.source.all_gains(prices, problem.weights, problem.pool)
