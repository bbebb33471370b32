"""Reads tiles from a matrix, or from a function that returns parts of one."""

import numpy as np

from libc.math cimport INFINITY
from libc.stdint cimport int32_t, uint8_t

from kmedian._kernels.runtime.column cimport Column
from kmedian._kernels.vector.loops cimport Loops, Matrix, Survey, cost_code, describe, float_bits
from kmedian._kernels.runtime.machine cimport bytes_at_most, lowest_bit, prefetch
from kmedian._kernels.vector.simd cimport vector_loops
from kmedian._kernels.costs.source cimport Reach, Source
from kmedian._kernels.costs.surveys cimport Surveys
from kmedian._kernels.runtime.threads cimport ThreadPool

cdef const Loops* loops = vector_loops()


cdef enum:
    WIDEST_CHUNK = 8192  # columns whose gains stay in the cache while the rows pass


cdef struct GainJob:
    const Matrix* matrix
    const double* prices
    const double* weights
    double* gains
    Py_ssize_t n, width


cdef class MatrixSource(Source):
    """A float32 or float64 matrix with any strides; `order` gives each slot's row.

    One pass checks the costs and notes the least of each tile in a byte. A read then skips, at
    a 32nd of the traffic, the tiles that are out of reach. The bytes resolve costs from a
    millionth of `typical` to 4,000 times it. Without `indexed`, none are kept. Without a
    `pool` there is no such pass, and `floors` and `survey` say nothing.
    """

    cdef object _array
    cdef Matrix _matrix
    cdef const int32_t[::1] _order
    cdef uint8_t[:, ::1] _codes
    cdef bint _indexed
    cdef double[::1] _floors
    cdef readonly object floors
    cdef Surveys _surveys
    cdef readonly Survey survey

    def __init__(self, array, order, double typical, bint indexed, ThreadPool pool):
        self._array, self._matrix, self._order = array, describe(array), order
        self._matrix.code_offset = (float_bits(<float>typical) >> 20) - 160
        self.width, self.itemsize = 8, array.itemsize
        self.n_slots, self.n_centers = len(order), array.shape[1]
        # Wider batches read longer runs of each row, and need more scratch space.
        self.batch = min(max(self.n_centers // 8 & ~15, 128), 1024)
        self.scratch_bytes = 2 * self.batch * sizeof(int32_t)
        self._indexed = indexed
        self._codes = np.zeros((self.n_slots // 8 if indexed else 1, self.n_centers), np.uint8)
        self._floors = self.floors = np.full(self.n_slots, INFINITY)
        if pool is not None:
            self._surveys = Surveys(pool, array.size)
            with nogil:
                pool.run(scan_block, <void*>self, self.n_slots // 8, self._surveys.count > 1)
            self.survey = self._surveys.merged()

    def all_gains(self, const double[::1] prices, const double[::1] weights, ThreadPool pool):
        """All gains, if rows are contiguous. The vectors go by row, and end in 4 zeros."""
        result = np.zeros(self.n_centers)
        cdef double[::1] gains = result
        cdef Py_ssize_t chunks = max(pool.size, 1 + self.n_centers // WIDEST_CHUNK)
        cdef GainJob job = GainJob(
            &self._matrix, &prices[0], &weights[0], &gains[0], prices.shape[0] - 4,
            (self.n_centers // chunks + 16) & ~15,
        )
        with nogil:
            pool.run(add_gains, &job, (self.n_centers - 1) // job.width + 1, True)
            pool.edges += job.n * self.n_centers
            pool.passes += 1
        return result

    cdef inline void _rows(self, Py_ssize_t block, const char** rows) noexcept nogil:
        cdef int lane
        for lane in range(8):
            rows[lane] = self._matrix.data + self._order[8 * block + lane] * self._matrix.row_stride

    cdef int _find_hits(
        self, Py_ssize_t block, double radius, const int32_t* centers, int count, int run,
        int32_t* hits,
    ) noexcept nogil:
        """List the centers whose tile may be within the radius, and start fetching those tiles.

        The first `run` centers, a multiple of 16, are consecutive.
        """
        cdef const uint8_t* codes = &self._codes[block if self._indexed else 0, 0]
        cdef uint8_t limit = cost_code(<float>radius, self._matrix.code_offset)
        cdef const char* rows[8]
        cdef Py_ssize_t at, line = -1
        cdef int c, lane, found = 0
        cdef unsigned near
        if radius <= 0:
            return 0
        if not self._indexed:
            limit = 255
        for c in range(0, run, 16):
            prefetch(codes + centers[0] + c + 4 * self.n_centers)
            near = bytes_at_most(codes + centers[0] + c, limit)
            while near:
                hits[found] = c + lowest_bit(near)
                found += 1
                near &= near - 1
        for c in range(run, count):
            prefetch(codes + centers[c] + 2 * self.n_centers)
            hits[found] = c
            found += codes[centers[c]] <= limit
        self._rows(block, rows)
        for c in range(found):
            at = centers[hits[c]] * self._matrix.column_stride
            if at >> 6 != line:
                line = at >> 6
                for lane in range(8):
                    prefetch(rows[lane] + at)
        return found

    cdef int _sift(
        self, const char** rows, const double* radii, int32_t first, int run, int32_t* hits,
        int found,
    ) noexcept nogil:
        """Where the index let many through, look at the costs of the whole run."""
        cdef int32_t others[16]
        cdef int h, count = 0
        while found and hits[found - 1] >= run and count < 16:
            others[count], count, found = hits[found - 1], count + 1, found - 1
        if found and hits[found - 1] < run:
            found = <int>loops.sift_rows(&self._matrix, rows, radii, first, run, hits)
        for h in range(count):
            hits[found + h] = others[count - 1 - h]
        return found + count

    cdef int read(
        self, Reach reach, const int32_t* centers, int count, Column* out, char* scratch
    ) noexcept nogil:
        cdef int32_t* hits = <int32_t*>scratch
        cdef int32_t* next_hits = hits + self.batch
        cdef const char* rows[8]
        cdef Py_ssize_t block, n_blocks = self.n_slots // 8
        cdef int found, next_found, run = 0
        while run < count and centers[run] == centers[0] + run:
            run += 1
        run &= ~15
        next_found = self._find_hits(0, reach.limits[0], centers, count, run, next_hits)
        for block in range(n_blocks):
            hits, next_hits, found = next_hits, hits, next_found
            if block + 1 < n_blocks:
                next_found = self._find_hits(
                    block + 1, reach.limits[block + 1], centers, count, run, next_hits
                )
            if found:
                self._rows(block, rows)
                if 4 * found > count and self._matrix.column_stride == self.itemsize:
                    found = self._sift(rows, &reach.radii[8 * block], centers[0], run, hits, found)
                if loops.read_rows(&self._matrix, rows, &reach.radii[8 * block], <int32_t>block,
                                   centers, hits, found, out) < 0:
                    return -1
        return 0


cdef int scan_block(void* job, Py_ssize_t block, int worker) noexcept nogil:
    cdef const char* rows[8]
    (<MatrixSource>job)._rows(block, rows)
    loops.scan_rows(
        &(<MatrixSource>job)._matrix, rows, &(<MatrixSource>job)._floors[8 * block],
        (<MatrixSource>job)._surveys.of(worker),
        &(<MatrixSource>job)._codes[block, 0] if (<MatrixSource>job)._indexed else NULL, NULL,
    )
    return 0


cdef int add_gains(void* argument, Py_ssize_t chunk, int _worker) noexcept nogil:
    cdef const GainJob* job = <GainJob*>argument
    cdef Py_ssize_t first = chunk * job.width
    loops.row_gains(job.matrix, job.n, job.prices, job.weights, first,
                    min(job.width, job.matrix.n_centers - first), job.gains + first)
    return 0


cdef class FunctionSource(Source):
    """Costs from `compute(slots, centers)`, which returns that part of a float64 matrix."""

    cdef object _compute

    def __init__(self, compute, Py_ssize_t n_slots, Py_ssize_t n_centers):
        self._compute = compute
        self.width, self.itemsize, self.batch = 8, 8, 64
        self.n_slots, self.n_centers = n_slots, n_centers
        self.needs_gil = True

    cdef int read(
        self, Reach reach, const int32_t* centers, int count, Column* out, char* scratch
    ) noexcept nogil:
        with gil:
            try:
                return self._read(reach, np.array([centers[c] for c in range(count)]), out)
            except BaseException as error:
                reach.error = error
                return -1

    cdef int _read(self, Reach reach, centers, Column* out) except -2:
        cdef const int32_t[::1] positions = np.arange(len(centers), dtype=np.int32)
        cdef const char* rows[8]
        cdef Matrix matrix
        cdef Py_ssize_t b, lane, block
        wanted = np.flatnonzero(np.asarray(reach.limits) > 0)
        for first in range(0, len(wanted), 256):
            blocks = wanted[first:first + 256]
            part = self._compute((8 * blocks[:, None] + np.arange(8)).ravel(), centers)
            matrix = describe(part)
            for b, block in enumerate(blocks):
                for lane in range(8):
                    rows[lane] = matrix.data + (8 * b + lane) * matrix.row_stride
                if loops.read_rows(&matrix, rows, &reach.radii[8 * block], <int32_t>block,
                                   &positions[0], &positions[0], len(centers), out) < 0:
                    return -1
        return 0
