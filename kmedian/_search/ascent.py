"""The one loop that raises a bound, and the one rule that says when it has stalled."""

import math
from collections.abc import Callable, Iterator
from typing import NamedTuple

from kmedian._kernels.lagrangian.stall import is_out_of_reach
from kmedian._proof.ledger import Ledger
from kmedian._search.lagrangian.node import Node
from kmedian._search.lagrangian.relaxation import Relaxation


class Stall(NamedTuple):
    """An ascent has stalled when, at its recent pace, the cutoff is too many rounds away.

    Attributes:
        horizon: So many rounds are too many.
        below: Only rounds under this proximal parameter are judged. Hotter ones are erratic.
        least_gap, widest_gap: The cutoff counts as between these shares of the bound away.
    """

    horizon: float
    below: float = math.inf
    least_gap: float = 0
    widest_gap: float = math.inf

    def is_met(self, node: Node, estimates: list[float], cutoff: float) -> bool:
        """Whether the round that ended at this node is the last. Each round gave an estimate."""
        if len(estimates) < 2:
            return False
        # One round may fall back, so the pace is that of the best estimate over two. A leak is won
        # back by the next core.
        earlier = estimates[:-2] or estimates[:1]
        pace = (max(estimates) - max(earlier)) / (len(estimates) - len(earlier)) + node.leak
        return node.proximal < self.below and is_out_of_reach(
            node.estimate, cutoff, pace, self.horizon, self.least_gap, self.widest_gap
        )


class Schedule(NamedTuple):
    """How an ascent runs.

    Attributes:
        proximal: The proximal parameter of the first round.
        rounds: The most rounds.
        evaluations: The evaluations of the dual in each round.
        stall: When to end sooner, if ever.
        cooling: The parameter's fall in a round, if not the usual one.
        fixing: Whether to fix centers by their reduced costs after each round.
        rising: The parameter does not fall while a round raises the bound by this share of it.
    """

    proximal: float
    rounds: int
    evaluations: int
    stall: Stall | None = None
    cooling: float | None = None
    fixing: bool = False
    rising: float = math.inf


def ascend(
    relaxation: Relaxation,
    node: Node,
    schedule: Schedule,
    cutoff: Callable[[], float],
    ledger: Ledger | None = None,
) -> Iterator[Node]:
    """Yield the node after each round, until it is decided, reaches the cutoff, or stalls.

    Each round is entered in the `ledger`, if there is one.
    """
    params = relaxation.params.ascent
    proximal = schedule.proximal
    estimates: list[float] = []
    for _ in range(schedule.rounds):
        if node.region.bound >= cutoff() or node.region.is_decided(relaxation.rule):
            return
        node = relaxation.step(node, proximal, schedule.evaluations)
        if node.estimate - node.leak >= cutoff():
            node = relaxation.prove(node)
        if schedule.fixing:
            node = node.reduced(cutoff())
        if ledger is not None:
            node = node._replace(region=ledger.update(node.region), evidence=None)
        yield node
        rise = node.estimate - estimates[-1] if estimates else math.inf
        estimates.append(node.estimate)
        if schedule.stall is not None and schedule.stall.is_met(node, estimates, cutoff()):
            return
        if node.leak:
            proximal *= params.slow_cooling
        elif not rise > schedule.rising * abs(node.estimate):
            proximal *= schedule.cooling or params.cooling


def ascend_to_end(
    relaxation: Relaxation, node: Node, schedule: Schedule, cutoff: Callable[[], float]
) -> Node:
    """The node at which `ascend` ends."""
    last = node
    for reached in ascend(relaxation, node, schedule, cutoff):
        last = reached
    return last
