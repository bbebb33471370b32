"""The best solution and the best bound so far."""

import math
from collections.abc import Callable

from kmedian._common.bound import OPTIMAL_GAP, Certificate, round_up
from kmedian._exact_k.task import Solution, Task


class Record:
    """Only ever improves, so a search can be stopped at any moment.

    Attributes:
        certificate: The best prices.
        lower_bound: The best proved bound, by the prices or otherwise.
        gap: The relative gap at which the search has done enough.
        ceiling: Solutions that cost this much or more are of no interest.
        near_miss: A gap of fewer whole units than this is not enough unless it is 0.
        tolerance: The relative gap that counts as none.
        report: Called now and then. It may raise to stop the search.
    """

    def __init__(
        self, task: Task, best: Solution, certificate: Certificate, gap: float, whole: bool
    ) -> None:
        self.task, self.best, self.certificate = task, best, certificate
        # Whole totals are told apart exactly, as long as a bound's rounding error stays under 1.
        self.whole, self.tolerance = whole, 0 if whole and best.cost < 1e12 else OPTIMAL_GAP
        # A little inside what was asked, so that no rounding puts the reported gap outside it.
        self.gap = max(min(gap, 1), self.tolerance) * (1 - 1e-6)
        self.ceiling, self.near_miss = math.inf, 0
        self.lower_bound = round_up(certificate.bound, whole)
        self.report: Callable[[], None] = lambda: None

    def offer(self, solution: Solution, ties: bool = False) -> bool:
        """Keep the solution if it is cheaper or, with `ties`, as cheap. Say if it is cheaper."""
        better = solution.cost < self.best.cost
        if better or (ties and solution.cost == self.best.cost):
            self.best = solution
        return better

    def offer_certificate(self, certificate: Certificate) -> None:
        """Keep the prices if they prove more."""
        if certificate.bound > self.certificate.bound:
            self.certificate = certificate
            self.offer_bound(certificate.bound)

    def offer_bound(self, bound: float) -> None:
        """Note that no solution costs less than both this and the best one."""
        bound = min(round_up(bound, self.whole), self.best.cost)
        self.lower_bound = max(self.lower_bound, bound)

    @property
    def cutoff(self) -> float:
        """The least bound that would end the search. It never rises."""
        if self.whole and self.best.cost * self.gap < self.near_miss:
            return math.nextafter(min(self.best.cost, self.ceiling) - 1, math.inf)
        enough = min(self.best.cost * (1 - self.gap), self.ceiling)
        if self.whole and enough < 2**52:
            return math.nextafter(math.ceil(enough) - 1, math.inf)  # any more is rounded up
        return enough

    @property
    def done(self) -> bool:
        """Whether the gap is as small as was asked."""
        return self.lower_bound >= self.cutoff

    @property
    def optimal(self) -> bool:
        """Whether the gap is no more than rounding error."""
        return self.best.cost - self.lower_bound <= self.tolerance * self.best.cost
