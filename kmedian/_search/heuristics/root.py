"""The Lagrangian heuristic: ascend on all solutions at once, and round the LP on the way."""

import math
from collections.abc import Generator, Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from kmedian._costs.problem import just_above
from kmedian._proof.bounds import price
from kmedian._proof.model import Model, Solution
from kmedian._search.heuristics.all_swaps import suits_all_swaps, swap_all
from kmedian._search.heuristics.local_search import improve, second_costs
from kmedian._search.heuristics.nudging import nudge, search_blind
from kmedian._search.heuristics.rounding import Rounder
from kmedian._search.heuristics.seeding import distinct, first_swaps, swaps_on_sample
from kmedian._search.heuristics.table import table_of_leaders
from kmedian._search.incumbent import Incumbent
from kmedian._search.lagrangian.ascent import Schedule, ascend
from kmedian._search.lagrangian.node import Node
from kmedian._search.lagrangian.pricing import Pricing
from kmedian._search.params import Params
from kmedian._typing import Floats, Indices


class Start(NamedTuple):
    """From a like problem: prices by slot, floors included, and LP values by center.

    Attributes:
        proximal: The parameter to go on at.
        breadth: Scales the number of centers in a core.
        hasty: Whether to give up on the bound sooner, as a step of a sweep does.
        guides: Whether the LP values are worth rounding before the bound stalls.
        enough: The gap at which bounded work needs no ascent.
    """

    prices: Floats
    values: Floats
    proximal: float
    breadth: float = 1
    hasty: bool = False
    guides: bool = True
    enough: float = 0


