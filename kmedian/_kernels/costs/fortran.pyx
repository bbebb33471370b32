"""Reads tiles from a matrix whose columns are contiguous, as those of a DataFrame are."""

import numpy as np

from libc.math cimport INFINITY
from libc.stdint cimport int32_t, uint8_t

from kmedian._kernels.costs.source cimport Reach, Source
from kmedian._kernels.runtime.column cimport Column, real, reserve
from kmedian._kernels.runtime.machine cimport prefetch
from kmedian._kernels.runtime.threads cimport ThreadPool
from kmedian._kernels.vector.loops cimport Loops, Matrix, Survey, cost_code, float_bits
from kmedian._kernels.vector.simd cimport vector_loops

from kmedian._kernels.costs.dense import block_maxima

cdef const Loops* loops = vector_loops()


cdef class FortranSource(Source):
    """`MatrixSource` for the other order: the same index and the same tiles, a column at a time."""

    cdef object _array
    cdef Matrix _transposed
    cdef const int32_t[::1] _order
    cdef uint8_t[:, ::1] _codes
    cdef uint8_t[::1] _spare
    cdef char* _least
    cdef bint _indexed
    cdef readonly object floors
    cdef readonly Survey survey

    def __init__(self, array, order, double typical, bint indexed):
        self._array, self._order, self._indexed = array, order, indexed
        self._transposed = Matrix(
            <const char*><size_t>array.__array_interface__["data"][0], array.strides[1],
            array.strides[0], len(array), array.itemsize, (float_bits(<float>typical) >> 20) - 160,
        )
        self.width, self.itemsize, self.batch = 8, array.itemsize, 128
        self.n_slots, self.n_centers = len(order), array.shape[1]
        self.scratch_bytes = self.n_slots // 8 * (2 * sizeof(int32_t) + 1)
        self._codes = np.zeros((self.n_centers if indexed else 1, self.n_slots // 8), np.uint8)
        self._spare, self.survey = np.empty(len(array), np.uint8), Survey(0, True, True)
        least = np.full(len(array), INFINITY, array.dtype)
        self._least = <char*><size_t>least.__array_interface__["data"][0]
        cdef ThreadPool pool = ThreadPool(1)
        with nogil:
            pool.run(scan_columns, <void*>self, (self.n_centers + 7) // 8, False)
        self.floors = least[order].astype(np.float64)

    def reach(self, radii):
        return Reach(radii, block_maxima(radii))

    cdef inline const char* _column(self, Py_ssize_t center) noexcept nogil:
        return self._transposed.data + center * self._transposed.row_stride

    cdef void _scan(self, Py_ssize_t first) noexcept nogil:
        """Survey 8 columns as the rows of the transpose, and index them while they are cached."""
        cdef const char* columns[8]
        cdef double unused[8]
        cdef Py_ssize_t c, n = self._transposed.n_centers
        cdef uint8_t* codes
        for c in range(8):
            columns[c], unused[c] = self._column(min(first + c, self.n_centers - 1)), 0
        loops.scan_rows(&self._transposed, columns, unused, &self.survey, &self._spare[0])
        for c in range(min(8, self.n_centers - first)):
            codes = &self._codes[first + c, 0] if self._indexed else NULL
            if self.itemsize == 4:
                note_column(<const float*>columns[c], <float*>self._least, n, &self._order[0],
                            self._transposed.code_offset, codes)
            else:
                note_column(<const double*>columns[c], <double*>self._least, n, &self._order[0],
                            self._transposed.code_offset, codes)

    cdef Py_ssize_t _find_hits(
        self, int32_t center, const uint8_t* limits, const double* radii, int32_t* hits
    ) noexcept nogil:
        """List the blocks whose tile may be within reach, and start fetching those tiles."""
        cdef const uint8_t* codes = &self._codes[center if self._indexed else 0, 0]
        cdef const char* column = self._column(center)
        cdef Py_ssize_t block, at, found = 0, size = self._transposed.n_centers * self.itemsize
        for block in range(self.n_slots // 8):
            hits[found] = <int32_t>block
            found += (codes[block] <= limits[block]) & (radii[block] > 0)
        if 8 * 64 * found > size:
            for at in range(0, size, 64):
                prefetch(column + at)
        else:
            for at in range(8 * found):
                prefetch(column + self._order[8 * hits[at >> 3] + (at & 7)] * self.itemsize)
        return found

    cdef int read(
        self, Reach reach, const int32_t* centers, int count, Column* out, char* scratch
    ) noexcept nogil:
        cdef Py_ssize_t block, found, next_found, n_blocks = self.n_slots // 8
        cdef int32_t* hits = <int32_t*>scratch
        cdef int32_t* next_hits = hits + n_blocks
        cdef uint8_t* limits = <uint8_t*>(hits + 2 * n_blocks)
        cdef int c
        for block in range(n_blocks):
            limits[block] = cost_code(<float>reach.limits[block], self._transposed.code_offset)
        next_found = self._find_hits(centers[0], limits, &reach.limits[0], next_hits)
        for c in range(count):
            hits, next_hits, found = next_hits, hits, next_found
            if c + 1 < count:
                next_found = self._find_hits(centers[c + 1], limits, &reach.limits[0], next_hits)
            if reserve(out + c, found) < 0:
                return -1
            loops.read_column(self._column(centers[c]), &self._order[0], &reach.radii[0], hits,
                              found, out + c)
        return 0


cdef int scan_columns(void* source, Py_ssize_t chunk, int _worker) noexcept nogil:
    (<FortranSource>source)._scan(8 * chunk)
    return 0


cdef void note_column(
    const real* costs, real* least, Py_ssize_t n, const int32_t* order, int32_t offset,
    uint8_t* codes,
) noexcept nogil:
    """Lower each row's least cost, and code the least cost of each block of slots."""
    cdef Py_ssize_t j, block
    cdef const int32_t* rows
    cdef real low, high
    for j in range(n):
        least[j] = costs[j] if costs[j] < least[j] else least[j]
    for block in range((n + 7) // 8 if codes != NULL else 0):
        rows = order + 8 * block
        low = min(min(costs[rows[0]], costs[rows[1]]), min(costs[rows[2]], costs[rows[3]]))
        high = min(min(costs[rows[4]], costs[rows[5]]), min(costs[rows[6]], costs[rows[7]]))
        codes[block] = cost_code(<float>min(low, high), offset)
