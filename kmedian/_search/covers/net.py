"""A net: some customers that are spread evenly, however the others crowd."""

import numpy as np

from kmedian._costs.problem import Problem
from kmedian._kernels.costs.scans import Nearest
from kmedian._search.covers.sets import BYTES_PER_EDGE, sampled_sizes
from kmedian._search.params import Params
from kmedian._typing import Floats, Indices, Integers, Mask

# A customer joins in a round if it pays at least this share of what the farthest pays.
_FAR = 0.7
# Of those, one in so many joins, since the farthest of neighbouring centers often lie together.
_SOME = 3


class Net:
    """Grows farthest first, in rounds. A slot that joins opens its cheapest center.

    It starts from some `centers`. No slot pays more than its cap.
    """

    def __init__(
        self, problem: Problem, caps: Floats, centers: Indices, rng: np.random.Generator
    ) -> None:
        self._problem, self._caps, self._rng = problem, caps, rng
        self._found = Nearest(problem.n_slots)
        problem.complete(self._found, centers, caps > 0, None, caps)
        self._slots: Integers = np.zeros(0, np.int64)

    def first(self, count: int) -> Integers:
        """So many slots, or fewer if all others then pay their floor. More calls agree with it."""
        problem, found = self._problem, self._found
        while len(self._slots) < count:
            paid = np.minimum(found.first, self._caps)
            slots = farthest(np.where(paid > problem.floors, paid, 0), found.owner, 0)
            if not len(slots):
                break
            slots = slots[paid[slots] >= _FAR * paid[slots[0]]]
            slots = slots[np.sort(self._rng.permutation(len(slots))[: 1 + len(slots) // _SOME])]
            found.offer(problem.stream(paid), np.unique(problem.cheapest()[slots]))
            self._slots = np.append(self._slots, slots)
        return self._slots[:count]


def farthest(paid: Floats, owner: Indices, least: float) -> Integers:
    """Each owner's slot that pays most, if that is positive and at least so much; dearest first."""
    most = np.zeros(int(owner.max()) + 2)
    np.maximum.at(most, owner, paid)
    slots = np.flatnonzero((paid == most[owner]) & (paid >= least) & (paid > 0))
    slots = slots[np.unique(owner[slots], return_index=True)[1]]
    return slots[np.argsort(-paid[slots], kind="stable")]


def fitted(sets: Problem, prices: Floats, free: Mask, params: Params) -> Floats:
    """The prices, each divided a few times by the largest gain among its slot's `free` centers.

    Then none gains more than 1, and prices fall only near the centers that did. The costs of the
    `sets` are 0, and their weights 1.
    """
    centers, radii = sets.source.center_order, np.where(prices > 0, np.inf, 0)
    centers = centers[free[centers]]
    edges = float(sampled_sizes(sets, radii, centers).mean()) * len(centers)
    room = min(params.covers.search_edges, params.cores.memory_share * sets.memory / BYTES_PER_EDGE)
    batches = np.array_split(centers, int(edges / max(room, 1)) + 1)
    for _ in range(params.stopping.repeats // 2 + 1):
        largest = np.zeros(len(prices))
        for batch in batches:
            positions, slots, _ = sets.edges(batch, radii)
            np.maximum.at(largest, slots, np.bincount(positions, prices[slots])[positions])
        prices = prices / np.where(largest > 0, largest, 1)
    return prices
