"""Prices that prove a bound, raised by a proximal method on a core of the centers."""

import numpy as np

from kmedian._common.bound import Certificate, certify, largest_sum, safe_difference
from kmedian._costs.problem import just_above
from kmedian._exact_k.local_search import finite_excess
from kmedian._exact_k.task import Solution, Task, Units
from kmedian._kernels.core import Core
from kmedian._kernels.lbfgs import maximize
from kmedian._kernels.smoothed import SmoothedDual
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
# A center with less than this share of the k-th largest gain stays out of the core.
LEAST_GAIN = 0.8
# A smaller share is dropped, and no longer holds its center in the core.
LEAST_SHARE = 0.01
# The first prices lie this far from what a customer pays to its second cheapest cost.
FIRST_STEP = 0.5


class Dual:
    """Prices by slot, the gains at them, and `shares`: how far each center is open in the LP.

    `radii` bound how far a round can move the prices, and the near lists reach that far.
    `fragile` slots had only one open center that could serve them. `leak` is what
    the bound lost to centers outside the last core, and `breadth` scales the size of the next.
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
        self.lists = task.problem.full_lists(task.problem.memory / 2, task.k)
        self.radii = np.zeros_like(prices)
        self._least_level = 0.02 * finite_excess(task, best) / task.k
        self.breadth, self.leak, self.bytes_per_center = breadth, 0.0, 0.0
        self.level, self.softness = self._least_level, 1.0
        self._price(np.flatnonzero(shares).astype(np.int32))

    def round(self, best: Solution, softness: float, evaluations: int) -> Core:
        """Take one proximal step, and price every center. Return the core that it used.

        `softness` is the gain that moves a share by 1, relative to the k-th largest gain.
        """
        task, units = self.task, self.units
        core = units.core(self.lists, self.choose_core(best), self.radii)
        caps = units.to_core(self.radii)
        # No customer's price, times its weight, has reason to differ by more than a gain.
        level = self.level * units.factor
        scales = np.minimum(self.scales * units.weights, level)
        shares = self.shares[core.centers]
        smoothed = SmoothedDual(
            core, units.to_core(self.prices), np.maximum(CORNER * softness * scales, 1e-20), caps,
            shares, task.k, softness * level, task.most_share,
        )  # fmt: skip
        roots = np.sqrt(scales * task.active, dtype=np.float32)
        maximize(smoothed, roots, 0.2 * softness, evaluations)
        self.shares[core.centers] = shares * (shares > LEAST_SHARE)
        self.prices = np.minimum(units.from_core(np.clip(smoothed.prices, 0, caps)), task.caps)
        self.softness = softness
        self._price(core.centers)
        self.leak = largest_sum(self.gains, task.k) - largest_sum(self.gains[core.centers], task.k)
        self.bytes_per_center = core.tiles * (4 + 4 * task.problem.source.kernel.width) / core.size
        return core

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
            chosen[winners[gains[winners] >= LEAST_GAIN * self.level]] = True
        return np.flatnonzero(chosen & task.free).astype(np.int32)

    def affordable_centers(self) -> float:
        """How many centers a core has room for."""
        likely = 8 * self.task.n / self.task.k
        return self.task.core_bytes / max(self.bytes_per_center or likely, 1)

    def leaves_possible(self, cost: float) -> Mask:
        """The centers that a solution cheaper than `cost` may have, by the present prices."""
        # This is a proof, so it uses neither `level` nor the certificate's bound: both have floors.
        problem, k = self.task.problem, self.task.k
        prices = np.maximum(self.prices - problem.source.cost_error(self.prices), 0)
        bound = safe_difference(problem, prices, largest_sum(self.gains, k))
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
        self.gains = task.problem.leading_gains(self.prices, task.k, self.lists, likely)
        self.certificate: Certificate = certify(task.problem, self.prices, self.gains, task.k)
        rank = len(self.gains) - task.k
        self.level = max(float(np.partition(self.gains, rank)[rank]), self._least_level)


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
