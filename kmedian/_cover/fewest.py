"""Closes the gap between a cover and its bound, with the search that `solve` uses."""

import numpy as np

from kmedian._common.bound import certify
from kmedian._cover.sets import Sets
from kmedian._exact_k.dual import Dual
from kmedian._exact_k.proof import prove
from kmedian._exact_k.record import Record
from kmedian._exact_k.task import Task

# Edges that the local search may scan for each that the proof does.
SEARCH_SHARE = 1


def close_gap(sets: Sets, gap: float, seed: int) -> None:
    """Work until the best cover is proved within the gap."""
    while len(sets.best) - sets.lower_bound > gap * len(sets.best):
        decide(sets, sets.lower_bound, seed)


def decide(sets: Sets, k: int, seed: int) -> None:
    """Find a cover of k centers, or raise the bound past k.

    As k-median, each customer left out costs 1, and the question is whether the optimum is 0.
    """
    if not sets.lower_bound <= k < len(sets.best):
        return
    problem = sets.problem
    task = Task(problem, k, np.ones(problem.n_slots), np.ones(problem.n_centers, bool))
    first = task.evaluate(sets.best[:k])
    nothing = certify(problem, task.floors, np.zeros(problem.n_centers), k)
    record = Record(task, first, nothing, 0, whole=True)
    record.ceiling = 1
    shares = np.zeros(problem.n_centers)
    shares[first.centers] = 1
    dual = Dual(task, first, np.minimum(sets.prices, 0.5), shares, task.active)
    counted = problem.team.edges
    for _ in prove(record, dual, np.random.default_rng(seed)):
        sets.covering.search(k, SEARCH_SHARE * (problem.team.edges - counted))
        counted = problem.team.edges
        if len(sets.best) <= k:
            return
    if record.best.cost == 0:
        sets.covering.adopt(record.best.centers)
    else:
        sets.searched_bound = k + 1
