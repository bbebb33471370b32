"""Replays a search with capacities that lists its edges, and so can rule them out one by one."""

import math
from dataclasses import replace
from fractions import Fraction

import numpy as np

from kmedian._instance import proof_format as records
from kmedian._instance.instance import Instance
from kmedian._typing import Floats
from kmedian._verify.formula import exact_product
from kmedian._verify.proof.capacitated import AmountPricer, CapacitatedReplay
from kmedian._verify.proof.gains import Question
from kmedian._verify.proof.network import Network
from kmedian._verify.proof.packing import Packing
from kmedian._verify.proof.search import Region, Step
from kmedian._verify.service import require


class ListedReplay(CapacitatedReplay):
    """Until a record lists the edges, it is its base class. No bound need go beyond the `claim`."""

    def __init__(
        self,
        instance: Instance,
        claim: float,
        question: Question,
        search: records.Search,
        highest: Floats,
    ) -> None:
        super().__init__(instance, question, search, highest)
        sunk = exact_product(question.weights, search.bases) + question.rule.sunk
        self._enough = math.nextafter(float(Fraction(claim) - sunk), math.inf)
        self._network: Network | None = None

    def apply(self, record: Step) -> None:
        if isinstance(record, records.Edges):
            self._list(record)
        elif isinstance(record, records.Packing | records.Count | records.Use):
            require(self._network is not None, "it comes before the edges are listed")
            require(record.region in self._open, f"region {record.region} is not open")
            region = self._open.pop(record.region)
            if isinstance(record, records.Use):
                self._use(region, record)
            elif isinstance(record, records.Count):
                self._count(region, record)
            else:
                self._open[record.region] = self._pack(region, record)
        else:
            super().apply(record)

    def _keep_edges(self) -> None:
        if self._network is None:
            super()._keep_edges()

    def _list(self, record: records.Edges) -> None:
        require(
            self._network is None and self._open.keys() == {0},
            "edges are listed only once, and before any split",
        )
        question, root = self._question, self._open[0]
        pricer = AmountPricer(question, self.bases, record.reach)
        self._network = Network(self._instance, question, self.bases, pricer, root.allowed, record)
        self._open[0] = replace(root, edges=np.arange(len(self._network.costs), dtype=np.int32))

    def _count(self, region: Region, record: records.Count) -> None:
        """Whatever the centers, each solution opens at most so many of them, or more."""
        allowed, forced, marked = region.allowed, region.forced, region.mark(record.centers)
        require(0 <= record.most <= len(allowed), "it needs a count that the centers can have")
        tallies, centers = region.tallies, allowed[marked]
        missed = replace(region, allowed=allowed[~marked], forced=forced[~marked])
        if record.most:
            missed = replace(region, tallies=(*tallies, (centers, -record.most)))
        self._add_parts(
            record, missed, replace(region, tallies=(*tallies, (centers, record.most + 1)))
        )

    def _use(self, region: Region, record: records.Use) -> None:
        """In each solution, the edge's customer is served by that edge or by another."""
        assert self._network is not None
        assert region.edges is not None
        edges, customers = region.edges, self._network.customers
        require((is_it := edges == record.edge).any(), "it names an edge that the region lacks")
        is_rival = (customers[edges] == customers[record.edge]) & ~is_it
        self._add_parts(record, *(replace(region, edges=edges[~out]) for out in (is_it, is_rival)))

    def _pack(self, region: Region, record: records.Packing) -> Region:
        """The region with the bound of these multipliers, less the solutions that they fix out."""
        assert self._network is not None
        edges = region.edges
        assert edges is not None
        closed, opened = region.mark(record.closed), region.mark(record.opened)
        require(not (closed & opened).any(), "it fixes a center both ways")
        require(
            len(record.prices) == len(self.bases) and len(record.of_tallies) == len(region.tallies),
            "it needs one multiplier for each customer and each tally",
        )
        require(
            all(
                ((part >= 0) & (part < np.inf)).all() for part in (record.prices, record.of_tallies)
            ),
            "its multipliers must be finite and at least 0",
        )
        is_barred = np.isin(edges, record.barred)
        require(is_barred.sum() == len(record.barred), "it bars an edge that the region lacks")
        packing = Packing(self._network, self._rule, region, record, self._enough)
        region = replace(region, bound=max(region.bound, packing.bound))
        if (closed | opened).any() or is_barred.any():
            fixed_out = region.bound
            if region.bound < self._enough:
                barred = edges[is_barred]
                # An edge to a center that is closed here goes with that center.
                barred = barred[~np.isin(self._network.centers[barred], record.closed)]
                fixed_out = min(
                    packing.if_fixed(np.flatnonzero(closed), opens=True).min(initial=np.inf),
                    packing.if_fixed(np.flatnonzero(opened), opens=False).min(initial=np.inf),
                    packing.if_used(barred),
                )
            self._dropped = min(self._dropped, max(float(fixed_out), region.bound))
        allowed, forced = region.allowed[~closed], (region.forced | opened)[~closed]
        return replace(region, allowed=allowed, forced=forced, edges=edges[~is_barred])
