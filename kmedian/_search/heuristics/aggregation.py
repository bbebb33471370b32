"""A start for many points, from solving ever finer aggregations of them."""

from collections.abc import Generator

import numpy as np

from kmedian._common.stopping import finish
from kmedian._costs.base import Aggregate
from kmedian._costs.problem import Problem
from kmedian._proof.cells import as_evidence, flat_prices
from kmedian._proof.model import Model
from kmedian._proof.selection import Selection
from kmedian._search.heuristics.root import Start, bound_root
from kmedian._search.heuristics.seeding import distinct
from kmedian._search.incumbent import Goal, Incumbent
from kmedian._search.params import Params
from kmedian._typing import Floats, Indices


def start_from_aggregates(
    incumbent: Incumbent, rng: np.random.Generator, params: Params
) -> Generator[None, None, Start | None]:
    """Offer each level's solution. None if the problem has no use for aggregation."""
    model, problem, levels = incumbent.model, incumbent.model.problem, params.aggregation
    is_proved = is_bounded(model, params)
    if is_proved:
        sizes = levels.proving_sizes(model.n, model.k, incumbent.goal.gap)
    else:
        sizes = levels.sizes(model.n, model.k)
    start, centers, gaps = None, incumbent.best.centers, list[float]()
    for cells in problem.source.aggregates(model.weights * model.active, sizes, problem.pool):
        is_first = start is None
        centers = np.concatenate([centers, problem.cheapest()[cells.central]])
        start = _solve_level(incumbent, cells, centers, start, rng, params)
        yield
        if start is not None and _repays_bound(incumbent, cells, params):
            _bound_level(incumbent, cells, start.prices[cells.central], params)
            yield
            if incumbent.on_target:
                break
        if is_proved:
            gaps.append(incumbent.gap)
            sizes[len(gaps) :] = levels.next_sizes(model.n, sizes, gaps, incumbent.goal.gap)
        # A gap that the size of the cells cannot explain comes from candidates that they lack.
        is_lacking = is_proved and incumbent.gap * len(cells.weights) > levels.lack * model.k
        if (cells.is_wide or is_lacking) and is_first and not cells.is_exact and start is not None:
            centers = np.concatenate([centers, cells.leaders(start.prices[cells.central])])
            start = _solve_level(incumbent, cells, centers, start, rng, params)
            yield
        centers = np.concatenate([centers, incumbent.best.centers])
    if start is not None and is_proved and model.n >= params.stopping.many:
        # An ascent on so many points takes far longer than all levels, and closes little.
        return start._replace(enough=max(start.enough, levels.near_miss * incumbent.goal.gap))
    return start


def is_bounded(model: Model, params: Params) -> bool:
    """Whether the cells of each level give a bound."""
    is_large = model.n >= params.aggregation.bounded
    return is_large and model.is_plain and model.problem.source.has_cell_bound


def level_model(
    model: Model, cells: Aggregate, centers: Indices, rule: Selection, params: Params
) -> tuple[Model, Indices]:
    """The cells as customers of these candidates, and the model's slot for each of its slots."""
    problem, free = model.problem, np.ones(len(centers), bool)
    coarse = Problem(cells.open(centers), cells.weights, problem.pool, problem.memory)
    central, most = cells.central[coarse.source.order], params.aggregation.most_value
    return Model(coarse, rule.among(centers), model.caps[central], free, most_value=most), central


def _repays_bound(incumbent: Incumbent, cells: Aggregate, params: Params) -> bool:
    """If it is the first, or cheap. Else pricing the points is quicker."""
    model, levels = incumbent.model, params.aggregation
    if cells.is_exact or not is_bounded(model, params):
        return False
    return not incumbent.lower_bound or model.n >= levels.cheap * len(cells.weights)


