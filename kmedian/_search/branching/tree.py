"""Branch and bound, best first, with strong branching."""

import heapq
import itertools
import math

import numpy as np

from kmedian._proof.ledger import Ledger
from kmedian._proof.region import Split
from kmedian._search.branching.balls import splits
from kmedian._search.incumbent import Incumbent
from kmedian._search.lagrangian.ascent import Schedule, ascend_while_promising
from kmedian._search.lagrangian.node import Node
from kmedian._search.lagrangian.relaxation import Relaxation

# How good a split is, and its children.
_Trial = tuple[float, Split, list[Node]]
# A rise of a bound by less than this share of both it and its gap is none.
_STALLED = 1e-6


class Tree:
    """The open nodes. Once they fill their memory, new ones are searched first, depth first.

    `schedule` bounds a node that is about to be split. `trial` bounds the children of each split
    that is tried; without it, the first split is taken.
    """

    def __init__(
        self,
        incumbent: Incumbent,
        relaxation: Relaxation,
        ledger: Ledger,
        root: Node,
        schedule: Schedule,
        trial: Schedule | None,
        rng: np.random.Generator,
    ) -> None:
        self._incumbent, self._relaxation, self._ledger = incumbent, relaxation, ledger
        self._schedule, self._trial, self._rng = schedule, trial, rng
        self._params, self._memory = relaxation.params, incumbent.model.problem.memory / 4
        self._heap: list[tuple[float, int, Node]] = []
        self._stack: list[Node] = []
        self._ages = itertools.count()
        self.expanded = 0
        self._is_weak = incumbent.gap > self._params.branching.weak_gap
        self._lead = 0.0  # of single centers over balls
        # For each center, how far the last split near it raised the bound; and a typical rise.
        self._merits, self._usual = np.full(incumbent.model.problem.n_centers, np.nan), 0.0
        self._add(self._enumerate(root))

    @property
    def is_open(self) -> bool:
        """Whether any node is left."""
        return bool(self._stack or self._heap)

    def cutoff(self) -> float:
        """The bound at which a node is closed."""
        is_long = self.expanded >= self._params.stopping.exact_nodes
        return self._incumbent.coarse_cutoff if is_long else self._incumbent.cutoff

    def expand(self) -> Node | None:
        """Close or split the next node. Return it if it was split."""
        taken = self._take()
        node = self._bound(taken, self._schedule)
        self.expanded += 1
        trial = None if self._is_closed(node) else self._choose_split(node)
        if trial is None:
            # With capacities, one that has no split left may only need more steps.
            rise, gap = node.region.bound - taken.region.bound, self.cutoff() - node.region.bound
            if rise > _STALLED * min(gap, node.region.bound):
                self._add(node)
            else:
                self._ledger.close(node.region)
            return None
        _, ball, children = trial
        regions = self._ledger.branch(node.region, ball, [child.region for child in children])
        children = [c._replace(region=r) for c, r in zip(children, regions, strict=True)]
        for child in sorted(children, key=lambda child: -child.region.bound):
            self._add(child)
        return node

    def _choose_split(self, node: Node) -> _Trial | None:
        """Balls suit centers that are alike, and single ones others. Now and then, try both."""
        params, gap = self._params.branching, self.cutoff() - node.region.bound
        is_contest = self.expanded % params.contests == 0 or 3 * self.expanded < params.contests
        if self._trial is None or not (params.looks and is_contest and self._is_weak):
            return self._try_splits(node, gap, self._lead > 0 or not params.looks)
        ball, single = self._try_splits(node, gap, False), self._try_splits(node, gap, True)
        if ball is None or single is None:
            return None
        self._lead += (single[0] - ball[0]) / (
            single[0] + ball[0] or 1
        ) - self._lead / params.contests
        return single if single[0] > ball[0] else ball

    def _try_splits(self, node: Node, gap: float, singly: bool) -> _Trial | None:
        """Try splits until one closes a child or raises both bounds enough. Return the best."""
        params = self._params.branching
        # An untried place is taken to be as good as the splits that were chosen.
        merits = self._merits[node.centers]
        merits = np.where(np.isnan(merits), self._usual or 1, merits)
        best: _Trial | None = None
        for count, (heart, ball) in enumerate(
            splits(self._relaxation, node, merits, self._rng, singly), 1
        ):
            children = [self._bound(child, self._trial) for child in node.split(ball)]
            if self._trial is None:
                return 0, ball, children
            closed = sum(map(self._is_closed, children))
            rises = [min(child.region.bound - node.region.bound, gap) for child in children]
            self._merits[heart] = merit = math.prod(math.sqrt(r + 0.003 * gap) for r in rises)
            if best is None or merit + gap * closed > best[0]:
                best = merit + gap * closed, ball, children
            if closed or count * best[0] > params.satisfying * gap:
                break
        if best is not None:
            self._usual += params.satisfying * (min(best[0], gap) - self._usual)
        return best

    def _bound(self, node: Node, schedule: Schedule | None) -> Node:
        if schedule is not None:
            node = ascend_while_promising(self._relaxation, node, schedule, self.cutoff)
        return self._enumerate(node)

    def _enumerate(self, node: Node) -> Node:
        """If one solution is left in the node, offer it, and bound the node by its cost."""
        region = node.region
        if region.bound >= self.cutoff() or not region.is_decided(self._relaxation.selection):
            return node
        region, solution = region.enumerated(self._incumbent.model)
        if solution is not None:
            self._incumbent.offer(solution)
        return node._replace(region=region)

    def _is_closed(self, node: Node) -> bool:
        region = node.region
        return region.bound >= self.cutoff() or region.is_decided(self._relaxation.selection)

    def _add(self, node: Node) -> None:
        if self._is_closed(node):
            self._ledger.close(node.region)
            return
        node = node._replace(region=self._ledger.update(node.region), evidence=None)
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
