"""What `solve` is asked, in the one form that every step works on."""

from dataclasses import dataclass

import numpy as np

from kmedian._costs.problem import Problem
from kmedian._kernels.core import Core
from kmedian._kernels.lists import NearLists
from kmedian._kernels.scans import Nearest
from kmedian._typing import Floats, Indices, Mask, Reals

# Stands for infinity in a core, whose typical cost is 1: far above any total, yet a total can
# still be added to it in float64.
HUGE_PER_CUSTOMER = 1e4
# Room for a core that every call has, whatever its memory limit.
CORE_BYTES_PER_CUSTOMER = 100


@dataclass(frozen=True)
class Solution:
    """Ascending centers; each slot's cheapest (-1 for its cap) and what it pays; the total."""

    centers: Indices
    owner: Indices
    paid: Floats
    cost: float


class Task:
    """Open k of the `free` centers, where a customer may pay its cap instead of being served.

    The cap is the unserved cost or the cost to a fixed center, whichever is less. No price passes
    it, so a fixed center has no gain, and the bound needs no other change.

    Attributes:
        floors: The least that each slot can pay.
        floor_cost: Their total.
        core_bytes: About the most that a core should take.
        most_share: How far the LP may open one center.
        active: The slots whose payment depends on the choice.
    """

    def __init__(self, problem: Problem, k: int, caps: Floats, free: Mask) -> None:
        self.problem, self.k, self.free = problem, k, free
        self.weights = problem.weights
        self.caps = np.where(problem.active, caps, 0)
        self.floors = np.minimum(problem.floors, self.caps)
        self.active = self.floors < self.caps
        self.n = int(np.count_nonzero(self.active))
        self.floor_cost = self.total(self.floors)
        self.most_share = 1.0
        self.core_bytes = min(problem.memory / 4, 2**27) + CORE_BYTES_PER_CUSTOMER * self.n

    def total(self, paid: Floats) -> float:
        """The weighted sum over slots."""
        return float((self.weights * paid).sum())

    def evaluate(
        self, centers: Indices, guess: Floats | None = None, lists: NearLists | None = None
    ) -> Solution:
        """The exact cost of these centers. `lists`, or a `guess` of what slots pay, save time."""
        found = Nearest(self.problem.n_slots)
        wanted = self.active
        if lists is not None:
            found.offer(lists, centers)
            wanted = wanted & (found.owner < 0) & (lists.radii < self.caps)
        self.problem.complete(found, centers, wanted, guess, self.caps)
        paid = np.minimum(found.first, self.caps)
        owner = np.where(found.first < self.caps, found.owner, -1)
        return Solution(centers, owner, paid, self.total(paid))


class Units:
    """Converts between the user's costs and a core's: weighted, less the floor, and near 1.

    The factor is a power of two, so that scaling the costs by one changes no decision.
    """

    def __init__(self, task: Task, excess_cost: float) -> None:
        self.task = task
        self.factor = 2.0 ** -min(max(np.frexp(excess_cost / max(task.n, 1))[1], -900), 900)
        self.weights = np.where(task.active, task.weights, 1.0) * self.factor
        self.huge = HUGE_PER_CUSTOMER * max(task.n, 100)

    def to_core(self, costs: Floats) -> Floats:
        """Costs or prices by slot, in the core's units."""
        with np.errstate(over="ignore"):
            return np.clip((costs - self.task.floors) * self.weights, 0, self.huge)

    def from_core(self, values: Reals) -> Floats:
        """The reverse of `to_core`."""
        return self.task.floors + values / self.weights

    def core(self, lists: NearLists, centers: Indices, radii: Floats) -> Core:
        """The core of these centers, with the edges within the radii."""
        return Core(lists, centers, radii, self.task.floors, self.weights)
