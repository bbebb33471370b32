"""A cover that lists no edges, for when there is no time to."""

from typing import NamedTuple

import numpy as np

from kmedian._costs.problem import Problem
from kmedian._kernels.costs.scans import Nearest
from kmedian._typing import Floats, Indices


class HastyCover(NamedTuple):
    """The centers, and prices that prove only that one is needed."""

    best: Indices
    prices: Floats
    bound: int = 1
    lower_bound: int = 1


def hasty_cover(problem: Problem, radii: Floats, set_size: float) -> HastyCover:
    """Open the cheapest centers of uncovered slots, a few sets' sizes apart, until none is left.

    Every slot with a positive radius must have its cheapest center within it.
    """
    found, uncovered, batches = Nearest(problem.n_slots), np.flatnonzero(radii), []
    while len(uncovered):
        step = 1 + int(min(2 * set_size, len(uncovered) - 1))
        batches.append(np.unique(problem.cheapest()[uncovered[step // 2 :: step]]))
        found.offer(problem.stream(np.where(found.owner < 0, radii, 0)), batches[-1])
        left = uncovered[found.owner[uncovered] < 0]
        # Sets have fewer and fewer slots that are not yet covered.
        set_size, uncovered = (len(uncovered) - len(left)) / len(batches[-1]), left
    return HastyCover(np.sort(np.concatenate(batches)), (radii > 0) / np.count_nonzero(radii))
