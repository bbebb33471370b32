"""The one branch-and-bound: best first, with strong branching, in turns with the heuristics."""

import heapq
import itertools
import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from kmedian._proof.ledger import Ledger
from kmedian._proof.region import Split
from kmedian._search.ascent import Schedule, ascend_to_end
from kmedian._search.context import Search, Steps
from kmedian._search.lagrangian.node import Node
from kmedian._search.lagrangian.relaxation import Relaxation
from kmedian._search.schedule import Heuristic, take_turns

# A rise of a bound by less than this share of both it and its gap is rounding error.
_NO_RISE = 1e-6
# Added to each child's rise, as a share of the gap, so that a product of rises is never 0.
_LEAST_RISE = 3e-3


class _Trial(NamedTuple):
    """A split that was tried, with its bounded children, and how good it is."""

    merit: float
    split: Split
    children: list[Node]


class Tree:
    """The open nodes. Once they fill their memory, new ones are searched first, depth first.

    `schedule` bounds a node that is about to be split. `trial` bounds the children of each split
    that is tried; without it, the first split is taken. Without `balls`, centers are split singly.
    """

    def __init__(
        self,
        search: Search,
        relaxation: Relaxation,
        ledger: Ledger,
        schedule: Schedule,
        trial: Schedule | None,
        balls: bool = True,
    ) -> None:
        self._search, self._relaxation, self._ledger = search, relaxation, ledger
        self._schedule, self._trial, self._balls = schedule, trial, balls
        self._memory = search.model.problem.memory * search.params.cores.memory_share
        self._heap: list[tuple[float, int, Node]] = []
        self._stack: list[Node] = []
        self._ages = itertools.count()
        self.expanded = 0
        self._is_weak = search.incumbent.gap > search.params.stopping.weak_gap / 2
        # How far single centers have lately done better than balls.
        self._lead = 0.0
        # For each center, how far the last split near it raised the bound; and a typical rise.
        self._merits = np.full(search.model.problem.n_centers, np.nan)
        self._usual_merit = 0.0

    def run(
        self,
        root: Node,
        on_split: Callable[[Node], object],
        heuristics: Sequence[Heuristic],
        share: float = 1,
        head_start: float = 0,
    ) -> Steps:
        """Expand nodes until the goal is met. `on_split` is shown each node that is split.

        The other arguments are those of `take_turns`.
        """
        # One node may take long, so heuristics with a head start come before the first.
        nodes = itertools.chain([None] if head_start else [], self._expand_all(root, on_split))
        return take_turns(self._search, nodes, heuristics, share, head_start)

    def _expand_all(self, root: Node, on_split: Callable[[Node], object]) -> Steps:
        incumbent = self._search.incumbent
        self._add(self._enumerate(root))
        incumbent.offer_bound(self._ledger.bound)
        while (self._stack or self._heap) and incumbent.lower_bound < self._cutoff():
            split = self._expand()
            if split is not None:
                on_split(split)
            incumbent.offer_bound(self._ledger.bound)
            yield

    def _cutoff(self) -> float:
        """The bound at which a node is closed."""
        is_long = self.expanded >= self._search.params.stopping.long_tree
        incumbent = self._search.incumbent
        is_coarse = is_long or not self._relaxation.is_precise
        return incumbent.coarse_cutoff if is_coarse else incumbent.cutoff

    def _expand(self) -> Node | None:
        """Close or split the next node. Return it if it was split."""
        taken = self._take()
        node = self._bound(taken, self._schedule)
        self.expanded += 1
        trial = None if self._is_closed(node) else self._choose_split(node)
        if trial is None:
            # With capacities, a node that has no split left may only need more steps.
            bound = node.region.bound
            if bound - taken.region.bound > _NO_RISE * min(self._cutoff() - bound, bound):
                self._add(node)
            else:
                self._ledger.close(node.region)
            return None
        children = trial.children
        regions = self._ledger.branch(node.region, trial.split, [c.region for c in children])
        children = [c._replace(region=r) for c, r in zip(children, regions, strict=True)]
        for child in sorted(children, key=lambda child: -child.region.bound):
            self._add(child)
        return node

    def _choose_split(self, node: Node) -> _Trial | None:
        """Balls suit centers that are alike, and single centers suit others.

        Where the LP is weak, both are tried, ever more seldom, and the better kind is kept to.
        """
        gap = self._cutoff() - node.region.bound
        is_contest = math.isqrt(self.expanded) ** 2 == self.expanded
        if self._trial is None or not (self._balls and self._is_weak and is_contest):
            return self._try_splits(node, gap, singly=self._lead > 0 or not self._balls)
        ball = self._try_splits(node, gap, singly=False)
        single = self._try_splits(node, gap, singly=True)
        if ball is None or single is None:
            return None
        self._lead += (single.merit - ball.merit) / (single.merit + ball.merit or 1)
        return single if single.merit > ball.merit else ball

    def _try_splits(self, node: Node, gap: float, singly: bool) -> _Trial | None:
        """Try splits until one closes a child or raises both bounds enough. Return the best."""
        params = self._search.params.tree
        # An untried place is taken to be as good as the splits that were chosen.
        merits = self._merits[node.centers]
        merits = np.where(np.isnan(merits), self._usual_merit or 1, merits)
        best: _Trial | None = None
        candidates = self._relaxation.splits(node, merits, self._search.rng, singly)
        for count, (heart, split) in enumerate(candidates, 1):
            bounded = (self._bound(child, self._trial) for child in node.split(split))
            children = [child._replace(volume=None) for child in bounded]  # which is large
            if self._trial is None:
                return _Trial(0, split, children)
            closed = sum(map(self._is_closed, children))
            rises = [min(child.region.bound - node.region.bound, gap) for child in children]
            merit = math.prod(math.sqrt(rise + _LEAST_RISE * gap) for rise in rises)
            self._merits[heart] = merit
            if best is None or merit + gap * closed > best.merit:
                best = _Trial(merit + gap * closed, split, children)
            if closed or count * best.merit >= params.satisfying * gap:
                break
        if best is not None:
            self._usual_merit += (min(best.merit, gap) - self._usual_merit) / 2
        return best

    def _bound(self, node: Node, schedule: Schedule | None) -> Node:
        if schedule is not None:
            node = ascend_to_end(self._relaxation, node, schedule, self._cutoff)
        return self._enumerate(node)

    def _enumerate(self, node: Node) -> Node:
        """If one solution is left in the node, offer it, and bound the node by its cost."""
        region = node.region
        if region.bound >= self._cutoff() or not region.is_decided(self._relaxation.rule):
            return node
        region, solution = region.enumerated(self._search.model)
        if solution is not None:
            self._search.incumbent.offer(solution)
        return node._replace(region=region)

    def _is_closed(self, node: Node) -> bool:
        region = node.region
        return region.bound >= self._cutoff() or region.is_decided(self._relaxation.rule)

    def _add(self, node: Node) -> None:
        if self._is_closed(node):
            self._ledger.close(node.region)
            return
        node = node._replace(region=self._ledger.update(node.region), evidence=None, volume=None)
        if self._stack or node.nbytes > self._memory:
            self._stack.append(node)
        else:
            self._memory -= node.nbytes
            heapq.heappush(self._heap, (node.region.bound, -next(self._ages), node))

    def _take(self) -> Node:
        if self._stack:
            return self._stack.pop()
        node = heapq.heappop(self._heap)[2]
        self._memory += node.nbytes
        return node
