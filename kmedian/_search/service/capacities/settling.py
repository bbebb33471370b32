"""Solutions from a node of the tree: settle the centers, and then assign the customers whole."""

import numpy as np

from kmedian._kernels.capacities.network import Options
from kmedian._kernels.capacities.splits import likeliest_edges
from kmedian._kernels.capacities.transport import Transport
from kmedian._proof.capacities import limits_of
from kmedian._proof.region import Region
from kmedian._search.context import Search, jitter, seed_from
from kmedian._search.lagrangian.node import Node
from kmedian._search.service.capacities.improving import Improver
from kmedian._search.service.capacities.knapsacks import Knapsacks
from kmedian._search.service.capacities.rounding import round_values
from kmedian._search.service.capacities.whole import all_open, anneal_chains
from kmedian._typing import Floats, Indices


class Settler:
    """Gives the `improver` each assignment that fits. Nodes must come from a step."""

    def __init__(self, search: Search, relaxation: Knapsacks, improver: Improver) -> None:
        self._search, self._relaxation, self._improver = search, relaxation, improver
        self._edges = relaxation.edges
        self._rents = np.zeros(self._edges.outside)
        self._tried: set[bytes] = set()

    def round(self, node: Node, within: Region) -> None:
        """Try the node's likeliest centers, and those that gain most, unless they have been tried.

        Their customers may use all edges `within` a region that holds the node.
        """
        volume, rng = node.volume, self._search.rng
        assert volume is not None
        assert within.edges is not None
        values, listed = volume.values, volume.options.listed_centers
        noise = self._search.params.capacities.decided * rng.random(len(values))
        choices = [np.sort(listed[volume.choice(keys)]) for keys in (values - 0.5 + noise, None)]
        if not self._tried:  # where centers are much alike, their neighbourhoods' sums tell more
            choices.append(round_values(self._search.model, node.all_values(self._search.model)))
        for centers in choices:
            if centers.tobytes() not in self._tried:
                self._tried.add(centers.tobytes())
                self._round_lp(centers, within.edges)

    def dive(self, node: Node) -> None:
        """Fix the surest centers and then customers, ascend, and repeat while that is cheap."""
        incumbent, params = self._search.incumbent, self._search.params
        pool = self._search.pool
        until = pool.edges + params.stopping.work / params.stopping.repeats
        for _ in range(params.ascent.rounds):
            is_settled = node.restriction.forced.all()
            narrower = self._with_customers(node) if is_settled else self._with_centers(node)
            if narrower is None or pool.edges > until:
                return
            node = self._relaxation.step(narrower, node.proximal, params.ascent.evaluations)
            if node.region.bound >= incumbent.coarse_cutoff:
                return
            self.round(node, node.region)
            if node.restriction.forced.all():
                self._round_flows(node)

    def _with_centers(self, node: Node) -> Node:
        """The node with the likeliest centers forced or, if none is likely, the rest closed."""
        restriction, params = node.restriction, self._search.params.capacities
        values = np.where(restriction.forced, 0, node.values)
        if values.max() < params.decided:
            values, restriction = (
                node.values[restriction.forced],
                restriction.keep(restriction.forced),
            )
            node = node._replace(values=values)
        else:
            count = max(
                int(params.sure * values.sum()), int((values > 1 - params.decided).sum()), 1
            )
            forced = restriction.forced.copy()
            forced[self._surest(values)[:count]] = True
            restriction = restriction._replace(forced=forced)
        return node._replace(region=node.region.within(restriction))

    def _with_customers(self, node: Node) -> Node | None:
        """The node with the surest of the largest customers settled, if any has a choice."""
        volume, alive, model = node.volume, node.region.edges, self._search.model
        assert volume is not None
        assert alive is not None
        likeliest, shares, others = likeliest_edges(volume.options, volume.flows)
        if not len(likeliest):
            return None
        slots, params = self._edges.slots[likeliest], self._search.params.capacities
        order = np.argsort(-limits_of(model).demands[slots], kind="stable")
        large = order[: max(2 * len(node.centers), params.shortlist)]
        large = large[self._surest((shares - others)[large])[: int(params.sure * len(large)) or 1]]
        only = np.full(model.problem.n_slots, -1, np.int32)
        only[slots[large]] = likeliest[large]
        only = only[self._edges.slots[alive]]
        alive = alive[(only < 0) | (only == alive)]
        return node._replace(region=node.region.within(node.restriction)._replace(edges=alive))

    def _surest(self, keys: Floats) -> Indices:
        """The order of falling keys, after some noise."""
        noise = self._search.params.capacities.sure * self._search.rng.random(len(keys))
        return np.argsort(-keys * (1 + noise), kind="stable").astype(np.int32)

    def _round_lp(self, centers: Indices, edges: Indices) -> None:
        """The LP costs little, and shows most choices of centers to be too dear."""
        search, options = self._search, all_open(self._edges.network, centers, edges)
        lp = Transport(options, self._rents[centers])
        cost, params = lp.solve() + search.model.rule.charge(centers), search.params
        if cost >= search.incumbent.coarse_cutoff:
            return
        self._rents[centers] = lp.rents
        lp.dive(len(centers))
        self._anneal(options, lp.rounded(), lp.rents)
        # Annealing moves few customers of a large cluster, and those may not end an overload.
        is_large = search.model.n >= params.capacities.large_cluster * len(centers)
        if is_large and cost < (1 - params.stopping.weak_gap) * search.incumbent.best.cost:
            self._improver.try_assigning(centers)

    def _round_flows(self, node: Node) -> None:
        """Where few customers fill a center, the knapsacks are a far better guide than the LP."""
        volume, rents = node.volume, np.zeros(self._edges.outside)
        assert volume is not None
        assert node.region.edges is not None
        rents[volume.options.listed_centers] = volume.rents
        options = all_open(self._edges.network, node.centers, node.region.edges)
        if not options.is_empty:
            likeliest, rents = likeliest_edges(volume.options, volume.flows)[0], rents[node.centers]
            self._anneal(options, options.nearest_to(likeliest, rents), rents)

    def _anneal(self, options: Options, chosen: Indices, rents: Floats) -> None:
        rng, params = self._search.rng, self._search.params
        found = anneal_chains(options, chosen, rents, params, jitter(rng), seed_from(rng))
        if found is not None:
            self._improver.take(self._edges, found)