def _bound_level(incumbent: Incumbent, cells: Aggregate, prices: Floats, params: Params) -> None:
    """Offer the bound from the cells at about these prices. A rough one is quicker."""
    model, best, levels = incumbent.model, incumbent.best, params.aggregation
    bound, places = cells.bound(model.weights * model.active), cells.places(best.centers)
    unproved = model.total(best.paid * model.active) - float(cells.weights @ prices)
    allowed = best.cost - incumbent.target
    found = flat_prices(bound, prices, places, unproved, allowed, levels.shares)
    if found is not None:
        incumbent.offer_certificate(as_evidence(model, found, cells.labels))


def _solve_level(
    incumbent: Incumbent,
    cells: Aggregate,
    centers: Indices,
    start: Start | None,
    rng: np.random.Generator,
    params: Params,
) -> Start | None:
    """Solve the cells on these candidates. Both starts are in the terms of the whole problem."""
    model, problem, levels = incumbent.model, incumbent.model.problem, params.aggregation
    centers = distinct(np.concatenate([centers, incumbent.best.centers]))
    centers = centers[model.free[centers]]
    positions = np.searchsorted(centers, incumbent.best.centers).astype(np.int32)
    part, central = level_model(model, cells, centers, model.selection, params)
    part, coarse = part.expecting(positions), part.problem
    first = part.evaluate(positions, params.heuristics.overshoot * incumbent.best.paid[central])
    # A fine level that is still small beside the problem is worth solving well at any gap.
    is_fine = part.n > levels.fine_cells * model.k
    is_cheap = cells.is_exact or (is_fine and 2 * levels.refinement**2 * part.n <= model.n)
    least_gap = params.stopping.default_gap if cells.is_exact else params.stopping.wide_gap / 2
    gap = max(0 if is_cheap else incumbent.goal.gap, least_gap)
    is_finer = part.n > levels.refinement * levels.fine_cells * model.k
    if is_finer and _repays_bound(incumbent, cells, params):
        gap = max(min(gap, levels.part * incumbent.goal.gap), params.stopping.default_gap)
    elif is_bounded(model, params) and 2 * levels.refinement * part.n > model.n:
        gap = max(levels.last_part * gap, least_gap)
    level = Incumbent(part, Goal(gap, floors=params.stopping.floors), first)
    if start is not None:
        start = start._replace(prices=start.prices[central], values=start.values[centers])
    root = finish(bound_root(level, start, rng, params))
    if root is not None and not level.on_target and is_cheap:
        root.diversify(params.heuristics.tries)
        root.polish()
    elif root is not None and not level.on_target and not is_fine:
        root.rounder().anneal(root.node, params.heuristics.sweeps, heat=0.5)
    chosen, guess = centers[level.best.centers], coarse.by_customer(level.best.paid)[cells.labels]
    incumbent.offer(model.evaluate(chosen, params.heuristics.overshoot * guess))
    if root is None:
        return None
    drifts = not cells.is_exact and (cells.is_wide or 2 * part.n >= levels.fine_cells * model.k)
    if drifts and len(chosen):
        radii = params.heuristics.overshoot * coarse.by_customer(root.pricing.radii)
        _drift(incumbent, cells, chosen, np.minimum(radii, model.caps[cells.central]))
    values = np.zeros(problem.n_centers)
    values[centers[root.node.centers]] = root.node.values
    return Start(
        prices=coarse.by_customer(part.floors + root.node.multipliers.prices)[cells.labels],
        values=values,
        proximal=params.ascent.warm,
        # Among many candidates, prices fit a narrow core too closely.
        breadth=max(root.pricing.breadth, params.cores.widening),
        # With a loose gap, rounding hardly ever beats centers that have drifted.
        guides=not drifts or level.gap < params.stopping.loose_gap,
        enough=2 * (level.gap + least_gap) if cells.is_exact else 0,
    )


def _drift(incumbent: Incumbent, cells: Aggregate, centers: Indices, radii: Floats) -> None:
    """Offer the candidates nearest to where these centers drift, if they are free and a choice."""
    model = incumbent.model
    slots = cells.settle(centers, radii)
    moved = np.where(slots >= 0, model.problem.cheapest()[slots], centers)
    moved = distinct(np.where(model.free[moved], moved, centers))
    if model.allows(moved):
        incumbent.offer(model.evaluate(moved, radii[cells.labels]))
