"""Branch and bound, best first, on balls around customers."""

import heapq
import itertools

import numpy as np

from kmedian._exact_k.dual import P
from kmedian._exact_k.node import Node, Relaxation
from kmedian._typing import Mask

# Rounds of tightening for a trial child, and for a node that is about to be split.
TRIAL_ROUNDS, ROUNDS = int(P('TR',2)), int(P('RO',6))
# Splits tried at a node, and customers looked at to find them.
TRIALS, LOOKS = int(P('TRI',4)), int(P('LOOKS',48))
# A share within this of 0 or 1 is not worth splitting on.
WHOLE = 0.05


class Tree:
    """The open nodes. Every solution below the record's cutoff is in one of them.

    Once they fill `memory`, new ones go on a stack that is searched first, depth first.
    """

    def __init__(self, relaxation: Relaxation, memory: float, rng: np.random.Generator) -> None:
        self.relaxation, self.memory, self.rng = relaxation, memory, rng
        self._heap: list[tuple[float, int, Node]] = []
        self._stack: list[Node] = []
        self._ages = itertools.count()
        # For each slot, what splitting on its ball last gained, relative to what was expected.
        self._merit = np.ones(relaxation.core.n_slots)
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
        cutoff = self.relaxation.record.cutoff
        best: tuple[float, list[Node]] = -1, []
        for slot, ball, promise in self._splits(node):
            children = node.split(ball)
            left = [child for child in children if self.relaxation.tighten(child, TRIAL_ROUNDS)]
            gap = cutoff - node.bound
            rises = [min(child.bound - node.bound, gap) / gap + 0.01 for child in children]
            score = rises[0] * rises[1] + (2 - len(left))
            if slot >= 0:
                self._merit[slot] = 0.5
            best = max(best, (score, left), key=lambda trial: trial[0])
            if len(left) < 2:
                break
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

    def _splits(self, node: Node) -> list[tuple[int, Mask, float]]:
        """Sets of centers that hold about half a share, the most promising first."""
        shares, core = node.shares, self.relaxation.core
        doubt = np.minimum(shares, 1 - shares)
        partial = np.flatnonzero(doubt > WHOLE)
        splits: list[tuple[int, Mask, float]] = []
        if len(partial) and P('BALL',1):
            chosen = node.alive[partial[self.rng.integers(len(partial), size=LOOKS)]]
            slots = core.drawn_slots(chosen, node.prices, self.rng.integers(2**63))
            support = np.flatnonzero(shares > 0.01)
            costs = core.table(slots, node.alive[support])
            costs = np.minimum(costs, self.relaxation.caps[slots, None])
            order = np.argsort(costs, axis=1, kind="stable")[:, :12]
            costs = np.take_along_axis(costs, order, axis=1)
            held = shares[support][order].cumsum(axis=1)[:, :-1]
            # A ball ends between two centers with shares. The wider that step, the more it parts.
            promise = np.minimum(held, 1 - held) * np.diff(costs, axis=1)
            promise[(held < 2 * WHOLE) | (held > 1 - 2 * WHOLE)] = 0
            if promise.size:
                ends, values = promise.argmax(axis=1), promise.max(axis=1)
                used = np.zeros(len(shares), bool)
                for look in np.argsort(-values, kind="stable"):
                    if values[look] <= 0 or len(splits) == TRIALS:
                        break
                    if used[support[order[look, 0]]]:
                        continue
                    radius = costs[look, ends[look]] + P('RAD',.5) * np.diff(costs[look])[ends[look]]
                    ball = core.table(slots[look : look + 1], node.alive)[0] <= radius
                    if not (ball & node.forced).any() and not (node.balls <= ball).all(1).any():
                        used |= ball
                        splits.append((int(slots[look]), ball, float(values[look])))
        singles = max(int(P('SI',0)), 0 if splits else TRIALS if len(partial) else 1)
        ranks = np.where(node.forced, -1, doubt + 0.01 * shares)
        for center in np.argsort(-ranks, kind="stable")[:singles]:
            if not node.forced[center]:
                splits.append((-1, np.arange(len(shares)) == center, 0.0))
        return splits
