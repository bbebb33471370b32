"""Branch and bound, best first, on balls around customers."""

import heapq
import itertools
import math
from collections.abc import Iterator

import numpy as np

from kmedian._exact_k.balls import LOOKS, WHOLE, best_balls
from kmedian._exact_k.node import Node, Relaxation
from kmedian._typing import Integers, Mask

# Rounds of tightening for a trial child, and for a node that is about to be split.
TRIAL_ROUNDS, ROUNDS = 2, 6
# Trials of splits end when their number, times the best rise, is this share of the node's gap.
SATISFYING, MOST_TRIALS = 0.2, 8


class Tree:
    """The open nodes. Every solution below the record's cutoff is in one of them.

    Once they fill `memory`, new ones go on a stack that is searched first, depth first.
    """

    def __init__(self, relaxation: Relaxation, memory: float, rng: np.random.Generator) -> None:
        self.relaxation, self.memory, self.rng = relaxation, memory, rng
        self._heap: list[tuple[float, int, Node]] = []
        self._stack: list[Node] = []
        self._k = relaxation.task.k
        self._ages = itertools.count()
        # For each center, how far the last split near it raised the bound; and a typical rise.
        self._merit, self._usual = np.full(relaxation.core.size, np.nan), 0.0
        self._add(relaxation.root)

    @property
    def bound(self) -> float:
        """No solution costs less, unless it is the record's."""
        bounds = [node.bound for node in self._stack] + [entry[0] for entry in self._heap[:1]]
        return min([*bounds, self.relaxation.record.cutoff])

    def expand(self) -> Node | None:
        """Settle or split the next node. Return it if it was split."""
        node = self._stack.pop() if self._stack else self._take()
        if not self.relaxation.tighten(node, ROUNDS, TRIAL_ROUNDS - 1):
            return None
        gap = self.relaxation.record.cutoff - node.bound
        best: tuple[float, list[Node]] = -1, []
        for trial, (key, ball) in enumerate(self._splits(node), 1):
            children = node.split(ball)
            left = [child for child in children if self.relaxation.tighten(child, TRIAL_ROUNDS)]
            rises = [min(child.bound - node.bound, gap) + 0.003 * gap for child in children]
            self._merit[key] = merit = math.sqrt(rises[0]) * math.sqrt(rises[1])
            best = max(best, (merit + gap * (2 - len(left)), left), key=lambda tried: tried[0])
            if len(left) < 2 or trial == MOST_TRIALS or trial * best[0] > SATISFYING * gap:
                break
        self._usual = 0.8 * self._usual + 0.2 * min(best[0], gap)
        for child in sorted(best[1], key=lambda child: -child.bound):
            self._add(child)
        return node

    def _add(self, node: Node) -> None:
        if self._stack or node.size > self.memory:
            self._stack.append(node)
        else:
            self.memory -= node.size
            heapq.heappush(self._heap, (node.bound, -next(self._ages), node))

    def _take(self) -> Node:
        node = heapq.heappop(self._heap)[2]
        self.memory += node.size
        return node

    def _splits(self, node: Node) -> Iterator[tuple[int, Mask]]:
        """Sets of unforced centers to split on, the most promising first, each with a member."""
        doubt = np.where(node.forced, -1, np.minimum(node.shares, 1 - node.shares))
        partial = np.flatnonzero(doubt > WHOLE)
        used = np.zeros(len(doubt), bool)
        if len(partial):
            yield from self._balls(node, partial, used)
        else:
            self.relaxation.offer(np.sort(node.alive[np.argsort(-node.shares)[: self._k]]))
        if not used.any():
            ranks = np.argsort(-doubt - 0.01 * node.shares, kind="stable")
            for center in ranks[: max(len(partial), 1)]:
                yield node.alive[center], np.arange(len(doubt)) == center

    def _balls(self, node: Node, partial: Integers, used: Mask) -> Iterator[tuple[int, Mask]]:
        """Balls around customers that hold about half a share. They are marked in `used`."""
        core, shares = self.relaxation.core, node.shares
        # An untried place is taken to be as good as the splits that were chosen.
        merits = (
            np.nan_to_num(self._merit[node.alive], nan=self._usual) + 1e-3 * self._usual + 1e-300
        )
        keys = merits[partial] * self.rng.uniform(0.5, 1, len(partial))
        chosen = np.resize(partial[np.argsort(-keys, kind="stable")], LOOKS)
        slots = core.drawn_slots(node.alive[chosen], node.prices, self.rng.integers(2**63))
        support = np.flatnonzero(shares > 0.01)
        balls = best_balls(core, self.relaxation.caps, slots, node.alive[support], shares[support])
        nearest = support[balls.nearest]
        values = balls.promise * merits[nearest]
        for look in np.argsort(-values, kind="stable")[: np.count_nonzero(values)]:
            if not used[nearest[look]]:
                ball = core.table(slots[look : look + 1], node.alive)[0] <= balls.radii[look]
                if not (ball & node.forced).any() and not (node.balls <= ball).all(axis=1).any():
                    used |= ball
                    yield node.alive[nearest[look]], ball
