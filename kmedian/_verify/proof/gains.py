"""The question that a log answers, and the gains at its prices."""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from kmedian._typing import Floats, Integers
from kmedian._verify.blocks import EPSILON, Block, Reader
from kmedian._verify.rule import Rule

# Edges that are kept between pricings, at 24 bytes each. More are read again each time.
MOST_KEPT_EDGES = 2**25


class Question(NamedTuple):
    """Each customer pays its cheapest open center or `cap`, and the centers follow the `rule`."""

    reader: Reader
    weights: Floats
    cap: float
    rule: Rule


class Pricer:
    """Gains at prices that count from `bases`, and are never above `highest`."""

    def __init__(self, question: Question, bases: Floats, highest: Floats) -> None:
        self._question, self._bases, self._highest = question, bases, highest
        self._kept: list[Block] | None = None

    def keep_edges(self, centers: Integers) -> None:
        """Read once all edges of these centers that can matter, if there is room."""
        blocks, count = [], 0
        for block in self._edges(self._highest, centers):
            blocks.append(block)
            if (count := count + len(block.costs)) > MOST_KEPT_EDGES:
                return
        self._kept = list(_joined(blocks))

    def edges(self, prices: Floats, centers: Integers) -> Iterable[Block]:
        """The centers' edges under the prices, among others, with their costs above the bases."""
        return self._edges(prices, centers) if self._kept is None else self._kept

    def gains(self, prices: Floats, centers: Integers) -> Floats:
        """The gains of the ascending centers, which are among any whose edges are kept."""
        reader, weights = self._question.reader, self._question.weights
        gains = np.zeros(reader.n_centers)
        for j, i, costs in self.edges(prices, centers):
            over = prices[j] - costs
            drawn = np.flatnonzero(over > 0)
            np.add.at(gains, i[drawn], weights[j[drawn]] * over[drawn])
        return gains[centers]

    def costs(self, customers: Integers, centers: Integers) -> Floats:
        """The costs of these distinct edges above the bases. One over any price may be infinite."""
        n_centers = self._question.reader.n_centers
        keys, costs = customers * n_centers + centers, np.full(len(customers), np.inf)
        order, wanted = np.argsort(keys), np.zeros(len(self._bases), bool)
        keys, wanted[customers] = keys[order], True
        for j, i, found in self._edges(self._highest, np.unique(centers), wanted):
            places = keys.searchsorted(j * n_centers + i).clip(max=len(keys) - 1)
            matches = keys[places] == j * n_centers + i
            costs[order[places[matches]]] = found[matches]
        return costs

    def _edges(self, prices: Floats, centers: Integers, wanted: object = True) -> Iterator[Block]:
        """The edges under the prices, and a few more, with their costs above the bases."""
        radii = np.where(np.asarray(wanted), self._radii(prices), -1.0)
        for block in self._question.reader.near(radii, centers):
            j, i, costs = block.edges(radii)
            yield Block(j, i, costs - self._bases[j])

    def _radii(self, prices: Floats) -> Floats:
        radii = (self._bases + prices) * (1 + 2 * EPSILON)
        return np.where(self._question.weights > 0, radii, -1.0)


def _joined(blocks: list[Block]) -> Iterator[Block]:
    """The same edges, in blocks large enough to hide Python's overhead."""
    while blocks:
        part, count = [], 0
        while blocks and count < 2**15:
            part.append(blocks.pop())
            count += len(part[-1].costs)
        yield Block(*map(np.concatenate, zip(*part, strict=True)))
