"""Distances between dense vectors, bounded by sums over their coordinates in 16 bits.

A vector is rounded each time that it is read, so no copy of the array is made. How far that moves
it is measured once, and by the triangle inequality no distance changes by more than its two ends.
"""

import numpy as np

from libc.math cimport INFINITY, sqrt
from libc.stdint cimport int16_t, int32_t

from kmedian._kernels.pairs.pairs cimport Pairs
from kmedian._kernels.pairs.rows cimport rows_of
from kmedian._kernels.runtime.arena cimport Arena
from kmedian._kernels.runtime.machine cimport prefetch
from kmedian._kernels.runtime.threads cimport ThreadPool
from kmedian._kernels.vector.loops cimport (
    COSINE, EUCLIDEAN, MANHATTAN, PANEL, SQEUCLIDEAN, Loops, Metric, Rounded, Rows,
)
from kmedian._kernels.vector.shorts cimport ShortLoops
from kmedian._kernels.vector.simd cimport short_loops, vector_loops

cdef const Loops* loops = vector_loops()
cdef const ShortLoops* shorts = short_loops()

cdef enum:
    LARGEST = 32767  # of a coordinate
    LONGEST = 46000  # of a vector. Rounding adds under 200, so products fit 31 bits.
    GROUP = 16       # customers that are rounded together, and centers in a block
    CHUNK = 1024     # rows that a thread measures at a time

# Sixteen roundings in float32, which is more than `rough_costs` makes of any term.
cdef double SINGLES = 2.0 ** -20

METRICS = {
    "euclidean": EUCLIDEAN, "sqeuclidean": SQEUCLIDEAN, "manhattan": MANHATTAN, "cosine": COSINE,
}


cdef struct Vector:
    double factor    # of the row as given: 1, or under the cosine what makes its length 1
    double rate      # of the rounded coordinates to the offsets from the origin
    float scale      # 1 / rate
    float square     # a little under the rounded vector's squared length
    float error      # a little over how far rounding moved it


