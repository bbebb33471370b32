"""A first solution: sampling in proportion to cost (as in k-means++), then swaps."""

import numpy as np

from kmedian._kernels.costs.scans import Nearest
from kmedian._proof.model import Model, Solution
from kmedian._search.context import Search
from kmedian._search.heuristics.swaps import improve
from kmedian._search.params import Params
from kmedian._typing import Floats, Indices


def first_solution(
    model: Model, start: Indices, rng: np.random.Generator, params: Params
) -> Solution:
    """`start`, filled up or thinned to a choice. The cost is infinite if it misses a customer."""
    start = start[model.free[start]][: None if model.k else 0]
    if model.rule.count is None:
        return _first_of_any_number(model, start, rng, params)
    solution = _seed(model, start, rng)
    if model.k and (solution.cost == np.inf or len(solution.centers) > model.k):
        return swaps_with_sample(model, solution, rng, params)
    return solution


def swap_first(search: Search) -> None:
    """Turn a seeded solution into a good one, before any bound is known."""
    if search.incumbent.is_swapped:
        return
    with search.phase("first swaps"):
        best = search.incumbent.best
        search.incumbent.offer(swaps_with_sample(search.model, best, search.rng, search.params))


def swaps_with_sample(
    model: Model, solution: Solution, rng: np.random.Generator, params: Params
) -> Solution:
    """Improve a rough solution with a sample of the candidates. This makes it a choice."""
    count = params.local.sample * model.k + params.cores.spare
    if 2 * count >= model.problem.n_centers:
        return improve(model, solution, model.candidates, rng, params)
    # Half go where the customers are, and half where they pay most.
    shares = solution.paid - model.floors, model.active.astype(np.float64)
    samples = [_sample(model, share, count // 2, rng) for share in shares]
    if model.rule.costs is not None:  # and the cheapest to open of each neighbourhood
        order = model.problem.source.neighbour_order
        runs = np.resize(order, (count // 2, -(-len(order) // (count // 2))))
        costs = np.where(model.free, model.rule.costs, np.inf)[runs]
        samples.append(runs[np.arange(len(runs)), costs.argmin(axis=1)])
    return improve(model, solution, np.concatenate(samples), rng, params)


def distinct(centers: Indices) -> Indices:
    """The centers, ascending and each once."""
    centers = np.sort(centers)
    return centers.compress(np.append([True], centers[1:] != centers[:-1])[: len(centers)])


def _seed(model: Model, start: Indices, rng: np.random.Generator) -> Solution:
    """Add to `start` until at least k centers are open. Each draw doubles their number."""
    taken = ~model.free
    taken[start] = True
    found, centers, batch = Nearest(model.problem.n_slots), start, start
    while True:
        model.problem.complete(found, np.sort(batch), model.active, None, model.caps)
        if len(centers) >= model.k:
            return model.solution(np.sort(centers), found)
        size = min(max(len(centers), 2), model.k - len(centers))
        batch = _sample(model, np.minimum(found.first, model.caps) - model.floors, size, rng)
        batch = batch[~taken[batch]]
        if not len(batch):
            batch = np.flatnonzero(~taken)[: model.k - len(centers)].astype(np.int32)
        taken[batch] = True
        centers = np.concatenate([centers, batch])


def _first_of_any_number(
    model: Model, start: Indices, rng: np.random.Generator, params: Params
) -> Solution:
    """A choice with about as many centers as the best has."""
    solution, costs = grow(model, start, rng, params), model.rule.costs
    assert costs is not None
    is_large = model.n >= params.cells.refinement * params.cells.least
    if is_large and solution.cost < np.inf and not np.ptp(costs[model.candidates]):
        return solution  # all sites cost the same, so random ones show how many pay
    while True:
        model = model.expecting(solution.centers)
        solution = swaps_with_sample(model, solution, rng, params)
        if len(solution.centers) <= params.local.growth * model.k:
            return solution


def grow(model: Model, start: Indices, rng: np.random.Generator, params: Params) -> Solution:
    """Add ever larger draws to `start`, while they pay for themselves or fit in the budget."""
    taken = ~model.free
    found, centers, batch, best = Nearest(model.problem.n_slots), start[:0], start, None
    while True:
        taken[batch], centers = True, np.concatenate([centers, batch])
        model.problem.complete(found, np.sort(batch), model.active, None, model.caps)
        solution = model.solution(np.sort(centers), found)
        if best is not None and best.cost < solution.cost:
            return best
        best, size = solution, int((params.local.growth - 1) * len(centers)) + 2
        batch = _sample(model, solution.paid - model.floors, size, rng)
        batch = rng.permutation(batch[~taken[batch]])
        _, sizes, room = model.rule.terms(np.concatenate([centers, batch]))
        if sizes is not None:
            batch = batch[sizes.cumsum()[len(centers) :] <= room]
        if not len(batch):
            return best


def _sample(model: Model, excess: Floats, size: int, rng: np.random.Generator) -> Indices:
    """The distinct cheapest centers of customers drawn by weighted excess; the unserved first."""
    excess = model.weights * excess
    totals = (np.isinf(excess) if np.isinf(excess.max()) else excess).cumsum()
    if totals[-1] <= 0:
        return np.empty(0, np.int32)
    # One draw from each equal part of the total. Neighbours are adjacent, so draws spread out.
    draws = (np.arange(size) + rng.random(size)) / size * totals[-1]
    slots = np.minimum(totals.searchsorted(draws, side="right"), totals.searchsorted(totals[-1]))
    return distinct(model.problem.cheapest()[slots])
