"""Accounts for every solution while a tree splits them up and discards them."""

import heapq
import itertools
import math
from typing import TYPE_CHECKING

import numpy as np

from kmedian._proof.log import ProofLog
from kmedian._proof.model import Model
from kmedian._proof.region import AssignmentBranch, CountBranch, Region, Split

if TYPE_CHECKING:
    from kmedian._proof.knapsacks import Edges


class Ledger:
    """Each solution is in an open region, or was discarded with a bound on its cost.

    `bound` is the least of all those bounds. So it holds whatever cutoff the tree pruned at, and
    a region that the tree loses stays open here. The log has all that proves it, at any moment.
    """

    def __init__(self, model: Model, log: ProofLog | None) -> None:
        self._log, self._numbers = log, itertools.count(1)
        self._open: dict[int, float] = {0: 0.0}
        self._lowest: list[tuple[float, int]] = [(0.0, 0)]
        self._discarded = math.inf
        if log is not None:
            log.begin(model)

    @property
    def bound(self) -> float:
        """No solution costs less."""
        while self._lowest and self._open.get(self._lowest[0][1]) != self._lowest[0][0]:
            heapq.heappop(self._lowest)
        return min(self._discarded, self._lowest[0][0] if self._lowest else math.inf)

    def update(self, region: Region) -> Region:
        """Enter what has been proved of an open region, and return it to go on with."""
        self._enter(region)
        self._keep_open(region.number, region.bound)
        return region.within(region.restriction)._replace(number=region.number)

    def narrow(self, root: Region, edges: "Edges") -> Region:
        """Enter the root, and return it as a region of these edges of its centers."""
        root = self.update(root)
        if self._log is not None:
            self._log.list_edges(edges)
        return root._replace(edges=np.arange(len(edges.slots), dtype=np.int32))

    def close(self, region: Region) -> None:
        """Discard an open region."""
        self._enter(region)
        self._discarded = min(self._discarded, region.bound)
        if self._log is not None:
            self._log.close(region.number)

    def branch(self, region: Region, ball: Split, children: list[Region]) -> list[Region]:
        """Put the two parts of a split region, however far bounded since, in its place."""
        self._enter(region)
        numbers = next(self._numbers), next(self._numbers)
        if self._log is not None and isinstance(ball, AssignmentBranch):
            self._log.branch_on_assignment(region.number, ball, numbers)
        elif self._log is not None and isinstance(ball, CountBranch):
            self._log.branch_on_count(region.number, ball, numbers)
        elif self._log is not None:
            self._log.branch(region.number, region.restriction.centers[ball], numbers)
        for number in numbers:
            self._keep_open(number, region.bound)
        return [child._replace(number=n) for child, n in zip(children, numbers, strict=True)]

    def _enter(self, region: Region) -> None:
        del self._open[region.number]
        self._discarded = min(self._discarded, region.fixed_out)
        for inference in region.inferences if self._log is not None else ():
            assert self._log is not None
            self._log.infer(region.number, inference)

    def _keep_open(self, number: int, bound: float) -> None:
        self._open[number] = bound
        heapq.heappush(self._lowest, (bound, number))
        if len(self._lowest) > 2 * len(self._open):  # entries of regions that have moved on
            self._lowest = sorted((least, name) for name, least in self._open.items())
