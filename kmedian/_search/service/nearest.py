"""The service without capacities: each customer goes to its nearest open center."""

from collections.abc import Callable
from contextlib import closing

import numpy as np

from kmedian._common.assignment import Assignment, assign
from kmedian._costs.problem import just_above
from kmedian._proof.ledger import Ledger
from kmedian._proof.log import ProofLog
from kmedian._search.ascent import Schedule, Stall
from kmedian._search.branching.cutting import cut_root, scaled_to_gap, suits_cuts
from kmedian._search.context import Search, Steps, StepsTo, jitter
from kmedian._search.heuristics.blind import is_blind, tabu_search
from kmedian._search.heuristics.nudging import nudging
from kmedian._search.heuristics.rounding import Rounder
from kmedian._search.heuristics.seeding import swap_first
from kmedian._search.heuristics.swaps import second_costs
from kmedian._search.lagrangian.fixed_core import FixedCore
from kmedian._search.lagrangian.node import Node
from kmedian._search.root import Root, Start, root_stall
from kmedian._search.schedule import Heuristic, Patience, attempt
from kmedian._search.service import Service
from kmedian._search.service.after_root import after_root
from kmedian._search.tree import Tree
from kmedian._typing import Floats, Indices

# A fixed core has exact lists and two cores, with wider radii: about so many times a core's bytes.
_FIXED_CORE_BYTES = 8


