"""The heuristics with capacities, which take turns on one plan."""

from collections.abc import Iterator

import numpy as np

from kmedian._search.capacities.assignment import settle
from kmedian._search.capacities.diving import all_values
from kmedian._search.capacities.plan import Plan, completed
from kmedian._search.capacities.regions import Annealer
from kmedian._search.capacities.rounding import round_values
from kmedian._search.incumbent import Incumbent
from kmedian._search.lagrangian.node import Node
from kmedian._search.params import Params
from kmedian._typing import Indices


class Improver:
    """Offers the plan to the incumbent whenever it is cheaper."""

    def __init__(
        self, incumbent: Incumbent, plan: Plan, rng: np.random.Generator, params: Params
    ) -> None:
        self.plan, self.annealer = plan, Annealer(plan, rng, params)
        self._incumbent, self._model, self._rng, self._params = incumbent, plan.model, rng, params
        # The work that relocating has had beyond its share, and that recombining has waited for.
        self._relocating, self._recombining = 0.0, 0.0
        self._fruitless = 0

    @property
    def cluster_size(self) -> float:
        """The customers for each open center."""
        return len(self.plan.slots) / max(len(self.plan.centers), 1)

    def repair(self) -> None:
        """Make room for the few customers that a first plan has missed, if that is quick."""
        plan, params, failures = self.plan, self._params, 0
        for _ in range(params.regions.repairs):
            if not (missed := len(plan.missed)) or failures == params.heuristics.tries:
                break
            self.annealer.step(params.regions.brief)
            failures += len(plan.missed) >= missed
        self._offer()

    def try_centers(self, centers: Indices, settles: bool = True) -> None:
        """Go on from these centers, as far as that is cheaper."""
        plan, params = self.plan, self._params.regions
        is_large = len(plan.slots) >= params.rivals * len(centers) // 2
        turns = params.turns * (settles and is_large)
        other = settle(self._model, centers, self._rng, self._params, turns)
        if settles and not is_large:  # with small clusters a plan is rough until it is annealed
            plan.reset(other.whole())
        else:
            plan.absorb(plan.centers, other.whole())
        self._offer()

    def take(self, owner: Indices) -> None:
        """Take an assignment that came up in the knapsacks."""
        patch = completed(self._model, self.plan.slots, owner[self.plan.slots])
        self._incumbent.offer(Plan(self._model, patch).solution())
        self.plan.absorb(self.plan.centers, patch)
        self._offer()

    def follow(self, node: Node) -> None:
        """Have the annealer look where the node's multipliers point."""
        model, annealer = self._model, self.annealer
        annealer.level = node.level
        annealer.merits = np.zeros(model.problem.n_centers)
        annealer.merits[node.centers] = np.maximum(node.gains, 0) + node.level * node.values / 10
        if len(self.plan.slots) <= self._params.regions.rivals * len(node.centers):
            some = node.centers[np.argsort(-node.gains)[: 20 * model.k]]
            radii = np.where(model.active, model.floors + node.multipliers.prices, 0)
            for batch in np.array_split(some, 1 + len(some) * model.n // model.k // 2**18):
                positions, slots, costs = model.problem.edges(batch, radii)
                order = np.argsort(model.floors[slots] - costs, kind="stable")
                annealer.homes[batch[positions[order]]] = slots[order]

    def anneal(self, passes: float) -> Iterator[None]:
        """Go over the customers about so many times, and longer while some are missed."""
        params, plan = self._params.regions, self.plan
        size = max(params.customers, params.clusters * self.cluster_size)
        steps, most = passes * max(len(plan.slots) / size, 1), len(plan.missed) + 20
        while steps > 0 and not self._incumbent.on_target:
            steps -= not (len(plan.missed) and (most := most - 1) > 0)
            if self._model.selection.costs is not None and passes > 1:
                self.take_turn(None, 1)
            elif self.annealer.step():
                self._offer()
            yield

    def take_turn(self, node: Node | None, effort: float) -> None:
        """Run whichever heuristic is due. A node's LP values may be its start."""
        plan, annealer, rng, params = self.plan, self.annealer, self._rng, self._params
        pool, columns = self._model.problem.pool, annealer.columns
        before, interval = pool.edges, params.columns.interval * (columns.region if columns else 0)
        if columns is not None and self._recombining > interval:
            # After a model that did not pay, the next waits longer.
            has_paid = annealer.recombine()
            self._fruitless = self._fruitless // 2 if has_paid else self._fruitless + 1
            self._recombining = -interval * self._fruitless / 2
        elif self._relocating < 0 and self.cluster_size >= params.sites.smallest:
            annealer.relocate()
            self._relocating += pool.edges - before + 1
        elif node is not None and len(plan.slots) <= params.regions.whole:
            start = round_values(self._model, all_values(self._model, node), rng)
            annealer.rework(plan.centers, plan.slots, start)
        else:
            annealer.step(effort * rng.uniform(0.5, 1.5), is_warm=True)
        self._relocating -= params.sites.share * (pool.edges - before)
        self._recombining += pool.edges - before
        self._offer()

    def _offer(self) -> None:
        if self.plan.cost < self._incumbent.best.cost:
            self._incumbent.offer(self.plan.solution())
