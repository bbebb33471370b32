"""A core as a table of 16-bit costs, on which the nodes of a tree step. It proves nothing."""

import numpy as np

from libc.string cimport memcpy, memset

from kmedian._kernels.costs.dense_model cimport DenseModel
from kmedian._kernels.lagrangian.core cimport Core
from kmedian._kernels.runtime.column cimport Column
from kmedian._kernels.vector.shorts cimport ALL_SERVED, BAND, NARROWEST, ShortLoops, set_width
from kmedian._kernels.vector.simd cimport short_loops

cdef const ShortLoops* loops = short_loops()

# Entries reach so many times a cap, since a price may overshoot that within a step.
cdef double REACH = 1.25
# Entries are too coarse for a step whose corners they would widen by this factor.
cdef double MOST_WIDENING = 1.05


cdef class CoreTable(Arena):
    """All of its columns are read whole, so it suits a core that has most of the pairs."""

    def __init__(self, Core core, caps):
        cdef Py_ssize_t j, n = core.n_slots
        model = DenseModel(
            as_matrix(core), np.arange(n, dtype=np.int32), np.zeros(n), np.ones(n), caps,
            np.ones(core.size, np.uint8), None, 0, core.pool,
        )
        self._table = Table(model, REACH * caps)
        n = self._table.columns.n
        self._sums = <uint16_t*>self.take(4 * n, sizeof(uint16_t))
        self._shorts = ShortCorners(self._sums + n, self._sums + 2 * n, self._sums + 3 * n)
        self._per_entry = <float*>self.take(2 * n, sizeof(float))
        self._prices = self._per_entry + n
        self._positions = <int32_t*>self.take(core.size + np.max(core.centers) + 1, sizeof(int32_t))
        self._tiles.centers = self._positions
        self._tiles.starts = <Py_ssize_t*>self.take(2 * core.size, sizeof(Py_ssize_t))
        self._tiles.ends = self._tiles.starts + core.size
        self._tiles.bands = <int32_t*>self.take(n // BAND, sizeof(int32_t))
        for j in range(n):
            self._per_entry[j] = <float>min(self._table.scales[j], 1e30)
            self._tiles.bands[j // BAND] = <int32_t>(j // BAND)
        for j, center in enumerate(core.centers):
            self._tiles.ends[j], self._positions[core.size + center] = n // BAND, <int32_t>j

    cdef bint prepare(self, Dual dual, const int32_t[::1] centers) except -1:
        """Take a step on these centers and make its widths whole, unless they are too narrow."""
        cdef float* widths = dual.corners.widths
        cdef double wanted = 0, widened = 0
        cdef float width
        cdef Py_ssize_t j
        for j in range(self._table.model.n):
            if self._per_entry[j]:
                wanted += widths[j]
                widened += max(widths[j], <int>NARROWEST / self._per_entry[j])
        if not widened < MOST_WIDENING * wanted:
            return False
        for j in range(self._table.model.n):
            if self._per_entry[j]:
                width = set_width(&self._shorts, j, widths[j] * self._per_entry[j])
                width /= self._per_entry[j]
                dual.corners.prices[j] += (width - widths[j]) / 2
                widths[j], dual.corners.inverses[j] = width, 1 / width
        for j in range(centers.shape[0]):
            self._positions[j] = self._positions[self._table.n_centers + centers[j]]
        return True

    cdef void set_prices(self, Dual dual) noexcept nogil:
        memcpy(self._prices, dual.corners.prices, self._table.model.n * sizeof(float))
        loops.to_shorts(self._prices, self._per_entry, self._table.columns.n, self._shorts.prices)
        memset(self._sums, 0, self._table.columns.n * sizeof(uint16_t))

    cdef void gains(self, Dual dual, Py_ssize_t first, Py_ssize_t end) noexcept nogil:
        cdef Py_ssize_t c
        loops.smooth_gains(
            &self._table.columns, &self._tiles, first, end, &self._shorts, dual.gains
        )
        for c in range(first, end):
            dual.gains[c] *= self._table.base

    cdef void draw(self, Dual dual, Py_ssize_t chunk, Py_ssize_t chunks) noexcept nogil:
        """Add what the LP values serve of one of so many ranges of the rows."""
        cdef Py_ssize_t s, j, bands = self._table.columns.n // BAND
        cdef Py_ssize_t first = bands * chunk // chunks, end = bands * (chunk + 1) // chunks
        cdef Tiles tiles = Tiles(NULL, &first, &end, self._tiles.bands)
        for s in range(dual.n_support):
            tiles.centers = self._positions + dual.support[s]
            loops.draw(
                &self._table.columns, &tiles, 0, &self._shorts, dual.values[dual.support[s]],
                self._sums,
            )
        for j in range(first * BAND, min(end * BAND, self._table.model.n)):
            dual.served[j] += self._sums[j] * <float>(1.0 / <int>ALL_SERVED)


cdef as_matrix(Core core):
    """The costs of slots by centers, with infinity where the core has no edge."""
    matrix = np.full((core.size, core.n_slots), np.inf, np.float32)
    cdef float[:, ::1] costs = matrix
    cdef const Column* column
    cdef Py_ssize_t c, t, size = core.width * sizeof(float)
    for c in range(core.size):
        column = core.columns + c
        for t in range(column.count):
            memcpy(&costs[c, column.blocks[t] * core.width], column.costs + t * size, size)
    return matrix.T
