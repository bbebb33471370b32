"""k-center: the least radius at which k centers cover everyone.

A radius that some of the customers make impossible is impossible. So each trial covers only those
that have been hard to cover, and takes in more when its answer leaves others out.
"""

import math
import sys
from collections.abc import Callable, Iterator

import numpy as np

from kmedian._common.stopping import lift_deadline
from kmedian._costs.problem import Problem
from kmedian._kernels.costs.scans import Nearest
from kmedian._proof.log import ProofLog
from kmedian._search.covers.fewest import settle
from kmedian._search.covers.sets import BYTES_PER_EDGE, Sets, sampled_sizes
from kmedian._search.params import Params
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
            self._hard[paid.argmax()] = True
            self.centers, self.paid, self.radius = np.sort(centers), paid, float(paid.max())
        return given

    def run(self, gap: float | None, log: ProofLog | None) -> Iterator[None]:
        """Do bounded work or, given a gap, work until the radius is proved within it."""
        params, enough, pool = (
            self._params.covering,
            1 - 0.999 * min(gap or 0, 1),
            self._problem.pool,
        )
        for phase in (
            self._bound_roughly,
            self._halve,
            self._step_down,
            self._bound,
            self._persist,
        ):
            is_last, until = phase == self._persist, pool.edges + params.phase_edges
            if is_last and gap is not None:
                work, until = self._exhaust(enough, log), sys.maxsize
            else:
                work = phase()
            while not (self.is_optimal or self.lower_bound >= enough * self.radius):
                if pool.edges > until or next(work, True):
                    break
                yield

    def _bound_roughly(self) -> Iterator[None]:
        """In a metric, the farthest slots prove about half of the first radius."""
        reach = self.radius
        for _ in range(self._params.heuristics.tries):
            if (reach := self._between(0, reach)) > self._proved:
                yield from self._refute(self._sets(reach, 0), reach)

    def _halve(self) -> Iterator[None]:
        """Narrow the range with short searches."""
        hopeless = self._proved
        while reach := self._between(hopeless, self.radius):
            yield from self._attempt(reach, self._params.covering.brief)
            hopeless = reach if self.radius >= reach else hopeless

    def _step_down(self) -> Iterator[None]:
        """Lower the radius until prices prove it, or there is no further step."""
        before, brief = math.inf, self._params.covering.brief
        while self.radius < before:
            reach, before = self._under(self.radius), self.radius
            yield from self._attempt(reach, brief)
            yield from self._attempt(reach, brief, self._refute)

    def _bound(self) -> Iterator[None]:
        """Find where prices stop proving."""
        top = self.radius
        while reach := self._between(self._proved, top):
            yield from self._refute(self._sets(reach, self._params.covering.few_edges), reach)
            top = reach if self._proved < reach else top

    def _persist(self) -> Iterator[None]:
        before = math.inf
        while self.radius < before:
            before = self.radius
            yield from self._attempt(self._under(before), 1)

    def _exhaust(self, enough: float, log: ProofLog | None) -> Iterator[None]:
        before = math.inf
        while self.radius < before:
            before = self.radius
            yield from self._settle(min(self._under(before), (1 + enough) / 2 * before), log)

    def _attempt(
        self,
        reach: float,
        effort: float,
        otherwise: Callable[[Sets, float], Iterator[None]] | None = None,
    ) -> Iterator[None]:
        """Look for a radius under `reach`. `otherwise` tries a proof where that fails."""
        few = self._params.covering.few_edges
        while self._proved < reach <= self.radius:
            sets = self._wide(reach) if otherwise is None else self._sets(reach, few)
            self._search(sets, reach, int(effort * sets.default_work))
            if len(sets.best) > self._k and otherwise is not None:
                yield from otherwise(sets, reach)
                self._search(sets, reach, 0)
            yield
            if len(sets.best) > self._k:
                return

    def _settle(self, reach: float, log: ProofLog | None) -> Iterator[None]:
        """Find a radius under `reach` or prove that there is none, in turns."""
        params, pool = self._params.covering, self._problem.pool

        def branch(sets: Sets, reach: float) -> Iterator[None]:
            yield from self._refute(sets, reach)
            yield from settle(sets, self._k, self._seed(), log and log.reaching(reach))
            self._proved = max(self._proved, reach * (sets.lower_bound > self._k))

        wide, counted = None, pool.edges
        for _ in self._attempt(reach, params.brief, branch):
            yield
            if pool.edges - counted > params.least_edges and self._proved < reach:
                if wide is None or len(wide.best) <= self._k:
                    wide = self._wide(reach)
                self._search(wide, reach, pool.edges - counted)
                counted = pool.edges
            if self.radius < reach:
                return

    def _search(self, sets: Sets, reach: float, work: int) -> None:
        """Offer any cover by k centers that is found, and note whom it leaves out."""
        try:
            sets.search(self._k, work)
        finally:
            if len(sets.best) <= self._k:
                with lift_deadline(self._problem.pool):
                    found = self.offer(sets.best)
                self._hard[_farthest(found.first, found.owner, reach)] = True

    def _sets(self, reach: float, most_edges: int) -> Sets:
        """The sets of all slots or, if those have too many edges, of the hard ones."""
        is_small = self._excess(reach, most_edges) <= 1
        return self._sets_of(reach, self._hard | is_small, self._free)

    def _wide(self, reach: float) -> Sets:
        """Sets to search in. If there are too many edges, both sides are thinned."""
        problem, stride = (
            self._problem,
            math.ceil(self._excess(reach, self._params.covering.many_edges) ** 0.5),
        )
        slots, centers = self._hard.copy(), np.zeros(problem.n_centers, bool)
        slots[:: stride or 1] = centers[problem.source.neighbour_order[:: stride or 1]] = True
        centers[self.centers] = centers[problem.cheapest()[slots & problem.active]] = True
        return self._sets_of(reach, slots, centers & self._free)

    def _sets_of(self, reach: float, slots: Mask, centers: Mask) -> Sets:
        radii = np.where(slots & (self._caps >= reach), reach, 0)
        sets = Sets(self._problem, radii, centers, self._seed(), self._params)
        sets.aim(self.centers, self._seed())
        return sets

    def _excess(self, reach: float, most_edges: int) -> float:
        """About how many times more edges there are than so many, or than fit."""
        problem, radii = self._problem, np.where(self._caps >= reach, reach, 0)
        sizes = sampled_sizes(problem, radii, problem.source.center_order)
        room = min(most_edges, problem.memory / (4 * BYTES_PER_EDGE))
        return float(sizes.mean()) * problem.n_centers / max(room, 1)

    def _seed(self) -> int:
        return int(self._rng.integers(2**63))

    def _refute(self, sets: Sets, reach: float) -> Iterator[None]:
        """See whether prices prove that the sets take more than k centers."""
        if len(sets.best) > self._k:
            sets.raise_bound(self._k + 1)
        if sets.bound > self._k:
            self.prices, self._by_prices = sets.prices, reach
            self._proved = max(self._proved, reach)
        yield

    def _between(self, low: float, high: float) -> float:
        """A reach well inside the range, or 0 if that is closed."""
        middle, close = (low + high) / 2, self._params.covering.close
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
