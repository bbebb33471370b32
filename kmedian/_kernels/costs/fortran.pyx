"""Reads tiles from a matrix whose columns are contiguous, as those of a DataFrame are."""

import numpy as np

from libc.math cimport INFINITY
from libc.stdint cimport int32_t, uint8_t
from libc.string cimport memset

from kmedian._kernels.costs.source cimport Reach, Source
from kmedian._kernels.costs.surveys cimport Surveys
from kmedian._kernels.runtime.column cimport Column, real, reserve
from kmedian._kernels.runtime.machine cimport bytes_at_most, lowest_bit, prefetch
from kmedian._kernels.runtime.threads cimport ThreadPool
from kmedian._kernels.vector.loops cimport Loops, Matrix, Survey, cost_code, describe, float_bits
from kmedian._kernels.vector.simd cimport vector_loops

from kmedian._kernels.costs.source import block_maxima

cdef const Loops* loops = vector_loops()


cdef enum:
    CHUNK = 64  # columns that a thread prices at a time


cdef struct GainJob:
    void* source
    const double* prices
    const double* weights
    double* gains


cdef class FortranReach(Reach):
    cdef const double[::1] by_row
    cdef uint8_t[::1] codes, is_open


cdef class FortranSource(Source):
    """`MatrixSource` for the other order: the same index and the same tiles, a column at a time."""

    cdef object _array
    cdef Matrix _transposed
    cdef const int32_t[::1] _order, _blocks
    cdef object _slots
    cdef const int32_t* _rows  # NULL if they are the slots
    cdef uint8_t[:, ::1] _codes
    cdef Surveys _surveys
    cdef char* _least  # for each thread and row
    cdef bint _indexed
    cdef readonly object floors
    cdef readonly Survey survey

    def __init__(self, array, order, double typical, bint indexed, ThreadPool pool):
        self._array, self._order, self._indexed = array, order, indexed
        self._transposed = describe(array.T)
        self._transposed.code_offset = (float_bits(<float>typical) >> 20) - 160
        self.width, self.itemsize, self.batch = 8, array.itemsize, 128
        self.n_slots, self.n_centers = len(order), array.shape[1]
        self.scratch_bytes = (self.n_slots // 8 + 16) * (4 * sizeof(int32_t) + 1)
        self._slots = np.empty(len(array), np.int32)
        self._slots[order[:len(array)]] = np.arange(len(array))
        self._blocks = self._slots // 8
        if (order != np.arange(len(order))).any():
            self._rows = &self._order[0]
        self._codes = np.zeros((self.n_centers if indexed else 1, self.n_slots // 8), np.uint8)
        if pool is None:
            return
        # Each thread keeps a least cost for every row, which must be little beside the matrix.
        self._surveys = Surveys(pool, array.size if self.n_centers >= CHUNK * pool.size else 0)
        least = np.full((self._surveys.count, len(array)), INFINITY, array.dtype)
        self._least = <char*><size_t>least.__array_interface__["data"][0]
        with nogil:
            pool.run(scan_columns, <void*>self, (self.n_centers + 7) // 8, self._surveys.count > 1)
        self.floors = least.min(axis=0)[order].astype(np.float64)
        self.survey = self._surveys.merged()

    def reach(self, radii):
        cdef FortranReach reach = FortranReach(radii, block_maxima(radii))
        cdef Py_ssize_t block
        reach.by_row = radii[self._slots]
        reach.codes, reach.is_open = np.empty((2, self.n_slots // 8), np.uint8)
        for block in range(self.n_slots // 8):
            reach.codes[block] = cost_code(<float>reach.limits[block], self._transposed.code_offset)
            reach.is_open[block] = reach.limits[block] > 0
        return reach

    def all_gains(self, const double[::1] prices, const double[::1] weights, ThreadPool pool):
        """Every center's gain. The vectors go by row."""
        result = np.empty(self.n_centers + 3)
        cdef double[::1] gains = result
        cdef GainJob job = GainJob(<void*>self, &prices[0], &weights[0], &gains[0])
        with nogil:
            pool.run(write_gains, &job, (self.n_centers - 1) // CHUNK + 1, True)
            pool.edges += self._transposed.n_centers * self.n_centers
            pool.passes += 1
        return result[:self.n_centers]

    cdef inline const char* _column(self, Py_ssize_t center) noexcept nogil:
        return self._transposed.data + center * self._transposed.row_stride

    cdef void _scan(self, Py_ssize_t first, int worker) noexcept nogil:
        """Survey 8 columns as the rows of the transpose, and index them while they are cached."""
        cdef const char* columns[8]
        cdef double unused[8]
        cdef Py_ssize_t c, n = self._transposed.n_centers
        cdef uint8_t* codes
        cdef int32_t offset = self._transposed.code_offset
        for c in range(8):
            columns[c], unused[c] = self._column(min(first + c, self.n_centers - 1)), 0
        loops.scan_rows(
            &self._transposed, columns, unused, self._surveys.of(worker), NULL,
            self._least + worker * n * self.itemsize,
        )
        for c in range(min(8, self.n_centers - first) if self._indexed else 0):
            codes = &self._codes[first + c, 0]
            if self.itemsize == 4:
                index_column(<const float*>columns[c], n, self._rows, offset, codes)
            else:
                index_column(<const double*>columns[c], n, self._rows, offset, codes)

    cdef Py_ssize_t _find_hits(
        self, int32_t center, FortranReach reach, uint8_t* marks, int32_t* spare, int32_t* hits
    ) noexcept nogil:
        """List the blocks whose tile may be within reach, and start fetching those tiles."""
        cdef const uint8_t* codes = &self._codes[center if self._indexed else 0, 0]
        cdef const uint8_t* limits = &reach.codes[0]
        cdef const uint8_t* is_open = &reach.is_open[0]
        cdef const char* column = self._column(center)
        cdef Py_ssize_t block, at, n_blocks = self.n_slots // 8
        cdef int found = 0
        cdef unsigned near
        for block in range(n_blocks):
            marks[block] = (codes[block] <= limits[block]) & is_open[block]
            found += marks[block]
        cdef bint sifts = 4 * found > n_blocks
        if sifts:  # the index let many through, so look at the costs
            memset(marks, 0, n_blocks)
            loops.sift_column(
                &self._transposed, column, &reach.by_row[0], &self._blocks[0], spare, marks
            )
        found = 0
        for block in range(0, n_blocks, 16):
            near = bytes_at_most(marks + block, 0) ^ 0xFFFF
            while near:
                hits[found] = <int32_t>(block + lowest_bit(near))
                found += 1
                near &= near - 1
        if sifts or self._rows == NULL:
            for at in range(0 if sifts else found):
                prefetch(column + 8 * <Py_ssize_t>hits[at] * self.itemsize)
        elif 16 * found > n_blocks:
            for at in range(0, self._transposed.n_centers * self.itemsize, 64):
                prefetch(column + at)
        else:
            for at in range(8 * found):
                prefetch(column + self._order[8 * hits[at >> 3] + (at & 7)] * self.itemsize)
        return found

    cdef int read(
        self, Reach reach, const int32_t* centers, int count, Column* out, char* scratch
    ) noexcept nogil:
        cdef Py_ssize_t found, next_found, room = self.n_slots // 8 + 16
        cdef int32_t* hits = <int32_t*>scratch
        cdef int32_t* next_hits = hits + room
        cdef int32_t* spare = hits + 2 * room
        cdef uint8_t* marks = <uint8_t*>(hits + 4 * room)
        cdef int c
        next_found = self._find_hits(centers[0], <FortranReach>reach, marks, spare, next_hits)
        for c in range(count):
            hits, next_hits, found = next_hits, hits, next_found
            if c + 1 < count:
                next_found = self._find_hits(
                    centers[c + 1], <FortranReach>reach, marks, spare, next_hits
                )
            if reserve(out + c, found) < 0:
                return -1
            loops.read_column(self._column(centers[c]), self._rows, &reach.radii[0], hits, found,
                              out + c)
        return 0


cdef int write_gains(void* argument, Py_ssize_t chunk, int _worker) noexcept nogil:
    cdef const GainJob* job = <GainJob*>argument
    cdef Py_ssize_t first, c, n_centers = (<FortranSource>job.source).n_centers
    cdef const char* columns[4]
    for first in range(CHUNK * chunk, min(CHUNK * (chunk + 1), n_centers), 4):
        for c in range(4):
            columns[c] = (<FortranSource>job.source)._column(min(first + c, n_centers - 1))
        loops.column_gains(&(<FortranSource>job.source)._transposed, columns, job.prices,
                           job.weights, job.gains + first)
    return 0


cdef int scan_columns(void* source, Py_ssize_t chunk, int worker) noexcept nogil:
    (<FortranSource>source)._scan(8 * chunk, worker)
    return 0


cdef void index_column(
    const real* costs, Py_ssize_t n, const int32_t* order, int32_t offset, uint8_t* codes
) noexcept nogil:
    """Code the least cost of each block of slots."""
    cdef Py_ssize_t j, block
    cdef real tile[8]
    cdef real low, high
    for block in range((n + 7) // 8):
        for j in range(8):
            tile[j] = costs[8 * block + j if order == NULL else order[8 * block + j]]
        low = min(min(tile[0], tile[4]), min(tile[1], tile[5]))
        high = min(min(tile[2], tile[6]), min(tile[3], tile[7]))
        codes[block] = cost_code(<float>min(low, high), offset)
