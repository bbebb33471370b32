"""Searches for where the LP is far below the optimum, so that its prices are no guide."""

from collections.abc import Callable

import numpy as np

from kmedian._kernels.heuristics import tabu
from kmedian._kernels.heuristics.anneal import anneal
from kmedian._kernels.heuristics.open_set import OpenSet
from kmedian._kernels.heuristics.swaps import swap_changes
from kmedian._proof.model import Model
from kmedian._search.context import Search, jitter, seed_from
from kmedian._search.heuristics.swaps import LocalSearch, descend, improve
from kmedian._search.schedule import Heuristic
from kmedian._typing import Indices


def blind_annealing(search: Search, candidates: Callable[[], Indices]) -> Heuristic:
    """The best of some short annealings, at temperatures that go by the smallest losses."""
    params = search.params.local
    repeats = search.params.stopping.repeats

    def run(open_set: OpenSet, model: Model, rng: np.random.Generator, tolerance: float) -> Indices:
        descend(open_set, model, rng, tolerance)
        best, cost, k = open_set.positions, open_set.cost, model.k
        heats = params.move_heat * np.linspace(1, 0.5, params.sweeps // (2 * repeats))
        for _ in range(repeats):
            losses = swap_changes(open_set)
            losses = np.sort(losses[(losses > 0) & (losses < np.inf)])
            if len(losses) >= k:
                order = open_set.core.shuffled(rng)
                anneal(open_set, order, k, losses[k - 1], heats, seed_from(rng), True)
            descend(open_set, model, rng, tolerance)
            if open_set.cost < cost:
                best, cost = open_set.positions, open_set.cost
        open_set.assign(best)
        return open_set.core.centers[best]

    return _on_wide_radii("blind annealing", search, candidates, run)


def tabu_search(search: Search, candidates: Callable[[], Indices]) -> Heuristic:
    """A tabu search, whose sample and tenure are drawn anew for each turn."""
    params = search.params

    def run(open_set: OpenSet, model: Model, rng: np.random.Generator, tolerance: float) -> Indices:
        descend(open_set, model, rng, tolerance)
        core, is_counted = open_set.core, model.rule.count is not None
        sample = 2 + int(jitter(rng) * min(core.size / 2, params.local.tabu_sample))
        tenure = 2 + int(jitter(rng) + params.local.tabu_tenure * rng.random() ** 2)
        edges = core.tiles * model.problem.source.kernel.width
        work = min(params.local.long_passes * edges, params.local.long_work)
        tabu.tabu_search(open_set, work, sample, tenure, seed_from(rng), is_counted, tolerance)
        return descend(open_set, model, rng, tolerance)

    return _on_wide_radii("tabu search", search, candidates, run)


def is_blind(search: Search) -> bool:
    """Whether the gap shows that the LP is no guide."""
    return search.incumbent.gap > search.params.stopping.weak_gap and not search.is_done


def _on_wide_radii(
    name: str, search: Search, candidates: Callable[[], Indices], local_search: LocalSearch
) -> Heuristic:
    """The local search from the best solution, on far more edges than the prices suggest."""
    model, incumbent, params = search.model, search.incumbent, search.params

    def run(_: int) -> None:
        best = incumbent.best
        radius = params.local.blind_radius * best.cost / model.weights.sum()
        incumbent.offer(
            improve(model, best, candidates(), search.rng, params, local_search, radius)
        )

    return Heuristic(name, run, lambda: is_blind(search))
