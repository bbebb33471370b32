"""The candidates worth pricing between proofs, where pricing all takes far longer than a round."""

import numpy as np

from kmedian._exact_k.task import Task
from kmedian._typing import Floats, Indices, Mask

# A pool pays with so many candidates for each center, and so many in all.
LEAST_PER_CENTER, LEAST_CANDIDATES = 2000, 20_000
# It has one of every so many neighbours, and this share of all that had the largest gains.
STRIDE, LEADING_SHARE = 64, 1 / 128


class Pool:
    """A new sample each time, with the centers that led when they were last priced."""

    def __init__(self, task: Task) -> None:
        self._order = task.problem.source.neighbour_order
        self._gains = np.zeros(len(self._order))
        self._draws = 0

    @staticmethod
    def pays(task: Task) -> bool:
        """Whether so many candidates are worth a pool, if their lists are not stored."""
        return task.problem.n_centers >= max(LEAST_PER_CENTER * task.k, LEAST_CANDIDATES)

    def draw(self, likely: Indices) -> Mask:
        """The centers to price next, with the `likely` ones."""
        chosen = np.zeros(len(self._order), bool)
        if self._draws:
            rank = int(len(chosen) * (1 - LEADING_SHARE))
            chosen = self._gains > np.partition(self._gains, rank)[rank]
        self._draws += 1
        # An odd step of about 0.38 strides visits every offset, and spreads the first ones out.
        offset = self._draws * (int(0.38 * STRIDE) | 1) % STRIDE
        chosen[likely] = chosen[self._order[offset::STRIDE]] = True
        return chosen

    def note(self, gains: Floats, among: Mask | None) -> None:
        """Remember the gains of the centers that were priced."""
        np.copyto(self._gains, gains, where=True if among is None else among)
