"""Prices that prove a bound, raised by a proximal method on a core of the centers."""

import numpy as np

from kmedian._common.bound import Certificate, bound_with_tolls, certify, largest_sum
from kmedian._costs.leading import leading_gains
from kmedian._costs.problem import just_above
from kmedian._exact_k.local_search import finite_excess
from kmedian._exact_k.pool import Pool
from kmedian._exact_k.step import Step
from kmedian._exact_k.task import Solution, Task, Units
from kmedian._kernels.core import Core
from kmedian._typing import Floats, Indices, Mask

# A customer's scale is its price above its floor, and at least this share of the mean of those.
LEAST_SCALE = 0.1
# How far a radius is set beyond the price, and how near the price may come, in scales.
MARGIN, LEAST_MARGIN = 0.35, 0.03
# The width of the rounded corners, in scales for each unit of softness.
CORNER = 0.2
# A core has the largest gains, and the best center of each cell: so many for each center to
# open, and so many besides.
TOP, CELLS, BESIDES = 2, 4, 100
# A center with less than this share of the k-th largest gain stays out of the core, unless
# centers outside have once cost the bound this share of the cost.
LEAST_GAIN, RUNAWAY = 0.8, 0.5
# A smaller share is dropped, and no longer holds its center in the core.
LEAST_SHARE = 0.01
# The level stays under so many times the median gain of the centers with a share.
ABOVE_USUAL = 1.5
# The first prices lie this far from what a customer pays to its second cheapest cost.
FIRST_STEP = 0.5


