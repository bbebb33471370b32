"""The last small shifts of a few centers among very many candidates.

There the cost is so flat that prices cannot tell the best candidate from its neighbours, and a
center's best place depends on small shifts of the others.
"""

import numpy as np

from kmedian._exact_k.local_search import descend, improve
from kmedian._exact_k.record import Record
from kmedian._kernels.anneal import anneal
from kmedian._kernels.opening import Opening
from kmedian._kernels.swaps import swap_changes
from kmedian._typing import Indices

# It applies with at least so many candidates for each center.
LEAST_CANDIDATES = 3000
# It stops after so many steps, or so many in a row that gain nothing.
MOST_STEPS, MOST_FAILURES = 20, 2
SWEEPS = 40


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


def _jiggle(opening: Opening, k: int, rng: np.random.Generator) -> Indices:
    """Anneal from a temperature at which only the smallest shifts are taken."""
    changes = swap_changes(opening)
    changes = np.sort(changes[changes > 0])
    if len(changes) >= k:
        order, temperatures = rng.permutation(opening.core.size), np.linspace(1, 0.1, SWEEPS)
        anneal(opening, order, k, changes[k - 1], temperatures, rng.integers(2**63), True)
    return descend(opening, k, rng)