class Root:
    """The node of all solutions, with the relaxation that bounds it.

    Its methods that take long are generators, which pause where a run may report or stop.
    """

    def __init__(
        self,
        incumbent: Incumbent,
        start: Start | None,
        rng: np.random.Generator,
        params: Params,
        is_hurried: bool = False,
    ) -> None:
        self._incumbent, self._rng, self._params = incumbent, rng, params
        model, best = incumbent.model, incumbent.best
        second = second_costs(model, best)
        self.fragile = np.isinf(second)
        if is_hurried:
            prices = _first_prices(model, best, second, params.ascent.hurried_share)
            _secure(incumbent, prices, rng, params)
        self.pricing = Pricing(incumbent, params, 1 if start is None else start.breadth)
        if start is None:
            prices = _first_prices(model, best, second, params.ascent.first_share)
            values = model.indicator(best.centers)
        else:
            prices, values = start.prices - model.floors, start.values
        del second
        self.node = self.pricing.root(prices, values)

    def tighten(self, proximal: float, patience: float = 1, guides: bool = True) -> Iterator[None]:
        """Ascend until the target is met or the bound stalls, rounding every other round.

        More `patience` makes rounds longer, and a stall harder to declare. If partial pricing
        turns out to have missed much, the ascent goes on with the centers that it missed.
        """
        incumbent, params = self._incumbent, self._params
        for _ in range(params.heuristics.tries):
            yield from self._ascend(proximal, patience, guides)
            estimate, cost = self.node.estimate, incumbent.best.cost
            self._certify(not incumbent.on_target)
            allowed = max(cost - estimate, params.stopping.wide_gap * cost)
            if incumbent.on_target or estimate - self.node.estimate <= allowed:
                return
            proximal = params.ascent.warm

    def _ascend(self, proximal: float, patience: float, guides: bool) -> Iterator[None]:
        incumbent, ascent = self._incumbent, self._params.ascent
        evaluations = int(ascent.evaluations * math.sqrt(max(patience, 1)))
        schedule = Schedule(proximal, ascent.rounds, evaluations)
        bounds, rounded = [-np.inf, self.node.estimate], False
        self._certify(self.node.estimate >= incumbent.target)
        pool = incumbent.model.problem.pool
        before = pool.remaining()
        for node in ascend(self.pricing, self.node, schedule, lambda: incumbent.target):
            self.node, is_warm = node, node.proximal < ascent.warm
            self._certify(is_warm and not (incumbent.lower_bound or node.leak))
            bounds.append(max(bounds[-1], node.estimate))
            stalled = self._has_stalled(bounds, patience)
            is_due = guides and node.proximal < ascent.mild and not rounded
            # A round that the deadline would cut short is lost, and a rounding is quicker.
            left = pool.remaining()
            is_last = left < self._params.stopping.last_round * (before - left)
            rounded = stalled or self._has_slowed(bounds) or is_due or is_last
            if rounded and not incumbent.on_target:
                self.last_rounder().round(node)
            yield
            before = pool.remaining()
            if stalled or self._has_slowed(bounds) or incumbent.on_target:
                break

    def _has_stalled(self, bounds: list[float], patience: float) -> bool:
        """Whether the last two rounds of a cool ascent raised the bound too little."""
        stopping, cost = self._params.stopping, self._incumbent.best.cost
        enough = stopping.progress * (cost - bounds[-1])
        most = max(stopping.wide_gap * cost, stopping.progress * enough)
        enough = min(max(enough, stopping.least_progress * cost), most)
        is_cool = self.node.proximal < self._params.ascent.cool and not self.node.leak
        return is_cool and bounds[-1] - bounds[-3] < enough / patience

    def _has_slowed(self, bounds: list[float]) -> bool:
        """Where rounds are dear, bounded work ends after one that closes little of the gap."""
        incumbent, node, params = self._incumbent, self.node, self._params
        is_sure = not (self.pricing.is_partial or node.leak)
        if incumbent.goal.exhaustive or not is_sure or node.proximal >= params.ascent.warm:
            return False
        enough = params.stopping.progress * (incumbent.best.cost - bounds[-1])
        enough = min(enough, params.stopping.loose_gap * incumbent.best.cost)
        return bounds[-1] - bounds[-2] < enough and not self.repays_effort

    @property
    def repays_effort(self) -> bool:
        """Whether late rounds, reheating and annealing are cheap beside reading the costs.

        In many dimensions they are not, since the core is dense. There they also gain least.
        """
        problem, core = self._incumbent.model.problem, getattr(self.pricing, "core", None)
        edges = 0 if core is None else core.tiles * problem.source.kernel.width
        allowed = max(problem.n_slots * problem.n_centers // 2, self._params.stopping.free_edges)
        return edges * self._params.heuristics.sweeps <= allowed

    def reheat(self) -> Iterator[None]:
        """A wide gap may be the LP's, or the ascent may have cooled too soon. Find out which."""
        incumbent, params = self._incumbent, self._params
        for _ in range(params.heuristics.tries):
            gap = incumbent.gap
            if incumbent.on_target or gap < params.stopping.wide_gap:
                return
            proximal = params.ascent.cool * gap / params.stopping.wide_gap
            yield from self.tighten(min(proximal, params.ascent.warm), params.ascent.patience)
            if incumbent.gap > (1 - params.ascent.reheating) * gap:
                return

    def diversify(self, most_anneals: int) -> None:
        """Round with noise, and anneal while the gap is wide."""
        incumbent, params, rng = self._incumbent, self._params.heuristics, self._rng
        if incumbent.on_target:
            return
        rounder = self.rounder()
        for _ in range(params.tries):
            if not incumbent.on_target:
                rounder.round(self.node, jitter=True)
        for _ in range(min(1 + params.annealed_tiles // (rounder.core.tiles + 1), most_anneals)):
            if incumbent.gap > self._params.stopping.wide_gap:
                rounder.anneal(self.node, params.sweeps, rng.uniform(0.5, 1))

    def polish(self) -> None:
        """Swap among the centers that the bound leaves possible."""
        incumbent, params, rng = self._incumbent, self._params, self._rng
        if incumbent.optimal:
            return
        self._certify(True)
        node = self.node
        possible = np.zeros(len(incumbent.model.free), bool)
        possible[node.reduced(incumbent.best.cost).centers] = True
        candidates = node.centers[self.pricing.choose(node, widening=2) & possible[node.centers]]
        incumbent.offer(improve(incumbent.model, incumbent.best, candidates, rng, params))
        nudge(incumbent, rng, params)
        if incumbent.gap <= params.heuristics.blind_gap or incumbent.done:
            return
        if suits_all_swaps(incumbent, params) and not incumbent.goal.exhaustive:
            table_of_leaders(incumbent, node, params.swaps).anneal(incumbent, rng, params.swaps)
        else:
            ranked = node.centers[np.argsort(-node.gains, kind="stable")]
            room = int(min(self.pricing.affordable_centers / 2, len(ranked)))
            search_blind(incumbent, ranked[:room], rng, params)

    def proves(self, gap: float) -> bool:
        """Whether the prices as they are leave no wider gap."""
        self._certify(True)
        return self._incumbent.gap <= gap

    def possible(self) -> Node:
        """The node, less the centers that no solution under the cutoff has."""
        self._certify(True)
        return self.node.reduced(self._incumbent.cutoff)

    def rounder(self, centers: Indices | None = None) -> Rounder:
        """One on a new core: the best solution, and these centers or the most promising."""
        pricing = self.pricing
        others = self.node.centers[pricing.choose(self.node)] if centers is None else centers
        centers = distinct(np.concatenate([others, self._incumbent.best.centers]))
        core = pricing.units.core(pricing.lists, centers, pricing.radii)
        return Rounder(self._incumbent, pricing, core, self.fragile, self._rng)

    def last_rounder(self) -> Rounder:
        """One on the core of the last step."""
        return Rounder(self._incumbent, self.pricing, self.pricing.core, self.fragile, self._rng)

    def _certify(self, is_needed: bool) -> None:
        """Offer the node's evidence. After partial pricing there is none, unless it is needed."""
        if is_needed:
            self.node = self.pricing.prove(self.node)
        if self.node.evidence is not None:
            self._incumbent.offer_certificate(self.node.evidence)


def bound_root(
    incumbent: Incumbent, start: Start | None, rng: np.random.Generator, params: Params
) -> Generator[None, None, Root | None]:
    """Ascend until the target is met or the bound stalls. None if that took no ascent."""
    model, ascent, pool = incumbent.model, params.ascent, incumbent.model.problem.pool
    while True:
        before = pool.remaining()
        if start is None:
            _swap(incumbent, rng, params)
            yield
        is_hurried = pool.remaining() < params.stopping.hurry * (before - pool.remaining())
        if incumbent.on_target:
            return None
        model.problem.tabulate()
        magnitude = model.magnitude(incumbent.best)
        root = Root(incumbent, start, rng, params, is_hurried and model.problem.source.is_dense)
        if start is None:
            yield from root.tighten(ascent.hot)
        elif start.enough and not incumbent.goal.exhaustive and root.proves(start.enough):
            return None
        else:
            yield from root.tighten(
                start.proximal, 1 / ascent.patience if start.hasty else 1, start.guides
            )
        # The ascent takes its scale from the solution that it starts with.
        if incumbent.on_target or incumbent.best.cost >= ascent.rescale * magnitude:
            return root
        start = None
        del root


def _swap(incumbent: Incumbent, rng: np.random.Generator, params: Params) -> None:
    """Improve a rough solution in the way that suits the costs."""
    model = incumbent.model
    if suits_all_swaps(incumbent, params):
        swap_all(incumbent, rng, params)
    else:
        swaps = (
            swaps_on_sample if model.is_plain and model.problem.source.has_middles else first_swaps
        )
        incumbent.offer(swaps(model, incumbent.best, rng, params))


def _secure(incumbent: Incumbent, prices: Floats, rng: np.random.Generator, params: Params) -> None:
    """With little time left, prove a bound before any lists are read.

    If it is next to nothing, the LP will be no guide, and annealing comes first too.
    """
    model = incumbent.model
    node = Node.root(model, prices, model.indicator(incumbent.best.centers), 0)
    lists = model.problem.stream(just_above(model.floors + node.multipliers.prices))
    evidence = price(model, lists, node.restriction, node.multipliers)
    incumbent.offer_certificate(evidence)
    if incumbent.gap > params.swaps.hopeless_gap and suits_all_swaps(incumbent, params):
        brief = replace(params.swaps, annealed_passes=params.swaps.hurried_passes)
        table_of_leaders(incumbent, node.proved(evidence), brief).anneal(incumbent, rng, brief)


def _first_prices(model: Model, solution: Solution, second: Floats, share: float) -> Floats:
    """This share of the way from what each slot pays to what it would pay without its center."""
    # A center's gain is about its share of the cost, so no one customer may add much more.
    magnitude = model.magnitude(solution)
    most = model.typical_gain(solution) / (2 * np.where(model.active, model.weights, 1))
    # Customers that depend on one center must make up its whole gain, however few they are.
    stuck = np.bincount(solution.owner + 1, model.weights * np.isinf(second))[solution.owner + 1]
    alone = magnitude / (2 * model.k * np.where(stuck > 0, stuck, 1))
    alone = np.maximum(alone, magnitude / model.weights.sum())
    step = np.where(second < np.inf, (second - solution.paid) * share, alone)
    prices: Floats = solution.paid - model.floors + np.minimum(step, most)
    return prices
