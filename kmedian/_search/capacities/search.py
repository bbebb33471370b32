"""The method with capacities: start, bound with rents, anneal, bound with knapsacks, branch."""

from collections.abc import Callable, Generator, Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from kmedian._proof.ledger import Ledger
from kmedian._proof.log import ProofLog
from kmedian._proof.model import Model, Solution
from kmedian._search.branching.tree import Tree
from kmedian._search.capacities.assignment import Duals, assign
from kmedian._search.capacities.columns import Columns
from kmedian._search.capacities.diving import dive
from kmedian._search.capacities.improving import Improver
from kmedian._search.capacities.knapsacks import Knapsacks
from kmedian._search.capacities.limits import limits_of
from kmedian._search.capacities.plan import Plan
from kmedian._search.capacities.rents import bound_split, start_from_cells
from kmedian._search.capacities.rounding import as_choice, overflow, round_values
from kmedian._search.heuristics.root import Start
from kmedian._search.incumbent import Incumbent
from kmedian._search.lagrangian.ascent import Schedule, ascend
from kmedian._search.lagrangian.node import Node
from kmedian._search.params import Params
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

    `log` is read only once it has one, so it may be set until then. `duals` are the plan's.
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
        self.plan, self._incumbent, self._rng, self._params = plan, incumbent, rng, params
        self._model, self._duals = incumbent.model, duals
        self._improver = Improver(incumbent, plan, rng, params)
        self._improver.repair()

    def run(self, guide: Solution, start: Start) -> Iterator[None]:
        """Pause wherever a run may report or stop. The arguments are without capacities."""
        incumbent, improver, model, params = (
            self._incumbent, self._improver, self._model, self._params
        )  # fmt: skip
        centers = as_choice(model, start.values, len(guide.centers))
        if not self._is_given and overflow(model, centers) <= params.diving.overflow:
            improver.try_centers(centers, settles=False)
        yield
        if incumbent.on_target:
            return

        # Bound with customers split.
        root = yield from self._weighted_root(guide, start)

        # Without a solution so far, only the tree can find one or prove that there is none.
        if incumbent.best.cost == np.inf and not incumbent.done:
            yield from self._find_any(root)
        # Prices took their scale from a plan that may have left someone out.
        is_coarse = self.plan.magnitude < params.knapsacks.rescale * root.multipliers.prices.sum()
        if is_coarse and incumbent.best.cost < np.inf and not incumbent.on_target:
            self._duals = self._duals._replace(prices=np.zeros_like(self._duals.prices))
            root = yield from self._weighted_root(guide, start)
        if incumbent.best.cost == np.inf or incumbent.on_target:
            return
        if not (self._is_lumpy or incumbent.goal.exhaustive):
            return

        # Bound with customers whole, anneal, and branch.
        ledger, relaxation = Ledger(model, self.log), self._relaxation(root)
        root = yield from self._bound_whole(relaxation, ledger, root)
        columns = None
        if incumbent.goal.exhaustive and improver.cluster_size <= params.columns.largest:
            columns = Columns(model, root.multipliers.prices, params.columns)
        improver.annealer.columns = columns
        yield from improver.anneal(params.regions.passes)
        if incumbent.goal.exhaustive and not incumbent.done:
            root = yield from self._bound_whole(relaxation, ledger, root)
            if columns is not None and not incumbent.done:
                yield from relaxation.sample(root, columns, self._rng)
            yield from self._branch(relaxation, ledger, root, lambda _: False)

    @property
    def _is_given(self) -> bool:
        """Whether all centers are fixed."""
        return int(self.plan.limits.held.sum()) == self._model.selection.count

    @property
    def _is_lumpy(self) -> bool:
        return len(self.plan.slots) <= self._params.knapsacks.largest * self._model.k

    def _weighted_root(self, guide: Solution, start: Start) -> Generator[None, None, Node]:
        """The LP's, with weighted prices as knapsacks have them."""
        guide = replace(guide, cost=max(guide.cost, self.plan.magnitude / 2))
        root = yield from self._bound_split(guide, start)
        prices = root.multipliers.prices * self._model.weights
        weighted = root.multipliers._replace(prices=prices)
        region = root.region._replace(inferences=(), bound=0.0)
        return root._replace(multipliers=weighted, region=region, evidence=None)

    def _bound_split(self, guide: Solution, start: Start) -> Generator[None, None, Node]:
        """Solve the LP and round it. Cells of points, if there are any, do most of that work."""
        incumbent, improver, model, params = (
            self._incumbent, self._improver, self._model, self._params
        )  # fmt: skip
        diver = None
        if self._is_given:
            prices = np.where(model.active, self._duals.prices / model.weights, 0)
            start = start._replace(prices=np.maximum(model.floors + prices, start.prices))
        else:
            start, diver = yield from start_from_cells(incumbent, guide, start, params)
        if diver is not None:
            improver.try_centers(round_values(model, diver(None)))
            yield
        root = yield from bound_split(incumbent, guide, start, params)
        if incumbent.on_target:
            return root
        improver.follow(root)
        if diver is None and not self._is_given:
            diver = partial(dive, model, guide, root, params)
            improver.try_centers(round_values(model, diver(None)))
        if self._is_lumpy or len(self.plan.missed):
            yield from improver.anneal(1)
        elif diver is not None:  # annealing cannot move large clusters far
            for _ in range(params.heuristics.tries):
                yield
                if incumbent.on_target or incumbent.gap <= params.branching.weak_gap:
                    break
                improver.try_centers(round_values(model, diver(self._rng)))
        return root

    def _relaxation(self, root: Node) -> Knapsacks:
        magnitude, found = self.plan.magnitude, self._improver.take
        return Knapsacks(self._incumbent, root, magnitude, found, self._params)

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
        self._improver.follow(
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
        """Expand nodes, and spend a share of the work on the heuristics."""
        incumbent, params, pool = self._incumbent, self._params.knapsacks, self._model.problem.pool
        trial = Schedule(params.node_stride, 1, params.node_evaluations, True, params.cooling)
        schedule = trial._replace(rounds=self._params.branching.rounds)
        tree = Tree(incumbent, relaxation, ledger, root, schedule, trial, self._rng)
        credit, paid_at, begun = params.annealing * pool.edges * proves, pool.edges, pool.edges
        while tree.is_open and ledger.bound < tree.cutoff() and not is_over(tree.expanded):
            before, cost = pool.edges, incumbent.best.cost
            node = None if credit > 0 else tree.expand()
            if proves:
                incumbent.offer_bound(ledger.bound)
            yield
            # Annealing keeps its share for as long again as it took to pay last, and then fades.
            patience = params.least_work * len(self.plan.slots) + 2 * (paid_at - begun)
            share = params.annealing * min(1, patience / (pool.edges - paid_at + 1)) ** 2
            credit += max(share, self._params.branching.annealing) * (pool.edges - before)
            while credit > 0 and ledger.bound < tree.cutoff():
                before = pool.edges
                self._improver.take_turn(node, self._params.regions.effort)
                node, credit = None, credit - (pool.edges - before + 1)
                yield
            paid_at = pool.edges if incumbent.best.cost < cost else paid_at
        if proves:
            incumbent.offer_bound(ledger.bound)
