"""The heuristics with capacities, which all work on one plan."""

import numpy as np

from kmedian._proof.knapsacks import Edges
from kmedian._search.context import Search, jitter
from kmedian._search.lagrangian.node import Node
from kmedian._search.schedule import Heuristic
from kmedian._search.service.capacities.areas import Annealer
from kmedian._search.service.capacities.assignment import assign, assign_and_move
from kmedian._search.service.capacities.jumps import jumped
from kmedian._search.service.capacities.plan import Plan, edges_at_once, patch_of
from kmedian._search.service.capacities.rounding import round_values
from kmedian._typing import Floats, Indices


class Improver:
    """Offers the plan to the incumbent whenever it is cheaper."""

    def __init__(self, search: Search, plan: Plan) -> None:
        self._search, self._plan, self._annealer = search, plan, Annealer(search, plan)
        self._last_split: Node | None = None

    @property
    def magnitude(self) -> float:
        """About the plan's cost, whether or not it misses customers."""
        return self._plan.magnitude

    def repair(self) -> None:
        """Make room for the few customers that a first plan has missed, if that is quick."""
        plan, repeats, failures = self._plan, self._search.params.stopping.repeats, 0
        for _ in range(repeats * repeats):
            missed = len(plan.missed)
            if not missed or failures == repeats:
                break
            self._annealer.step(effort=1 / repeats)
            failures += len(plan.missed) >= missed
        self._offer()

    def try_assigning(self, centers: Indices) -> None:
        """Take what is cheaper of an assignment to these centers."""
        other = assign(self._search.model, centers, self._search.params)[0]
        self._plan.absorb(self._plan.centers, other.whole())
        self._offer()

    def start_from(self, centers: Indices) -> None:
        """Go on from these centers, which large clusters then move."""
        search, plan = self._search, self._plan
        other = assign(search.model, centers, search.params)[0]
        if len(plan.slots) < search.params.capacities.large_cluster * len(centers):
            # With small clusters a plan is rough until it is annealed, so it cannot be judged.
            plan.reset(other.whole())
        else:
            plan.absorb(plan.centers, other.whole())
            self._offer()
            if search.params.uses("jumps") and self._may_be_misplaced(len(centers)):
                with search.phase("jumps"):
                    centers = jumped(
                        search, other, self._annealer.merits, search.params.stopping.work / 2
                    )
            plan.absorb(plan.centers, assign_and_move(search, centers).whole())
        self._offer()

    def take(self, edges: Edges, used: Indices) -> None:
        """Take an assignment by these edges, one for each customer."""
        model, plan = self._search.model, self._plan
        patch = patch_of(edges, used)
        self._search.incumbent.offer(Plan(model, patch).solution())
        plan.absorb(plan.centers, patch)
        self._offer()

    def follow(self, node: Node, prices: Floats) -> None:
        """Have the annealer look where the node's gains and unweighted prices point."""
        model, annealer, params = self._search.model, self._annealer, self._search.params.capacities
        annealer.entry_gain = entry_gain = node.entry_gain
        annealer.merits = np.zeros(model.problem.n_centers)
        tie_breaks = params.decided * entry_gain * node.values
        annealer.merits[node.centers] = np.maximum(node.gains, 0) + tie_breaks
        if len(self._plan.slots) <= 2 * params.large_cluster * len(node.centers):
            count = params.candidates * model.k // params.area_clusters
            leaders = node.centers[np.argsort(-node.gains)[:count]]
            radii = np.where(model.active, model.floors + prices, 0)
            for batch in np.array_split(
                leaders, 1 + len(leaders) * model.n // model.k // edges_at_once(model)
            ):
                positions, slots, costs = model.problem.edges(batch, radii)
                order = np.argsort(model.floors[slots] - costs, kind="stable")
                annealer.homes[batch[positions[order]]] = slots[order]

    def note_split(self, node: Node) -> None:
        """A node of the tree has been split. Its LP values may start the next annealing."""
        self._last_split = node

    def heuristics(self) -> list[Heuristic]:
        """Those that take turns with the tree: jumps, and annealing areas."""

        def jump(work: int) -> None:
            search, plan = self._search, self._plan
            work = max(work, search.params.local.long_work)
            centers = jumped(search, plan, self._annealer.merits, work)
            if not np.array_equal(centers, plan.centers):
                plan.absorb(plan.centers, assign_and_move(search, centers).whole())
                self._offer()

        def is_worth_jumping() -> bool:
            # Annealing moves small clusters better, unless some part lacks a center. The LP that
            # judges a jump says little of clusters of a few customers.
            params, size = self._search.params, self._cluster_size
            is_few = self._may_be_misplaced(self._search.model.k)
            is_large = size >= params.capacities.large_cluster
            return (is_large and is_few) or (self._is_wide and size >= params.capacities.shortlist)

        def is_worth_annealing() -> bool:
            # Single customers hardly matter to a cluster that is larger than any area.
            is_small = self._cluster_size < self._search.params.capacities.whole_area
            return is_small or bool(len(self._plan.missed))

        return [
            Heuristic("jumps", jump, is_worth_jumping),
            Heuristic("area annealing", self._anneal_beside_tree, is_worth_annealing),
        ]

    @property
    def _is_wide(self) -> bool:
        return self._search.incumbent.gap > self._search.params.stopping.weak_gap / 2

    def _may_be_misplaced(self, count: int) -> bool:
        """With few centers, one that is out of place costs much.

        Among rows of many dimensions few are good centers, so there only a wide gap suggests it.
        """
        is_of_rows = self._search.model.problem.source.is_of_rows
        return count < self._search.params.local.few_centers and (self._is_wide or not is_of_rows)

    def _anneal_beside_tree(self, _: int) -> None:
        search, plan, node = self._search, self._plan, self._last_split
        self._last_split = None
        if node is not None and len(plan.slots) <= search.params.capacities.whole_area:
            start = round_values(search.model, node.all_values(search.model), search.rng)
            self._annealer.rework(plan.centers, plan.slots, start)
        else:
            self._annealer.step(2 * jitter(search.rng), is_warm=True)
        self._offer()

    @property
    def _cluster_size(self) -> float:
        return len(self._plan.slots) / max(len(self._plan.centers), 1)

    def _offer(self) -> None:
        if self._plan.cost < self._search.incumbent.best.cost:
            self._search.incumbent.offer(self._plan.solution())
