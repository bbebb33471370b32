"""Tries the open centers' neighbours, which prices cannot tell apart where candidates crowd."""

import numpy as np

from kmedian._proof.model import Model
from kmedian._search.context import Search
from kmedian._search.heuristics.swaps import improve
from kmedian._search.schedule import Heuristic
from kmedian._typing import Indices


def neighbours(model: Model, centers: Indices) -> Indices:
    """For each center, others at distances that double, up to about its cluster's size."""
    order = model.problem.source.neighbour_order
    steps = 2 ** np.arange(int(np.log2(len(order) / model.k)))
    places = np.flatnonzero(np.isin(order, centers, kind="table"))
    near = places[:, None] + np.concatenate([steps, -steps])
    found: Indices = order.take(near.ravel(), mode="clip")
    return found


def nudging(search: Search) -> Heuristic:
    """Swaps with neighbours at distances that double, until none helps."""
    model, incumbent, params = search.model, search.incumbent, search.params

    def run(_: int) -> None:
        for _ in range(params.stopping.repeats):
            candidates = neighbours(model, incumbent.best.centers)
            if not incumbent.offer(improve(model, incumbent.best, candidates, search.rng, params)):
                return

    is_crowded = model.problem.n_centers >= params.local.crowd * model.k
    return Heuristic("nudging", run, lambda: is_crowded and not incumbent.optimal)
