"""Rough costs between points of many dimensions, from products of 16-bit coordinates."""

import numpy as np

from libc.math cimport fabs, sqrt
from libc.stdint cimport int16_t, int32_t, int64_t
from libc.string cimport memcpy

from kmedian._kernels.costs.source cimport Reach, Source
from kmedian._kernels.runtime.column cimport Column
from kmedian._kernels.runtime.machine cimport prefetch
from kmedian._kernels.runtime.threads cimport ThreadPool
from kmedian._kernels.vector.loops cimport Loops, Metric, Quantized
from kmedian._kernels.vector.simd cimport vector_loops

from kmedian._kernels.costs.points import METRICS

cdef const Loops* loops = vector_loops()

cdef enum:
    BATCH = 64       # centers that stay in the cache while the customers pass
    LARGEST = 32767  # of a coordinate
    LONGEST = 46000  # of a vector. Rounding adds under 200, so products fit 31 bits.


cdef class Coordinates:
    """Each point, less `origin`, as a scale times whole numbers.

    With a `unit`, that is the scale of all. Otherwise each has its own, and moves by at most
    `error` times its entry in `norms`: its length, or `shortest` if that is more.
    """

    cdef Quantized view
    cdef object _arrays
    cdef readonly object norms
    cdef readonly double error

    def __init__(
        self, const double[:, ::1] points, const double[::1] origin, double unit, double shortest
    ):
        cdef Py_ssize_t j, n = points.shape[0], size = (n + 15) & ~15
        cdef Py_ssize_t pairs = (points.shape[1] + 1) // 2
        self._arrays = np.zeros((size, 2 * pairs), np.int16), np.zeros((3, size))
        cdef int16_t[:, ::1] coordinates = self._arrays[0]
        cdef double[:, ::1] values = self._arrays[1]
        self.view = Quantized(&coordinates[0, 0], &values[0, 0], &values[1, 0], pairs)
        self.norms = self._arrays[1][2, :n]
        with nogil:
            for j in range(n):
                self.error = max(self.error, quantize(
                    &points[j, 0], &origin[0], points.shape[1], unit, shortest,
                    &coordinates[j, 0], &values[0, j], &values[1, j], &values[2, j],
                ))

    def in_blocks(self, order):
        """These points, 16 to a block, as the customers of a `QuantizedSource`."""
        cdef Coordinates other = Coordinates.__new__(Coordinates)
        rows = np.concatenate([order, order[:len(order) % 16]])
        pairs = self._arrays[0].view(np.int32)[rows].reshape(-1, 16, self.view.pairs)
        pairs = np.ascontiguousarray(pairs.transpose(0, 2, 1))
        other._arrays = pairs.view(np.int16).ravel(), self._arrays[1].take(rows, axis=1)
        cdef const int16_t[::1] coordinates = other._arrays[0]
        cdef const double[:, ::1] values = other._arrays[1]
        other.view = Quantized(&coordinates[0], &values[0, 0], &values[1, 0], self.view.pairs)
        other.norms, other.error = other._arrays[1][2, :len(order)], self.error
        return other


cdef double quantize(
    const double* point, const double* origin, Py_ssize_t dimensions, double unit, double shortest,
    int16_t* out, double* scale, double* square, double* norm,
) noexcept nogil:
    """Write one point, and return how far it moved as a share of its norm."""
    cdef Py_ssize_t d
    cdef double x, step, rate, largest = 0, total = 0, moved = 0
    cdef int64_t whole, squares = 0
    for d in range(dimensions):
        x = point[d] - origin[d]
        largest, total = max(largest, fabs(x)), total + x * x
    norm[0] = max(sqrt(total), shortest)
    step = unit if unit > 0 else max(norm[0] / LONGEST, largest / LARGEST)
    rate = 1 / step
    for d in range(dimensions):
        x = point[d] - origin[d]
        whole = <int64_t>(x * rate + (LARGEST + 1.5)) - (LARGEST + 1)
        out[d], squares = <int16_t>whole, squares + whole * whole
        moved += (x - step * whole) * (x - step * whole)
    scale[0], square[0] = step, step * step * squares
    return sqrt(moved) / norm[0]


cdef class QuantizedSource(Source):
    """Float32 costs from `slots`, which are in blocks, to `candidates`."""

    cdef Coordinates _slots, _candidates
    cdef Metric _metric

    def __init__(self, Coordinates slots, Coordinates candidates, metric):
        self._slots, self._candidates = slots, candidates
        self._metric = <Metric><int>METRICS.index(metric)
        self.n_slots, self.n_centers = len(slots.norms), len(candidates.norms)
        self.width, self.itemsize, self.batch = 8, 4, BATCH

    def tabulate(self, const int32_t[::1] order, bint symmetric, ThreadPool pool):
        """Return a row for each center, of its cost to each slot.

        `order` lists all centers. If `symmetric`, it is the customer in each slot too, and half of
        the costs are copied from the others.
        """
        result = np.empty((self.n_centers, self.n_slots), np.float32)
        cdef float[:, ::1] table = result
        cdef Job job = Job(<void*>self, &order[0], &table[0, 0], symmetric)
        with nogil:
            pool.run(fill_batch, &job, (self.n_centers + BATCH - 1) // BATCH, True)
        return result

    cdef inline void _costs(
        self, Py_ssize_t first, const int32_t* centers, Py_ssize_t count, float* out
    ) noexcept nogil:
        loops.rough_costs(
            &self._slots.view, &self._candidates.view, self._metric, first, centers, count, out
        )

    cdef int read(
        self, Reach reach, const int32_t* centers, int count, Column* out, char* scratch
    ) noexcept nogil:
        cdef float costs[16 * BATCH]
        cdef Py_ssize_t block, pair = -1
        for block in range(self.n_slots // 8):
            if reach.limits[block] > 0:
                if pair != block // 2:
                    pair = block // 2
                    self._costs(16 * pair, centers, count, costs)
                if loops.keep_tiles(costs + 8 * (block & 1), &reach.radii[8 * block],
                                    <int32_t>block, count, out) < 0:
                    return -1
        return 0

    cdef void _fill(self, const Job* job, Py_ssize_t first) noexcept nogil:
        cdef Py_ssize_t start, c, slot, count = min(<Py_ssize_t>BATCH, self.n_centers - first)
        cdef float costs[16 * BATCH]
        cdef float* row
        for start in range(first if job.symmetric else 0, self.n_slots, 16):
            for c in range(count):
                prefetch(job.table + job.order[first + c] * self.n_slots + start + 31)
            for slot in range(start, min(start + 16, self.n_centers if job.symmetric else 0)):
                for c in range(0, BATCH + 1, 16):
                    prefetch(job.table + job.order[slot] * self.n_slots + first + c)
            self._costs(start, job.order + first, count, costs)
            for c in range(count):
                row = job.table + job.order[first + c] * self.n_slots + start
                memcpy(row, costs + 16 * c, 32)
                if start + 8 < self.n_slots:
                    memcpy(row + 8, costs + 16 * c + 8, 32)
            for slot in range(start, min(start + 16, self.n_centers if job.symmetric else 0)):
                row = job.table + job.order[slot] * self.n_slots + first
                for c in range(count):
                    row[c] = costs[16 * c + slot - start]


cdef struct Job:
    void* source
    const int32_t* order
    float* table
    bint symmetric


cdef int fill_batch(void* job, Py_ssize_t batch, int _worker) noexcept nogil:
    (<QuantizedSource>(<Job*>job).source)._fill(<Job*>job, BATCH * batch)
    return 0
