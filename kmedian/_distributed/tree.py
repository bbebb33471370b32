"""Cells that a sample shapes, and that all points then fill."""

from functools import reduce
from operator import add
from typing import NamedTuple

import numpy as np

from kmedian._costs.moments import Moments
from kmedian._costs.points import embed
from kmedian._instance.dask.partitions import Block
from kmedian._kernels.costs.cells import Cells
from kmedian._kernels.costs.moments import label
from kmedian._kernels.runtime.threads import ThreadPool
from kmedian._typing import Floats, Indices


class Tree(NamedTuple):
    """Cuts all of space into cells, which have the sample's means as their `origins`.

    `cuts` and `links` are as `label` takes them, and `cells` has the cell of each leaf.
    """

    metric: str
    cuts: Floats
    links: Indices
    cells: Indices
    origins: Floats

    @classmethod
    def of(
        cls, points: Floats, weights: Floats, metric: str, size: int, pool: ThreadPool
    ) -> "Tree":
        """With up to so many cells."""
        cells = Cells(embed(points, metric), weights, size)
        origins = cells.split(size, pool)[1]
        count = len(origins)
        parents, axes = np.asarray(cells.parents)[1:count], np.asarray(cells.axes)[1:count]
        middles = np.asarray(cells.cuts)[1:count]
        # The cut that makes cell c has the nodes 2c - 1, for the rest of its parent, and 2c.
        order, nodes = np.argsort(parents, kind="stable"), 2 * parents
        is_later = np.diff(parents[order], prepend=-1) == 0
        nodes[order[is_later]] = 2 * order[np.flatnonzero(is_later) - 1] + 1
        cuts, links = np.full(2 * count - 1, np.inf), np.zeros((2 * count - 1, 2), np.int32)
        links[:, 1] = np.arange(len(links))
        cuts[nodes], links[nodes, 0], links[nodes, 1] = middles, axes, np.arange(1, len(links), 2)
        leaves = np.arange(len(links), dtype=np.int32) // 2
        leaves[1::2] = parents
        return cls(metric, cuts, links, leaves, origins)

    def label(self, embedded: Floats) -> Indices:
        """The cell of each point."""
        return self.cells[label(embedded, self.cuts, self.links)]


def measure(block: Block, tree: Tree) -> Moments:
    """The moments of a block's points in each cell."""

    def of(points: Floats, weights: Floats) -> Moments:
        points = embed(points, tree.metric)
        return Moments.of(points, weights, tree.label(points), tree.origins)

    if not len(block):
        return of(*block.rows(slice(0)))
    return reduce(add, (of(points, weights) for _, points, weights in block.pieces()))


def total(*parts: Moments) -> Moments:
    """Those of blocks that follow each other."""
    return reduce(add, parts)


def cell_prices(block: Block, tree: Tree, prices: Floats) -> Floats:
    """The price of each point's cell."""
    found = np.empty(len(block))
    for rows, points, _ in block.pieces():
        found[rows] = prices[tree.label(embed(points, tree.metric))]
    return found
