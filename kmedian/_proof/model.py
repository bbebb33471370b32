"""The problem as the solver sees it.

Every customer pays at least its floor, its least cost, whatever is chosen. The solver counts
totals and prices from there, so that what nobody can avoid paying blurs no comparison.
"""

import math
from copy import copy
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from kmedian._costs.base import all_whole
from kmedian._costs.problem import Problem
from kmedian._kernels.costs.lists import NearLists
from kmedian._kernels.costs.scans import Nearest
from kmedian._proof.rules import Rule
from kmedian._proof.rules.count import Cardinality
from kmedian._typing import Floats, Indices, Mask

# Whole numbers below this add up without rounding.
EXACT = 2.0**53
# Totals that differ by less may differ only by underflow, and are not told apart.
NEGLIGIBLE = 1e-290


@dataclass(frozen=True)
class Solution:
    """Ascending centers; each slot's cheapest (-1 for its cap) and what it pays.

    `cost` is the avoidable cost: the weighted total above the floors, and what the centers are
    charged.
    """

    centers: Indices
    owner: Indices
    paid: Floats
    cost: float


class Limits(NamedTuple):
    """Capacities. Arrays go by slot or by center.

    Attributes:
        demands: 0 where a customer is as well left out.
        capacities: As given, but finite.
        rooms: No load that fits is larger, and hardly any that does not fit is as small.
        fixed: Centers that must open. They can fill up, so they are no cap here.
        counted: The active slots, and those of no weight whose demand must be met.
        penalties: What being left out adds to the cost, weighted.
    """

    demands: Floats
    capacities: Floats
    rooms: Floats
    fixed: Mask
    counted: Mask
    penalties: Floats


class Model:
    """Choose among the `free` centers, where a customer may pay its cap instead of being served.

    The cap is the unserved cost or the cost to a fixed center, whichever is less. No price passes
    it, so a fixed center has no gain, and the bound needs no other change.

    Attributes:
        rule: Which centers may open together.
        k: How many centers they have or, if that is not set, about how many the best one has.
        is_plain: Whether that is all there is to it: k centers, and no opening costs.
        floors: The least that each slot can pay.
        sunk: The opening costs that every choice pays.
        offset: Those, and the weighted total of the floors.
        active: The slots whose payment depends on the choice.
        candidates: The free centers, in the order that is fastest to read.
        whole: Whether every choice costs a whole number.
        most_value: How far the LP may open one center. Above 1 it only steers.
        limits: The capacities, if there are any.
    """

    limits: Limits | None = None

    def __init__(
        self,
        problem: Problem,
        rule: Rule | int,
        caps: Floats,
        free: Mask,
        *,
        sunk: Floats | None = None,
        most_value: float = 1,
    ) -> None:
        self.rule = Cardinality(rule) if isinstance(rule, int) else rule
        self.problem, self.free, self.most_value, self.sunk = problem, free, most_value, sunk
        self.k = k = 1 if self.rule.count is None else self.rule.count
        self.is_plain = self.rule.costs is None
        self.weights = problem.weights
        self.caps = np.where(problem.active, caps, 0)
        self.floors = np.minimum(problem.floors, self.caps)
        if not k:  # nothing is left to choose, so all that can be paid must be
            self.floors = np.where(self.caps < np.inf, self.caps, self.floors)
        self.active = self.floors < self.caps
        self.n = int(np.count_nonzero(self.active))
        self.offset = self.total(self.floors) + (0 if sunk is None else math.fsum(sunk))
        self.has_floors = bool(np.count_nonzero(self.floors))
        order = problem.source.center_order
        self.candidates = order if np.count_nonzero(free) == len(free) else order[free[order]]
        self.whole = problem.has_whole_totals and all_whole(self.caps)
        self.whole &= self.rule.has_whole_charges and (sunk is None or all_whole(sunk))

    def expecting(self, centers: Indices) -> "Model":
        """The same model, scaled for a best choice that is about like these centers."""
        if self.rule.count is not None:
            return self
        model = copy(self)
        model.k = max(len(centers), 1)
        model.rule = self.rule.expecting(model.k)
        return model

    def reading(self, problem: Problem) -> "Model":
        """The same model, which reads the same costs through another problem's source."""
        model = copy(self)
        model.problem = problem
        return model

    def allows(self, centers: Indices) -> bool:
        """Whether these distinct, free centers are a choice."""
        count = self.rule.count
        return self.rule.charge(centers) < math.inf if count is None else len(centers) == count

    def total(self, values: Floats) -> float:
        """The weighted sum over slots."""
        return float(np.add.reduce(self.weights * values))

    def solution(self, centers: Indices, found: Nearest) -> Solution:
        """The solution of ascending centers, each slot's cheapest of which has been found."""
        return self.served(centers, found.owner, found.first)

    def served(self, centers: Indices, cheapest: Indices, costs: Floats) -> Solution:
        """The same, given each slot's cheapest of the centers and its cost."""
        paid = np.minimum(costs, self.caps)
        owner = np.where(costs < self.caps, cheapest, -1)
        cost = self.total(paid - self.floors) + self.rule.charge(centers)
        return Solution(centers, owner, paid, cost)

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
        return self.solution(centers, found)

    def magnitude(self, solution: Solution | None) -> float:
        """A positive, finite total of the size that matters around this solution, or any."""
        if solution is not None and solution.cost < math.inf:
            return max(solution.cost, NEGLIGIBLE)
        paid = self.floors if solution is None else solution.paid
        served = self.total(np.where(paid < np.inf, paid - self.floors, 0))
        if solution is not None and (charge := self.rule.charge(solution.centers)) < math.inf:
            served += charge
        return max(served, self.problem.source.dearest * float(self.weights.max()), NEGLIGIBLE)

    def payers(self, solution: Solution) -> int:
        """How many slots pay more than their floor, but at least 1."""
        return max(int(np.count_nonzero(self.active & (solution.paid > self.floors))), 1)

    def typical_gain(self, solution: Solution) -> float:
        """About what a center saves: its share of the cost or, if few pay at all, one of theirs."""
        charge = self.rule.charge(solution.centers)
        served = max(self.magnitude(solution) - charge, NEGLIGIBLE)
        return served / min(self.k, self.payers(solution)) + charge / self.k

    def indicator(self, centers: Indices) -> Floats:
        """These centers as LP values, one for each center."""
        values = np.zeros(self.problem.n_centers)
        values[centers] = 1
        return values
