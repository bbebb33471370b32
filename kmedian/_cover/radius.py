"""k-center: the least radius at which k centers cover everyone.

A radius that some of the customers make impossible is impossible. So each trial covers only those
that have been hard to cover, and takes in more when its answer leaves others out.
"""

import math
from collections.abc import Generator, Iterator

import numpy as np

from kmedian._common.stopping import lift_deadline
from kmedian._costs.problem import Problem
from kmedian._cover.fewest import settle
from kmedian._cover.sets import Sets, sampled_sizes
from kmedian._kernels.costs.scans import Nearest
from kmedian._solver.params import Params
from kmedian._solver.proof.log import ProofLog
from kmedian._typing import Floats, Indices, Integers, Mask


class RadiusSearch:
    """Chooses k `free` centers. No slot pays more than its cap, the cost to a fixed center.

    Attributes:
        centers, paid, radius: The best choice, what each slot pays there, and the most of that.
        prices: By slot. They prove `dual_bound`.
        lower_bound: No choice has a smaller radius.
    """

    def __init__(
        self, problem: Problem, k: int, caps: Floats, free: Mask, seed: int, params: Params
    ) -> None:
        self._problem, self._k, self._free, self._params = problem, k, free, params
        self._caps, self._rng = np.where(problem.active, caps, 0), np.random.default_rng(seed)
        self._hard = np.zeros(problem.n_slots, bool)
        floors = problem.floors if k else self._caps
        self.prices = (np.arange(problem.n_slots) == floors.argmax()).astype(np.float64)
        self._proved = self._by_prices = float(floors.max())
        self.centers, self.paid, self.radius = np.empty(0, np.int32), self._caps, math.inf
        self.offer(self.centers)

    @property
    def lower_bound(self) -> float:
        """As the class says."""
        return self._safe(self._proved)

    @property
    def dual_bound(self) -> float:
        """As the class says."""
        return self._safe(self._by_prices)

    @property
    def is_optimal(self) -> bool:
        """Whether no radius is left that can be told from the best."""
        return self._proved >= self._under(self.radius)

    def offer(self, centers: Indices) -> Nearest:
        """Fill up to k, from the farthest slots on, and keep the choice unless it is worse.

        Return what the centers reach as they were given.
        """
        problem, caps, found = self._problem, self._caps, Nearest(self._problem.n_slots)
        guess = None if self.radius == math.inf else np.full(len(caps), self.radius)
        problem.complete(found, np.sort(centers), caps > 0, guess, caps)
        given, taken = Nearest(len(caps)), ~self._free
        given.first[:], given.owner[:] = np.minimum(found.first, caps), found.owner
        taken[centers], paid = True, given.first
        while (missing := self._k - len(centers)) > 0:
            farthest = _farthest(np.where(paid > problem.floors, paid, 0), found.owner, 0)
            farthest = farthest[: min(1 + self._k // self._params.covering.draws, missing)]
            self._hard[farthest] = True
            batch = np.unique(problem.cheapest()[farthest])
            if not len(batch := batch[~taken[batch]]):
                batch = np.flatnonzero(~taken)[:missing].astype(np.int32)
            found.offer(problem.stream(paid), batch)
            taken[batch], centers = True, np.concatenate([centers, batch])
            paid = np.minimum(found.first, caps)
        if paid.max() <= self.radius:
            self.centers, self.paid, self.radius = np.sort(centers), paid, float(paid.max())
        return given

    def run(self, gap: float | None, log: ProofLog | None) -> Iterator[None]:
        """Do bounded work or, given a gap, work until the radius is proved within it."""
        close, enough = self._params.covering.close, 1 - 0.999 * min(gap or 0, 1)

        def is_done() -> bool:
            return self.is_optimal or self.lower_bound >= enough * self.radius

        # Halve the range with short searches.
        hopeless, doubtful = self._proved, [self.radius]
        while not is_done() and (reach := self._between(hopeless, self.radius, close)):
            yield from self._attempt(reach, self._params.covering.brief)
            if self.radius >= reach:
                hopeless = reach
                doubtful += [reach] * (self._proved < reach)
        # Step down with long ones.
        while not is_done():
            yield from self._attempt(reach := self._under(self.radius), 1)
            if self.radius >= reach:
                break
        # Find where prices stop proving.
        top = min(*doubtful, self.radius)
        while not is_done() and (reach := self._between(self._proved, top, close)):
            if not self._refutes(self._sets(reach), reach):
                top = reach
            yield
        while gap is not None and not is_done():
            reach = min(self._under(self.radius), (1 + enough) / 2 * self.radius)
            yield from self._attempt(reach, self._params.covering.brief, True, log)
            if self._proved < reach <= self.radius:
                return

    def _attempt(
        self, reach: float, effort: float, exhaustive: bool = False, log: ProofLog | None = None
    ) -> Generator[None, None, None]:
        """Look for a radius under `reach`, or for a proof that there is none."""
        k, brief = self._k, self._params.covering.brief
        while self._proved < reach <= self.radius:
            sets = self._sets(reach)
            sets.adopt(self.centers)
            work = int(effort * sets.default_work)
            try:
                sets.search(k, int(brief * work))
                if len(sets.best) > k and not self._refutes(sets, reach):
                    sets.search(k, work)
                    if exhaustive:
                        seed = int(self._rng.integers(2**63))
                        yield from settle(sets, k, seed, log and log.reaching(reach))
                        self._proved = max(self._proved, reach * (sets.lower_bound > k))
            finally:
                if len(sets.best) <= k:
                    with lift_deadline(self._problem.pool):
                        found = self.offer(sets.best)
                    self._hard[_farthest(found.first, found.owner, reach)] = True
            yield
            if len(sets.best) > k:
                return

    def _sets(self, reach: float) -> Sets:
        problem, params = self._problem, self._params
        radii = np.where(self._caps >= reach, reach, 0)
        sizes = sampled_sizes(problem, radii, problem.source.center_order)
        if sizes.mean() * problem.n_centers > params.covering.few_edges:
            radii = np.where(self._hard, radii, 0)
        return Sets(problem, radii, self._free, int(self._rng.integers(2**63)), params)

    def _refutes(self, sets: Sets, reach: float) -> bool:
        """Whether prices prove that the sets take more than k centers."""
        sets.raise_bound(self._k + 1)
        if sets.bound > self._k:
            self.prices, self._by_prices = sets.prices, reach
            self._proved = max(self._proved, reach)
        return sets.bound > self._k

    def _between(self, low: float, high: float, close: float) -> float:
        """A reach well inside the range, or 0 if that is closed."""
        middle = (low + high) / 2
        middle = float(math.ceil(middle)) if self._problem.source.whole else middle
        return middle if low < middle < high and high - low > close * high else 0

    def _under(self, radius: float) -> float:
        """A reach that leaves out this cost, and those that differ from it only by rounding."""
        return radius - 4 * self._error(radius)

    def _safe(self, reach: float) -> float:
        """A radius under which any sound formula's costs are within the reach."""
        return max(reach - self._error(reach), 0.0)

    def _error(self, cost: float) -> float:
        return float(np.max(self._problem.source.cost_error(np.array([cost]))))


def _farthest(paid: Floats, owner: Indices, least: float) -> Integers:
    """Each owner's slot that pays most, if that is positive and at least so much; dearest first."""
    most = np.zeros(int(owner.max()) + 2)
    np.maximum.at(most, owner, paid)
    slots = np.flatnonzero((paid == most[owner]) & (paid >= least) & (paid > 0))
    slots = slots[np.unique(owner[slots], return_index=True)[1]]
    return slots[np.argsort(-paid[slots], kind="stable")]
