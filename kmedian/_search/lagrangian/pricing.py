"""Bounds nodes by steps on a small core, which is chosen anew after pricing all centers."""

import numpy as np

from kmedian._common.call import CORE_BYTES_PER_CUSTOMER, FEW_PAIRS
from kmedian._costs.problem import just_above
from kmedian._costs.within import limit_of
from kmedian._proof.bounds import price
from kmedian._proof.rules import Choice
from kmedian._search.context import Search
from kmedian._search.lagrangian.node import Node
from kmedian._search.lagrangian.partial import PartialPricing
from kmedian._search.lagrangian.relaxation import OnCore
from kmedian._search.lagrangian.step import Step
from kmedian._search.units import Units
from kmedian._typing import Floats, Indices, Integers, Mask

# An edge of a core has its cost and, at worst, an index of its own. Each takes so many bytes.
_WORD_BYTES = 4
# The first margin adds as many edges as the widest would in a space of so many dimensions.
_SPACE = 3
# A price this near its radius, as a share, has been held back by it.
_AT_RADIUS = 1e-6


class Pricing(OnCore):
    """The radii follow the prices, and the core follows the gains.

    Attributes:
        breadth: Scales the number of centers in a core.
        core_bytes: About the most that a core should take.
        bytes_per_center: What a center took in the last core.
        is_focused: Whether only a proof prices the centers whose earlier gains were small.
    """

    def __init__(self, search: Search, breadth: float = 1) -> None:
        model, params, best = search.model, search.params, search.incumbent.best
        super().__init__(Units(model, model.magnitude(best)), params)
        self._search, self._incumbent = search, search.incumbent
        self.breadth = breadth
        self._least_gain = params.cores.least_gain
        self._least_entry_gain = params.ascent.least_entry_gain * model.typical_gain(best)
        self.core_bytes = min(
            model.problem.memory * params.cores.memory_share, params.cores.most_bytes
        )
        self.core_bytes += CORE_BYTES_PER_CUSTOMER * model.n
        self.bytes_per_center = 2 * _WORD_BYTES * model.n / model.k
        self._followed: Floats | None = None
        self.is_focused = False

    def root(self, prices: Floats, values: Floats, gains: Floats | None = None) -> Node:
        """The node of all solutions, priced. `values`, and any earlier `gains`, go by center."""
        node = Node.root(self.model, prices, values, self._least_entry_gain)
        margin, density = self._survey(node)
        self._margins = np.full(len(prices), margin, np.float32)
        self._choose_storage(density, float(prices.max()))
        # Among rows of many dimensions few are good centers, at any prices that are about right.
        if self._partial is not None and gains is not None and self.model.problem.source.is_of_rows:
            self._partial.focus(gains)
            self.is_focused = True
        return self._price(node, node.values > 0)

    def step(self, node: Node, proximal: float, evaluations: int) -> Node:
        """Take one proximal step from the node, and price its centers or a part of them."""
        units, kernel = self.units, self.model.problem.source.kernel
        self._follow(node)
        chosen = np.flatnonzero(self.choose(node))
        chosen = chosen[np.argsort(node.centers[chosen])]
        part = node.restriction.keep(chosen)
        vars(self).pop("core", None)  # freed before the next is built
        self.lists.store(part.centers)
        self.core = core = units.core(self.lists, part.centers, self.radii)
        self.bytes_per_center = core.tiles * _WORD_BYTES * (1 + kernel.width) / core.size
        scales = self._scales * np.sqrt(self._margins / self.params.cores.margin)
        step = Step(
            units, self.core_scales(node, scales), units.to_core(self.radii),
            node.entry_gain * units.factor, self.params.ascent,
        )  # fmt: skip
        values, likely = np.zeros(len(node.values)), np.zeros(len(node.values), bool)
        multipliers, values[chosen] = step.take(
            core, part, node.multipliers, node.values[chosen], proximal, evaluations
        )
        likely[chosen] = True
        node = node._replace(multipliers=multipliers, values=values, proximal=proximal)
        return self._widen(self._price(node, likely), chosen)

    def prove(self, node: Node, is_last: bool = False) -> Node:
        """The node, with evidence from pricing all of its centers. No step may follow the last."""
        if node.evidence is None:
            self._follow(node)
            if is_last:
                model, prices = self.model, node.multipliers.prices
                self.lists = model.problem.lists(0, model.candidates[:0])
                self.lists.cover(np.where(model.active, just_above(model.floors + prices), 0))
                if model.limits is not None:  # with rents, no center is spared by a quick bound
                    self.lists.expect_all(model.problem.memory // 2)
            node = super().prove(node)
            assert node.evidence is not None
            node = self._with_entry_gain(node, node.evidence.choice)
            if self._partial is not None:
                self._partial.note(node.centers, node.gains)
        return node

    def ball(self, slot: int, radius: float, centers: Indices) -> Mask:
        """Which of the centers are within a radius, in the core's units, of the slot."""
        radii, inside = np.zeros(len(self.radii)), np.zeros(len(centers), bool)
        radii[slot] = self.model.floors[slot] + radius / self.units.weights[slot]
        inside[self.model.problem.edges(centers, radii)[0]] = True
        return inside

    def choose(self, node: Node, widening: float = 1) -> Mask:
        """The node's centers for a core: those in use, and the most promising others."""
        model, params, (centers, forced, balls) = self.model, self.params.cores, node.restriction
        gains = np.full(model.problem.n_centers, -1.0)
        gains[centers] = node.gains
        chosen = np.zeros(len(gains), bool)
        chosen[centers[(node.values > 0) | forced]] = chosen[self._incumbent.best.centers] = True
        top = widening * 2 * (model.k + params.spare)
        cells = widening * self.breadth * 2 * (2 * model.k + params.spare)
        fit = min(1, self.affordable_centers / (top + cells + np.count_nonzero(chosen)))
        top, cells = int(fit * top) + 1, int(fit * cells) + 1
        if top + cells >= len(gains):
            chosen |= gains >= node.entry_gain / 2
        elif top + cells >= len(centers):
            chosen[centers] = True  # fixing has left so few that prices would run to any other
        else:
            chosen[np.flatnonzero(gains >= np.partition(gains, -top)[-top])[: 2 * top]] = True
            # The largest gains may all lie in one place, and prices then run away elsewhere.
            order, size = model.problem.source.neighbour_order, -(-len(gains) // cells)
            runs = np.concatenate([order, order[: -len(order) % size]]).reshape(-1, size)
            winners = runs[np.arange(len(runs)), gains[runs].argmax(axis=1)]
            chosen[winners[gains[winners] >= self._least_gain * node.entry_gain]] = True
        chosen = chosen[centers]
        if np.count_nonzero(chosen) <= model.k:
            chosen[np.argsort(node.gains, kind="stable")[-model.k - 1 :]] = True
        for ball in balls:
            chosen[np.where(ball, node.gains, -np.inf).argmax()] = True
        return chosen

    @property
    def is_partial(self) -> bool:
        """Whether a round prices only some centers, so that its estimate may be too high."""
        return self._partial is not None

    @property
    def affordable_centers(self) -> float:
        """How many centers a core has room for."""
        return self.core_bytes / max(self.bytes_per_center, 1)

    def _choose_storage(self, density: float, highest: float) -> None:
        """Store all lists, or only those of the cores if there is a quicker way to price.

        `density` is the share of all tiles that the lists hold, and `highest` the highest price.
        """
        model, problem, params = self.model, self.model.problem, self.params.cores
        source = problem.source
        # A screen discards groups of centers without pricing them. It knows nothing of rents, nor
        # that a high price cannot reach past a limit.
        is_unscreened = model.limits is not None or limit_of(source) < highest
        screen = None if is_unscreened else problem.screen(model.floors, model.k)
        has_planes = screen is not None and screen.has_planes
        size = density * model.n * problem.n_centers * source.kernel.itemsize
        is_computed = source.largest_lists < np.inf and not source.is_dense
        # Planes discard most centers anyway, and a sample would only spread their groups out.
        is_slow = is_unscreened or (is_computed and size > params.most_bytes and not has_planes)
        stride = min(2 * params.drawn, problem.n_centers // (params.drawn * model.k))
        if source.is_of_rows and 2 * stride < params.drawn:
            # A few such shares take as long as listing all pairs once, so lists that fit are kept.
            is_slow = (
                is_unscreened
                or size > min(source.largest_lists, problem.memory) * params.memory_share
            )
        is_partial = is_slow and stride > 1 and self.params.uses("partial pricing")
        stores_only_cores = (
            is_partial
            or (source.is_dense and density > params.dense)
            or (size > source.largest_lists and screen is not None)
        )
        stored = model.candidates[:0] if stores_only_cores else None
        self.lists = problem.lists(0 if has_planes else problem.memory / 2, stored)
        self._partial = PartialPricing(source.neighbour_order, stride) if is_partial else None

    def _hints(self, node: Node, partial: PartialPricing) -> Floats | None:
        """Among rows, every center's gain from a sample of the customers."""
        model, problem = self.model, self.model.problem
        if not problem.source.is_of_rows or model.limits is not None or not model.is_plain:
            return None
        prices, weights = node.multipliers.prices, partial.sample(model.weights)
        gains = problem.source.ceilings(model.floors + prices, weights, node.centers, problem.pool)
        if gains is None:
            return None
        # What a customer gains at its cheapest center would count far too much.
        own = np.bincount(problem.cheapest() + 1, weights * prices, problem.n_centers + 1)[1:]
        return node._replace(gains=gains).all_gains(model) - own

    def _survey(self, node: Node) -> tuple[float, float]:
        """The first margin, and the share of tiles within it, going by a sample of the centers.

        It adds as many edges as the widest would in space. In many dimensions that is far
        narrower, since costs crowd just above the prices.
        """
        model, params, prices = self.model, self.params.cores, node.multipliers.prices
        if model.n * len(node.centers) < FEW_PAIRS:
            return params.margin, 0  # renewing narrow radii would take longer than reading all
        scales, margin = self.scales(node), params.margin
        sample = node.centers[:: 1 + 2 * len(node.centers) // params.spare]
        radii = np.minimum(model.floors + prices + margin * scales, model.caps)
        positions, slots, costs = model.problem.edges(sample.copy(), radii * model.active)
        beyond = (costs - model.floors[slots] - prices[slots]) / scales[slots]
        wanted = int((1 + margin) ** _SPACE * np.count_nonzero(beyond < 0))
        if wanted < len(beyond):
            margin = max(float(np.partition(beyond, wanted)[wanted]), params.least_margin)
        near = beyond <= margin
        return margin, model.problem.share_of_tiles(positions[near], slots[near], len(sample))

    def _follow(self, node: Node) -> None:
        """Have the radii leave the node's prices room to rise."""
        model, params, prices = self.model, self.params, node.multipliers.prices
        if prices is self._followed:
            return
        self._scales, radii, self._followed = self.scales(node), self.radii, prices
        prices = model.floors + prices
        # A price that its radius has held back gets more room.
        cramped = np.flatnonzero((radii > 0) & (prices > (1 - _AT_RADIUS) * radii))
        self._margins[cramped] = np.minimum(2 * self._margins[cramped], params.cores.margin)
        margins = self._margins * self._scales
        needed = np.minimum(prices + params.ascent.least_scale * margins, model.caps)
        tight = model.active & (radii < needed)
        if tight.any():
            # A block is read again as a whole, so all its radii may as well be renewed.
            width = model.problem.source.kernel.width
            renewed = tight.reshape(-1, width).any(axis=1).repeat(width) & model.active
            wanted = np.minimum(just_above(prices + margins), model.caps)
            self.lists.cover(np.where(renewed, wanted, radii))

    def _price(self, node: Node, likely: Mask) -> Node:
        self._follow(node)
        model, multipliers = self.model, node.multipliers
        if self._partial is None:
            evidence = price(model, self.lists, node.restriction, multipliers, likely)
            self._followed = evidence.multipliers.prices
            return self._with_entry_gain(node.proved(evidence), evidence.choice)
        with self._search.phase("partial pricing"):
            drawn = self._partial.draw(self._hints(node, self._partial))[node.centers] | likely
            part = price(
                model, self.lists, node.restriction.keep(drawn), multipliers, likely[drawn]
            )
        gains = np.zeros(len(drawn))
        gains[drawn] = part.choice.scores
        self._partial.note(part.restriction.centers, gains[drawn])
        node = node._replace(gains=gains, estimate=part.bound, evidence=None)
        return self._with_entry_gain(node, part.choice)

    def _with_entry_gain(self, node: Node, choice: Choice) -> Node:
        entry_gain = max(choice.entry_gain, self._least_entry_gain)
        if self.model.is_plain:
            return node._replace(entry_gain=entry_gain)
        return node._replace(
            entry_gain=entry_gain, gains=node.gains + (entry_gain - choice.entry_gain)
        )

    def _widen(self, node: Node, chosen: Integers) -> Node:
        """Note what centers outside the core cost the bound, and widen the next if that is much."""
        params, cost, forced = self.params, self._incumbent.best.cost, node.restriction.forced
        leak = self.rule.surplus(node.gains, forced, node.entry_gain)
        leak -= self.rule.surplus(node.gains[chosen], forced[chosen], node.entry_gain)
        gap = cost - node.estimate
        if not leak > max(
            params.cores.leak * gap, params.cores.leak * params.stopping.default_gap * cost
        ):
            return node._replace(leak=0.0)
        if leak > cost / 2:
            self._least_gain = 0
        if node.proximal * params.ascent.slow_cooling < params.ascent.warm:
            self.breadth *= params.cores.widening
        return node._replace(leak=leak)
