"""Replays one search, and finds the least cost that it leaves possible.

Nothing in a log is believed. It only says which multipliers to try and where to split. Every
solution stays in an open region until it is dropped with a bound that is worked out here.
"""

import math
from dataclasses import dataclass, replace
from typing import NamedTuple, TypeVar

import numpy as np

from kmedian._errors import VerificationError
from kmedian._instance import proof_format as records
from kmedian._typing import Floats, Indices, Integers, Mask
from kmedian._verify.access import serving_costs
from kmedian._verify.blocks import EPSILON, is_whole
from kmedian._verify.formula import Formula
from kmedian._verify.proof.cuts import CheckedCuts
from kmedian._verify.proof.gains import Pricer, Question
from kmedian._verify.service import require

_Size = TypeVar("_Size", float, Floats)
_Split = records.Branch | records.Divide | records.Count | records.Use
Step = records.Cuts | records.Bound | records.Edges | records.Packing | _Split | records.Leaf
OVERFLOWS = "its multipliers are so large that sums overflow"


class Service(NamedTuple):
    """The only centers that may serve a customer, and whether one must."""

    customer: int
    centers: Mask
    is_required: bool


@dataclass(frozen=True)
class Region:
    """Solutions of `allowed` centers, which ascend, with all `forced` ones and one of each ball.

    With capacities, they also keep to the `services`, of which a customer has one at most, and
    once edges are listed, to some of those `edges`, and to the `tallies`. A tally is some centers
    and a number: at least so many are open or, if it is negative, at most minus so many.
    """

    allowed: Integers
    forced: Mask
    balls: tuple[Integers, ...] = ()
    bound: float = -math.inf
    services: tuple[Service, ...] = ()
    edges: Indices | None = None
    tallies: tuple[tuple[Integers, int], ...] = ()

    def mark(self, centers: Indices) -> Mask:
        """These centers, each of which must be allowed and not forced."""
        places = self.allowed.searchsorted(centers)
        require(
            (places < len(self.allowed)).all()
            and (self.allowed[places] == centers).all()
            and not self.forced[places].any(),
            "it names a center that is already fixed, or that the instance does not have",
        )
        marked = np.zeros(len(self.allowed), bool)
        marked[places] = True
        return marked

    def reward_balls(self, gains: Floats, multipliers: Floats) -> None:
        """Add each ball's multiplier to the gains of its allowed centers."""
        for ball, multiplier in zip(self.balls, multipliers, strict=True):
            gains[np.isin(self.allowed, ball, kind="table")] += multiplier


