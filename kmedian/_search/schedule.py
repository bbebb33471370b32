"""The heuristics' one interface, and the one scheduler that shares work between them and a tree."""

import math
from array import array
from collections.abc import Callable, Sequence
from dataclasses import dataclass

from kmedian._proof.certificate import OPTIMAL_GAP
from kmedian._search.context import Running, Search, Steps
from kmedian._search.params import Params


@dataclass(frozen=True, eq=False)
class Heuristic:
    """A way to find cheaper solutions, which it offers to its search. It proves nothing.

    Attributes:
        name: Its name in the trace, and in `Params.without`.
        run: Takes one turn. It is given the work that it is owed, which it may ignore if its turn
            has a natural length.
        applies: Whether a turn could pay now.
    """

    name: str
    run: Callable[[int], object]
    applies: Callable[[], bool] = lambda: True

    def is_available(self, search: Running) -> bool:
        """Whether it is switched on, and applies."""
        return search.params.uses(self.name) and self.applies()


class Patience:
    """Says when bounded work has done enough. The wider the gap, the longer it goes on.

    The work grows with the number of centers too, since each area of a solution needs its own.
    With a `gap` to prove it has no end, unless it `is_bounded`.
    """

    def __init__(self, search: Search, is_bounded: bool = False) -> None:
        self._search, self._begun = search, search.pool.edges
        self._is_endless = search.incumbent.goal.exhaustive and not is_bounded

    @property
    def spent(self) -> int:
        """The work so far."""
        return self._search.pool.edges - self._begun

    @property
    def allowed(self) -> float:
        """The work that the present gap is worth."""
        search, params = self._search, self._search.params
        if self._is_endless:
            return math.inf
        worth = math.sqrt(min(max(search.incumbent.gap, 0) / params.stopping.weak_gap, 1))
        return worth * self.most

    @property
    def most(self) -> float:
        """The work that the widest gap is worth."""
        stopping = self._search.params.stopping
        return stopping.work * (1 + self._search.model.k / stopping.areas)

    @property
    def is_spent(self) -> bool:
        """Whether to stop."""
        return self._search.incumbent.on_target or self.spent >= self.allowed


def attempt(search: Running, heuristic: Heuristic, work: int = 0) -> bool:
    """Give the heuristic one turn, if it is available. Say whether it was."""
    if not heuristic.is_available(search):
        return False
    with search.phase(heuristic.name):
        heuristic.run(work)
    return True


def in_turn(search: Search, heuristics: Sequence[Heuristic], patience: Patience) -> Steps:
    """Without a tree, give the heuristics a part of the allowed work each, again and again."""
    while not patience.is_spent:
        available = [heuristic for heuristic in heuristics if heuristic.is_available(search)]
        if not available:
            return
        work = patience.allowed / search.params.stopping.repeats
        for heuristic in available:
            until = search.pool.edges + work
            while search.pool.edges < until and not patience.is_spent:
                attempt(search, heuristic, int(work))
                search.pool.edges += search.params.tree.least_turn
                yield


def take_turns(
    search: Running,
    proving: Steps,
    heuristics: Sequence[Heuristic],
    share: float = 1,
    head_start: float = 0,
) -> Steps:
    """Run the steps that prove a bound, and between them give the heuristics turns.

    For each unit of work on the bound, the heuristics get `share` units while they pay or
    the bound creeps, and otherwise little. They count as paying until they have gone without
    a gain for as long as they took to reach the last one. They start with a credit of `head_start`.
    The heuristic that has had the least work for each of its gains goes next.
    """
    pool, params = search.pool, search.params
    used, gains = dict.fromkeys(heuristics, 0), dict.fromkeys(heuristics, 1)
    credit = head_start - params.tree.least_turn
    used_at_gain = head_start / 2
    bounds = array("d")
    counted = pool.edges
    for _ in proving:
        cost, bound = search.totals()
        bounds.append(bound)
        if sum(used.values()) < 2 * used_at_gain or _creeps(bounds, cost, params):
            rate = share
        else:
            rate = params.tree.least_share
        credit += rate * (pool.edges - counted)
        yield
        while credit > 0 and not search.is_done:
            available = [heuristic for heuristic in heuristics if heuristic.is_available(search)]
            if not available:
                credit = 0
                break
            heuristic = min(available, key=lambda one: used[one] / gains[one])
            before, cost = pool.edges, search.totals()[0]
            with search.phase(heuristic.name):
                heuristic.run(max(int(credit), params.tree.least_turn))
            spent = max(pool.edges - before, params.tree.least_turn)
            used[heuristic] += spent
            credit -= spent
            if search.totals()[0] < cost:
                gains[heuristic] += 1
                used_at_gain = max(used_at_gain, sum(used.values()))
            yield
        counted = pool.edges


def _creeps(bounds: Sequence[float], cost: float, params: Params) -> bool:
    """Whether the later half of the steps closed too little of the gap.

    Until there are enough steps to tell, that is expected of a weak LP.
    """
    if len(bounds) <= params.tree.first_nodes:
        return bounds[-1] < (1 - params.stopping.weak_gap) * cost
    halfway = bounds[len(bounds) // 2]
    is_open = halfway < (1 - OPTIMAL_GAP) * cost
    return is_open and bounds[-1] - halfway < params.stopping.progress * (cost - halfway)
