"""Levels of cells where every point must have a center `within` a limit.

Centers that serve every cell need not serve every point. So a point may be left out for a fine,
which grows for as long as it is. A point that has a fine is a cell of its own.
"""

import numpy as np

from kmedian._costs.cells import aggregate
from kmedian._proof.model import Model
from kmedian._search.context import Search, StepsTo
from kmedian._search.covers.net import farthest
from kmedian._search.heuristics.nudging import neighbours
from kmedian._search.levels import solve_level
from kmedian._search.reductions.cells import plain_sizes
from kmedian._search.root import Start


def solve_levels_with_fines(search: Search, relaxed: Search) -> StepsTo[Start | None]:
    """Go on from the `relaxed` search, which has no limit. Offer the solutions that obey it."""
    model, problem, params = search.model, search.model.problem, search.params
    weights, limit, best = (
        model.weights * model.active,
        problem.source.dearest,
        relaxed.incumbent.best,
    )
    fines, least = np.zeros(problem.n_slots), params.stopping.weak_gap * model.typical_gain(best)
    start: Start | None = None
    sizes, used = plain_sizes(model.n, model.k, params.cells), best.centers
    for cells in aggregate(relaxed.model.problem.source, weights, sizes, problem.pool):
        # Rounds on the first level are cheap, so most fines are found there.
        for turn in range(params.stopping.repeats ** (2 if start is None else 1)):
            paid = relaxed.model.evaluate(best.centers, best.paid).paid
            beyond = np.where((paid > limit) & np.isinf(model.caps), paid, 0)
            if turn and not beyond.any():
                break
            fined = np.union1d(farthest(beyond, cells.labels, 0), np.flatnonzero(beyond * fines))
            fines[fined] = np.maximum(params.cells.refinement * fines[fined], least)
            caps = np.minimum(model.caps, limit + np.where(fines > 0, fines / weights, 0))
            lenient = Model(problem, model.rule, caps, model.free).expecting(best.centers)
            first = lenient.evaluate(best.centers, paid)
            fining = search.child("fines", lenient, search.incumbent.goal, first)
            if start is not None:
                start.prices[fined] = np.maximum(start.prices[fined], caps[fined] / 2)
            apart = cells.with_apart(np.flatnonzero(fines).astype(np.int32), weights)
            candidates = problem.cheapest()[apart.central], neighbours(model, best.centers), used
            start = solve_level(fining, apart, np.concatenate(candidates), start)[1]
            used = used if start is None else np.flatnonzero(start.values).astype(np.int32)
            best = fining.incumbent.best
            search.incumbent.offer(model.evaluate(best.centers, best.paid))
            yield
    return start
