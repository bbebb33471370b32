"""The search on listed edges: the LP, the knapsacks at the root, and the tree."""

from functools import partial

import numpy as np

from kmedian._costs.problem import just_above
from kmedian._proof.bounds import Multipliers, price
from kmedian._proof.knapsacks import Edges
from kmedian._proof.ledger import Ledger
from kmedian._proof.log import ProofLog
from kmedian._search.ascent import Schedule, Stall, ascend
from kmedian._search.context import Search, Steps
from kmedian._search.lagrangian.node import Node
from kmedian._search.schedule import Heuristic, Patience, attempt
from kmedian._search.service.capacities.improving import Improver
from kmedian._search.service.capacities.knapsacks import Knapsacks
from kmedian._search.service.capacities.listing import Listing
from kmedian._search.service.capacities.settling import Settler
from kmedian._search.tree import Tree
from kmedian._typing import Floats


class Branching:
    """A search of a listing's root, on its edges.

    Attributes:
        is_cramped: Whether the tree has ended since a price needs edges that are not listed.
    """

    def __init__(
        self, search: Search, listing: Listing, improver: Improver, log: ProofLog | None
    ) -> None:
        root, reach = listing
        self._search, self._improver, self.is_cramped = search, improver, False
        if not search.incumbent.goal.exhaustive:  # a small problem simply gets its optimum
            search.incumbent.aim_at_optimum()
        with search.phase("edges"):
            self._edges = Edges(search.model, root.centers, reach)
        take = partial(improver.take, self._edges)
        self._relaxation = Knapsacks(search, self._edges, improver.magnitude, take)
        self._settler = Settler(search, self._relaxation, improver)
        self._ledger = Ledger(search.model, log)
        self.root = root._replace(region=self._ledger.narrow(root.region, self._edges))
        self._last = self.root

    def bound_split(self) -> Steps:
        """Solve the LP in which customers may be split, offer its prices, and round it."""
        search, model = self._search, self._search.model
        with search.phase("ascent"):
            self.root = root = self._relaxation.split_customers(self.root)
            prices = self._unweighted(root)
            radii = np.where(model.active, just_above(model.floors + prices), 0)
            everything = root.restriction.everything(model)
            evidence = price(model, model.problem.stream(radii), everything, Multipliers(prices))
            search.incumbent.offer_certificate(evidence)
        yield
        self._round(root)
        yield

    def bound_whole(self, patience: Patience) -> Steps:
        """Ascend with knapsacks, and round after each round."""
        search, incumbent, params = self._search, self._search.incumbent, self._search.params
        if incumbent.lower_bound >= incumbent.coarse_cutoff:
            return
        schedule = Schedule(
            params.ascent.cool, params.stopping.repeats, params.capacities.evaluations,
            Stall(params.ascent.horizon), cooling=1,
        )  # fmt: skip
        rounds = ascend(
            self._relaxation, self.root, schedule, lambda: incumbent.coarse_cutoff, self._ledger
        )
        with search.phase("knapsacks"):
            for self.root in rounds:
                incumbent.offer_bound(self._ledger.bound)
                self._round(self.root)
                yield
                if patience.is_spent:
                    return

    def branch(self, patience: Patience) -> Steps:
        """Run the tree in turns with the heuristics, until the goal is met or patience ends."""
        search, params, root = self._search, self._search.params, self.root
        if patience.is_spent or root.region.bound >= search.incumbent.coarse_cutoff:
            return
        self._last = root
        self._improver.follow(self._scored(root), self._unweighted(root))
        dives = Heuristic("knapsack dive", lambda _: self._settler.dive(self._last))
        trial = Schedule(params.ascent.warm, 1, params.ascent.evaluations, cooling=1)
        schedule = trial._replace(
            rounds=2,
            evaluations=params.capacities.evaluations // 2,
            stall=Stall(params.ascent.short_horizon),
        )
        tree = Tree(search, self._relaxation, self._ledger, schedule, trial)
        # The more separate areas a solution has, the less a tree can do for it.
        share = params.tree.least_share + params.capacities.share * (
            1 + search.model.k / params.capacities.area_clusters / 2
        )
        # A dive may take all the work there is, so a plan that is far from its bound comes first.
        others = self._improver.heuristics()
        is_wide = search.incumbent.gap > params.stopping.weak_gap
        heuristics = [*others, dives] if is_wide else [dives, *others]
        with search.phase("tree"):
            for _ in tree.run(root, self._note, heuristics, share, share * patience.spent):
                yield
                if self.is_cramped or patience.is_spent:
                    return
        is_proved = search.incumbent.lower_bound >= search.incumbent.coarse_cutoff
        self.is_cramped = not is_proved and bool(self._edges.is_short.any())

    def _note(self, node: Node) -> None:
        """A node has been split. Its LP values guide the heuristics."""
        self._last, self.is_cramped = node, self._edges.cramps(node.region, node.multipliers.prices)
        self._improver.note_split(node)
        self._round(node)

    def _round(self, node: Node) -> None:
        search, root = self._search, self.root.region
        if node.region.bound < search.incumbent.coarse_cutoff:
            attempt(search, Heuristic("settling", lambda _: self._settler.round(node, root)))

    def _scored(self, node: Node) -> Node:
        """The node with gains that compare with an entry gain, as the rule would have them."""
        rule, (centers, forced, _) = self._search.model.rule, node.restriction
        charges = rule.terms(centers).charges
        gains = np.maximum(node.gains + (0 if charges is None else charges), 0)
        choice = rule.best(gains, centers, forced & ~forced.all())
        entry_gain = choice.entry_gain if choice.entry_gain < np.inf else 0.0
        return node._replace(gains=np.nan_to_num(choice.scores), entry_gain=entry_gain)

    def _unweighted(self, node: Node) -> Floats:
        model = self._search.model
        return np.where(model.active, node.multipliers.prices / model.weights, 0)
