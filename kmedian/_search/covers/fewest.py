"""Closes the gap between a cover and its bound, with the tree that `solve` uses."""

from collections.abc import Generator, Iterator

import numpy as np

from kmedian._proof.log import ProofLog
from kmedian._proof.model import Model
from kmedian._search.covers.sets import Sets
from kmedian._search.decide import decide
from kmedian._search.incumbent import Goal, Incumbent


def shrink_cover(
    sets: Sets, gap: float | None, n_fixed: int, seed: int, log: ProofLog | None
) -> Iterator[None]:
    """Do bounded work or, given a gap, work until the best cover is proved within it."""
    sets.raise_bound(len(sets.best))
    yield
    sets.search(sets.lower_bound, sets.default_work)
    while gap is not None and sets.cost - sets.lower_bound > gap * (sets.cost + n_fixed):
        yield
        yield from settle(sets, sets.lower_bound, seed, log)


def settle(
    sets: Sets, k: int, seed: int, log: ProofLog | None = None
) -> Generator[None, None, None]:
    """Find a cover of k centers, or raise the bound past k.

    As k-median, each customer left out costs 1, and the question is whether the optimum is 0.
    The local search for covers scans as many edges meanwhile as the tree does.
    """
    if not sets.lower_bound <= k < len(sets.best):
        return
    problem, pool = sets.problem, sets.problem.pool
    model = Model(problem, k, np.ones(problem.n_slots), sets.free)
    incumbent = Incumbent(model, Goal.decide(at_most=0), model.evaluate(sets.best[:k]))
    prices, counted = np.minimum(sets.prices, 1 / 2), pool.edges
    for _ in decide(incumbent, prices, log, np.random.default_rng(seed), sets.params):
        sets.search(k, pool.edges - counted)
        counted = pool.edges
        if len(sets.best) <= k:
            return
        yield
    sets.conclude(incumbent)
