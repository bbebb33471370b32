"""The one loop that raises a bound: proximal steps under a falling parameter."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

from kmedian._search.lagrangian.node import Node
from kmedian._search.lagrangian.relaxation import Relaxation


class Schedule(NamedTuple):
    """The first proximal parameter, the most rounds, and the evaluations in each.

    With `fixing`, centers are fixed by their reduced costs after each round. `cooling` replaces
    the usual fall of the parameter, which ends at `coolest`.
    """

    proximal: float
    rounds: int
    evaluations: int
    fixing: bool = False
    cooling: float | None = None
    coolest: float = 0


def ascend(
    relaxation: Relaxation, node: Node, schedule: Schedule, cutoff: Callable[[], float]
) -> Iterator[Node]:
    """Yield the node after each round, until it is decided or bounded at the cutoff.

    The caller stops sooner when more rounds would not pay.
    """
    params, proximal = relaxation.params.ascent, schedule.proximal
    for _ in range(schedule.rounds):
        if node.region.bound >= cutoff() or node.region.is_decided(relaxation.selection):
            return
        node = relaxation.step(node, proximal, schedule.evaluations)
        if node.estimate - node.leak >= cutoff():
            node = relaxation.prove(node)
        if schedule.fixing:
            node = node.reduced(cutoff())
        yield node
        proximal *= params.leaky_cooling if node.leak else schedule.cooling or params.cooling
        proximal = max(proximal, schedule.coolest)


def ascend_while_promising(
    relaxation: Relaxation, node: Node, schedule: Schedule, cutoff: Callable[[], float]
) -> Node:
    """Ascend until, at the present pace, the cutoff is too many rounds away."""
    horizon, last = relaxation.params.branching.horizon, -float("inf")
    for node in ascend(relaxation, node, schedule, cutoff):  # noqa: B020
        within_core = node.estimate + node.leak
        if within_core + horizon * abs(within_core - last) < cutoff():
            break
        last = within_core
    return node