class NearestService(Service):
    """`root` is there after `bound`, unless the target was met without an ascent.

    Without `balls`, the tree splits on single centers.
    """

    def __init__(self, search: Search, log: ProofLog | None, balls: bool = True) -> None:
        super().__init__(search, log)
        self.root: Root | None = None
        self._balls, self._in_sweep, self._is_settled = balls, False, False

    def bound(self, start: Start | None) -> StepsTo[None]:
        """Swap unless there is a start, and then ascend."""
        search, incumbent, ascent = self.search, self.search.incumbent, self.search.params.ascent
        self._in_sweep = start is not None and start.in_sweep
        self._is_settled = start is not None and start.is_settled
        while not incumbent.on_target:
            self.root = None  # its lists are freed before others are read
            if start is None:
                swap_first(search)
                yield
                if incumbent.on_target:
                    return
            magnitude = search.model.magnitude(incumbent.best)
            root = Root(search, start)
            if self._is_settled:
                self.root = root
                root.proved()
                return
            if start is not None and start.enough and not incumbent.goal.exhaustive:
                root.proved()
                if incumbent.gap <= start.enough:
                    return
            schedule = root.schedule(ascent.hot if start is None else ascent.warm)
            if start is not None and start.in_sweep:
                schedule = schedule._replace(stall=root_stall(search.params, ascent.short_horizon))
            with search.phase("ascent"):
                yield from root.ascend(schedule, start is None or start.guides)
            self.root = root
            # An ascent takes its scale from its first solution, so a far cheaper one needs another.
            if incumbent.best.cost >= magnitude / 2:
                return
            start = None
            del root

    def improve(self) -> Steps:
        """Ascend again if that is cheap, and give each of the root's heuristics one turn."""
        search, incumbent, root = self.search, self.search.incumbent, self.root
        stopping, exhaustive = search.params.stopping, incumbent.goal.exhaustive
        is_loose = incumbent.goal.gap > stopping.default_gap
        if (exhaustive or is_loose) and (root is None or incumbent.on_target):
            return
        if root is None:  # cells have met the target, with centers that are only near the best
            attempt(search, nudging(search))
            return
        if self._is_settled and search.model.k < search.params.local.few_centers:
            return
        is_near_enough = self._in_sweep and incumbent.gap < stopping.loose_gap
        is_thorough = exhaustive or (root.has_cheap_core and not is_near_enough)
        # Before a tree on a fixed core, the cuts and the tree itself go on with the bound.
        if exhaustive:
            reheats = not self._suits_fixed_core(root)
        else:
            reheats = is_thorough and search.pool.edges < Patience(search).most
        if reheats:
            yield from root.reheat()
        for heuristic in after_root(root, is_thorough):
            if attempt(search, heuristic):
                yield

    def branch(self) -> Steps:
        """Close a gap that was asked for. Bounded work tries a wide one, where the count is free.

        The LP may then open a part of one center more than any solution, which a few branches mend.
        """
        search, incumbent = self.search, self.search.incumbent
        if search.is_done or self.root is None or incumbent.goal.is_start:
            return
        if incumbent.goal.exhaustive:
            yield from self._close_gap(self.root)
            return
        patience = Patience(search)
        is_wide = incumbent.gap > search.params.stopping.loose_gap
        if search.model.rule.count is None and is_wide and self._affords_nodes(self.root, patience):
            params, gap = search.params, incumbent.gap
            with closing(self._close_gap(self.root)) as steps:
                for count, _ in enumerate(steps, 1):
                    search.pool.edges += params.tree.least_turn  # what a node takes in Python
                    yield
                    if count % params.tree.first_nodes == 0:
                        before, gap = gap, incumbent.gap
                        if gap > (1 - params.stopping.progress) * before:
                            return
                    if patience.is_spent:
                        return

    def _affords_nodes(self, root: Root, patience: Patience) -> bool:
        """Whether the root was cheap, and a few nodes on all possible centers would be."""
        search, params = self.search, self.search.params
        if search.pool.edges >= patience.allowed:
            return False
        size = len(root.possible().centers) * root.pricing.bytes_per_center
        return size * params.tree.rounds * params.ascent.evaluations < patience.allowed

    def _close_gap(self, root: Root) -> StepsTo[None]:
        """Branch on one core of all possible centers or, failing that, price each node."""
        search = self.search
        # With few centers, a few branches gain more than any number of rounds.
        has_areas = search.model.k >= search.params.local.few_centers
        if has_areas or (self._suits_fixed_core(root) and not self._is_settled):
            with search.phase("ascent"):
                yield from self._narrow(root)
        if not search.is_done:
            is_fixed = self._suits_fixed_core(root)
            yield from self._branch_and_cut(root) if is_fixed else self._branch_and_price(root)

    def assign(self, centers: Indices, unserved_cost: float) -> Assignment:
        """Each customer goes to the cheapest of the centers."""
        problem, best = self.search.incumbent.model.problem, self.search.incumbent.best
        sizes = np.bincount(best.owner + 1)
        serves_all = problem.n_slots - sizes[0] == problem.source.n_customers
        if serves_all and np.count_nonzero(sizes[1:]) == len(centers) == len(best.centers):
            # The solution names everyone's center and leaves none empty, so no tie matters.
            cost = float((problem.weights * best.paid)[problem.active].sum())
            return Assignment(problem.by_customer(best.owner).astype(np.int64), cost)
        return assign(problem, centers, best.paid, unserved_cost)

    def _fits_fixed_core(self, root: Root) -> bool:
        """Whether there is memory for a core of all the centers that are still possible."""
        problem = self.search.model.problem
        size = _FIXED_CORE_BYTES * len(root.possible().centers) * root.pricing.bytes_per_center
        room = min(problem.memory, problem.source.largest_lists) + root.pricing.core_bytes
        return size <= room and self.search.params.uses("fixed core")

    def _suits_fixed_core(self, root: Root) -> bool:
        """Whether to branch on such a core. If its centers are much alike, a few stand for all."""
        model, params = self.search.model, self.search.params
        alike = params.tree.alike * model.k
        are_alike = (
            params.uses("priced tree")
            and self.search.incumbent.gap < params.stopping.loose_gap / 2
            and model.k <= params.tree.most_priced_centers
            and min(len(root.possible().centers), model.n / 2) >= alike
        )
        return self._fits_fixed_core(root) and not are_alike

    def _narrow(self, root: Root) -> Steps:
        """Shrink the gap without branching, which leaves fewer centers possible."""
        incumbent, params = self.search.incumbent, self.search.params
        yield from root.ascend(root.schedule(params.ascent.cool, is_patient=True))
        length = 1
        while not incumbent.done and not self._fits_fixed_core(root):
            gap = incumbent.gap
            root.rounder().anneal(root.node, length, heat=1)
            yield from root.ascend(root.schedule(params.ascent.warm / 2, is_patient=True))
            if incumbent.gap > (1 - params.stopping.wide_gap) * gap:
                return
            length *= 2

    def _branch_and_cut(self, root: Root) -> Steps:
        search, incumbent = self.search, self.search.incumbent
        node, ledger = root.possible(), Ledger(search.model, self._log)
        gap = max(incumbent.cutoff - node.region.bound, 0)
        radii = _useful_radii(root, gap)
        relaxation = FixedCore(root.pricing.units, node.centers, radii, search.params)
        node = scaled_to_gap(node, gap, search.params)
        rounder = root.rounder(node.centers)
        if incumbent.goal.exhaustive and suits_cuts(search, node):
            with search.phase("cuts"):
                for cut in cut_root(search, relaxation, ledger, node):
                    node = cut
                    attempt(search, rounder.rounding(node))
                    incumbent.offer_bound(ledger.bound)
                    yield
        heuristics = _beside_tree(search, lambda: rounder, node)
        yield from branch_on_core(
            search, relaxation, ledger, node, rounder, heuristics, self._balls
        )

    def _branch_and_price(self, root: Root) -> Steps:
        """Use the root's own rounds at each node, which needs no more memory than they do."""
        search, ascent = self.search, self.search.params.ascent
        node, ledger = root.possible(), Ledger(search.model, self._log)
        rounds, stall = 2 * search.params.tree.rounds, Stall(ascent.short_horizon)
        schedule = Schedule(ascent.warm, rounds, ascent.evaluations, stall, fixing=True)
        tree = Tree(search, root.pricing, ledger, schedule, None, self._balls)

        def round_node(split: Node) -> None:
            attempt(search, root.last_rounder().rounding(split))

        with search.phase("priced tree"):
            yield from tree.run(node, round_node, _beside_tree(search, root.rounder, node))


