"""The LP's bound, where customers may be split. The usual ascent finds it, with rents."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from kmedian._common.stopping import finish
from kmedian._costs.cells import aggregate
from kmedian._proof.capacities import limits_of, with_limits
from kmedian._proof.cells import rented_evidence
from kmedian._proof.model import Model, Solution
from kmedian._proof.rules.capacity import WithTotalCapacity
from kmedian._search.ascent import Schedule, ascend
from kmedian._search.context import Search, StepsTo
from kmedian._search.lagrangian.node import Node
from kmedian._search.params import Params
from kmedian._search.reductions.cells import Level, plain_sizes
from kmedian._search.root import Start, root_stall
from kmedian._search.service.capacities.diving import dive, pricing_like
from kmedian._typing import Floats, Indices

# Gives nearly whole LP values, with one for every center.
Diver = Callable[[], Floats]


def bound_with_rents(
    search: Search, guide: Solution, start: Start, proximal: float, may_repeat: bool = True
) -> StepsTo[Node]:
    """Ascend until the bound stalls or meets the target, and return the root with its evidence.

    The `guide` sets the scale. It need not fit the capacities. If the proof finds good centers
    that the rounds had left out, the ascent is repeated with those.
    """
    model, incumbent, ascent = search.model, search.incumbent, search.params.ascent
    pricing = pricing_like(search, guide, start.breadth)
    root = pricing.root(start.prices - model.floors, start.values, start.gains)
    # Partial rounds are slow, so they are judged sooner.
    below = np.inf if pricing.is_partial else ascent.warm / 2
    stall = root_stall(search.params, 2 * ascent.horizon)._replace(below=below)
    # Rents may have to rise manifold, which a cool ascent would never get to.
    rising = search.params.capacities.rising
    schedule = Schedule(proximal, ascent.rounds, ascent.evaluations, stall, rising=rising)
    node = root
    for node in ascend(pricing, root, schedule, lambda: incumbent.target):
        if node.evidence is not None:
            incumbent.offer_certificate(node.evidence)
        yield
        if incumbent.on_target:
            break
    estimate, node = node.estimate, pricing.prove(node, is_last=True)
    assert node.evidence is not None
    incumbent.offer_certificate(node.evidence)
    missed = estimate - node.estimate > search.params.stopping.wide_gap * abs(estimate)
    if pricing.is_focused and missed and may_repeat and not incumbent.on_target:
        del pricing
        start = Start.at(model, node)._replace(gains=node.all_gains(model))
        return (yield from bound_with_rents(search, guide, start, ascent.warm, may_repeat=False))
    return node


def level_sizes(model: Model, params: Params) -> list[int]:
    """The number of cells at each level, up to the first that is fine."""
    sizes = plain_sizes(model.n, model.k, params.cells)
    return sizes[: 1 + sum(size < model.k / params.stopping.loose_gap for size in sizes)]


def has_fine_cells(model: Model, params: Params) -> bool:
    """Whether the last level's bound is within about 2% of the LP's."""
    finest = max(level_sizes(model, params), default=0)
    return model.problem.source.has_cell_bound and 2 * finest >= model.k / params.stopping.loose_gap


def solve_levels(
    search: Search, guide: Solution, start: Start
) -> StepsTo[tuple[Start, Diver | None]]:
    """A nearer start, from the LPs of ever finer cells, and a way to dive in the last, if any.

    The last level's prices also prove a bound, where cells can.
    """
    model, problem, params = search.model, search.model.problem, search.params
    limits, rule = limits_of(model), model.rule
    assert isinstance(rule, WithTotalCapacity)
    diver, proximal = None, params.ascent.hot
    sizes = level_sizes(model, params)
    levels = aggregate(problem.source, model.weights * model.active, sizes, problem.pool)
    for level_size, cells in zip(sizes, levels, strict=False):
        used = np.flatnonzero((start.values > 0) | limits.fixed).astype(np.int32)
        candidates = np.concatenate([used, problem.cheapest()[cells.central]])
        level = Level(search, cells, candidates, guide, rule.rule, search.incumbent.goal.gap)
        plain, candidates = level.smaller, level.candidates
        loads = np.bincount(cells.labels, limits.demands, len(cells.weights))
        limited = with_limits(
            plain.model, np.where(plain.model.active, loads[plain.model.problem.source.order], 0.0),
            limits.capacities[candidates], limits.fixed[candidates], float(model.caps.max()),
        )  # fmt: skip
        rough = replace(plain.incumbent.best, cost=max(plain.incumbent.best.cost, guide.cost))
        smaller = search.child("cells", limited, plain.incumbent.goal, replace(rough, cost=np.inf))
        with search.phase("cells"):
            node = finish(bound_with_rents(smaller, rough, level.restricted(start), proximal))
        start, proximal = level.lifted(node), params.ascent.warm
        yield
        diver = partial(_lifted, partial(dive, smaller, rough, node), candidates, problem.n_centers)
        if problem.source.has_cell_bound and (cells.is_exact or level_size == sizes[-1]):
            with search.phase("cell bound"):
                bound, candidates = cells.bound(model.weights * model.active), model.candidates
                prices, places = start.prices[cells.central], cells.places(candidates)
                likely = start.values[candidates] > 0
                evidence = rented_evidence(model, bound, prices, cells.labels, places, likely)
                if evidence is not None:
                    search.incumbent.offer_certificate(evidence)
            yield
    return start, diver


def _lifted(diver: Diver, centers: Indices, size: int) -> Floats:
    return np.bincount(centers, diver(), size).astype(float)
