"""A start for many points, from solving ever finer summaries of them. Nothing here is a proof."""

import numpy as np

from kmedian._common.bound import certify
from kmedian._costs.base import Summary
from kmedian._costs.problem import Problem
from kmedian._exact_k.record import Record
from kmedian._exact_k.rounding import Rounder
from kmedian._exact_k.search import Start, polish, search
from kmedian._exact_k.seeding import distinct
from kmedian._exact_k.task import Task
from kmedian._typing import Floats, Indices

# The first summary has so many cells for each center, and at least so many in all. Each next has
# this many times more, up to this share of the customers.
CELLS_PER_CENTER, LEAST_CELLS, REFINEMENT, LARGEST_SHARE = 12, 1500, 4, 0.25
# Fewer customers are solved as fast without.
LEAST_CUSTOMERS = 8000
# A summary is solved to this share of the gap that is asked, and no further than this.
GAP_SHARE, LEAST_GAP = 0.95, 5e-4
# A finer level starts at this many times the softness that the last ended with, within limits.
REHEAT, SOFTNESS_RANGE = 3, (0.05, 0.2)
# A cell's candidate stands for many. Were its share held to 1, its gain could stay above the
# others', and its many likenesses would then all count against the bound.
MOST_SHARE = 3.0
# Among many candidates, prices fit a narrow core too closely.
BREADTH = 1.5
# Summaries with up to so many cells for each center are annealed: so many sweeps, so hot.
ANNEALED_CELLS, SWEEPS, HEAT = 60, 60, 0.5
# Finer ones with up to this share of the customers are cheap enough to solve well at any gap.
CHEAP_SHARE = 1 / 32
# With this many cells for each center, a summary can place one between its own candidates.
DRIFT_CELLS = 30
# From this gap on, rounding the shares hardly ever beats centers that have drifted.
UNGUIDED_GAP = 0.005


def start_from_summaries(record: Record, rng: np.random.Generator) -> Start | None:
    """Offer the record each summary's solution. None if the problem has no use for summaries."""
    task, problem = record.task, record.task.problem
    sizes, size = [], max(CELLS_PER_CENTER * task.k, LEAST_CELLS)
    while task.n >= LEAST_CUSTOMERS and size <= LARGEST_SHARE * task.n:
        sizes.append(int(size))
        size *= REFINEMENT
    start, centers = None, record.best.centers
    for summary in problem.source.summaries(task.weights * task.active, sizes, problem.team):
        is_first = start is None
        centers = np.concatenate([centers, problem.cheapest()[summary.central]])
        start = _solve_level(record, summary, centers, start, rng)
        if summary.is_wide and is_first and start is not None:
            centers = np.concatenate([centers, summary.leaders(start.prices[summary.central])])
            start = _solve_level(record, summary, centers, start, rng)
        centers = np.concatenate([centers, record.best.centers])
    return start


def _solve_level(
    record: Record,
    summary: Summary,
    centers: Indices,
    start: Start | None,
    rng: np.random.Generator,
) -> Start | None:
    """Solve the summary on these candidates. Both starts are in the terms of the whole problem."""
    task, problem = record.task, record.task.problem
    centers = distinct(np.concatenate([centers, record.best.centers]))
    centers = centers[task.free[centers]]
    coarse = Problem(summary.open(centers), summary.weights, problem.team, problem.memory)
    central = summary.central[coarse.source.order]
    part = Task(coarse, task.k, task.caps[central], np.ones(len(centers), bool))
    part.most_share = MOST_SHARE
    positions = np.searchsorted(centers, record.best.centers).astype(np.int32)
    first = part.evaluate(positions, 1.5 * record.best.paid[central])
    floor = certify(coarse, part.floors, np.zeros(len(centers)), task.k)
    is_cheap = ANNEALED_CELLS * task.k < part.n <= CHEAP_SHARE * task.n
    gap = max(0 if is_cheap else GAP_SHARE * record.gap, LEAST_GAP)
    level = Record(part, first, floor, gap, whole=False)
    if start is not None:
        start = Start(start.prices[central], start.shares[centers], *start[2:])
    dual = search(level, start, rng)
    if dual is not None and not level.done and is_cheap:
        polish(level, dual, rng)
    elif dual is not None and not level.done and part.n <= ANNEALED_CELLS * task.k:
        Rounder.around(level, dual, rng).anneal(SWEEPS, HEAT)
    chosen = centers[level.best.centers]
    record.offer(task.evaluate(chosen, 1.5 * coarse.by_customer(level.best.paid)[summary.cells]))
    drifts = summary.is_wide or part.n >= DRIFT_CELLS * task.k
    if dual is not None and drifts:
        radii = np.minimum(1.3 * coarse.by_customer(dual.radii), task.caps[summary.central])
        _drift(record, summary, chosen, radii)
    record.report()
    if dual is None:
        return None
    shares = np.zeros(problem.n_centers)
    shares[centers] = dual.shares
    return Start(
        prices=coarse.by_customer(dual.prices)[summary.cells],
        shares=shares,
        softness=float(np.clip(REHEAT * dual.softness, *SOFTNESS_RANGE)),
        breadth=max(dual.breadth, BREADTH),
        rounds=not drifts or level.lower_bound > (1 - UNGUIDED_GAP) * level.best.cost,
    )


def _drift(record: Record, summary: Summary, centers: Indices, radii: Floats) -> None:
    """Offer the candidates nearest to where these centers drift, if they are k and free."""
    task = record.task
    slots = summary.settle(centers, radii)
    moved = np.where(slots >= 0, task.problem.cheapest()[slots], centers)
    moved = distinct(np.where(task.free[moved], moved, centers))
    if len(moved) == task.k:
        record.offer(task.evaluate(moved, radii[summary.cells]))
