"""Searches for the two cases in which prices say too little about the best solution.

Among very many candidates the cost is so flat that prices cannot tell a center from its
neighbours. And where the LP is far below the optimum, its centers are no better than others.
"""

from functools import partial

import numpy as np

from kmedian._kernels.heuristics.anneal import anneal
from kmedian._kernels.heuristics.opening import Opening
from kmedian._kernels.heuristics.swaps import swap_changes
from kmedian._kernels.heuristics.tabu import tabu_search
from kmedian._proof.model import Model
from kmedian._search.heuristics.local_search import descend, improve
from kmedian._search.incumbent import Incumbent
from kmedian._search.params import Heuristics, Params
from kmedian._typing import Indices


def nudge(incumbent: Incumbent, rng: np.random.Generator, params: Params) -> None:
    """Try the best centers' neighbours, at distances that double, until none helps."""
    model = incumbent.model
    if model.problem.n_centers < params.cores.crowd * model.k:
        return
    order = model.problem.source.neighbour_order
    places = np.argsort(order)
    steps = 2 ** np.arange(int(np.log2(len(order) / model.k)))
    for local_search in (descend, partial(_restart, params.heuristics)):
        for _ in range(params.heuristics.tries):
            near = places[incumbent.best.centers, None] + np.concatenate([steps, -steps])
            candidates = order[np.clip(near.ravel(), 0, len(order) - 1)]
            found = improve(model, incumbent.best, candidates, rng, params, local_search)
            if not incumbent.offer(found):
                break


def search_blind(
    incumbent: Incumbent, candidates: Indices, rng: np.random.Generator, params: Params
) -> None:
    """Anneal again and again among these candidates, on far more edges than prices suggest."""
    model, best = incumbent.model, incumbent.best
    radius = params.heuristics.blind_radius * best.cost / model.weights.sum()
    restart = partial(_restart, params.heuristics)
    incumbent.offer(improve(model, best, candidates, rng, params, restart, radius))


def search_tabu(
    incumbent: Incumbent, candidates: Indices, rng: np.random.Generator, params: Params
) -> bool:
    """One tabu search on those edges, of a random temper. Say if it paid."""
    model, best, tabu = incumbent.model, incumbent.best, params.tabu

    def run(opening: Opening, model: Model, rng: np.random.Generator, tolerance: float) -> Indices:
        descend(opening, model, rng, tolerance)
        sample = 2 + min(
            int(rng.uniform(tabu.least_sample, 1) * tabu.sample * len(candidates)), tabu.most
        )
        tenure, counted = (
            int(1 + tabu.tenure * rng.random() ** 2),
            model.selection.count is not None,
        )
        work = min(
            tabu.sweeps * opening.core.tiles * model.problem.source.kernel.width, tabu.most_edges
        )
        tabu_search(opening, work, sample, tenure + 2, rng.integers(2**63), counted, tolerance)
        return descend(opening, model, rng, tolerance)

    radius = params.heuristics.blind_radius * best.cost / model.weights.sum()
    return incumbent.offer(improve(model, best, candidates, rng, params, run, radius))


def _restart(
    params: Heuristics, opening: Opening, model: Model, rng: np.random.Generator, tolerance: float
) -> Indices:
    """The best of some short annealings, at temperatures that go by the smallest losses."""
    descend(opening, model, rng, tolerance)
    best, cost, k = opening.positions, opening.cost, model.k
    heats = params.blind_heat * np.linspace(1, params.blind_heat, params.tries - 1)
    for _ in range(params.sweeps // params.tries):
        changes = swap_changes(opening)
        changes = np.sort(changes[(changes > 0) & (changes < np.inf)])
        if len(changes) >= k:
            order = opening.core.shuffled(rng)
            anneal(opening, order, k, changes[k - 1], heats, rng.integers(2**63), True)
        descend(opening, model, rng, tolerance)
        if opening.cost < cost:
            best, cost = opening.positions, opening.cost
    opening.assign(best)
    return opening.core.centers[best]
