"""Searching cells of the points: neighbours that are merged into one customer at their mean."""

import math

import numpy as np

from kmedian._costs.cells import Aggregate
from kmedian._costs.problem import Problem
from kmedian._costs.within import restrict_like
from kmedian._proof.cells import as_evidence, flat_prices
from kmedian._proof.model import Model, Solution
from kmedian._proof.rules import Rule
from kmedian._search.context import Search
from kmedian._search.heuristics.seeding import distinct
from kmedian._search.incumbent import Goal
from kmedian._search.lagrangian.node import Node
from kmedian._search.params import Cells, Params
from kmedian._search.reductions import Reduction
from kmedian._search.root import Start
from kmedian._typing import Floats, Indices


class Level(Reduction):
    """The cells as customers of some `candidates`, and of the centers of a `first` solution.

    Attributes:
        central: For each slot of the smaller problem, the original's slot in its cell's middle.
    """

    def __init__(
        self,
        original: Search,
        cells: Aggregate,
        candidates: Indices,
        first: Solution,
        rule: Rule,
        gap: float,
    ) -> None:
        self._original, self.cells = original, cells
        model, problem, params = original.model, original.model.problem, original.params
        candidates = distinct(np.concatenate([candidates, first.centers]))
        self.candidates = candidates = candidates[(candidates >= 0) & model.free[candidates]]
        coarse = Problem(cells.open(candidates), cells.weights, problem.pool, problem.memory)
        coarse = restrict_like(coarse, problem.source)
        self.central = cells.central[coarse.source.order]
        caps, free = model.caps[self.central], np.ones(len(candidates), bool)
        most = params.cells.most_value
        smaller = Model(coarse, rule.among(candidates), caps, free, most_value=most)
        smaller = smaller.expecting(first.centers)
        guess = params.local.overshoot * first.paid[self.central]
        solution = smaller.evaluate(candidates.searchsorted(first.centers).astype(np.int32), guess)
        goal = Goal(gap, False, params.stopping.floor_weight)
        self.smaller = original.child("cells", smaller, goal, solution)

    def lift(self) -> None:
        """Offer the same centers for all points. A bound takes `offer_bound`."""
        original, best = self._original, self.smaller.incumbent.best
        guess = original.params.local.overshoot * self._by_slot(best.paid)
        original.incumbent.offer(original.model.evaluate(self.candidates[best.centers], guess))

    def restricted(self, start: Start) -> Start:
        """A start of the original problem, as one of the smaller."""
        return start._replace(
            prices=start.prices[self.central], values=start.values[self.candidates]
        )

    def lifted(self, root: Node, breadth: float = 1) -> Start:
        """The smaller problem's root, as a start of the original."""
        values = np.zeros(self._original.model.problem.n_centers)
        values[self.candidates[root.centers]] = root.values
        prices = self._by_slot(self.smaller.model.floors + root.multipliers.prices)
        # Among many candidates, prices fit a narrow core too closely.
        return Start(prices, values, max(breadth, self._original.params.cores.widening))

    def offer_bound(self, start: Start) -> None:
        """Prove a bound for all points from the cells' moments, at about the start's prices."""
        model, incumbent, cells = self._original.model, self._original.incumbent, self.cells
        best, prices = incumbent.best, start.prices[cells.central]
        bound, places = cells.bound(model.weights * model.active), cells.places(best.centers)
        unproved = model.total(best.paid * model.active) - float(cells.weights @ prices)
        allowed, waste = best.cost - incumbent.target, self._original.params.cells.waste
        found = flat_prices(bound, prices, places, unproved, allowed, waste)
        if found is not None:
            incumbent.offer_certificate(as_evidence(model, found, cells.labels))

    def drift(self, radii: Floats) -> None:
        """Offer the candidates nearest to the middles of the best centers' cells.

        `radii` say how far each slot of the smaller problem looks.
        """
        model, cells, params = self._original.model, self.cells, self._original.params
        centers = self.candidates[self.smaller.incumbent.best.centers]
        radii = params.local.overshoot * self.smaller.model.problem.by_customer(radii)
        radii = np.minimum(radii, model.caps[cells.central])
        slots = cells.drift(centers, radii)
        moved = np.where(slots >= 0, model.problem.cheapest()[slots], centers)
        moved = distinct(np.where(model.free[moved], moved, centers))
        if model.allows(moved):
            self._original.incumbent.offer(model.evaluate(moved, radii[cells.labels]))

    def _by_slot(self, values: Floats) -> Floats:
        """Give each of the original's slots the value of its cell."""
        return self.smaller.model.problem.by_customer(values)[self.cells.labels]


def has_cell_bound(model: Model, params: Params) -> bool:
    """Whether cells of the points can prove a bound, and there are enough points for it to pay."""
    is_large = model.n >= params.cells.bounded_points and params.uses("cell bound")
    return is_large and model.is_plain and model.problem.source.has_cell_bound


def widening_from(params: Params) -> int:
    """The number of points from which the default gap widens, so that cells alone can prove it."""
    return 2 * params.cells.bounded_points


def plain_sizes(n: int, k: int, params: Cells) -> list[int]:
    """The number of cells at each level, for n customers and k centers."""
    sizes, size = [], max(params.per_center * k, params.least)
    while n >= params.refinement * size:
        sizes.append(size)
        size *= params.refinement
    return sizes


def proving_sizes(n: int, k: int, gap: float, params: Cells) -> list[int]:
    """The same where cells give a bound. One level is then just fine enough for this gap."""
    step = params.refinement + 1
    first, last = max(2 * params.per_center * k, params.least), n // step
    if 2 * first > last:
        return plain_sizes(n, k, params)
    needed = int(params.cells_times_gap * k / max(gap, 1 / n))
    sizes = [first]
    for end in [needed, last] if 2 * first < needed < n / params.refinement**2 else [last]:
        start, count = sizes[-1], 1
        while start * step**count < end:
            count += 1
        sizes += [round(start * (end / start) ** (s / count)) for s in range(1, count + 1)]
    return sizes


def next_sizes(n: int, sizes: list[int], gaps: list[float], gap: float, params: Cells) -> list[int]:
    """The levels after those that left these `gaps`, with one that should prove this gap."""
    done, rest = sizes[: len(gaps)], sizes[len(gaps) :]
    if len(done) < 2 or not rest or min(gap, *gaps) <= 0:
        return rest
    # In up to 4 dimensions, a gap falls with a power of the cells from 1/2 to 1.
    power = min(max(math.log(gaps[-2] / gaps[-1], done[-1] / done[-2]), 0.5), 1)
    growth = (gaps[-1] / (params.aim * gap)) ** (1 / power)
    most = min((params.refinement + 1) * done[-1], n // params.refinement**2, rest[-1] // 2 - 1)
    if not 1 < growth <= most / done[-1]:
        return rest
    needed = math.ceil(growth * done[-1])
    return [needed, *(size for size in rest if size >= 2 * needed)]
