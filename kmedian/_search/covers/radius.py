"""k-center: the least radius at which k centers cover everyone.

A radius that some of the customers make impossible is impossible. So each trial covers only those
that have been hard to cover, and takes in more when its answer leaves others out.
"""

import math
from collections.abc import Callable
from contextlib import AbstractContextManager, closing
from functools import cached_property
from itertools import takewhile

import numpy as np

from kmedian._common import trace
from kmedian._common.stopping import lift_deadline
from kmedian._costs.problem import Problem
from kmedian._costs.within import restrict
from kmedian._kernels.costs.scans import Nearest
from kmedian._proof.covers import least_radius, least_sets, radius_error
from kmedian._proof.log import ProofLog
from kmedian._proof.model import Model
from kmedian._search.context import Steps, StepsTo, seed_from
from kmedian._search.covers.centering import centered
from kmedian._search.covers.fewest import decide_cover
from kmedian._search.covers.net import Net, farthest, fitted
from kmedian._search.covers.sets import BYTES_PER_EDGE, Sets, sampled_sizes
from kmedian._search.params import Params
from kmedian._search.schedule import Heuristic, attempt, take_turns
from kmedian._typing import Floats, Indices, Mask

# The search proves this share of the gap, so that no rounding puts the reported gap outside it.
_INSIDE = 0.999
# Two costs that differ by no more than so many rounding errors are not told apart.
_ERRORS = 4
# The sets of a cover hold each customer about so many times.
_OVERLAP = 1.5
# Among many points, the LP's radius is about this share under the best that is found.
_LP_GAP = 0.15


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

    @cached_property
    def _net(self) -> Net:
        return Net(self._problem, self._caps, self.centers, self._rng)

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
            far = farthest(np.where(paid > problem.floors, paid, 0), found.owner, 0)
            far = far[: min(1 + self._k // self.params.cores.spare, missing)]
            self._hard[far] = True
            batch = np.unique(problem.cheapest()[far])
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
            ("early bound", self._bound_early(), 2 * bounded),
            ("steps down", self._step_down(), bounded),
            ("bound", self._bound(), 2 * bounded),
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

    def reach(self, reach: float, is_exhaustive: bool) -> Steps:
        """Work until the radius is under the reach or cannot be, or until bounded work ends."""

        def stages() -> Steps:
            yield from self._refute(self._sets(reach, 0), reach)
            until = self.pool.edges + self.params.local.long_work
            with closing(self._attempt(reach, self.params.covers.brief)) as attempts:
                yield from takewhile(lambda _: self.pool.edges < until, attempts)
            yield from self.run(0 if is_exhaustive else None, None)

        if self.radius >= reach:
            yield from takewhile(lambda _: self.lower_bound < reach <= self.radius, stages())

    def _bound_roughly(self) -> StepsTo[None]:
        """In a metric, the farthest slots prove about half of the first radius."""
        reach = self.radius
        if self._excess(reach, self.params.covers.proof_edges) > 1:
            self._hard[self._net.first(self._k + 1)] = True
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
        top, most_edges = self.radius, self.params.covers.proof_edges
        if self._excess(top, many := self.params.covers.search_edges) > 1:
            yield from self._bound_on_net()
            if self._excess(top, many, self._hard) > 1:
                return
        while reach := self._between(self._proved, top):
            yield from self._refute(self._sets(reach, most_edges), reach)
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
    ) -> StepsTo[None]:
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
                self._hard[farthest(found.first, found.owner, reach)] = True
        if len(sets.best) <= self._k and self.radius >= reach:
            centering = Heuristic("centering", lambda _: self._center(sets.best, found, reach))
            attempt(self, centering)

    def _center(self, centers: Indices, found: Nearest, reach: float) -> None:
        """A cover of some customers misses others narrowly, which small moves often mend."""
        before = math.inf
        while found.first.max() < (1 - self.params.stopping.wide_gap) * before:
            before = float(found.first.max())
            for _ in range(2):
                centers = centered(self._problem, centers, found, self._free, self._rng)
                found = self.offer(centers)
        self._hard[farthest(found.first, found.owner, reach)] = True

    def _sets(self, reach: float, most_edges: int) -> Sets:
        """The sets of all slots or, if those have too many edges, of the hard ones."""
        is_small = self._excess(reach, most_edges) <= 1
        return self._sets_of(reach, self._hard | is_small, self._free)

    def _thinned_sets(self, reach: float) -> Sets:
        """Sets to search in."""
        return self._sets_of(reach, *self._thinned(reach, self.params.covers.search_edges))

    def _thinned(self, reach: float, most_edges: int) -> tuple[Mask, Mask]:
        """Slots and centers with about so many edges: all, or else a net and the hard slots."""
        problem = self._problem
        if self._excess(reach, most_edges) <= 1:
            return np.ones(problem.n_slots, bool), self._free
        # Each of k centers has its share of an even net, and so has each other candidate.
        size = int(math.sqrt(self._k * self._room(most_edges) / _OVERLAP))
        slots, centers = self._hard.copy(), np.zeros(problem.n_centers, bool)
        slots[net := self._net.first(size)] = True
        if len(net) < size:  # the candidates are few, so the customers are thinned alone
            slots[:: math.ceil(self._excess(reach, most_edges or 1))] = centers[:] = True
        centers[self.centers] = centers[problem.cheapest()[slots & problem.active]] = True
        return slots, centers & self._free

    def _bound_on_net(self) -> Steps:
        """Solve the LP of a net, and fit its prices to all centers at a reach that they prove."""
        params, reach = self.params, (1 - _LP_GAP) * self.radius
        # The number of sets falls with this power of the reach: 2 in the plane, and else more.
        power, last = 2.0, None
        for _ in range(params.stopping.repeats):
            if not self._proved < reach < self.radius:
                return
            sets = self._sets_of(reach, *self._thinned(reach, params.covers.search_edges))
            if len(sets.best) > self._k:
                sets.raise_bound(len(sets.best), params.tree.rounds)
            yield
            count = max(sets.bound, 1)
            if last is not None and last[0] != reach:
                power = max(math.log(last[1] / count) / math.log(reach / last[0]), 2)
            step, last = (count / self._k) ** (1 / power), (reach, count)
            if abs(step - 1) > params.stopping.weak_gap:
                reach = min(reach * step, (reach + self.radius) / 2)
                if step < 1 or self._proved:
                    continue
            prices, trial = sets.prices, reach * (1 - params.stopping.weak_gap)
            for _ in range(params.stopping.repeats):
                if not self._proved * (1 + params.stopping.loose_gap) < trial < self.radius:
                    break
                prices, value = self._fit(prices, trial)
                trial *= (max(value, 1) / self._k) ** (1 / power)
                trial *= 1 - params.stopping.loose_gap / 2
                yield
            if abs(step - 1) <= params.stopping.weak_gap:
                return

    def _fit(self, prices: Floats, reach: float) -> tuple[Floats, float]:
        """Prices like these and the fewest sets that they prove. Keep them if that is over k."""
        within = restrict(self._problem, math.nextafter(reach, 0), is_free=True)
        sets = Problem(within.source, np.ones(within.n_slots), self.pool, within.memory)
        prices = fitted(sets, np.where(self._caps >= reach, prices, 0), self._free, self.params)
        value = least_sets(sets, prices, sets.gains(prices) * self._free)
        if value > self._k and reach > self._by_prices:
            self.prices, self._by_prices, self._proved = prices, reach, max(self._proved, reach)
        return prices, value

    def _sets_of(self, reach: float, slots: Mask, centers: Mask) -> Sets:
        radii = np.where(slots & (self._caps >= reach), reach, 0)
        sets = Sets(self._problem, radii, centers, seed_from(self._rng), self.params)
        sets.aim(self.centers, seed_from(self._rng))
        return sets

    def _excess(self, reach: float, most_edges: int, slots: Mask | bool = True) -> float:
        """About how many times more edges the slots have than so many, or than fit."""
        problem, radii = self._problem, np.where(slots & (self._caps >= reach), reach, 0)
        sizes = sampled_sizes(problem, radii, problem.source.center_order)
        return float(sizes.mean()) * problem.n_centers / self._room(most_edges)

    def _room(self, most_edges: int) -> float:
        """So many edges, or as many as fit, and at least one."""
        fitting = self.params.cores.memory_share * self._problem.memory / BYTES_PER_EDGE
        return max(min(most_edges, fitting), 1)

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
