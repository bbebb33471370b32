"""Tries the open centers' neighbours, which prices cannot tell apart where candidates crowd."""

import numpy as np

from kmedian._search.context import Search
from kmedian._search.heuristics.swaps import improve
from kmedian._search.schedule import Heuristic


def nudging(search: Search) -> Heuristic:
    """Swaps with neighbours at distances that double, until none helps."""
    model, incumbent, params = search.model, search.incumbent, search.params

    def run(_: int) -> None:
        order = model.problem.source.neighbour_order
        places = np.argsort(order)
        steps = 2 ** np.arange(int(np.log2(len(order) / model.k)))
        for _ in range(params.stopping.repeats):
            near = places[incumbent.best.centers, None] + np.concatenate([steps, -steps])
            candidates = order[np.clip(near.ravel(), 0, len(order) - 1)]
            if not incumbent.offer(improve(model, incumbent.best, candidates, search.rng, params)):
                return

    is_crowded = model.problem.n_centers >= params.local.crowd * model.k
    return Heuristic("nudging", run, lambda: is_crowded and not incumbent.optimal)
