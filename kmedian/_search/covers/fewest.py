"""Closes the gap between a cover and its bound, with the tree that `solve` uses."""

from dataclasses import replace

import numpy as np

from kmedian._proof.ledger import Ledger
from kmedian._proof.log import ProofLog
from kmedian._proof.model import Model
from kmedian._search.context import Search, Steps, StepsTo
from kmedian._search.covers.sets import Sets
from kmedian._search.heuristics.rounding import Rounder
from kmedian._search.incumbent import Goal, Incumbent
from kmedian._search.lagrangian.fixed_core import FixedCore
from kmedian._search.lagrangian.node import Node
from kmedian._search.service.nearest import branch_on_core
from kmedian._search.units import Units


def shrink_cover(
    sets: Sets, gap: float | None, n_fixed: int, seed: int, log: ProofLog | None
) -> Steps:
    """Do bounded work or, given a gap, work until the best cover is proved within it."""
    sets.raise_bound(len(sets.best))
    yield
    sets.search(sets.lower_bound, sets.default_work)
    while gap is not None and sets.cost - sets.lower_bound > gap * (sets.cost + n_fixed):
        yield
        yield from decide_cover(sets, sets.lower_bound, seed, log)


def decide_cover(sets: Sets, k: int, seed: int, log: ProofLog | None = None) -> StepsTo[None]:
    """Find a cover of k centers, or raise the bound past k.

    As k-median, each customer left out costs 1, and the question is whether the optimum is 0. The
    LP's bound is then 0, so its prices limit no radius, and every edge goes into one core.
    """
    if not sets.lower_bound <= k < len(sets.best):
        return
    model = Model(sets.problem, k, np.ones(sets.problem.n_slots), sets.free)
    incumbent = Incumbent(model, Goal.decide(at_most=0), model.evaluate(sets.best[:k]))
    # While bounds are 0, trials cannot tell one split from another.
    params = replace(sets.params, tree=replace(sets.params.tree, satisfying=0))
    search = Search(model, incumbent, np.random.default_rng(seed), params, f"cover by {k}/")
    if not incumbent.done:
        prices, magnitude = np.minimum(sets.prices, 0.5), model.magnitude(incumbent.best)
        last_in = float(np.sort(model.problem.gains(prices)[model.candidates])[-k])
        entry_gain = max(last_in, params.ascent.least_entry_gain * magnitude / k)
        values = model.indicator(incumbent.best.centers)
        root = Node.root(model, prices, values, entry_gain, params.ascent.warm)
        radii = np.where(model.active, model.caps, 0)
        core = FixedCore(Units(model, magnitude), root.centers, radii, params)
        rounder = Rounder(search, core, core.core, model.active)
        heuristics = [sets.local_search(k)]
        # The only ball around a customer is its sets, one of which must be open anyway.
        for _ in branch_on_core(search, core, Ledger(model, log), root, rounder, heuristics, False):
            if len(sets.best) <= k:
                return
            yield
    sets.conclude(incumbent)
