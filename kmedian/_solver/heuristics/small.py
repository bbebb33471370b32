"""A quick first try for instances so small that choosing radii and cores would be most of the work.

All centers and edges go into one core. If this does not close the gap, the full search goes on
from its solution.
"""

import numpy as np

from kmedian._kernels.heuristics import swaps
from kmedian._kernels.heuristics.opening import Opening
from kmedian._solver.heuristics.local_search import least_gain
from kmedian._solver.incumbent import Goal, Incumbent
from kmedian._solver.lagrangian.ascent import Schedule, ascend
from kmedian._solver.lagrangian.fixed_core import FixedCore
from kmedian._solver.lagrangian.node import Node
from kmedian._solver.model import Model, Solution, Units
from kmedian._solver.params import Params


def is_small(model: Model, params: Params) -> bool:
    """Whether `try_small` applies."""
    pairs = model.problem.n_slots * model.problem.n_centers
    return model.is_plain and 1 < model.k < len(model.candidates) and pairs <= params.cores.small


def try_small(model: Model, goal: Goal, params: Params) -> Incumbent | None:
    """The greedy solution after swaps, or the LP's if that is better. None if it misses someone."""
    k, radii = model.k, np.where(model.active, model.caps, 0)
    units = Units(model, model.magnitude(None) * model.n / k)
    relaxation = FixedCore(units, model.candidates, radii, params)
    centers, caps = relaxation.core.centers, units.to_core(radii)
    opening, order = Opening(relaxation.core, caps), np.arange(len(centers))

    def descend() -> Solution:
        swaps.resize(opening, k)
        swaps.swap_eagerly(opening, order, least_gain(units))
        return model.evaluate(centers[opening.positions], None, relaxation.lists)

    incumbent = Incumbent(model, goal, descend())
    if not 0 < (cost := incumbent.best.cost) < np.inf:
        return None if cost else incumbent
    first, second = opening.paid
    prices = (first + np.minimum(second - first, cost * units.factor / k) / 2) / units.weights
    node = Node.root(model, prices, model.indicator(incumbent.best.centers), cost / k)
    ascent, rounds = params.ascent, params.heuristics.tries
    schedule = Schedule(
        ascent.warm, rounds, 2 * ascent.evaluations, False, params.cores.small_cooling
    )
    for node in ascend(relaxation, node, schedule, lambda: np.inf):  # noqa: B020
        assert node.evidence is not None
        incumbent.offer_certificate(node.evidence)
        if incumbent.optimal:
            break
        leaders = np.sort(node.centers[np.argsort(node.values, kind="stable")[-k:]])
        if (leaders != incumbent.best.centers).any():
            opening.assign(centers.searchsorted(leaders).astype(np.int32))
            incumbent.offer(descend())
    return incumbent
