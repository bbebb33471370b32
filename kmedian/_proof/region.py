"""A part of the search space, with what is proved of it. Reduced-cost fixing."""

import math
from typing import NamedTuple

import numpy as np

from kmedian._proof.bounds import Evidence, Multipliers, Restriction, least_cost
from kmedian._proof.model import Model, Solution
from kmedian._proof.rules import Rule
from kmedian._typing import Floats, Indices, Mask

_NO_CENTERS = np.zeros(0, np.int32)


class Inference(NamedTuple):
    """Multipliers that bound a region, and the centers that they fix.

    With capacities, `edges` are the region's before and after the fixing.
    """

    multipliers: Multipliers
    closed: Indices = _NO_CENTERS
    opened: Indices = _NO_CENTERS
    edges: tuple[Indices, Indices] | None = None


class AssignmentBranch(NamedTuple):
    """With capacities: whether an edge is used. Its customer has those from `first` to `last`."""

    edge: int
    first: int
    last: int


class Tally(NamedTuple):
    """At least so many of the centers are open or, if that is negative, at most minus so many."""

    centers: Indices
    least: int


class CountBranch(NamedTuple):
    """With capacities: whether at most so many of the centers are open, or more."""

    centers: Indices
    most: int


# What a region is split on: a ball, as a mask over its centers, a count, or who serves a customer.
Split = Mask | CountBranch | AssignmentBranch


class Region(NamedTuple):
    """No solution of the restriction costs less than `bound`.

    Attributes:
        number: Its name in the ledger.
        fixed_out: No solution that fixing has removed from it costs less.
        inferences: What proves both, since the ledger last saw it.
        edges: With capacities, the ascending edges that its solutions may use.
        tallies: With capacities, what holds of its solutions in place of balls.
    """

    restriction: Restriction
    bound: float = 0.0
    number: int = 0
    fixed_out: float = math.inf
    inferences: tuple[Inference, ...] = ()
    edges: Indices | None = None
    tallies: tuple[Tally, ...] = ()

    def is_decided(self, rule: Rule) -> bool:
        """Whether at most one solution is left that matters. With edges, only a bound can tell."""
        if self.edges is not None:
            return False
        centers, forced, balls = self.restriction
        is_empty = len(balls) and not balls.any(axis=1).all()
        return is_empty or rule.is_decided(centers, forced)

    def bounded(self, evidence: Evidence) -> "Region":
        """With the evidence's bound, if that is higher."""
        assert evidence.restriction is self.restriction
        if not evidence.bound > self.bound:
            return self
        needed = (step for step in self.inferences if len(step.closed) or len(step.opened))
        inferences = (*needed, Inference(evidence.multipliers))
        return self._replace(bound=evidence.bound, inferences=inferences)

    def reduced(self, evidence: Evidence, cutoff: float) -> tuple["Region", Mask | None]:
        """Fix the centers whose reduced cost lifts the bound to the cutoff. Say which are left."""
        assert evidence.restriction is self.restriction
        if not -math.inf < evidence.bound < cutoff:
            return self, None
        centers, forced, _ = self.restriction
        if_open, if_closed = bounds_if_fixed(evidence)
        closed, opened = (if_open >= cutoff) & ~forced, (if_closed >= cutoff) & ~forced
        if not (closed.any() or opened.any()):
            return self, None
        least = min(if_open[closed].min(initial=np.inf), if_closed[opened].min(initial=np.inf))
        earlier = (step for step in self.inferences if step.multipliers is not evidence.multipliers)
        region = self._replace(
            restriction=self.restriction._replace(forced=forced | opened).keep(~closed),
            fixed_out=min(self.fixed_out, float(least)),
            inferences=(
                *earlier,
                Inference(evidence.multipliers, centers[closed], centers[opened]),
            ),
        )
        return region, ~closed

    def split(self, ball: Mask) -> tuple["Region", "Region"]:
        """The solutions with no center in the ball, and those with one. None of it is forced."""
        whole = self.restriction
        assert not (ball & whole.forced).any()
        if np.count_nonzero(ball) == 1:
            hit = whole._replace(forced=whole.forced | ball)
        else:
            hit = whole._replace(balls=np.vstack([whole.balls, ball]))
        return self.within(whole.keep(~ball)), self.within(hit)

    def within(self, restriction: Restriction) -> "Region":
        """A part of the region, of which the ledger knows nothing yet."""
        return Region(restriction, self.bound, edges=self.edges, tallies=self.tallies)

    def split_count(self, branch: CountBranch) -> tuple["Region", "Region"]:
        """The solutions with at most so many of the centers, and those with more."""
        child, (centers, most) = self.within(self.restriction), branch
        hit = child._replace(tallies=(*self.tallies, Tally(centers, most + 1)))
        if most:
            return child._replace(tallies=(*self.tallies, Tally(centers, -most))), hit
        is_closed = np.isin(self.restriction.centers, centers, kind="table")
        assert not (is_closed & self.restriction.forced).any()
        return self.within(self.restriction.keep(~is_closed)), hit

    def split_assignment(self, branch: AssignmentBranch) -> tuple["Region", "Region"]:
        """The solutions that do not use the edge, and those that do."""
        edges = self.edges
        assert edges is not None
        at, first, last = edges.searchsorted(np.array(branch, np.int32)).tolist()
        assert edges[at] == branch.edge
        missed = np.concatenate([edges[:at], edges[at + 1 :]])
        hit = np.concatenate([edges[:first], edges[at : at + 1], edges[last:]])
        child = self.within(self.restriction)
        return child._replace(edges=missed), child._replace(edges=hit)

    def enumerated(self, model: Model) -> tuple["Region", Solution | None]:
        """Bound a decided region by the cost of its one solution, if it has that."""
        centers, forced, balls = self.restriction
        chosen = model.rule.only_choice(centers, forced)
        if chosen is None or not (balls & chosen).any(axis=1).all():
            return self._replace(bound=math.inf), None
        solution = model.evaluate(np.sort(centers[chosen]))
        return self._replace(bound=max(self.bound, least_cost(model, solution))), solution


def bounds_if_fixed(evidence: Evidence) -> tuple[Floats, Floats]:
    """For each center that is not forced, the bound if it were open, and if it were closed."""
    gains, choice = evidence.choice.net, evidence.choice
    return evidence.bound + (choice.last_in - gains), evidence.bound + (gains - choice.first_out)
