"""A start for many points, from solving ever finer levels of cells.

Where the cells prove a bound, a level may also end the search.
"""

import numpy as np

from kmedian._common.stopping import finish
from kmedian._costs.cells import Aggregate, aggregate
from kmedian._costs.points import PointsSource
from kmedian._costs.problem import Problem
from kmedian._costs.within import unlimited
from kmedian._search.context import Search, StepsTo
from kmedian._search.reductions.cells import (
    Level,
    has_cell_bound,
    next_sizes,
    plain_sizes,
    proving_sizes,
    widening_from,
)
from kmedian._search.request import Request
from kmedian._search.root import Start
from kmedian._search.schedule import Heuristic, attempt
from kmedian._search.service.after_root import after_root
from kmedian._search.service.nearest import NearestService
from kmedian._typing import Indices


def has_cells(problem: Problem, request: Request) -> bool:
    """Whether the customers are points, and enough for a level of cells."""
    sizes = plain_sizes(problem.n, request.k or 1, request.params.cells)
    return isinstance(problem.source, PointsSource) and bool(sizes) and request.params.uses("cells")


def solve_levels(search: Search) -> StepsTo[Start | None]:
    """Offer each level's solution and bound. None if the points are too few, or have no cells."""
    model, incumbent, params = search.model, search.incumbent, search.params
    problem, gap = model.problem, incumbent.goal.gap
    is_bounded = has_cell_bound(model, params)
    if is_bounded:
        sizes = proving_sizes(model.n, model.k, gap, params.cells)
    else:
        sizes = plain_sizes(model.n, model.k, params.cells)
    start: Start | None = None
    candidates = incumbent.best.centers
    gaps: list[float] = []
    # Under a limit, centers that serve every cell need not serve every point.
    source = unlimited(problem.source) if np.isfinite(model.caps).all() else problem.source
    for cells in aggregate(source, model.weights * model.active, sizes, problem.pool):
        candidates = np.concatenate([candidates, problem.cheapest()[cells.central]])
        level, start = solve_level(search, cells, candidates, start)
        yield
        if start is not None and _repays_bound(search, cells):
            with search.phase("cell bound"):
                level.offer_bound(start)
            yield
            if incumbent.on_target:
                break
        del level
        if is_bounded:
            gaps.append(incumbent.gap)
            sizes[len(gaps) :] = next_sizes(model.n, sizes, gaps, gap, params.cells)
        candidates = np.concatenate([candidates, incumbent.best.centers])
    if start is not None and is_bounded and model.n > widening_from(params):
        # An ascent on so many points takes far longer than all levels, and closes little.
        return start._replace(enough=max(start.enough, gap / params.cells.aim))
    return start


def _repays_bound(search: Search, cells: Aggregate) -> bool:
    """Whether to prove a bound from these cells: if it is the first, or they are few.

    Otherwise pricing the points themselves is quicker.
    """
    if cells.is_exact or not has_cell_bound(search.model, search.params):
        return False
    are_few = search.model.n >= search.params.cells.refinement**2 * len(cells.weights)
    return are_few or not search.incumbent.lower_bound


def solve_level(
    search: Search, cells: Aggregate, candidates: Indices, start: Start | None
) -> tuple[Level, Start | None]:
    """Solve the cells on these candidates. Both starts are in the terms of the whole problem."""
    model, params = search.model, search.params
    # Cells are fine from the second level on, and cheap while they are far fewer than the points.
    fineness = len(cells.weights) / (params.cells.refinement * params.cells.per_center * model.k)
    are_few = 2 * params.cells.refinement**2 * len(cells.weights) <= model.n
    is_cheap = cells.is_exact or (fineness > 1 and are_few)
    gap = _gap_of_level(search, cells, fineness, is_cheap)
    with search.phase("cells"):
        level = Level(search, cells, candidates, search.incumbent.best, model.rule, gap)
        smaller, service = level.smaller, NearestService(level.smaller, None)
        finish(service.bound(None if start is None else level.restricted(start)))
        root = service.root
        if root is not None and not smaller.incumbent.on_target:
            if is_cheap:
                for heuristic in after_root(root, is_thorough=True):
                    attempt(smaller, heuristic)
            elif fineness <= 1:
                brief = Heuristic("annealing", lambda _: root.rounder().anneal(root.node, 1, 0.5))
                attempt(smaller, brief)
        level.lift()
    if root is None:
        return level, None
    is_drifting = not cells.is_exact and (cells.is_wide or fineness >= 0.5)
    is_drifting &= cells.source is model.problem.source
    if is_drifting and len(smaller.incumbent.best.centers):
        attempt(search, Heuristic("drift", lambda _: level.drift(root.pricing.radii)))
    return level, level.lifted(root.node, root.pricing.breadth)._replace(
        # With a loose gap, rounding hardly ever beats centers that have drifted.
        guides=not is_drifting or smaller.incumbent.gap < params.stopping.loose_gap,
        enough=2 * (smaller.incumbent.gap + gap) if cells.is_exact else 0,
    )


def _gap_of_level(search: Search, cells: Aggregate, fineness: float, is_cheap: bool) -> float:
    """The gap to which a level's own problem is solved."""
    stopping, params, goal = search.params.stopping, search.params.cells, search.incumbent.goal
    if cells.is_exact:
        return stopping.default_gap
    least = stopping.wide_gap / 2
    gap = least if is_cheap else max(goal.gap, least)
    if fineness > params.refinement and _repays_bound(search, cells):
        # Whatever this level leaves unproved adds to the gap of the cells' bound.
        return max(min(gap, params.waste * goal.gap), stopping.default_gap)
    is_last = 2 * params.refinement * len(cells.weights) > search.model.n
    if is_last and has_cell_bound(search.model, search.params):
        # Pricing the points once should then prove the goal.
        return max(params.aim * gap, least)
    return gap