class Replay:
    """All totals count from the weighted sum of `bases`, and leave out sunk opening costs.

    No price will be above `highest`.
    """

    def __init__(self, question: Question, search: records.Search, highest: Floats) -> None:
        self._question, self.bases = question, search.bases
        self._rule, everyone = question.rule, np.arange(question.reader.n_centers)
        self._open = {0: Region(everyone, np.isin(everyone, self._rule.fixed))}
        self._dropped = math.inf
        self._pricer, self._keeps_edges = Pricer(question, search.bases, highest), False
        self._cuts: CheckedCuts | None = None

    def apply(self, record: Step) -> None:
        """Take one step, or raise `VerificationError` if it is not a valid one."""
        if isinstance(record, records.Cuts):
            self._keep_edges()
            self._cuts = CheckedCuts(self._question, self._pricer, record)
            return
        if isinstance(record, records.Edges | records.Packing | records.Count | records.Use):
            raise VerificationError("it goes by listed edges, which need capacities")
        require(record.region in self._open, f"region {record.region} is not open")
        if isinstance(record, records.Bound):
            self._open[record.region] = self._bound(self._open[record.region], record)
        elif isinstance(record, records.Branch):
            self._keep_edges()
            self._branch(self._open.pop(record.region), record)
        elif isinstance(record, records.Divide):
            self._keep_edges()
            self._divide(self._open.pop(record.region), record)
        else:
            self._dropped = min(self._dropped, self._final_bound(self._open.pop(record.region)))

    def least(self) -> float:
        """No solution costs less. Regions that were left open count with their bounds so far."""
        return min([self._dropped, *map(self._final_bound, self._open.values())])

    def _keep_edges(self) -> None:
        """Many pricings follow the first cut or branch, all within what the root has left."""
        if not self._keeps_edges and 0 in self._open:
            self._keeps_edges = True
            self._pricer.keep_edges(self._open[0].allowed)

    def _branch(self, region: Region, record: records.Branch) -> None:
        """Whatever the ball, each solution either opens one of its centers or does not."""
        allowed, forced, ball = region.allowed, region.forced, region.mark(record.ball)
        missed = replace(region, allowed=allowed[~ball], forced=forced[~ball])
        if np.count_nonzero(ball) == 1:
            hit = replace(region, forced=forced | ball)
        else:
            hit = replace(region, balls=(*region.balls, allowed[ball]))
        self._add_parts(record, missed, hit)

    def _divide(self, region: Region, record: records.Divide) -> None:
        raise VerificationError("it splits on who serves a customer, which needs capacities")

    def _add_parts(self, record: _Split, missed: Region, hit: Region) -> None:
        names = {record.missed, record.hit}
        require(
            len(names) == 2 and min(names) > 0 and not names & self._open.keys(),
            "its two regions need new numbers",
        )
        self._open[record.missed], self._open[record.hit] = missed, hit

    def _bound(self, region: Region, record: records.Bound) -> Region:
        """The region with the bound of these multipliers, less the solutions that they fix out."""
        closed, opened = region.mark(record.closed), region.mark(record.opened)
        require(not (closed & opened).any(), "it fixes a center both ways")
        self._check_multipliers(region, record)
        gains, earned, lost = self._gains(region, record)
        rule, rate = self._rule, record.of_budget
        others = len(record.of_balls)
        others += self._cuts.size if self._cuts is not None and len(record.of_cuts) else 0
        require(math.isfinite(gains.sum()), OVERFLOWS)
        if rule.costs is not None:  # a gain that seems just under its charge may be over it
            gains = gains + self._error(gains, others, 0) + 2 * EPSILON * earned
            gains[~rule.fitting(region.allowed, region.forced)] = -np.inf
        best = rule.rank(gains, region.allowed, region.forced, rate)
        if best is None:
            return region
        error = self._error(earned + lost + best.size, others, best.n_terms)
        bound = earned - (lost + best.gain) - error
        require(math.isfinite(bound), OVERFLOWS)
        # Opening a center displaces the last one in, and closing one admits the first one out.
        if closed.any():
            rise = max(best.last_in - best.net[closed].max(), 0)
            self._dropped = min(self._dropped, max(bound + rise, region.bound))
        if opened.any():
            rise = max(best.net[opened].min() - best.first_out, 0)
            self._dropped = min(self._dropped, max(bound + rise, region.bound))
        allowed, forced = region.allowed[~closed], (region.forced | opened)[~closed]
        return replace(region, allowed=allowed, forced=forced, bound=max(bound, region.bound))

    def _check_multipliers(self, region: Region, record: records.Bound) -> None:
        prices, of_balls, of_cuts = record.prices, record.of_balls, record.of_cuts
        require(
            len(of_balls) == len(region.balls)
            and len(of_cuts) in (0, 0 if self._cuts is None else len(self._cuts.limits)),
            "it needs one multiplier for each ball and each cut",
        )
        require(
            all((part >= 0).all() for part in (prices, of_balls, of_cuts))
            and 0 <= record.of_budget < math.inf,
            "its multipliers must be at least 0",
        )

    def _gains(self, region: Region, record: records.Bound) -> tuple[Floats, float, float]:
        """The allowed centers' gains, and what the multipliers add to the bound and take off it."""
        reader, weights, cap, rule = self._question
        prices, of_balls, of_cuts = record.prices, record.of_balls, record.of_cuts
        require(
            math.isfinite(2.0 * ((rule.k or 0) + 1) * float(weights @ (self.bases + prices))),
            OVERFLOWS,
        )
        is_whole_problem = len(region.allowed) == reader.n_centers and not (
            self._keeps_edges or len(record.closed) or len(record.opened)
        )
        if is_whole_problem and rule.k is not None and self._may_screen(prices, rule.k):
            # Only the largest gains count, and those that are proved smaller may be left at 0.
            above = np.where(self.bases > 0, np.nextafter(self.bases + prices, np.inf), prices)
            held = region.allowed[region.forced]
            gains = Formula(
                reader, weights, above, max(rule.k, len(held)), held, rule.fixed
            ).gains.values
        else:
            gains = self._pricer.gains(prices, region.allowed)
        region.reward_balls(gains, of_balls)
        # The cap is like a center that is always open.
        lost = float(weights @ np.maximum(prices - (cap - self.bases), 0))
        if self._cuts is not None and len(of_cuts):
            gains += self._cuts.changes(prices, of_cuts)[region.allowed]
            lost += float(self._cuts.limits @ of_cuts)
        return gains, float(weights @ prices) + float(of_balls.sum()), lost

    def _may_screen(self, prices: Floats, k: int) -> bool:
        """Whether the reader's screen can find the k largest gains, with all digits that count.

        It takes the prices with the bases added, which rounds each of the k gains up by the last
        digit of the bases. That must stay within the error of summing the prices.
        """
        reader, weights, _, rule = self._question
        keeps_digits = k * float(weights @ self.bases) <= len(prices) * float(weights @ prices)
        return reader.screens and rule.costs is None and keeps_digits

    def _candidates(self, region: Region) -> Integers | None:
        """The centers that a solution in it may open, or None if it plainly has no solution."""
        rule, held = self._rule, region.allowed[region.forced]
        centers, k = region.allowed[rule.fitting(region.allowed, region.forced)], rule.k
        if not rule.affords(held) or (k is not None and not len(held) <= k <= len(centers)):
            return None
        centers = held if len(held) == k else centers
        if not all(np.isin(ball, centers, kind="table").any() for ball in region.balls):
            return None
        return centers

    def _final_bound(self, region: Region) -> float:
        """Its bound or, if one solution in it is all that matters, that one's cost."""
        rule, centers = self._rule, self._candidates(region)
        if centers is None:
            return math.inf
        # Where nothing is charged, one more center never costs more.
        is_all = rule.budget is not None and rule.affords(centers)
        is_one = is_all or len(centers) in (np.count_nonzero(region.forced), rule.k)
        return max(region.bound, self._cost(centers)) if is_one else region.bound

    def _cost(self, centers: Integers) -> float:
        reader, weights, cap, rule = self._question
        counted = weights > 0
        least = serving_costs(reader, centers, np.full(len(weights), -1))[0]
        excess = (np.minimum(least, cap) - self.bases)[counted]
        if np.isinf(excess).any():
            return math.inf
        charge = rule.charge(centers)
        cost = float(weights[counted] @ excess) + charge
        size = float(weights[counted] @ abs(excess)) + charge
        parts = [weights, self.bases, np.minimum(least, cap)]
        if size < 2**53 and is_whole(np.concatenate(parts)) and (not charge or rule.is_whole):
            return cost
        return cost - self._error(size, 0, len(centers)) if math.isfinite(size) else -math.inf

    def _error(self, size: _Size, n_others: int, n_open: int) -> _Size:
        """How far a difference of sums whose total is `size` may be off.

        Each sum has terms of one sign, and is off by one rounding for each. A cut's edge keeps
        half of its part of a gain, which may double that. Subtracting the bases moves each open
        center's gain by one rounding of all the prices, and any product may underflow. `n_others`
        counts the terms of balls and cuts.
        """
        n = len(self.bases)
        terms = n + n_open + n_others + 8
        return 2 * terms * EPSILON * size + (n * (n_open + 2) + n_others) * math.ulp(0.0)
