"""Branch and price, for when the undecided centers are too many to keep in a core.

Each branch runs the root's own rounds under a restriction, so it needs no more memory than they do.
"""

from dataclasses import dataclass, replace

import numpy as np

from kmedian._exact_k.balls import LOOKS, WHOLE, best_balls
from kmedian._exact_k.dual import Dual
from kmedian._exact_k.record import Record
from kmedian._exact_k.rounding import Rounder
from kmedian._kernels.core import Core
from kmedian._typing import Floats, Indices, Mask

# A branch's first softness, its fall from round to round, and the most rounds and their length.
SOFTNESS, COOLING, MOST_ROUNDS, EVALUATIONS = 0.04, 0.5, 12, 30
# A branch is split when, at its present pace, pruning is this many rounds away.
PATIENCE = 2
# Branches are kept in a plain list, which is searched for each.
MOST_OPEN = 2000


@dataclass(frozen=True)
class Branch:
    """The solutions with no center in any `closed` set, and one in each ball.

    `start` holds prices, shares and tolls to go on from, if there was room to keep them.
    """

    bound: float
    closed: tuple[Indices, ...] = ()
    balls: tuple[Indices, ...] = ()
    start: tuple[Floats, Floats, Floats] | None = None


class WideTree:
    """The open branches. Every solution below the record's cutoff is in one of them.

    The lowest is taken first, or the newest once they fill `memory`.
    It takes over the dual, which no longer speaks for the whole problem.
    """

    def __init__(self, record: Record, dual: Dual, memory: float, rng: np.random.Generator) -> None:
        self.record, self.dual, self.rng = record, dual, rng
        self._free = dual.task.free & dual.leaves_possible(record.cutoff)
        self._stack = [Branch(record.lower_bound)]
        self._most_starts = min(memory // (dual.prices.nbytes + 2 * dual.shares.nbytes), MOST_OPEN)

    @property
    def bound(self) -> float:
        """No solution costs less, unless it is the record's."""
        return min([branch.bound for branch in self._stack] + [self.record.cutoff])

    def expand(self) -> None:
        """Settle or split the next branch."""
        dual, place = self.dual, -1
        if len(self._stack) < self._most_starts:
            place = min(reversed(range(len(self._stack))), key=lambda at: self._stack[at].bound)
        branch = self._stack.pop(place)
        allowed = self._free.copy()
        for centers in branch.closed:
            allowed[centers] = False
        if self._is_settled(branch, allowed):
            return
        if branch.start is not None:
            dual.prices, dual.shares, dual.tolls = branch.start
        dual.restrict(allowed, branch.balls)
        softness, last, bound = SOFTNESS, -np.inf, branch.bound
        for _ in range(MOST_ROUNDS):
            core = None  # freed before the next is built
            core = dual.round(self.record.best, softness, EVALUATIONS)
            if dual.proved or dual.estimate >= self.record.cutoff:
                bound = max(bound, dual.bound)
            if bound >= self.record.cutoff:
                return
            self.record.report()
            within_core = dual.estimate + dual.leak
            if within_core + PATIENCE * abs(within_core - last) < self.record.cutoff:
                break
            softness, last = softness * COOLING, within_core
        assert core is not None
        Rounder(self.record, dual, core, self.rng).round()
        ball = self._ball(core, branch, allowed)
        start = dual.prices, dual.shares, dual.tolls
        branch = replace(
            branch, bound=bound, start=start if len(self._stack) < self._most_starts else None
        )
        self._stack.append(replace(branch, closed=(*branch.closed, ball)))
        self._stack.append(replace(branch, balls=(*branch.balls, ball)))

    def _is_settled(self, branch: Branch, allowed: Mask) -> bool:
        """Whether nothing is left to search. If one solution is left, it is offered."""
        task, forced = self.dual.task, _forced(branch, allowed)
        if branch.bound >= self.record.cutoff:
            return True
        if not all(allowed[ball].any() for ball in branch.balls):
            return True
        for centers in (forced, allowed):
            if np.count_nonzero(centers) == task.k:
                self.record.offer(task.evaluate(np.flatnonzero(centers).astype(np.int32)))
        return not np.count_nonzero(forced) < task.k < np.count_nonzero(allowed)

    def _ball(self, core: Core, branch: Branch, allowed: Mask) -> Indices:
        """Allowed centers to split on, which hold none of the branch's balls."""
        dual, task = self.dual, self.dual.task
        shares = dual.shares[core.centers]
        support = np.flatnonzero(shares).astype(np.int32)
        if len(support):
            prices = dual.units.to_core(dual.prices).astype(np.float32)
            around = self.rng.choice(support, 4 * LOOKS)
            slots = core.drawn_slots(around, prices, self.rng.integers(2**63))
            caps = dual.units.to_core(core.radii)
            balls = best_balls(core, caps, slots, support, shares[support])
            look = balls.promise.argmax()
            radii, slot = np.zeros(len(caps)), slots[look]
            radii[slot] = task.floors[slot] + balls.radii[look] / dual.units.weights[slot]
            centers = task.problem.source.center_order
            inside = np.zeros(len(allowed), bool)
            inside[centers[task.problem.edges(centers, radii)[0]]] = True
            is_new = all((allowed & ~inside)[ball].any() for ball in branch.balls)
            if balls.promise[look] > 0 and is_new and (inside & allowed).any():
                return np.flatnonzero(inside & allowed).astype(np.int32)
        doubt = np.minimum(dual.shares, 1 - dual.shares) + WHOLE * dual.shares
        center = np.where(allowed & ~_forced(branch, allowed), doubt, -1).argmax()
        return np.array([center], np.int32)


def _forced(branch: Branch, allowed: Mask) -> Mask:
    """The centers that are all that is left of a ball."""
    forced = np.zeros(len(allowed), bool)
    for ball in branch.balls:
        forced[ball] |= allowed[ball] & (np.count_nonzero(allowed[ball]) == 1)
    return forced