class Dual:
    """Prices by slot, the gains at them, and `shares`: how far each center is open in the LP.

    `radii` bound how far a round can move the prices, and the near lists reach that far.
    `fragile` slots had only one open center that could serve them. `breadth` scales the size of
    a core, and the last had so many `tiles`. Under a restriction, the gains include the `tolls` of
    its balls.

    A round may price only a pool of the centers. `gains` and `estimate`, the bound at them, are
    then guesses, and `proved` is False. What is a proof prices all centers first.
    """

    def __init__(
        self,
        task: Task,
        best: Solution,
        prices: Floats,
        shares: Floats,
        fragile: Mask,
        breadth: float = 1,
    ) -> None:
        self.task, self.shares, self.fragile = task, shares, fragile
        self.prices = np.clip(prices, task.floors, task.caps)
        self.units = Units(task, finite_excess(task, best))
        problem = task.problem
        screen = problem.screen(task.floors, task.k)
        has_planes = screen is not None and screen.has_planes
        stores = not has_planes and not _lists_overflow(task, screen is not None)
        self.lists = problem.lists(problem.memory / 2 if stores else 0)
        # Planes discard most centers anyway, and a sample would only spread their groups out.
        self._pool = Pool(task) if not (stores or has_planes) and Pool.pays(task) else None
        self._least_gain = LEAST_GAIN
        self._allowed: Mask | None = None
        self._balls: tuple[Indices, ...] = ()
        self.tolls = np.zeros(0)
        self.radii = np.zeros_like(prices)
        self._least_level = 0.02 * finite_excess(task, best) / task.k
        self.breadth, self.bytes_per_center, self.tiles = breadth, 0.0, 0
        self.level, self.softness = self._least_level, 1.0
        self._price(np.flatnonzero(shares).astype(np.int32))

    @property
    def bound(self) -> float:
        """What the present prices prove, within the restriction if there is one."""
        if not self.proved:
            self._weigh(None)
        return self.estimate

    @property
    def certificate(self) -> Certificate:
        """The present prices as a proof for the whole problem."""
        assert self._allowed is None
        if not self.proved:
            self._weigh(None)
        return self._certificate

    def restrict(self, allowed: Mask, balls: tuple[Indices, ...]) -> None:
        """Keep to solutions of `allowed` centers with one in each ball. Those have allowed ones.

        The prices, shares and tolls may have been set anew. Balls past the tolls start at 0.
        """
        self._allowed, self._balls = allowed, balls
        self.shares = self.shares * allowed
        self.tolls = np.append(self.tolls, np.zeros(len(balls)))[: len(balls)]
        self._price(np.flatnonzero(self.shares).astype(np.int32))

    def round(self, best: Solution, softness: float, evaluations: int) -> Core:
        """Take one proximal step, and price the centers. Return the core that it used.

        `softness` is the gain that moves a share by 1, relative to the k-th largest gain.
        """
        task, units = self.task, self.units
        core = units.core(self.lists, self.choose_core(best), self.radii)
        # No customer's price, times its weight, has reason to differ by more than a gain.
        level = self.level * units.factor
        scales = np.minimum(self.scales * units.weights, level) * task.active
        step = Step(task, units, scales, units.to_core(self.radii), level, CORNER)
        shares = self.shares[core.centers]
        balls = np.array([np.isin(core.centers, ball) for ball in self._balls], bool)
        balls = balls.reshape(-1, core.size)
        prices = step.take(
            core, np.append(units.to_core(self.prices), self.tolls * units.factor), shares,
            softness, evaluations, np.zeros(core.size, bool), balls,
        )  # fmt: skip
        self.shares[core.centers] = shares * (shares > LEAST_SHARE)
        self.prices = np.minimum(units.from_core(prices[: core.n_slots]), task.caps)
        self.softness, self.tolls = softness, prices[core.n_slots :] / units.factor
        self._price(core.centers)
        if self.leak > RUNAWAY * best.cost:
            self._least_gain = 0
        self.tiles = core.tiles
        self.bytes_per_center = core.tiles * (4 + 4 * task.problem.source.kernel.width) / core.size
        return core

    @property
    def leak(self) -> float:
        """What the estimate lost to centers outside the last core."""
        k = self.task.k
        return largest_sum(self.gains, k) - largest_sum(self.gains[self._likely], k)

    def choose_core(self, best: Solution, widening: float = 1) -> Indices:
        """The best solution, the centers with a share, and the most promising others."""
        task, gains = self.task, self.gains
        chosen = self.shares > 0
        chosen[best.centers] = True
        top = widening * (TOP * task.k + BESIDES)
        n_cells = widening * self.breadth * (CELLS * task.k + BESIDES)
        fit = min(1, self.affordable_centers() / (top + n_cells + np.count_nonzero(chosen)))
        top, n_cells = int(fit * top) + 1, int(fit * n_cells) + 1
        if top + n_cells >= len(gains):
            chosen |= gains >= 0.5 * self.level
        else:
            chosen[np.flatnonzero(gains >= np.partition(gains, -top)[-top])[: 2 * top]] = True
            # The largest gains may all lie in one place, and prices then run away elsewhere.
            order, size = task.problem.source.neighbour_order, -(-len(gains) // n_cells)
            cells = np.concatenate([order, order[: -len(order) % size]]).reshape(-1, size)
            winners = cells[np.arange(len(cells)), gains[cells].argmax(axis=1)]
            chosen[winners[gains[winners] >= self._least_gain * self.level]] = True
        if self._allowed is None:
            return np.flatnonzero(chosen & task.free).astype(np.int32)
        ranks = np.where(self._allowed, gains, -1)
        chosen[np.argpartition(ranks, -task.k)[-task.k :]] = True
        chosen[[ball[ranks[ball].argmax()] for ball in self._balls]] = True
        return np.flatnonzero(chosen & self._allowed).astype(np.int32)

    def affordable_centers(self) -> float:
        """How many centers a core has room for."""
        likely = 8 * self.task.n / self.task.k
        return self.task.core_bytes / max(self.bytes_per_center or likely, 1)

    def leaves_possible(self, cost: float) -> Mask:
        """The centers that a solution cheaper than `cost` may have, by the present prices."""
        if not self.proved:
            self._weigh(None)
        # This is a proof, so it uses neither `level` nor the certificate's bound: both have floors.
        k = self.task.k
        taken = largest_sum(self.gains, k)
        bound = bound_with_tolls(self.task.problem, self.prices, taken, self.tolls)
        return self.gains >= float(np.partition(self.gains, -k)[-k]) - 1.001 * (cost - bound)

    def _price(self, likely: Indices) -> None:
        task = self.task
        excess = self.prices - task.floors
        mean = max(task.total(excess), 1e-3 * task.k * self._least_level) / task.weights.sum()
        self.scales = np.maximum(excess, LEAST_SCALE * mean)
        needed = np.minimum(self.prices + LEAST_MARGIN * self.scales, task.caps)
        tight = task.active & (self.radii < needed)
        if tight.any():
            # A block is read again as a whole, so all its radii may as well be renewed.
            width = task.problem.source.kernel.width
            renewed = tight.reshape(-1, width).any(axis=1).repeat(width) & task.active
            radii = np.minimum(just_above(self.prices + MARGIN * self.scales), task.caps)
            self.radii = np.where(renewed, radii, self.radii)
            self.lists.cover(self.radii)
        self._likely = likely
        self._weigh(self._pool.draw(likely) if self._pool else None)

    def _weigh(self, pool: Mask | None) -> None:
        """Price the pool, or all centers."""
        problem, k, among = self.task.problem, self.task.k, self._allowed
        if pool is not None:
            among = pool if among is None else pool & among
        bonus = np.zeros(problem.n_centers) if self._balls else None
        for ball, toll in zip(self._balls, self.tolls, strict=True):
            assert bonus is not None
            bonus[ball] += toll
        self.proved = False
        self.gains = gains = leading_gains(
            problem, self.prices, k, self.lists, likely=self._likely, among=among, bonus=bonus
        )
        if self._pool:
            self._pool.note(gains, among)
        if self._allowed is None:
            self._certificate = certify(problem, self.prices, gains, k)
            self.estimate = self._certificate.bound
        else:
            taken = largest_sum(gains, k)
            self.estimate = bound_with_tolls(problem, self.prices, taken, self.tolls)
        # Where prices have run away in one place, all the largest gains are there.
        held = np.sort(gains[self.shares > 0])
        median = (held[len(held) // 2] + held[~(len(held) // 2)]) / 2 if len(held) else np.inf
        usual = ABOVE_USUAL * float(median)  # `np.median` would import `numpy.ma`
        self.level = max(min(float(np.partition(gains, -k)[-k]), usual), self._least_level)
        self.proved = pool is None


def _lists_overflow(task: Task, has_screen: bool) -> bool:
    """Whether lists, of about 3 / k of all pairs, would be stored in too small a part to pay."""
    problem = task.problem
    size = 3 * task.n * problem.n_centers * problem.source.kernel.itemsize / task.k
    share = problem.source.largest_lists / size
    return share < 1 if has_screen else share < 0.25 and Pool.pays(task)


def first_prices(task: Task, solution: Solution, second: Floats) -> Floats:
    """Prices part of the way from what each slot pays to what it would pay without its center."""
    # A center's gain is about its share of the cost, so no one customer may add much more.
    most = finite_excess(task, solution) / (2 * task.k * np.where(task.active, task.weights, 1))
    typical = finite_excess(task, solution) / task.weights.sum()
    # Customers that depend on one center must make up its whole gain, however few they are.
    stuck = np.bincount(solution.owner + 1, task.weights * np.isinf(second))[solution.owner + 1]
    alone = finite_excess(task, solution) / (2 * task.k * np.where(stuck > 0, stuck, 1))
    step = np.where(second < np.inf, FIRST_STEP * (second - solution.paid), alone.clip(typical))
    prices: Floats = solution.paid + np.minimum(step, most)
    return prices