def branch_on_core(
    search: Search,
    relaxation: FixedCore,
    ledger: Ledger,
    root: Node,
    rounder: Rounder,
    heuristics: list[Heuristic],
    balls: bool,
) -> Steps:
    """Run the tree on a fixed core, where nodes are cheap enough to try several splits."""
    ascent = search.params.ascent
    trial = Schedule(root.proximal, 2, ascent.evaluations, fixing=True)
    schedule = trial._replace(
        proximal=root.proximal * ascent.cooling,
        rounds=search.params.tree.rounds,
        stall=Stall(ascent.short_horizon),
    )
    tree = Tree(search, relaxation, ledger, schedule, trial, balls)

    def round_node(split: Node) -> None:
        if tree.expanded % search.params.stopping.repeats == 1:
            attempt(search, rounder.rounding(split))

    with search.phase("fixed core"):
        yield from tree.run(root, round_node, heuristics)


def _beside_tree(search: Search, rounder: Callable[[], Rounder], root: Node) -> list[Heuristic]:
    """The heuristics that take turns with the tree."""

    def anneal(_: int) -> None:
        # Many short annealings, recombined, beat a few long ones.
        rounder().anneal(root, 2 * jitter(search.rng), 2 * jitter(search.rng), thorough=True)

    # With few centers and a good LP, annealing finds nothing that rounding the nodes does not.
    has_areas = search.model.k >= search.params.local.few_centers
    annealing = Heuristic("long annealing", anneal, lambda: has_areas or is_blind(search))
    return [annealing, tabu_search(search, lambda: rounder().core.centers)]


def _useful_radii(root: Root, gap: float) -> Floats:
    """Radii that leave prices room to rise as branches close centers."""
    search, prices = root.search, root.node.multipliers.prices
    model, units, scales = search.model, root.pricing.units, root.pricing.scales(root.node)
    # An edge dearer than its price by the whole gap is in no better solution.
    useless = prices + 2 * gap * units.factor / units.weights
    useless += search.params.cores.least_margin * scales
    second = second_costs(model, search.incumbent.best, search.params)
    ample = np.maximum(prices + scales, second - model.floors)
    radii = np.minimum(just_above(model.floors + np.minimum(useless, ample)), model.caps)
    return np.where(model.active, radii, 0)
