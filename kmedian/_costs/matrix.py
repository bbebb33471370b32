"""Costs in a dense matrix, which is never copied."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from kmedian._costs.base import CostSource, order_by_costs, padded, pivots
from kmedian._kernels.costs.dense import MatrixSource
from kmedian._kernels.costs.fortran import FortranSource
from kmedian._kernels.runtime.threads import ThreadPool
from kmedian._typing import Floats, Indices, Reals

# The index takes a byte for 8 costs. A memory map too large for this many goes without.
LARGEST_INDEX = 2**30
# So few costs are read faster than they are ordered and indexed.
FEWEST_ORDERED = 4096


@dataclass(eq=False, kw_only=True)
class DenseSource(CostSource):
    """All costs in a `matrix`, whose rows stand for `slot_of_row`."""

    kernel: MatrixSource | FortranSource
    matrix: Reals
    slot_of_row: Indices

    @property
    def is_dense(self) -> bool:
        """Yes."""
        return True

    def all_gains(self, prices: Floats, weights: Floats, pool: ThreadPool) -> Floats:
        """Rounding to 20 bits hides the order of summing, which goes by the matrix's layout."""
        by_row = np.zeros((2, len(self.slot_of_row) + 4))
        by_row[0, :-4], by_row[1, :-4] = prices[self.slot_of_row], weights[self.slot_of_row]
        gains = self.kernel.all_gains(by_row[0], by_row[1], pool) * (1 + 1e-7)
        dropped = np.uint64(2**32 - 1)
        return ((gains.view(np.uint64) + dropped) & ~dropped).view(np.float64)


@dataclass(eq=False, kw_only=True)
class _MatrixSource(DenseSource):
    @property
    def is_dense(self) -> bool:
        in_rows = self.matrix.strides[1] == self.matrix.itemsize
        is_contiguous = in_rows or isinstance(self.kernel, FortranSource)
        # A memory map too large for an index may be too large for memory.
        return is_contiguous and self.matrix.size <= 8 * LARGEST_INDEX

    @cached_property
    def neighbour_order(self) -> Indices:
        rows = self.order[pivots(self.n_customers)]
        return order_by_costs(self.matrix[rows].T)[0]


@dataclass(eq=False, kw_only=True)
class UnindexedSource(_MatrixSource):
    """A matrix that has only been checked. Once it is `ordered`, it has a `typical` cost."""

    typical: float | None = None

    @cached_property
    def ordered(self) -> "UnindexedSource":
        if self.typical is not None or self.matrix.size <= FEWEST_ORDERED:
            return self
        assert self.floors is not None
        rows, typical = order_by_costs(self.matrix[:, pivots(self.matrix.shape[1])])
        order, slots = padded(rows), np.argsort(rows).astype(np.int32)
        return replace(
            self,
            kernel=_kernel(self.matrix, order, None, None),
            order=order,
            slot_of_row=slots,
            floors=self.floors[order],
            cheapest=None,
            typical=typical,
        )

    @cached_property
    def indexed(self) -> CostSource:
        # A memory map may be too large for an index.
        if self.typical is None or self.matrix.size > 8 * LARGEST_INDEX:
            return self
        return _MatrixSource(
            matrix=self.matrix,
            slot_of_row=self.slot_of_row,
            **self.same_costs(_kernel(self.matrix, self.order, self.typical, ThreadPool(1))),
        )


def open_matrix(matrix: Reals, pool: ThreadPool) -> CostSource:
    """Check a matrix in one pass. `dearest` is NaN if a cost is negative or NaN."""
    rows = np.arange(len(matrix), dtype=np.int32)
    kernel = _kernel(matrix, order := padded(rows), None, pool)
    survey = kernel.survey
    return UnindexedSource(
        matrix=matrix,
        kernel=kernel,
        slot_of_row=rows,
        n_customers=len(matrix),
        order=order,
        center_order=np.arange(matrix.shape[1], dtype=np.int32),
        dearest=survey["dearest"] if survey["valid"] else np.nan,
        whole=survey["whole"],
        floors=kernel.floors,
    )


def _kernel(
    matrix: Reals, order: Indices, typical: float | None, pool: ThreadPool | None
) -> MatrixSource | FortranSource:
    """A reader of the rows in this order. Given a `typical` cost, it has an index."""
    is_large = matrix.size > FEWEST_ORDERED
    by_columns = is_large and matrix.strides[0] == matrix.itemsize < abs(matrix.strides[1])
    kind = FortranSource if by_columns else MatrixSource
    return kind(matrix, order, typical or 1.0, typical is not None, pool)