cdef class Side(Arena):
    """The rows of an array, as offsets from `origin` in 16 bits.

    Under the Manhattan metric all have one `unit`, and no offset may be negative. Under the others,
    each row has its own scale, which is that of a length of `unit` or more.
    """

    cdef object _array
    cdef const double[::1] _origin
    cdef Rows rows
    cdef Vector* vectors
    cdef Metric metric
    cdef double _unit
    cdef char* _scratch
    cdef readonly Py_ssize_t n

    def __init__(self, array, metric, origin, double unit, ThreadPool pool):
        self._array, self.rows, self.n = array, rows_of(array), len(array)
        self._origin = np.concatenate([origin, np.zeros(self.rows.padded - self.rows.width)])
        self.metric, self._unit = <Metric><int>METRICS[metric], unit
        self.vectors = <Vector*>self.take(self.n, sizeof(Vector))
        cdef Arena arena = Arena()
        self._scratch = <char*>arena.take(pool.size * self.rows.padded, 16)
        with nogil:
            pool.run(measure_chunk, <void*>self, (self.n - 1) // CHUNK + 1, True)

    @property
    def factors(self):
        """What each row is multiplied by: 1 over its length under the cosine, and otherwise 1."""
        result = np.empty(self.n)
        cdef double[::1] factors = result
        cdef Py_ssize_t j
        for j in range(self.n):
            factors[j] = self.vectors[j].factor
        return result

    cdef void _measure(self, Py_ssize_t j, double* values, int16_t* wholes) noexcept nogil:
        cdef Vector* vector = self.vectors + j
        cdef Py_ssize_t d, padded = self.rows.padded
        cdef double sums[3]
        cdef double length, step = self._unit
        vector.factor = 1
        loops.widen(&self.rows, j, 1, values)
        if self.metric == COSINE:
            loops.sizes(values, NULL, padded, sums)
            vector.factor = 1 / sqrt(sums[0]) if sums[0] > 1e-305 else 0
            for d in range(padded):
                values[d] *= vector.factor
        loops.sizes(values, &self._origin[0], padded, sums)
        length = sums[2] if self.metric == MANHATTAN else max(sqrt(sums[0]), self._unit)
        if self.metric != MANHATTAN:
            step = max(length / LONGEST, sums[1] / LARGEST)
        vector.rate, vector.scale = 1 / step, <float>step
        loops.round_offsets(values, &self._origin[0], vector.rate, padded, wholes)
        loops.rounding(values, &self._origin[0], step, padded, wholes, sums)
        vector.square = <float>(step * step * sums[0] * (1 - SINGLES))
        sums[1] = sums[2] if self.metric == MANHATTAN else sqrt(sums[1])
        vector.error = <float>(sums[1] * (1 + SINGLES) + SINGLES * length)

    cdef inline void round(
        self, int32_t j, double* values, int16_t* wholes, const Rounded* into, Py_ssize_t place
    ) noexcept nogil:
        """Write a row's coordinates to `wholes`, and its other figures to their place."""
        cdef const Vector* vector = self.vectors + j
        loops.widen(&self.rows, j, vector.factor, values)
        loops.round_offsets(values, &self._origin[0], vector.rate, self.rows.padded, wholes)
        into.scales[place], into.squares[place] = vector.scale, vector.square
        into.errors[place] = vector.error


cdef int measure_chunk(void* side, Py_ssize_t chunk, int worker) noexcept nogil:
    cdef Py_ssize_t j, padded = (<Side>side).rows.padded
    cdef char* scratch = (<Side>side)._scratch + 16 * padded * worker
    for j in range(chunk * CHUNK, min((chunk + 1) * CHUNK, (<Side>side).n)):
        (<Side>side)._measure(j, <double*>scratch, <int16_t*>(scratch + 8 * padded))
    return 0


cdef class Vectors(Pairs):
    """Both sides must have the same metric, origin and unit."""

    cdef Side _customers, _centers
    cdef Py_ssize_t _padded

    def __init__(self, Side customers, Side centers):
        self._customers, self._centers, self._padded = customers, centers, customers.rows.padded
        self.n_customers, self.n_centers = customers.n, centers.n
        self.is_symmetric = customers is centers
        self.scratch_bytes = 16 * self._padded + (PANEL + GROUP) * (12 + 2 * self._padded)

    cdef inline Rounded _part(self, char* scratch, Py_ssize_t first) noexcept nogil:
        """The panel from 0, or the group of customers from PANEL. Two rows of float64 precede."""
        cdef float* figures = <float*>(scratch + 16 * self._padded)
        cdef Py_ssize_t size = PANEL + GROUP
        return Rounded(
            <int16_t*>(figures + 3 * size) + first * self._padded, figures + first,
            figures + size + first, figures + 2 * size + first, self._padded,
            (self._customers.rows.width + 1) // 2,
        )

    cdef void pack(self, const int32_t* centers, Py_ssize_t count, char* scratch) noexcept nogil:
        cdef Rounded panel = self._part(scratch, 0)
        cdef int16_t* wholes = self._part(scratch, PANEL).coordinates
        cdef int16_t* block
        cdef Py_ssize_t c, p
        for c in range(count):
            loops.fetch(&self._centers.rows, centers[min(c + 2, count - 1)])
            self._centers.round(centers[c], <double*>scratch, wholes, &panel, c)
            block = panel.coordinates + (c & -GROUP) * self._padded + 2 * (c % GROUP)
            for p in range(panel.pairs):
                block[2 * GROUP * p], block[2 * GROUP * p + 1] = wholes[2 * p], wholes[2 * p + 1]
        for c in range(count, (count + GROUP - 1) & -GROUP):
            panel.scales[c], panel.squares[c], panel.errors[c] = 0, 0, -INFINITY

    cdef void bound(
        self, const int32_t* customers, Py_ssize_t n, Py_ssize_t count, char* scratch, float* out
    ) noexcept nogil:
        cdef Rounded panel = self._part(scratch, 0), group = self._part(scratch, PANEL)
        cdef Py_ssize_t j, place
        cdef Metric metric = self._customers.metric
        cdef int32_t sums[GROUP * PANEL]
        for j in range(n):
            place = j % GROUP
            prefetch(self._customers.vectors + customers[min(j + GROUP, n - 1)])
            if j < GROUP or count <= 3 * GROUP:  # the products fetch the others
                loops.fetch(&self._customers.rows, customers[min(j + 2, n - 1)])
            self._customers.round(
                customers[j], <double*>scratch, group.coordinates + place * self._padded, &group,
                place,
            )
            if place == GROUP - 1 or j == n - 1:
                shorts.sum_pairs(
                    &group, place + 1, &panel, count, metric == MANHATTAN, sums,
                    &self._customers.rows, customers + j + 1, min(n - 1 - j, <Py_ssize_t>GROUP),
                )
                loops.rough_costs(
                    &group, place + 1, &panel, count, metric, sums, out + (j - place) * PANEL
                )

    cdef double cost(self, int32_t customer, int32_t center, char* scratch) noexcept nogil:
        cdef double* ours = <double*>scratch
        cdef double* theirs = ours + self._padded
        cdef Metric metric = self._customers.metric
        loops.widen(&self._customers.rows, customer, self._customers.vectors[customer].factor, ours)
        loops.widen(&self._centers.rows, center, self._centers.vectors[center].factor, theirs)
        cdef double spread = loops.spread(ours, theirs, self._padded, metric == MANHATTAN)
        return sqrt(spread) if metric == EUCLIDEAN else spread / 2 if metric == COSINE else spread
