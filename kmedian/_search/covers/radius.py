"""k-center: the least radius at which k centers cover everyone.

A radius that some of the customers make impossible is impossible. So each trial covers only those
that have been hard to cover, and takes in more when its answer leaves others out.
"""

import math
from collections.abc import Callable
from contextlib import AbstractContextManager, closing

import numpy as np

from kmedian._common import trace
from kmedian._common.stopping import lift_deadline
from kmedian._kernels.costs.scans import Nearest
from kmedian._proof.covers import least_radius, radius_error
from kmedian._proof.log import ProofLog
from kmedian._proof.model import Model
from kmedian._search.context import Steps, StepsTo, seed_from
from kmedian._search.covers.fewest import decide_cover
from kmedian._search.covers.sets import BYTES_PER_EDGE, Sets, sampled_sizes
from kmedian._search.params import Params
from kmedian._search.schedule import Heuristic, take_turns
from kmedian._typing import Floats, Indices, Integers, Mask

# The search proves this share of the gap, so that no rounding puts the reported gap outside it.
_INSIDE = 0.999
# Two costs that differ by no more than so many rounding errors are not told apart.
_ERRORS = 4


class RadiusSearch:
    """Chooses a model's k centers. No slot pays more than its cap, the cost to a fixed center.

    A trial has a *reach*, and asks whether the pairs that cost less allow a cover by k centers.

    Attributes:
        centers, paid, radius: The best choice, what each slot pays there, and the most of that.
            There is none until the first `offer`.
        prices: The prices by slot that prove `dual_bound`.
    """

    def __init__(self, model: Model, seed: int, params: Params) -> None:
        problem = self._problem = model.problem
        self.params, self.pool = params, problem.pool
        self._k, self._free, self._caps = model.k, model.free, model.caps
        self._rng = np.random.default_rng(seed)
        # The slots that have been hard to cover.
        self._hard = np.zeros(problem.n_slots, bool)
        floors = problem.floors if model.k else self._caps
        self.prices = (np.arange(problem.n_slots) == floors.argmax()).astype(np.float64)
        # The largest reaches that are known to allow no cover: at all, and by the prices.
        self._proved = self._by_prices = float(floors.max())
        self.centers, self.paid, self.radius = np.empty(0, np.int32), self._caps, math.inf

    def totals(self) -> tuple[float, float]:
        """The radius and its bound."""
        return self.radius, self.lower_bound

    def phase(self, name: str) -> AbstractContextManager[None]:
        """A context that is one line of the trace."""
        return trace.phase(name, self.pool, self.totals)

    @property
    def lower_bound(self) -> float:
        """No choice has a smaller radius."""
        return least_radius(self._problem.source, self._proved)

    @property
    def dual_bound(self) -> float:
        """The bound that the prices alone prove."""
        return least_radius(self._problem.source, self._by_prices)

    @property
    def is_done(self) -> bool:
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
            farthest = farthest[: min(1 + self._k // self.params.cores.spare, missing)]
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

    def run(self, gap: float | None, log: ProofLog | None) -> Steps:
        """Do bounded work or, given a gap, work until the radius is proved within it."""
        enough, params = 1 - _INSIDE * min(gap or 0, 1), self.params
        bounded = params.stopping.repeats * params.local.long_work
        stages = [
            ("rough bound", self._bound_roughly(), bounded),
            ("bisection", self._halve(), bounded),
            ("early bound", self._bound_early(), bounded),
            ("steps down", self._step_down(), bounded),
            ("bound", self._bound(), bounded),
            ("long search", self._persist(), bounded)
            if gap is None
            else ("proof", self._exhaust(enough, log), math.inf),
        ]
        for name, steps, work in stages:
            until = self.pool.edges + work
            with self.phase(name), closing(steps):
                while not (self.is_done or self.lower_bound >= enough * self.radius):
                    if self.pool.edges > until or next(steps, True):
                        break
                    yield

    def _bound_roughly(self) -> StepsTo[None]:
        """In a metric, the farthest slots prove about half of the first radius."""
        reach = self.radius
        for _ in range(self.params.stopping.repeats):
            reach = self._between(0, reach)
            if reach > self._proved:
                yield from self._refute(self._sets(reach, 0), reach)

    def _halve(self) -> StepsTo[None]:
        """Narrow the range with short searches."""
        hopeless = self._proved
        while reach := self._between(hopeless, self.radius):
            yield from self._attempt(reach, self.params.covers.brief)
            hopeless = reach if self.radius >= reach else hopeless

    def _bound_early(self) -> StepsTo[None]:
        """Bound before the steps down if those will be slow, since time may run out in them."""
        is_slow = self.pool.edges > 2 * self.params.local.cheap_work
        if is_slow and self.pool.remaining() < math.inf and self.params.uses("early bound"):
            yield from self._bound()

    def _step_down(self) -> StepsTo[None]:
        """Lower the radius until prices prove it, or there is no further step."""
        before, brief = math.inf, self.params.covers.brief
        while self.radius < before:
            reach, before = self._under(self.radius), self.radius
            yield from self._attempt(reach, brief)
            yield from self._attempt(reach, brief, self._refute)

    def _bound(self) -> StepsTo[None]:
        """Find where prices stop proving."""
        top = self.radius
        while reach := self._between(self._proved, top):
            yield from self._refute(self._sets(reach, self.params.covers.proof_edges), reach)
            top = reach if self._proved < reach else top

    def _persist(self) -> StepsTo[None]:
        """Lower the radius with searches of full length."""
        before = math.inf
        while self.radius < before:
            before = self.radius
            yield from self._attempt(self._under(before), 1)

    def _exhaust(self, enough: float, log: ProofLog | None) -> StepsTo[None]:
        """Decide one reach after another, until one is proved to allow no cover."""
        before = math.inf
        while self.radius < before:
            before = self.radius
            yield from self._decide(min(self._under(before), (1 + enough) / 2 * before), log)

    def _attempt(
        self, reach: float, effort: float, otherwise: Callable[[Sets, float], Steps] | None = None
    ) -> Steps:
        """Look for a radius under `reach`. `otherwise` tries a proof where that fails."""
        few = self.params.covers.proof_edges
        while self._proved < reach <= self.radius:
            sets = self._thinned_sets(reach) if otherwise is None else self._sets(reach, few)
            self._search(sets, reach, int(effort * sets.default_work))
            if len(sets.best) > self._k and otherwise is not None:
                yield from otherwise(sets, reach)
                self._search(sets, reach, 0)
            yield
            if len(sets.best) > self._k:
                return

    def _decide(self, reach: float, log: ProofLog | None) -> Steps:
        """Find a radius under `reach` or prove that there is none, in turns."""
        thinned: Sets | None = None

        def branch(sets: Sets, reach: float) -> Steps:
            yield from self._refute(sets, reach)
            yield from decide_cover(
                sets, self._k, seed_from(self._rng), log and log.reaching(reach)
            )
            if sets.lower_bound > self._k:
                self._proved = max(self._proved, reach)

        def search_thinned(work: int) -> None:
            nonlocal thinned
            if thinned is None or len(thinned.best) <= self._k:
                thinned = self._thinned_sets(reach)
            self._search(thinned, reach, max(work, self.params.local.cheap_work))

        search = Heuristic(
            "cover search", search_thinned, lambda: self._proved < reach <= self.radius
        )
        for _ in take_turns(self, self._attempt(reach, self.params.covers.brief, branch), [search]):
            yield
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

    def _thinned_sets(self, reach: float) -> Sets:
        """Sets to search in. If there are too many edges, both sides are thinned."""
        problem = self._problem
        stride = math.ceil(self._excess(reach, self.params.covers.search_edges) ** 0.5)
        slots, centers = self._hard.copy(), np.zeros(problem.n_centers, bool)
        slots[:: stride or 1] = centers[problem.source.neighbour_order[:: stride or 1]] = True
        centers[self.centers] = centers[problem.cheapest()[slots & problem.active]] = True
        return self._sets_of(reach, slots, centers & self._free)

    def _sets_of(self, reach: float, slots: Mask, centers: Mask) -> Sets:
        radii = np.where(slots & (self._caps >= reach), reach, 0)
        sets = Sets(self._problem, radii, centers, seed_from(self._rng), self.params)
        sets.aim(self.centers, seed_from(self._rng))
        return sets

    def _excess(self, reach: float, most_edges: int) -> float:
        """About how many times more edges there are than so many, or than fit."""
        problem, radii = self._problem, np.where(self._caps >= reach, reach, 0)
        sizes = sampled_sizes(problem, radii, problem.source.center_order)
        room = min(most_edges, self.params.cores.memory_share * problem.memory / BYTES_PER_EDGE)
        return float(sizes.mean()) * problem.n_centers / max(room, 1)

    def _refute(self, sets: Sets, reach: float) -> Steps:
        """See whether prices prove that the sets take more than k centers."""
        if len(sets.best) > self._k:
            sets.raise_bound(self._k + 1)
        if sets.bound > self._k:
            self.prices, self._by_prices = sets.prices, reach
            self._proved = max(self._proved, reach)
        yield

    def _between(self, low: float, high: float) -> float:
        """A reach well inside the range, or 0 if that is closed."""
        middle, close = (low + high) / 2, 2 * self.params.stopping.wide_gap
        middle = float(math.ceil(middle)) if self._problem.source.whole else middle
        return middle if low < middle < high and high - low > close * high else 0

    def _under(self, radius: float) -> float:
        """A reach that leaves out this cost, and those that differ from it only by rounding."""
        return radius - _ERRORS * radius_error(self._problem.source, radius)


def _farthest(paid: Floats, owner: Indices, least: float) -> Integers:
    """Each owner's slot that pays most, if that is positive and at least so much; dearest first."""
    most = np.zeros(int(owner.max()) + 2)
    np.maximum.at(most, owner, paid)
    slots = np.flatnonzero((paid == most[owner]) & (paid >= least) & (paid > 0))
    slots = slots[np.unique(owner[slots], return_index=True)[1]]
    return slots[np.argsort(-paid[slots], kind="stable")]
