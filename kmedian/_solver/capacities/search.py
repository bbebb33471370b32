"""The method with capacities: start, bound with rents, anneal, bound with knapsacks, branch."""

from collections.abc import Callable, Generator, Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from kmedian._solver.branching.tree import Tree
from kmedian._solver.capacities.assignment import Duals, assign, settle
from kmedian._solver.capacities.diving import all_values, dive
from kmedian._solver.capacities.knapsacks import Knapsacks
from kmedian._solver.capacities.limits import limits_of
from kmedian._solver.capacities.plan import Plan, completed
from kmedian._solver.capacities.regions import Annealer
from kmedian._solver.capacities.rents import bound_split, start_from_cells
from kmedian._solver.capacities.rounding import as_choice, overflow, round_values
from kmedian._solver.heuristics.root import Start
from kmedian._solver.incumbent import Incumbent
from kmedian._solver.lagrangian.ascent import Schedule, ascend
from kmedian._solver.lagrangian.node import Node
from kmedian._solver.model import Model, Solution
from kmedian._solver.params import Params
from kmedian._solver.proof.ledger import Ledger
from kmedian._solver.proof.log import ProofLog
from kmedian._typing import Indices


def first_plan(model: Model, centers: Indices, params: Params) -> tuple[Plan, Duals]:
    """From centers that were chosen without regard to capacities, or as many that follow demand."""
    limits, problem = limits_of(model), model.problem
    centers = as_choice(model, model.indicator(centers), len(centers))
    is_large = model.n * len(centers) > params.regions.few_pairs
    if is_large and overflow(model, centers) > params.diving.overflow and not limits.held.any():
        shares = np.bincount(problem.cheapest() + 1, limits.demands, problem.n_centers + 1)[1:]
        spread = round_values(model, shares * (len(centers) / shares.sum()))
        centers = min(centers, spread, key=lambda some: overflow(model, some))
    return assign(model, centers, params)


