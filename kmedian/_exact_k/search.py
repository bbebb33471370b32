"""The bounded search: tighten the prices, round the shares, and polish."""

from typing import NamedTuple

import numpy as np

from kmedian._exact_k.dual import Dual, first_prices
from kmedian._exact_k.local_search import finite_excess, improve, second_costs
from kmedian._exact_k.nudging import nudge, search_blind
from kmedian._exact_k.record import Record
from kmedian._exact_k.rounding import Rounder
from kmedian._exact_k.seeding import first_swaps
from kmedian._typing import Floats

# The softness of the first round, from a cold start and from a like problem's prices, and the
# factor by which it falls. Falling faster leaves rounds unconverged.
COLD_SOFTNESS, WARM_SOFTNESS, COOLING = 0.3, 0.06, 0.45
EVALUATIONS = 24
MOST_ROUNDS = 40
# Shares are worth rounding from this softness down.
ROUNDING_SOFTNESS = 0.07
# The bound has stalled when two rounds gain under this share of the gap, within limits that are
# shares of the cost.
STALL_OF_GAP, STALL_RANGE = 0.1, np.array([4e-5, 1e-3])
# No stall is declared above this softness.
STALL_SOFTNESS = 0.01
# When centers outside the core cause this share of the gap, the softness falls more slowly and
# the core widens.
LEAKY, LEAKY_COOLING, WIDENING, MOST_BREADTH = 0.25, 0.8, 1.4, 5
# The dual takes its scale from the first solution, and starts again if the cost falls this far.
RESCALE = 0.3
# From this gap on, a stalled bound gets another run of rounds, up to so many times, while each
# leaves no more than this share of the gap.
REHEAT_GAP, MOST_REHEATS, REHEAT_LEAVES = 0.001, 3, 0.7
# Roundings after the last round, of shares that are jittered by so much.
LAST_ROUNDINGS, JITTER = 5, 0.6
# Above this gap the LP says little about good solutions, and annealing is worth more.
WIDE_GAP = 0.001
# Sweeps of one annealing. It is repeated for cores that together have so many tiles, up to a limit.
SWEEPS, ANNEALING_TILES, MOST_ANNEALS = 40, 60_000, 6


class Start(NamedTuple):
    """Prices by slot and shares by center from a like problem, and the softness to go on at.

    Without `rounds`, the shares are not turned into solutions until the bound stalls.
    """

    prices: Floats
    shares: Floats
    softness: float
    breadth: float = 1
    patience: float = 1
    rounds: bool = True


def search(record: Record, start: Start | None, rng: np.random.Generator) -> Dual | None:
    """Improve the record until it is done or stalls. Return the dual, if one was needed."""
    task = record.task
    if start is None:
        record.offer(first_swaps(task, record.best, rng))
        record.report()
    if record.done:
        return None
    second = second_costs(task, record.best)
    if start is None:
        start = Start(first_prices(task, record.best, second), as_shares(record), COLD_SOFTNESS)
    dual = Dual(task, record.best, start.prices, start.shares, np.isinf(second), start.breadth)
    del second
    excess = finite_excess(task, record.best)
    tighten(record, dual, start.softness, rng, start.patience, start.rounds)
    if not record.done and finite_excess(task, record.best) < RESCALE * excess:
        del dual
        return search(record, None, rng)
    return dual


def reheat(record: Record, dual: Dual, rng: np.random.Generator) -> None:
    """A wide gap may be the LP's, or the softness may have fallen too soon. Find out which."""
    for _ in range(MOST_REHEATS):
        gap = 1 - record.lower_bound / record.best.cost if record.best.cost else 0
        if record.done or gap < REHEAT_GAP:
            return
        tighten(record, dual, min(10 * gap, ROUNDING_SOFTNESS), rng, patience=2)
        if record.best.cost - record.lower_bound > REHEAT_LEAVES * gap * record.best.cost:
            return


def as_shares(record: Record) -> Floats:
    """The best solution, as a share for each center."""
    shares = np.zeros(record.task.problem.n_centers)
    shares[record.best.centers] = 1
    return shares


def tighten(
    record: Record,
    dual: Dual,
    softness: float,
    rng: np.random.Generator,
    patience: float = 1,
    rounds: bool = True,
) -> None:
    """Run rounds until the gap is small enough or the bound stalls, rounding along the way.

    More `patience` makes rounds longer, and a stall harder to declare.
    """
    if dual.proved or dual.estimate >= record.cutoff:
        record.offer_certificate(dual.certificate)
    bounds = [-np.inf, dual.estimate]
    rounded = False
    for _ in range(MOST_ROUNDS):
        if record.done:
            return
        core = dual.round(record.best, softness, int(EVALUATIONS * min(max(patience, 0.7), 3)))
        is_first = softness < ROUNDING_SOFTNESS and record.lower_bound <= record.task.floor_cost
        if dual.proved or is_first or dual.estimate >= record.cutoff:
            record.offer_certificate(dual.certificate)
        bounds.append(max(bounds[-1], dual.estimate))
        cost = record.best.cost
        least_gain = float(np.clip(STALL_OF_GAP * (cost - bounds[-1]), *(cost * STALL_RANGE)))
        leaky = dual.leak > max(LEAKY * (cost - dual.estimate), least_gain)
        stalled = (
            softness < STALL_SOFTNESS
            and bounds[-1] - bounds[-3] < least_gain / patience
            and not leaky
        )
        rounded = stalled or (rounds and softness < ROUNDING_SOFTNESS and not rounded)
        if rounded and not record.done:
            Rounder(record, dual, core, rng).round()
        del core
        record.report()
        if stalled:
            break
        softness *= LEAKY_COOLING if leaky else COOLING
        if leaky and softness < ROUNDING_SOFTNESS:
            dual.breadth = min(dual.breadth * WIDENING, MOST_BREADTH)
    if not record.done:
        record.offer_certificate(dual.certificate)


def polish(
    record: Record, dual: Dual, rng: np.random.Generator, most_anneals: int = MOST_ANNEALS
) -> None:
    """Look harder for a cheaper solution, among the centers that the bound leaves possible.

    With no annealing, only by swaps.
    """
    if not record.done and most_anneals:
        rounder = Rounder.around(record, dual, rng)
        for _ in range(LAST_ROUNDINGS):
            if not record.done:
                rounder.round(JITTER)
        for _ in range(min(1 + ANNEALING_TILES // (rounder.core.tiles + 1), most_anneals)):
            if record.best.cost - record.lower_bound > WIDE_GAP * record.best.cost:
                rounder.anneal(SWEEPS, rng.uniform(0.5, 1))
        del rounder
    if not record.optimal:
        candidates = dual.choose_core(record.best, widening=2)
        candidates = candidates[dual.leaves_possible(record.best.cost)[candidates]]
        record.offer(improve(record.task, record.best, candidates, rng))
        nudge(record, rng)
        search_blind(record, dual, rng)
