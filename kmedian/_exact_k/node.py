"""A part of the search space, and its bound."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from kmedian._common.bound import bound_with_tolls
from kmedian._costs.problem import ROUNDOFF, just_above
from kmedian._exact_k.cuts import Cuts
from kmedian._exact_k.dual import Dual
from kmedian._exact_k.local_search import second_costs
from kmedian._exact_k.record import Record
from kmedian._exact_k.step import Step
from kmedian._kernels import scans
from kmedian._typing import Floats, Indices, Mask, Singles

# A node's first softness, as a share of the root's gap, and its limits relative to a gain.
SOFTNESS_OF_GAP, SOFTNESS_RANGE = 0.15, (1e-5, 0.05)
# Its fall from round to round, the evaluations in one, and the corners' width for each unit of it.
COOLING, EVALUATIONS, CORNER = 0.55, 20, 0.3
# A node stops being tightened when, at its present pace, pruning is this many rounds away.
PATIENCE = 4
# A step sees the centers whose gain is within this share of the gap below the k-th largest.
SLACK = 0.3


@dataclass
class Node:
    """The solutions within `alive` that hold all `forced` centers and one center of each ball.

    `alive` holds positions in the root's core; `forced`, `shares`, `lead` (a gain less the k-th
    largest) and the rows of `balls` go with it. `prices` (one a slot, then one a ball) and the
    cuts' `levies` are in the core's units, and only a warm start.
    """

    bound: float
    alive: Indices
    forced: Mask
    balls: NDArray[np.bool_]
    shares: Floats
    lead: Floats
    prices: Singles
    levies: Singles

    @property
    def size(self) -> int:
        """About the bytes that it holds."""
        return (
            self.prices.nbytes + self.levies.nbytes + self.balls.nbytes + 21 * len(self.alive) + 800
        )

    def keep(self, kept: Mask) -> None:
        """Close all other centers."""
        self.alive, self.forced = self.alive[kept], self.forced[kept]
        self.shares, self.lead, self.balls = self.shares[kept], self.lead[kept], self.balls[:, kept]

    def split(self, ball: Mask) -> tuple["Node", "Node"]:
        """The node with all of the ball closed, and with some of it open. None of it is forced."""
        closed, opened = replace(self), replace(self)
        closed.keep(~ball)
        if np.count_nonzero(ball) == 1:
            opened.forced = self.forced | ball
        else:
            opened.balls = np.vstack([self.balls, ball])
            opened.prices = np.append(self.prices, np.float32(0))
        return closed, opened


class Relaxation:
    """Bounds nodes, on the centers and edges that the root's prices leave possible.

    Edges past a customer's radius are replaced by a cap at that radius, which lowers no bound
    unduly: it only relaxes the problem.
    """

    def __init__(self, record: Record, dual: Dual) -> None:
        self.record, self.task, self.units = record, dual.task, dual.units
        task, problem, units = dual.task, dual.task.problem, dual.units
        gap = max(record.cutoff - dual.certificate.bound, 0)
        centers = np.flatnonzero(dual.leaves_possible(record.cutoff) & task.free).astype(np.int32)
        # An edge dearer than its price by the whole gap is in no better solution.
        useless = dual.prices + 1.5 * gap * units.factor / units.weights + 0.05 * dual.scales
        ample = np.maximum(dual.prices + dual.scales, second_costs(task, record.best))
        radii = np.where(
            task.active, np.minimum(just_above(np.minimum(useless, ample)), task.caps), 0
        )
        if record.ceiling < np.inf:  # a cover is sought, and its bound of 0 limits no price
            radii, gap = np.where(task.active, task.caps, 0), np.inf
        self.lists = problem.lists(problem.memory / 3, centers)
        self.lists.cover(radii)
        self.core = units.core(self.lists, centers, radii)
        self.caps, self.limits = units.to_core(radii), np.maximum(radii, task.floors)
        self.level = dual.level * units.factor
        self.scales = np.minimum(dual.scales * units.weights, self.level) * task.active
        self.rescale(gap)
        self.root = Node(
            dual.certificate.bound, np.arange(len(centers), dtype=np.int32),
            np.zeros(len(centers), bool), np.zeros((0, len(centers)), bool), dual.shares[centers],
            dual.gains[centers] - dual.level,
            units.to_core(dual.prices).astype(np.float32), np.zeros(0, np.float32),
        )  # fmt: skip
        self.cuts: Cuts | None = None

    def rescale(self, gap: float) -> None:
        """Suit the steps to a root with this gap."""
        level = self.level / self.units.factor
        self.softness = float(np.clip(SOFTNESS_OF_GAP * gap / level, *SOFTNESS_RANGE))
        self.slack = SLACK * gap

    def tighten(self, node: Node, rounds: int, cooled: int = 0) -> bool:
        """Raise the node's bound and rule centers out and in. Return whether it is still open."""
        softness, last = self.softness * COOLING**cooled, -np.inf
        for _ in range(rounds):
            if self._is_settled(node):
                return False
            self._step(node, softness, EVALUATIONS)
            bound = self._reduce(node)
            if bound + PATIENCE * abs(bound - last) < self.record.cutoff:
                break
            softness, last = softness * COOLING, bound
        return not self._is_settled(node)

    def converge(self, node: Node, rounds: int, evaluations: int) -> bool:
        """`tighten`, with rounds of this length, and no giving up."""
        for cooled in range(rounds):
            if self._is_settled(node):
                return False
            self._step(node, self.softness * COOLING**cooled, evaluations)
            self._reduce(node)
        return not self._is_settled(node)

    def _is_settled(self, node: Node) -> bool:
        """Whether nothing is left to search. If one solution is left, it is offered."""
        k, n_forced = self.task.k, np.count_nonzero(node.forced)
        if node.bound >= self.record.cutoff:
            return True
        if n_forced < k < len(node.alive) and node.balls.any(axis=1).all():
            return False
        if k in (n_forced, len(node.alive)):
            self.offer(node.alive[node.forced] if n_forced == k else node.alive)
        node.bound = np.inf
        return True

    def offer(self, positions: Indices) -> None:
        """Offer the record these centers of the core."""
        self.record.offer(self.task.evaluate(self.core.centers[positions], None, self.lists))

    def _step(self, node: Node, softness: float, evaluations: int) -> None:
        # Centers whose gain is far too low sit the step out. The exact pricing still sees them.
        near = (node.shares > 0) | (node.lead >= -self.slack) | node.balls.any(axis=0)
        if np.count_nonzero(near) <= self.task.k:
            near[:] = True
        shares = node.shares[near]
        step = Step(self.task, self.units, self.scales, self.caps, self.level, CORNER)
        prices = step.take(
            self.core.subset(node.alive[near]), np.append(node.prices, node.levies), shares,
            softness, evaluations, node.forced[near], node.balls[:, near],
            None if self.cuts is None else (self.cuts, node.alive[near]),
        ).astype(np.float32)  # fmt: skip
        node.prices, node.levies = prices[: len(node.prices)], prices[len(node.prices) :]
        node.shares = np.zeros(len(near))
        node.shares[near] = shares

    def _reduce(self, node: Node) -> float:
        """Price the node exactly, and return the bound. Only this step proves anything."""
        task, problem, n_slots = self.task, self.task.problem, self.core.n_slots
        prices = np.minimum(self.units.from_core(node.prices[:n_slots]), self.limits)
        gains = scans.gains(self.lists, self.core.centers[node.alive], prices, task.weights)
        lost = 0.0
        if self.cuts is not None:
            levies = node.levies.astype(np.float64) / self.units.factor
            gains, lost = self.cuts.apply(gains, node.alive, prices, task.weights, levies)
        tolls = node.prices[n_slots:].astype(np.float64) / self.units.factor
        if len(tolls):
            gains += (tolls[:, None] * node.balls).sum(axis=0)
        # Forced centers rank first. The last one in, and the first one out, set the stakes.
        ranks = np.where(node.forced, np.inf, gains)
        order = np.argpartition(ranks, (len(ranks) - task.k - 1, len(ranks) - task.k))
        first_out, last_in = ranks[order[-task.k - 1]], ranks[order[-task.k]]
        taken = float(gains[order[-task.k :]].sum())
        bound = bound_with_tolls(problem, prices, taken + lost, tolls)
        node.bound, node.lead = max(node.bound, bound), ranks - last_in
        # The margin on `taken` covers the rounding of each gain, but for that of `first_out`.
        room = self.record.cutoff - bound + (n_slots + len(tolls) + 8) * ROUNDOFF * last_in
        if bound < self.record.cutoff:
            node.forced = ranks > first_out + room
            kept = ranks >= last_in - room
            if not kept.all():
                node.keep(kept)
        return bound
