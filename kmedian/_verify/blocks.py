"""Costs in blocks of bounded size: the interface, and its readers for stored costs."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from kmedian._costs.data import FilledCosts, MatrixCosts, ShortfallCosts, SparseCosts
from kmedian._typing import Floats, Integers, Reals

EPSILON = float(np.finfo(np.float64).eps)
# Costs in one block. Fewer add Python's overhead, and more fall out of the processor's cache.
BLOCK_ENTRIES = 1 << 16


class Block(NamedTuple):
    """A table of customers by centers or, if `costs` is flat, parallel lists of edges."""

    customers: Integers
    centers: Integers
    costs: Floats

    def edges(self, radii: Floats) -> "Block":
        """Return as flat lists the finite costs that are within their customer's radius."""
        limits = np.minimum(radii[self.customers], np.finfo(np.float64).max)
        if self.costs.ndim == 1:
            near = self.costs <= limits
            return Block(self.customers[near], self.centers[near], self.costs[near])
        rows, columns = np.nonzero(self.costs <= limits[:, None])
        return Block(self.customers[rows], self.centers[columns], self.costs[rows, columns])


@dataclass(eq=False)
class Screen:
    """Allows a reader to skip centers whose gain is proved to be under `floor`.

    The radii are then the prices. The floor may rise after each block.
    """

    weights: Floats
    floor: float


class Reader(ABC):
    """Reads one kind of costs."""

    # Whether a screen can save work.
    screens = False
    # Whether smaller radii can.
    prunes = False

    def __init__(self, shape: tuple[int, int]) -> None:
        self.n_customers, self.n_centers = shape

    @abstractmethod
    def near(
        self, radii: Floats, centers: Integers, screen: Screen | None = None
    ) -> Iterator[Block]:
        """Yield blocks that hold, once each, every cost to `centers` within its customer's radius.

        `centers` ascend. Other pairs may appear, at their cost or above it. A negative radius
        leaves a customer out. The caller may overwrite a block's costs. Under a screen, one
        column of costs may stand for all the centers of its block.
        """

    def reach(self, centers: Integers, assignment: Integers | None) -> Floats:
        """Return radii that hold each customer's cheapest centers. `assignment` is a hint."""
        return np.full(self.n_customers, np.inf)

    def slack(self, costs: Floats) -> Floats:
        """Return how far another correct computation of these finite costs may be from them."""
        return np.zeros_like(costs)

    def is_plainly_whole(self) -> bool:
        """Tell whether all costs are known to be whole numbers without computing them."""
        return False


class MatrixReader(Reader):
    """Streams a dense matrix in the order in which it lies in memory."""

    def __init__(self, costs: MatrixCosts) -> None:
        super().__init__(costs.shape)
        self.matrix = costs.matrix

    def near(
        self, radii: Floats, centers: Integers, screen: Screen | None = None
    ) -> Iterator[Block]:
        customers = np.flatnonzero(radii >= 0)
        if abs(self.matrix.strides[0]) >= abs(self.matrix.strides[1]):
            for rows in pieces(customers, len(centers)):
                yield Block(rows, centers, _gather(self.matrix, rows, centers))
        else:
            for columns in pieces(centers, len(customers)):
                yield Block(customers, columns, _gather(self.matrix.T, columns, customers).T)


class ShortfallReader(MatrixReader):
    """Streams how far each similarity is under its row's largest, which it finds for itself."""

    def __init__(self, costs: ShortfallCosts) -> None:
        super().__init__(MatrixCosts(costs.similarities))
        self.best = costs.similarities.max(axis=1).astype(np.float64)

    def near(
        self, radii: Floats, centers: Integers, screen: Screen | None = None
    ) -> Iterator[Block]:
        for j, i, similarities in super().near(radii, centers):
            yield Block(j, i, self.best[j, None] - similarities)


class SparseReader(Reader):
    """Streams the edges of a sparse matrix."""

    def __init__(self, costs: SparseCosts | FilledCosts) -> None:
        super().__init__(costs.shape)
        self.costs = costs

    def near(
        self, radii: Floats, centers: Integers, screen: Screen | None = None
    ) -> Iterator[Block]:
        wanted = np.zeros(self.n_centers, bool)
        wanted[centers] = True
        starts = self.costs.starts
        for rows in pieces(np.arange(self.n_customers), int(starts[-1]) // self.n_customers):
            span = slice(starts[rows[0]], starts[rows[-1] + 1])
            customers = np.repeat(rows, starts[rows + 1] - starts[rows])
            columns = self.costs.centers[span].astype(np.int64)
            keep = wanted[columns]
            values = self.costs.values[span][keep].astype(np.float64)
            yield Block(customers[keep], columns[keep], values)


class FilledReader(SparseReader):
    """Streams the stored edges, and whole rows only for customers whose radius holds their fill."""

    screens = prunes = True

    def __init__(self, costs: FilledCosts) -> None:
        super().__init__(costs)
        self.fill = costs.fill

    def near(
        self, radii: Floats, centers: Integers, screen: Screen | None = None
    ) -> Iterator[Block]:
        # Under a screen the radii are prices, and a cost that equals its price gains nothing.
        is_wide = radii >= self.fill if screen is None else radii > self.fill
        for j, i, values in super().near(radii, centers):
            yield Block(j[~is_wide[j]], i[~is_wide[j]], values[~is_wide[j]])
        starts, places = self.costs.starts, np.full(self.n_centers, -1)
        places[centers] = np.arange(len(centers))
        for rows in pieces(np.flatnonzero(is_wide), len(centers)):
            table = np.repeat(self.fill[rows, None], len(centers), axis=1)
            sizes = starts[rows + 1] - starts[rows]
            stored = np.arange(sizes.sum()) + (starts[rows] - sizes.cumsum() + sizes).repeat(sizes)
            j, i = np.arange(len(rows)).repeat(sizes), places[self.costs.centers[stored]]
            table[j[i >= 0], i[i >= 0]] = self.costs.values[stored[i >= 0]]
            yield Block(rows, centers, table)


def pieces(indices: Integers, width: int) -> Iterator[Integers]:
    """Cut indices into pieces that fill one block each, at `width` entries for each index."""
    step = max(1, BLOCK_ENTRIES // max(1, width))
    for start in range(0, len(indices), step):
        yield indices[start : start + step]


def is_whole(values: Reals) -> bool:
    """Tell whether every value is a whole number or infinite."""
    return bool((values == np.floor(values)).all())


def _gather(matrix: Reals, rows: Integers, columns: Integers) -> Floats:
    whole_rows = len(columns) == matrix.shape[1]
    return np.asarray(matrix[rows] if whole_rows else matrix[rows[:, None], columns], np.float64)
