"""What the slow and the fast algorithm share: the capped cost on near lists, and polishing."""

from functools import partial
from typing import NamedTuple

import numpy as np

from kmedian._costs.base import pivots
from kmedian._costs.leading import leading_gains
from kmedian._costs.problem import Problem, just_above
from kmedian._kernels.paper import polish
from kmedian._kernels.paper.best_gain import BestGain
from kmedian._kernels.paper.capped import NO_RADIUS, CappedCost
from kmedian._proof.certificate import Certificate, certify, largest_sum
from kmedian._typing import Floats, Indices, Integers

# Lists may take the room of this many rows of costs, divided by k. More would pass a quarter of a
# matrix at k = 20.
LIST_ROWS = 2.6
# They may always take this many bytes, and this share of a full matrix.
LEAST_LIST_BYTES = 2**22
LEAST_LIST_SHARE = 0.13
# While they would hold more of a matrix than this, passes over it are quicker.
STREAMED_SHARE = 0.4
# Lists are first stored once they need this share of their room, since they go on shrinking, and
# stored again only at this one, since that has to repay reading them twice.
FIRST_FILL, LATER_FILL = 1.25, 0.75


class Solution(NamedTuple):
    """Centers in order of opening, a guess at what each slot pays, lambda, and its proof."""

    centers: Indices
    paid: Floats
    lam: float
    certificate: Certificate


class Greedy:
    """A first phase under way. Radii here are normalized: weight * (cost - floor)."""

    def __init__(self, problem: Problem, k: int) -> None:
        self.problem, self.k = problem, k
        kernel = problem.source.kernel
        matrix = problem.n_slots * problem.n_centers * (kernel.itemsize + 4 / kernel.width)
        share = max(LIST_ROWS / k, LEAST_LIST_SHARE) if kernel.width > 1 else 1
        # Only a screen with planes can follow a rising radius.
        screen = problem.screen(problem.floors, k)
        self.screens = screen is not None and screen.has_planes
        budget = 0 if self.screens else max(share * matrix, LEAST_LIST_BYTES)
        self._room = min(budget, problem.memory) / matrix
        waits = problem.source.is_dense and matrix > LEAST_LIST_BYTES
        self.lists = problem.lists(budget, problem.source.center_order[:0] if waits else None)
        self.state = CappedCost(self.lists, problem.floors, problem.weights, k)
        self.best = BestGain(self.state, problem.source.center_order)
        if problem.source.is_dense:
            self.best.ceilings = partial(_ceilings, problem, self.state)
            self.best.streams = waits
        self.lambda_per_radius = (1 - 2 * k / problem.n) * (2 * k + 1)
        self._weights = np.where(problem.active, problem.weights, 1.0)

    @property
    def lam(self) -> float:
        """The paper's lambda, in normalized costs."""
        radius = self.state.radius
        return radius * self.lambda_per_radius if radius > NO_RADIUS else 0.0

    @property
    def has_all_lists(self) -> bool:
        """Whether none must be read anew."""
        return self.lists.n_stored(self.problem.source.center_order) == self.problem.n_centers

    def reach(self, radius: float) -> None:
        """Have the lists hold every edge that can matter up to this radius, and no dead one."""
        self._cover(np.minimum(self.state.paid, radius))
        if self.screens:
            heaviest = float(self._weights.max())
            self.best.screen = self.problem.screen(self.lists.radii, self.k, heaviest)
        streamed = self.best.streams
        self._store()
        if radius > self.state.reach:
            self.state.extend(radius)
        elif streamed == self.best.streams:
            return
        self.best.rescan()

    def prices(self, normalized: Floats) -> Floats:
        """Turn normalized costs or prices back into the user's units."""
        with np.errstate(over="ignore", under="ignore"):
            return self.problem.floors + normalized / self._weights

    def finish(self, certificate: Certificate | None = None) -> Solution:
        """Polish (Young, theorem 3.2); without a certificate, prove the best prices seen."""
        problem, state, lam = self.problem, self.state, self.lam
        # The first phase left unknown what the customers beyond its reach pay.
        guess = self.prices(np.full(problem.n_slots, 2 * state.reach))
        far = problem.nearest(np.sort(state.centers), np.isinf(state.paid), guess).first
        self._cover(np.minimum(state.paid, self._weights * (far - problem.floors) * 1.001 + 1e-300))
        state.extend(np.inf)
        presorted = self._dearest_first(state.paid)
        polish.polish(state, presorted, problem.lowest_cheapest(state.paid > 0), lam)
        if certificate is None:
            prices = self.prices(state.best_prices if lam else 0 * problem.floors)
            gains = leading_gains(problem, prices, self.k, self.lists)
            certificate = certify(problem, prices, largest_sum(gains, self.k))
        floor = float((problem.weights * problem.floors).sum())
        guess = self.prices(state.paid) * (1 + 1e-15)
        return Solution(state.centers.copy(), guess, lam + floor, certificate)

    def _store(self) -> None:
        """Keep the lists once they are short enough, which in many dimensions takes a few steps."""
        problem, centers = self.problem, self.problem.source.center_order
        if self._room and not self.has_all_lists:
            sample = np.unique(pivots(problem.n_centers))
            positions, slots, _ = problem.edges(sample, self.lists.radii)
            share = problem.share_of_tiles(positions, slots, len(sample))
            first = min(STREAMED_SHARE, FIRST_FILL * self._room)
            if share < (first if self.best.streams else LATER_FILL * self._room):
                self.lists.store(centers, again=True)
                self.best.streams = False

    def _dearest_first(self, paid: Floats) -> Integers:
        """The slots that polishing may reach. It skips only those whose cost has come to 0."""
        slots = np.flatnonzero(paid > 0)
        return slots[np.lexsort((self.problem.source.order[slots], -paid[slots]))]

    def _cover(self, normalized: Floats) -> None:
        """The lists also keep the edges that the certificate will need."""
        normalized = np.maximum(normalized, self.state.best_prices)
        self.lists.cover(np.where(normalized > 0, just_above(self.prices(normalized)), 0))


def _ceilings(problem: Problem, state: CappedCost, radius: float) -> Floats:
    """Upper bounds on the capped gains at a radius, from one pass over a matrix."""
    with np.errstate(over="ignore", under="ignore"):
        prices = np.minimum(state.paid, radius) / np.where(problem.active, problem.weights, 1)
        prices = just_above(problem.floors + prices)
    return problem.source.all_gains(prices, problem.weights, problem.pool)
