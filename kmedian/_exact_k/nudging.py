"""Searches for the two cases in which prices say too little about the best solution.

Among very many candidates the cost is so flat that prices cannot tell a center from its
neighbours. And where the LP is far below the optimum, its centers are no better than others.
"""

import numpy as np

from kmedian._exact_k.dual import Dual
from kmedian._exact_k.local_search import descend, improve
from kmedian._exact_k.record import Record
from kmedian._kernels.anneal import anneal
from kmedian._kernels.opening import Opening
from kmedian._kernels.swaps import swap_changes
from kmedian._typing import Floats, Indices

# Nudging applies with at least so many candidates for each center.
LEAST_CANDIDATES = 3000
# It stops after so many steps, or so many in a row that gain nothing.
MOST_STEPS, MOST_FAILURES = 20, 2
# From this gap on the LP is no guide. Annealing then restarts so often, on the edges up to so many
# times the mean cost.
BLIND_GAP, RESTARTS, BLIND_RADIUS = 0.05, 8, 4
# The temperature of each sweep, when nudging and in a restart.
HEATS, RESTART_HEATS = np.linspace(1, 0.1, 40), np.linspace(0.4, 0.16, 4)


def nudge(record: Record, rng: np.random.Generator) -> None:
    """Try the best centers' neighbours, at distances that double, until none helps."""
    task = record.task
    if task.problem.n_centers < LEAST_CANDIDATES * task.k:
        return
    order = task.problem.source.neighbour_order
    places = np.argsort(order)
    steps = np.append(3, 2 ** np.arange(int(np.log2(len(order) / task.k)) - 3))
    failures = 0
    for _ in range(MOST_STEPS):
        near = places[record.best.centers, None] + np.concatenate([steps, -steps])
        candidates = order[np.clip(near.ravel(), 0, len(order) - 1)]
        found = improve(task, record.best, candidates, rng, _jiggle if failures else descend)
        if record.offer(found):
            failures = 0
        elif (failures := failures + 1) > MOST_FAILURES:
            return


def search_blind(record: Record, dual: Dual, rng: np.random.Generator) -> None:
    """If the gap is wide, anneal again and again among as many candidates as there is room for."""
    task, best = record.task, record.best
    if best.cost - record.lower_bound > BLIND_GAP * best.cost:
        ranked = np.argsort(-dual.gains, kind="stable").astype(np.int32)
        candidates = ranked[: int(min(dual.affordable_centers() / 2, len(ranked)))]
        radius = BLIND_RADIUS * (best.cost - task.floor_cost) / task.weights.sum()
        record.offer(improve(task, best, candidates, rng, _restart, radius))


def _restart(opening: Opening, k: int, rng: np.random.Generator) -> Indices:
    descend(opening, k, rng)
    best, cost = opening.positions, opening.cost
    for _ in range(RESTARTS):
        _jiggle(opening, k, rng, RESTART_HEATS)
        if opening.cost < cost:
            best, cost = opening.positions, opening.cost
    opening.assign(best)
    return opening.core.centers[best]


def _jiggle(opening: Opening, k: int, rng: np.random.Generator, heats: Floats = HEATS) -> Indices:
    """Anneal at temperatures relative to the smallest shifts."""
    changes = swap_changes(opening)
    changes = np.sort(changes[changes > 0])
    if len(changes) >= k:
        order = opening.core.shuffled(rng)
        anneal(opening, order, k, changes[k - 1], heats, rng.integers(2**63), True)
    return descend(opening, k, rng)
