"""Bounds nodes by 0-1 knapsacks on listed edges."""

from collections.abc import Callable, Iterator

import numpy as np

from kmedian._kernels.capacities.volume import Volume
from kmedian._proof.bounds import Multipliers
from kmedian._proof.certificate import OPTIMAL_GAP
from kmedian._proof.knapsacks import Edges
from kmedian._proof.region import Split
from kmedian._search.context import Search
from kmedian._search.lagrangian.node import Node
from kmedian._search.lagrangian.relaxation import Relaxation
from kmedian._search.service.capacities.splits import splits
from kmedian._typing import Floats, Indices

# What a round takes outside its kernels, as work.
_OVERHEAD = 10**5
# A bound is rounded down by up to so many times the relative error of a sum.
_ROUNDINGS = 8


class Knapsacks(Relaxation):
    """A relaxation whose prices are weighted.

    A round is a run of subgradient steps, and its proximal parameter is the stride under which it
    may stall. `found` is given the edges of any assignment that comes up, fits and serves everyone.
    `magnitude` is a guess of the cost, for as long as there is no solution.
    """

    is_precise = False

    def __init__(
        self, search: Search, edges: Edges, magnitude: float, found: Callable[[Indices], None]
    ) -> None:
        super().__init__(search.model, search.params)
        self.edges, self._incumbent = edges, search.incumbent
        self._found, self._magnitude = found, magnitude

    def step(self, node: Node, proximal: float, evaluations: int) -> Node:
        """Take up to so many steps from the node, price its centers, and fix centers and edges."""
        model, params, incumbent = self.model, self.params.capacities, self._incumbent
        bound, cutoff = node.region.bound, incumbent.coarse_cutoff
        aim = min(cutoff, 2 * bound + self._magnitude)
        gap = max(aim - bound, OPTIMAL_GAP * aim)
        packings = self.edges.packings(node.region, params.slack * gap / model.k)
        volume, prices = Volume(packings, model.k), np.concatenate(node.multipliers[:2])
        # Steps that aimed at the cutoff itself would only come ever nearer to it.
        beyond = max(params.overshoot * gap, min(incumbent.best.cost - cutoff, gap))
        # The proof loses a little to rounding, and to knapsacks that are solved anew.
        lost = _ROUNDINGS * self.edges.rounding * (aim + prices.sum()) + params.slack * beyond / 2
        enough = aim + min(beyond / 2, lost)
        finest = proximal
        if not node.restriction.forced.all():
            # To choose a split on centers takes good LP values, however wide the gap is.
            finest = min(finest, self.params.stopping.default_gap * aim / gap)
            evaluations = max(evaluations, self.params.tree.exact_evaluations)
        volume.ascend(prices, aim + beyond, enough, finest, evaluations)
        model.problem.pool.edges += _OVERHEAD
        if volume.cost < incumbent.best.cost:
            self._found(volume.assignment)
        region, kept, net = self.edges.prove(node.region, packings, prices, incumbent.coarse_cutoff)
        # A few steps say little of the LP values, so the earlier ones count too.
        share = volume.steps / (volume.steps + self.params.ascent.evaluations)
        values = node.values + share * (volume.values - node.values)
        n_slots = model.problem.n_slots
        return node._replace(
            region=region, multipliers=Multipliers(prices[:n_slots], prices[n_slots:]),
            values=values[kept], gains=net[kept], estimate=region.bound, proximal=proximal,
            volume=volume,
        )  # fmt: skip

    def split_customers(self, root: Node) -> Node:
        """The root at about the best prices of the LP in which customers may be split."""
        incumbent, params, model = self._incumbent, self.params, self.model
        prices, bound = root.multipliers.prices.copy(), incumbent.certificate.bound
        for _ in range(params.ascent.rounds):
            aim = min(incumbent.best.cost, 2 * bound + self._magnitude)
            enough = min(aim, (incumbent.target + incumbent.best.cost) / 2)
            # The last strides are finer than the default gap, however wide the true one is.
            finest = params.stopping.default_gap * aim / max(aim - bound, OPTIMAL_GAP * aim) / 2
            volume = Volume(self.edges.packings(root.region, 0, is_split=True), model.k)
            before, bound = bound, volume.ascend(
                prices, aim, enough, finest, params.capacities.evaluations
            )  # fmt: skip
            if bound >= incumbent.target or bound - before <= (aim - before) / 2:
                break
        multipliers = Multipliers(np.minimum(prices, self.edges.reach))
        return root._replace(multipliers=multipliers, values=volume.values, volume=volume)

    def prove(self, node: Node) -> Node:
        """Each step has proved its bound."""
        return node

    def splits(
        self, node: Node, merits: Floats, rng: np.random.Generator, singly: bool
    ) -> Iterator[tuple[int, Split]]:
        """On centers until all are decided, and then on who serves a customer."""
        return splits(self.edges, node, merits, singly, self.params)