class Search:
    """Improves the incumbent, which may have no solution yet.

    `log` is read only once it has one, so it may be set until then.
    """

    def __init__(
        self,
        incumbent: Incumbent,
        plan: Plan,
        duals: Duals,
        rng: np.random.Generator,
        params: Params,
    ) -> None:
        self.log: ProofLog | None = None
        self._duals = duals
        self.plan, self._incumbent, self._rng, self._params = plan, incumbent, rng, params
        self._model, self._annealer = incumbent.model, Annealer(plan, rng, params)

    def repair(self) -> None:
        """Make room for the few customers that a first plan has missed, if that is quick."""
        plan, failures = self.plan, 0
        for _ in range(self._params.regions.repairs):
            if not (missed := len(plan.missed)) or failures == self._params.heuristics.tries:
                break
            self._annealer.step(0.2)
            failures += len(plan.missed) >= missed
        self._offer()

    def run(self, relaxed: Callable[[], tuple[Solution, Start]]) -> Iterator[None]:
        """Pause wherever a run may report or stop. `relaxed` is the answer without capacities."""
        incumbent, params = self._incumbent, self._params
        guide, start = relaxed()
        model, centers = self._model, as_choice(self._model, start.values, len(guide.centers))
        is_given = np.count_nonzero(limits_of(model).held) == model.selection.count
        if not is_given and overflow(model, centers) <= params.diving.overflow:
            self._try(centers, 0)
        yield
        if incumbent.on_target:
            return

        # Bound with customers split, and round that LP. Cells of points do most of that work.
        guide, diver = replace(guide, cost=max(guide.cost, self.plan.magnitude / 2)), None
        if is_given:
            prices = np.where(model.active, self._duals.prices / model.weights, 0)
            start = start._replace(prices=np.maximum(model.floors + prices, start.prices))
        else:
            start, diver = yield from start_from_cells(incumbent, guide, start, params)
        if diver is not None:
            self._try(round_values(model, diver(None)), params.regions.turns)
            yield
        root = yield from bound_split(incumbent, guide, start, params)
        is_lumpy = len(self.plan.slots) <= params.knapsacks.largest * model.k
        if not incumbent.on_target:
            self._follow(root)
            if diver is None and not is_given:
                diver = partial(dive, model, guide, root, params)
                self._try(round_values(model, diver(None)), params.regions.turns)
            # Annealing cannot move large clusters far.
            for _ in range(0 if is_lumpy else params.heuristics.tries):
                if diver is not None and incumbent.gap > params.branching.weak_gap:
                    yield
                    self._try(round_values(model, diver(self._rng)), params.regions.turns)
            yield from self._anneal(int(is_lumpy or len(self.plan.missed) > 0))
        weighted = root.multipliers._replace(prices=root.multipliers.prices * self._model.weights)
        region = root.region._replace(inferences=())
        root = root._replace(multipliers=weighted, region=region._replace(bound=0.0), evidence=None)

        # Without a solution so far, only the tree can find one or prove that there is none.
        if incumbent.best.cost == np.inf and not incumbent.done:
            yield from self._find_any(root)
        if incumbent.best.cost == np.inf or incumbent.on_target:
            return

        # Bound with customers whole, anneal, and branch.
        if not (is_lumpy or incumbent.goal.exhaustive):
            return
        ledger, relaxation = Ledger(self._model, self.log), self._relaxation(root)
        root = yield from self._bound_whole(relaxation, ledger, root)
        yield from self._anneal(params.regions.passes)
        if incumbent.goal.exhaustive:
            yield from self._branch(relaxation, ledger, root, lambda _: False)

    def _relaxation(self, root: Node) -> Knapsacks:
        return Knapsacks(self._incumbent, root, self.plan.magnitude, self._found, self._params)

    def _bound_whole(
        self, relaxation: Knapsacks, ledger: Ledger, root: Node
    ) -> Generator[None, None, Node]:
        params, incumbent = self._params.knapsacks, self._incumbent
        schedule = Schedule(params.stride, 1, params.evaluations, True)
        for _ in range(params.rounds):
            *_, root = root, *ascend(relaxation, root, schedule, lambda: incumbent.target)
            root = root._replace(region=ledger.update(root.region), evidence=None)
            incumbent.offer_bound(ledger.bound)
            schedule = schedule._replace(proximal=schedule.proximal * params.cooling)
            yield
        self._follow(
            root._replace(multipliers=root.multipliers._replace(prices=relaxation.unweighted(root)))
        )
        return root

    def _find_any(self, root: Node) -> Iterator[None]:
        incumbent, params = self._incumbent, self._params

        def is_over(nodes: int) -> bool:
            is_late = not incumbent.goal.exhaustive and nodes >= params.knapsacks.patience
            return is_late or incumbent.best.cost < np.inf

        # It has no log, so its bound counts only if it shows that there is no solution.
        ledger, proved = Ledger(self._model, None), incumbent.lower_bound
        for _ in self._branch(self._relaxation(root), ledger, root, is_over, proves=False):
            yield
        if incumbent.best.cost == np.inf and ledger.bound >= incumbent.cutoff > proved:
            incumbent.offer_bound(ledger.bound)

    def _branch(
        self,
        relaxation: Knapsacks,
        ledger: Ledger,
        root: Node,
        is_over: Callable[[int], bool],
        proves: bool = True,
    ) -> Iterator[None]:
        """Expand nodes, and spend a share of the work on annealing."""
        incumbent, params, pool = self._incumbent, self._params.knapsacks, self._model.problem.pool
        trial = Schedule(params.node_stride, 1, params.node_evaluations, True, params.cooling)
        schedule = trial._replace(rounds=self._params.branching.rounds)
        tree = Tree(incumbent, relaxation, ledger, root, schedule, trial, self._rng)
        credit, paid_at, begun = 0.0, pool.edges, pool.edges
        while tree.is_open and ledger.bound < tree.cutoff() and not is_over(tree.expanded):
            before, cost = pool.edges, self.plan.cost
            node = tree.expand()
            if proves:
                incumbent.offer_bound(ledger.bound)
            yield
            # Annealing keeps its share for as long again as it took to pay last, and then fades.
            patience = params.least_work * len(self.plan.slots) + 2 * (paid_at - begun)
            share = params.annealing * min(1, patience / (pool.edges - paid_at + 1)) ** 2
            credit += max(share, self._params.branching.annealing) * (pool.edges - before)
            while credit > 0 and ledger.bound < tree.cutoff():
                before = pool.edges
                if node is not None and len(self.plan.slots) <= self._params.regions.whole:
                    values, node = all_values(self._model, node), None
                    start = round_values(self._model, values, self._rng)
                    self._annealer.rework(self.plan.centers, self.plan.slots, start)
                else:
                    self._annealer.step(self._rng.uniform(1, 3))
                self._offer()
                credit -= pool.edges - before + 1
                yield
            paid_at = pool.edges if self.plan.cost < cost else paid_at
        if proves:
            incumbent.offer_bound(ledger.bound)

    def _anneal(self, passes: float) -> Iterator[None]:
        """Go over the customers about so many times, and longer while some are missed."""
        params, plan = self._params.regions, self.plan
        size = max(params.customers, params.clusters * len(plan.slots) / max(len(plan.centers), 1))
        steps, most = passes * max(len(plan.slots) / size, 1), len(plan.missed) + 20
        while steps > 0 and not self._incumbent.on_target:
            steps -= not (len(plan.missed) and (most := most - 1) > 0)
            if self._annealer.step():
                self._offer()
            yield

    def _try(self, centers: Indices, rounds: int) -> None:
        """Go on from these centers, as far as that is cheaper."""
        plan, params = self.plan, self._params
        is_large = len(plan.slots) >= params.regions.rivals * len(centers) // 2
        other = settle(self._model, centers, self._rng, params, rounds * is_large)
        if rounds and not is_large:  # with small clusters a plan is rough until it is annealed
            plan.reset(other.whole())
        else:
            plan.absorb(plan.centers, other.whole())
        self._offer()

    def _follow(self, node: Node) -> None:
        """Have the annealer look where the node's multipliers point."""
        model, annealer = self._model, self._annealer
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

    def _found(self, owner: Indices) -> None:
        """Take an assignment that came up in the knapsacks."""
        patch = completed(self._model, self.plan.slots, owner[self.plan.slots])
        self._incumbent.offer(Plan(self._model, patch).solution())
        self.plan.absorb(self.plan.centers, patch)
        self._offer()

    def _offer(self) -> None:
        if self.plan.cost < self._incumbent.best.cost:
            self._incumbent.offer(self.plan.solution())
