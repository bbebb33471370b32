"""Costs between rows of bits and between sparse rows, from products of matrices."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from kmedian._costs.data import BitCosts, CompressedRows, SparseRowCosts
from kmedian._typing import Floats, Integers, Singles, Words
from kmedian._verify.blocks import EPSILON, Block, Reader, Screen

# Rows on each side of a product.
_SIDE = 1024


class BitReader(Reader):
    """Counts common bits in float32, which is exact."""

    def __init__(self, costs: BitCosts) -> None:
        super().__init__(costs.shape)
        self.costs = costs

    def near(
        self, radii: Floats, centers: Integers, screen: Screen | None = None
    ) -> Iterator[Block]:
        costs = self.costs
        side = min(_SIDE, 1 + 2**18 // costs.points.shape[1])
        for group in _runs(centers, side):
            theirs = _unpacked(costs.candidates[group])
            for rows in _runs(np.flatnonzero(radii >= 0), side):
                ours = _unpacked(costs.points[rows])
                sizes = ours.sum(axis=1, dtype=float)[:, None] + theirs.sum(axis=1, dtype=float)
                yield Block(rows, group, _set_costs(costs, ours @ theirs.T, sizes))

    def slack(self, costs: Floats) -> Floats:
        return np.full_like(costs, EPSILON)


class SparseRowReader(Reader):
    """Takes |x − y|² from |x|² + |y|² − 2 x·y, and from the differences where that cancels."""

    def __init__(self, costs: SparseRowCosts) -> None:
        super().__init__(costs.shape)
        self.costs, self.is_of_sets = costs, costs.metric in ("jaccard", "hamming")
        self.points, self.candidates = map(self._matrix, (costs.points, costs.candidates))
        terms = sum(int(np.diff(side.indptr).max()) for side in (self.points, self.candidates))
        self.rounding = 4 * (terms + 8) * EPSILON

    def near(
        self, radii: Floats, centers: Integers, screen: Screen | None = None
    ) -> Iterator[Block]:
        ours = [(rows, self.points[rows]) for rows in _runs(np.flatnonzero(radii >= 0), _SIDE)]
        for group in _runs(centers, _SIDE):
            theirs = self.candidates[group]
            across = theirs.T.tocsr()
            for rows, part in ours:
                products = (part @ across).toarray()
                sizes = _squares(part)[:, None] + _squares(theirs)
                if self.is_of_sets:
                    yield Block(rows, group, _set_costs(self.costs, products, sizes))
                    continue
                squares = sizes - 2 * products
                close = np.argwhere(2 * squares < sizes)
                for j, i in (pairs.T for pairs in _runs(close, 16 * _SIDE)):
                    squares[j, i] = _squares(part[j] - theirs[i])
                if self.costs.metric == "euclidean":
                    squares = np.sqrt(squares)
                yield Block(rows, group, squares / 2 if self.costs.metric == "cosine" else squares)

    def slack(self, costs: Floats) -> Floats:
        if self.is_of_sets or self.costs.metric == "cosine":
            return np.full_like(costs, EPSILON if self.is_of_sets else self.rounding)
        return self.rounding * costs

    def _matrix(self, rows: CompressedRows) -> Any:
        from scipy.sparse import csr_array

        values = rows.values.copy()
        if self.costs.metric == "cosine":
            values /= np.sqrt(rows.squares())[rows.owners()]
        shape = len(rows.starts) - 1, max(self.costs.n_columns, 1)
        return csr_array((values, rows.columns.copy(), rows.starts.copy()), shape)


def _runs(indices: Integers, size: int) -> list[Integers]:
    return [indices[first : first + size] for first in range(0, len(indices), size)]


def _unpacked(words: Words) -> Singles:
    return np.unpackbits(words.view(np.uint8), axis=1).astype(np.float32)


def _squares(matrix: Any) -> Floats:
    return np.asarray(matrix.multiply(matrix).sum(axis=1)).ravel()


def _set_costs(costs: BitCosts | SparseRowCosts, common: Any, sizes: Floats) -> Floats:
    """`sizes` are those of both sets together."""
    among = costs.width if costs.metric == "hamming" else np.maximum(sizes - common, 1)
    return np.asarray((sizes - 2 * common) / among)
