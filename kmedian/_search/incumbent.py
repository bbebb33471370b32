"""The best solution and the best bound so far, and the goal that they are to meet."""

import math
from collections.abc import Callable
from dataclasses import dataclass

from kmedian._errors import VerificationError
from kmedian._proof.bounds import Evidence, least_cost, least_total, no_evidence
from kmedian._proof.certificate import OPTIMAL_GAP, TIGHT_GAP, round_up
from kmedian._proof.model import EXACT, NEGLIGIBLE, Model, Solution
from kmedian._search.params import Stopping

# A search aims this far inside a tolerance, so that no rounding puts the reported gap outside it.
_INSIDE = 0.8


@dataclass(frozen=True)
class Goal:
    """What a search is to prove.

    Attributes:
        gap: The gap that is enough.
        exhaustive: Whether to branch until it is proved, however long that takes.
        floor_weight: In bounded work, floors count as at most so many times the avoidable cost.
        closes_last_unit: Whether to go on at a gap of one whole unit, since a proof is then near.
        ceiling: Solutions that cost this much or more are of no interest.
        complement: If the total is what is missed of this amount, gaps are shares of the rest.
        is_start: Whether only its centers and prices will be used, so that no tree would pay.
    """

    gap: float
    exhaustive: bool = False
    floor_weight: float = 0
    closes_last_unit: bool = False
    ceiling: float = math.inf
    complement: float | None = None
    is_start: bool = False

    @classmethod
    def optimize(cls, gap: float | None, params: Stopping) -> "Goal":
        """Prove the gap or, if there is none, do bounded work towards the default one."""
        if gap is None:
            return cls(params.default_gap, False, params.floor_weight, closes_last_unit=True)
        return cls(min(gap, 1), True, params.floor_weight)

    @classmethod
    def decide(cls, at_most: int) -> "Goal":
        """Find a solution that costs no more than this whole number, or prove that none does."""
        return cls(0, exhaustive=True, ceiling=at_most + 1)


class Incumbent:
    """Only ever improves, so a search can be stopped at any moment. All counts from the floors.

    Attributes:
        best: The cheapest solution.
        certificate: The best evidence that speaks of all solutions at once.
        lower_bound: The best proved bound, by the certificate or by a tree.
        cutoff: The bound that meets the goal. Its gap is a share of the total, as the user's is.
        target: The bound at which bounded work ends. Large floors do not loosen it.
        is_swapped: Whether swaps have made the best solution a good one before any search.
        catch_up: While a smaller problem stands in for this one, it offers what that has found.
    """

    def __init__(self, model: Model, goal: Goal, best: Solution) -> None:
        self.model, self.goal, self.best = model, goal, best
        self.certificate, self.lower_bound = no_evidence(model), 0.0
        self.catch_up: Callable[[], None] = lambda: None
        self.is_swapped = False
        self._gap = goal.gap
        self._aim()

    def aim_at_optimum(self) -> None:
        """Go on past the goal's gap, in a search whose work is bounded in another way."""
        self._gap = 0
        self._aim()

    def offer(self, solution: Solution, ties: bool = False) -> bool:
        """Keep the solution if it is cheaper or, with `ties`, as cheap. Say if it is cheaper."""
        better = solution.cost < self.best.cost
        if better or (ties and solution.cost == self.best.cost):
            self.best = solution
            self._aim()
            self._check()
        return better

    def offer_certificate(self, evidence: Evidence) -> None:
        """Keep evidence on all solutions, with prices alone, if it proves more."""
        centers, forced, balls = evidence.restriction
        assert len(centers) == len(self.model.candidates)
        assert not any((len(balls), evidence.multipliers.cuts))
        limits = self.model.limits
        assert not forced.any() if limits is None else (forced == limits.fixed[centers]).all()
        if evidence.bound > self.certificate.bound:
            self.certificate = evidence
            self.offer_bound(evidence.bound)

    def offer_bound(self, bound: float) -> None:
        """Note that no solution costs less."""
        self.lower_bound = max(self.lower_bound, round_up(bound, self.model.whole))
        self._check()

    def totals(self) -> tuple[float, float]:
        """The cost and the bound, with the floors included."""
        return self.model.offset + self.best.cost, least_total(self.model, self.lower_bound)

    @property
    def gap(self) -> float:
        """The share of the avoidable cost that is not proved necessary."""
        return 1 - self.lower_bound / self.best.cost if self.best.cost else 0.0

    @property
    def coarse_cutoff(self) -> float:
        """The cutoff of a long search, which may be unable to resolve the last digits.

        Multipliers are found in float32, so a node that ties with the best solution may never be
        bounded within `TIGHT_GAP` of it.
        """
        if self._gap or (self.model.whole and self.best.cost * TIGHT_GAP < 1):
            return self.cutoff
        return min(self.cutoff, self.best.cost - _INSIDE * OPTIMAL_GAP * self._scale)

    @property
    def on_target(self) -> bool:
        """Whether bounded work has done enough."""
        return self.lower_bound >= self.target

    @property
    def done(self) -> bool:
        """Whether the goal is met."""
        return self.lower_bound >= self.cutoff

    @property
    def optimal(self) -> bool:
        """Whether the gap is 0 if totals are whole and exact, or else at most `OPTIMAL_GAP`."""
        allowed = 0 if self.is_exact else OPTIMAL_GAP * self._scale + 2 * NEGLIGIBLE
        return self.best.cost - self.lower_bound <= allowed

    @property
    def is_exact(self) -> bool:
        """Whether totals are whole, and add up without rounding."""
        return self.model.whole and self.best.cost < EXACT

    @property
    def _rest(self) -> float:
        whole = self.goal.complement
        return math.inf if whole is None else max(whole - self.model.offset - self.best.cost, 0)

    @property
    def _scale(self) -> float:
        return min(self.best.cost, self._rest)

    def _aim(self) -> None:
        cost, offset, goal = self.best.cost, self.model.offset, self.goal
        if cost == math.inf:
            self.cutoff = self.target = goal.ceiling
            return
        if goal.complement is not None:
            self.cutoff = self.target = self._bound_within(self._gap * self._rest)
            return
        self.cutoff = self.target = self._bound_within(self._gap * (cost + offset))
        if offset > goal.floor_weight * cost:
            self.target = self._bound_within(self._gap * (1 + goal.floor_weight) * cost)

    def _bound_within(self, allowed: float) -> float:
        """The least bound that leaves a total at most so far above what is proved of it."""
        model, cost = self.model, self.best.cost
        if allowed:
            allowed *= 1 - OPTIMAL_GAP
            allowed -= model.offset + cost - least_total(model, cost)
        if not self.is_exact:
            return min(
                cost - max(allowed, _INSIDE * TIGHT_GAP * cost, NEGLIGIBLE), self.goal.ceiling
            )
        units = math.floor(allowed) if allowed >= 2 or not self.goal.closes_last_unit else 0
        # Any bound above the whole number before is rounded up.
        before = min(cost - units, self.goal.ceiling) - 1
        return math.nextafter(before, math.inf) if before else NEGLIGIBLE

    def _check(self) -> None:
        cost = self.best.cost
        if self.lower_bound > cost and self.lower_bound > 2 * cost - least_cost(
            self.model, self.best
        ):
            raise VerificationError(
                f"the search proved a bound of {self.lower_bound!r} and found a solution of "
                f"{cost!r}. Either the costs changed while they were in use, or this is a fault "
                "in kmedian: please report it"
            )
