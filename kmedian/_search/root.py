"""The root: the node of all solutions. Its ascent proves the certificate and guides heuristics."""

from typing import NamedTuple

import numpy as np

from kmedian._costs.problem import just_above
from kmedian._proof.bounds import price
from kmedian._proof.model import Model, Solution
from kmedian._search.ascent import Schedule, Stall, ascend
from kmedian._search.context import Search, Steps
from kmedian._search.heuristics.rounding import Rounder
from kmedian._search.heuristics.seeding import distinct
from kmedian._search.heuristics.swaps import second_costs
from kmedian._search.lagrangian.node import Node
from kmedian._search.lagrangian.pricing import Pricing
from kmedian._search.params import Params
from kmedian._search.schedule import attempt
from kmedian._typing import Floats, Indices


class Start(NamedTuple):
    """Where an ascent starts after a similar problem has been solved.

    Attributes:
        prices: The prices by slot, floors included.
        values: An LP value for each center.
        breadth: Scales the number of centers in a core.
        in_sweep: Whether to give up on the bound sooner, as a step of a sweep does.
        guides: Whether the LP values are worth rounding before the bound stalls.
        enough: The gap at which bounded work needs no ascent.
        is_settled: Whether these come from a search of the same root, which need not be repeated.
        gains: Each center's gain at about these prices, if that is known.
    """

    prices: Floats
    values: Floats
    breadth: float = 1
    in_sweep: bool = False
    guides: bool = True
    enough: float = 0
    is_settled: bool = False
    gains: Floats | None = None

    @classmethod
    def at(cls, model: Model, node: Node) -> "Start":
        """Go on from a node of this model."""
        return cls(model.floors + node.multipliers.prices, node.all_values(model))


