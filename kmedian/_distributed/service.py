"""Serves a block's points from given centers, and prices them by their two nearest."""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from kmedian._costs.data import PointCosts
from kmedian._costs.problem import Problem
from kmedian._costs.source import open_source
from kmedian._instance.dask.partitions import Block
from kmedian._kernels.costs.scans import Nearest
from kmedian._kernels.runtime.threads import ThreadPool
from kmedian._typing import Floats, Integers

# Coordinates that are indexed at once, which then fit in a cache; and bytes for their lists.
_PIECE, _MEMORY = 2**15, 2**26
# A piece's centers are first looked for as far as this share of the last piece's points had to
# go, judged by one in so many.
_USUAL, _SAMPLED = 0.95, 32


class Service(NamedTuple):
    """Ascending `centers`, whose places are the candidates of `costs`, and the unserved cost."""

    costs: PointCosts
    centers: Integers
    cap: float


class Markup(NamedTuple):
    """A price lies this `share` of the way to the second nearest center, or `most` above the first.

    `candidates` are all that have gains.
    """

    share: float
    most: float
    candidates: Floats


@np.errstate(invalid="ignore")
def cost(block: Block, service: Service) -> float:
    """What the block's points pay in all."""
    return sum(
        float((problem.weights * np.minimum(found.first, service.cap)).sum(where=problem.active))
        for _, problem, found in _served(block, service)
    )


def assignment(block: Block, service: Service) -> Integers:
    """Each point's center, or -1."""
    centers = np.empty(len(block), np.int64)
    for rows, problem, found in _served(block, service):
        owner = np.where(
            (found.first <= service.cap) & (found.owner >= 0), service.centers[found.owner], -1
        )
        centers[rows] = problem.by_customer(owner)
    return centers


def prices(block: Block, service: Service, markup: Markup) -> Floats:
    """Each point's price, lowered by what its costs may be off by."""
    result = np.empty(len(block))
    for rows, problem, found in _served(block, service, is_second_needed=True):
        marked = problem.by_customer(_marked(found, service, markup))
        result[rows] = np.maximum(marked - problem.source.cost_error(marked), 0)
    return result


def gains(block: Block, service: Service, markup: Markup) -> Floats:
    """No less than each candidate's gain at those prices, and last their weighted sum."""
    totals = np.zeros(len(markup.candidates) + 1)
    for rows, problem, found in _served(block, service, is_second_needed=True):
        (points, weights), marked = block.rows(rows), _marked(found, service, markup)
        lowered = np.maximum(marked - problem.source.cost_error(marked), 0)
        totals[-1] += (problem.weights * lowered).sum()
        wide = _problem(
            replace(service.costs, points=points, candidates=markup.candidates), weights
        )
        totals[:-1] += wide.gains(problem.by_customer(marked)[wide.source.order] * wide.active)
    return totals


@np.errstate(invalid="ignore")
def _marked(found: Nearest, service: Service, markup: Markup) -> Floats:
    step = np.fmin(markup.share * (found.second - found.first), markup.most)
    marked = np.minimum(found.first + step, service.cap)
    return np.where(marked < np.inf, marked, 0)


def _served(
    block: Block, service: Service, is_second_needed: bool = False
) -> Iterator[tuple[slice, Problem, Nearest]]:
    everyone, reach = np.arange(len(service.centers), dtype=np.int32), None
    for rows, points, weights in block.pieces(_PIECE * max(service.costs.points.shape[1] // 2, 1)):
        problem = _problem(replace(service.costs, points=points), weights)
        if is_second_needed:
            found = Nearest(problem.n_slots)
            found.offer(problem.stream(np.full(problem.n_slots, np.inf)), everyone)
        else:
            guess = None if reach is None else np.full(problem.n_slots, reach)
            found = problem.nearest(everyone, np.ones(problem.n_slots, bool), guess)
            if problem.source.has_cell_bound:  # so a radius saves work
                reach = np.quantile(found.first[::_SAMPLED], _USUAL)
        yield rows, problem, found


def _problem(costs: PointCosts, weights: Floats) -> Problem:
    source = open_source(costs, pool := ThreadPool(1))
    source.floors = np.zeros(len(source.order))  # finding them would take a pass of its own
    return Problem(source, weights, pool, _MEMORY)