class Root:
    """The node of all solutions, priced, with the relaxation that bounds it."""

    def __init__(self, search: Search, start: Start | None) -> None:
        self.search = search
        model, best = search.model, search.incumbent.best
        second = second_costs(model, best, search.params)
        self._has_one_center = np.isinf(second)
        if search.pool.remaining() < np.inf and model.problem.source.is_dense:
            _prove_early(search, _first_prices(model, best, (best.paid + second) / 2))
        self.pricing = Pricing(search, 1 if start is None else start.breadth)
        if start is None:
            start = Start(
                model.floors + _first_prices(model, best, second), model.indicator(best.centers)
            )
        del second
        with search.phase("lists"):
            self.node = self.pricing.root(start.prices - model.floors, start.values)

    def ascend(self, schedule: Schedule, guides: bool = True) -> Steps:
        """Ascend until the target is met or the bound stalls, and round the LP values on the way.

        If partial pricing turns out to have missed much, the ascent goes on with what it missed.
        """
        incumbent, params = self.search.incumbent, self.search.params
        for _ in range(params.stopping.repeats):
            yield from self._ascend_once(schedule, guides)
            estimate, cost = self.node.estimate, incumbent.best.cost
            self._offer_bound(must_prove=not incumbent.on_target)
            missed = estimate - self.node.estimate
            if incumbent.on_target or missed <= max(
                cost - estimate, params.stopping.wide_gap * cost
            ):
                return
            schedule = schedule._replace(proximal=params.ascent.warm)

    def schedule(self, proximal: float, is_patient: bool = False) -> Schedule:
        """The usual schedule from this parameter. A patient one has longer rounds, and more."""
        params = self.search.params
        ascent, factor = params.ascent, 2 if is_patient else 1
        stall = root_stall(params, ascent.horizon * factor**2)
        stall = stall._replace(below=ascent.cool) if is_patient else stall
        return Schedule(proximal, ascent.rounds, ascent.evaluations * factor, stall)

    def _ascend_once(self, schedule: Schedule, guides: bool) -> Steps:
        search, incumbent, ascent = self.search, self.search.incumbent, self.search.params.ascent
        self._offer_bound(must_prove=self.node.estimate >= incumbent.target)
        is_rounded, has_stepped = False, False
        seconds_before = search.pool.remaining()
        # Among rows, a proof takes longer than all rounds, and the clock must not steer the search.
        is_of_rows = incumbent.model.problem.source.is_of_rows
        for node in ascend(self.pricing, self.node, schedule, lambda: incumbent.target):
            self.node, has_stepped = node, True
            is_first_proof = node.proximal < ascent.warm and not (
                incumbent.lower_bound or node.leak
            )
            self._offer_bound(is_first_proof and (not is_of_rows or seconds_before < np.inf))
            # Every other round is rounded once it is past the hottest, and so is one that the
            # deadline may make the last.
            is_due = guides and node.proximal < ascent.hot / 2 and not is_rounded
            is_last = search.pool.remaining() < seconds_before / 2 and not is_of_rows
            is_rounded = is_due or is_last
            if is_rounded:
                self._round()
            yield
            seconds_before = search.pool.remaining()
            if incumbent.on_target:
                return
        if has_stepped and not is_rounded:
            self._round()
            yield

    def _round(self) -> None:
        if not self.search.incumbent.on_target:
            attempt(self.search, self.last_rounder().rounding(self.node))

    @property
    def has_cheap_core(self) -> bool:
        """Whether another ascent and annealing are cheap beside reading the costs.

        In many dimensions they are not, since the core is dense. There they also gain least.
        """
        problem, params = self.search.model.problem, self.search.params.local
        core = getattr(self.pricing, "core", None)
        edges = 0 if core is None else core.tiles * problem.source.kernel.width
        affordable = max(problem.n_slots * problem.n_centers, params.cheap_work) / 2
        return edges * params.sweeps <= affordable

    def reheat(self) -> Steps:
        """A wide gap may be the LP's, or the ascent may have cooled too soon. Find out which."""
        incumbent, params = self.search.incumbent, self.search.params
        for _ in range(params.stopping.repeats if params.uses("reheating") else 0):
            gap, bound = incumbent.gap, incumbent.lower_bound
            if incumbent.on_target or gap < params.stopping.wide_gap:
                return
            proximal = min(params.ascent.cool * gap / params.stopping.wide_gap, params.ascent.warm)
            with self.search.phase("reheating"):
                yield from self.ascend(self.schedule(proximal, is_patient=True))
            rise = incumbent.lower_bound - bound
            if rise < 2 * params.stopping.progress * (incumbent.best.cost - bound):
                return

    def proved(self) -> Node:
        """The node, with evidence from pricing all centers."""
        self._offer_bound(must_prove=True)
        return self.node

    def possible(self) -> Node:
        """The node, less the centers that no solution under the cutoff has."""
        return self.proved().reduced(self.search.incumbent.cutoff)

    def rounder(self, centers: Indices | None = None) -> Rounder:
        """A rounder on a new core: the best solution, and these centers or the most promising."""
        pricing = self.pricing
        others = self.node.centers[pricing.choose(self.node)] if centers is None else centers
        centers = distinct(np.concatenate([others, self.search.incumbent.best.centers]))
        core = pricing.units.core(pricing.lists, centers, pricing.radii)
        return Rounder(self.search, pricing, core, self._has_one_center)

    def last_rounder(self) -> Rounder:
        """A rounder on the core of the last step."""
        return Rounder(self.search, self.pricing, self.pricing.core, self._has_one_center)

    def _offer_bound(self, must_prove: bool) -> None:
        """Offer the node's evidence. After partial pricing it has none, unless it `must_prove`."""
        if must_prove:
            self.node = self.pricing.prove(self.node)
        if self.node.evidence is not None:
            self.search.incumbent.offer_certificate(self.node.evidence)


def root_stall(params: Params, horizon: float) -> Stall:
    """At the root, neither a gap that is nearly met nor a hopeless one says how far to go."""
    stopping = params.stopping
    return Stall(horizon, params.ascent.warm, 2 * stopping.default_gap, stopping.weak_gap)


def _prove_early(search: Search, prices: Floats) -> None:
    """Prove a bound by one pass over the matrix, in case time runs out while lists are read."""
    model = search.model
    if search.params.uses("early bound") and not search.incumbent.lower_bound:
        with search.phase("early bound"):
            node = Node.root(model, prices, model.indicator(search.incumbent.best.centers), 0)
            lists = model.problem.stream(just_above(model.floors + node.multipliers.prices))
            search.incumbent.offer_certificate(
                price(model, lists, node.restriction, node.multipliers)
            )


def _first_prices(model: Model, solution: Solution, second: Floats) -> Floats:
    """Prices halfway from what each slot pays to its `second` cost, counted from the floors."""
    # A center's gain is about its share of the cost, so no one customer may add much more.
    magnitude = model.magnitude(solution)
    most = model.typical_gain(solution) / (2 * np.where(model.active, model.weights, 1))
    # Customers that depend on one center must make up its whole gain, however few they are.
    stuck = np.bincount(solution.owner + 1, model.weights * np.isinf(second))[solution.owner + 1]
    alone = magnitude / (2 * model.k * np.where(stuck > 0, stuck, 1))
    alone = np.maximum(alone, magnitude / model.weights.sum())
    step = np.where(second < np.inf, (second - solution.paid) / 2, alone)
    prices: Floats = solution.paid - model.floors + np.minimum(step, most)
    return prices
