"""Swaps with every column of a matrix, weighed a strip of columns at a time.

The value of a swap is FasterPAM's (Schubert and Rousseeuw), in a form that needs no branch.
"""

import numpy as np

from libc.math cimport INFINITY
from libc.stdint cimport int32_t, int64_t, uint8_t
from libc.string cimport memset

from kmedian._kernels.runtime.machine cimport prefetch
from kmedian._kernels.runtime.threads cimport ThreadPool
from kmedian._kernels.vector.loops cimport STRIP, Loops, Matrix, Scaling, Strip, describe
from kmedian._kernels.vector.simd cimport vector_loops

cdef const Loops* loops = vector_loops()

WIDTH = STRIP
cdef int MOST_PASSES = 100


cdef class StripSearch:
    """k open `centers` of a matrix of at least `WIDTH` columns, with contiguous rows or columns.

    `scaling` has each row's floor, weight and cap: it pays weight * (cost - floor), up to the cap.
    Only `free` columns are opened.
    """

    cdef readonly double cost
    cdef readonly object centers
    cdef object _arrays
    cdef ThreadPool _pool
    cdef Matrix _matrix
    cdef Scaling _by
    cdef Strip _strip
    cdef int32_t[::1] _centers, _changed
    cdef uint8_t[::1] _may_open
    cdef float[:, ::1] _open_costs
    cdef float[::1] _column

    def __init__(self, matrix, const double[:, ::1] scaling, centers, free, ThreadPool pool):
        cdef Py_ssize_t j, c, n = len(matrix), k = len(centers), padded = (k + 8) & ~7
        space, owner = np.empty(STRIP * (n + k + 2) + 2 * n, np.float32), np.empty(n, np.int32)
        cdef float[::1] aligned = space[(64 - space.ctypes.data % 64) // 4:]
        cdef int32_t[::1] owners = owner
        cdef float* first = &aligned[STRIP * (n + k + 1)]
        self._strip = Strip(&aligned[0], &aligned[STRIP * n], first, first + n, &owners[0], k)
        self._arrays, self._matrix = (matrix, scaling, space, owner), describe(matrix)
        self._by, self._pool = Scaling(&scaling[0, 0], &scaling[1, 0], &scaling[2, 0], n), pool
        self._centers = self.centers = centers.copy()
        may_open = free.copy()
        may_open[centers] = False
        self._may_open, self._changed = may_open.view(np.uint8), np.empty(n + 1, np.int32)
        self._open_costs, self._column = np.empty((n, padded), np.float32), np.empty(n, np.float32)
        with nogil:
            for j in range(n):
                for c in range(k):
                    prefetch(self._at(min(j + 4, n - 1), self._centers[c]))
                    self._open_costs[j, c] = self._cost(j, self._centers[c])
                for c in range(k, padded):
                    self._open_costs[j, c] = <float>self._by.caps[j]
                loops.serve_row(&self._strip, j, &self._open_costs[j, 0])
                self.cost += first[j]
            pool.edges += n * k

    @property
    def paid(self):
        """Each row's least and second least cost, as two rows."""
        return np.array(<float[:2, :self._by.n]>self._strip.first)

    def descend(self, const int64_t[::1] strips, double tolerance):
        """Search these strips, round and round, until no swap gains over `tolerance`."""
        cdef Py_ssize_t s = 0, idle = 0
        cdef double before
        with nogil:
            while idle < strips.shape[0] and s < MOST_PASSES * strips.shape[0]:
                before = self.cost
                self._search_strip(strips[s % strips.shape[0]], tolerance)
                s, idle = s + 1, 1 if self.cost < before else idle + 1

    def sweep(self, const int64_t[::1] strips, double tolerance):
        """In each strip, make the best swap until none gains over `tolerance`."""
        cdef Py_ssize_t s
        with nogil:
            for s in range(strips.shape[0]):
                self._search_strip(strips[s], tolerance)

    cdef int _search_strip(self, Py_ssize_t strip, double tolerance) except -1 nogil:
        cdef float changes[STRIP]
        cdef Py_ssize_t j, c, best, _swap, n = self._by.n
        cdef Py_ssize_t start = min(STRIP * strip, self._matrix.n_centers - STRIP)
        cdef double change
        self._pool.poll()
        for j in range(loops.pack_strip(&self._matrix, start, &self._by, self._strip.costs), n):
            for c in range(STRIP):
                self._strip.costs[STRIP * j + c] = self._cost(j, start + c)
        self._weigh_all()
        for _swap in range(STRIP):
            loops.best_changes(&self._strip, changes)
            change, best = INFINITY, 0
            for c in range(STRIP):
                if self._may_open[start + c] and changes[c] < change:
                    change, best = changes[c], c
            if not (change < -tolerance and self._swap(start, best, -tolerance)):
                break
        return 0

    cdef void _weigh_all(self) noexcept nogil:
        memset(self._strip.losses, 0, STRIP * (self._strip.k + 1) * sizeof(float))
        loops.weigh_rows(&self._strip, NULL, self._by.n, False)
        self._pool.edges += self._by.n * STRIP

    cdef bint _swap(self, Py_ssize_t start, Py_ssize_t column, double most) noexcept nogil:
        """Make a column's best swap if, summed in float64, it adds under `most`."""
        cdef Strip strip = self._strip
        cdef Py_ssize_t j, c, closing = 0, count = 0, step = self._open_costs.shape[1]
        cdef int32_t* changed = &self._changed[0]
        cdef float* costs = &self._column[0]
        cdef double change = 0
        cdef float left
        for c in range(strip.k):
            if strip.losses[STRIP * c + column] < strip.losses[STRIP * closing + column]:
                closing = c
        cdef float* before = &self._open_costs[0, closing]
        for j in range(self._by.n):
            costs[j], changed[count] = strip.costs[STRIP * j + column], <int32_t>j
            count += (costs[j] < strip.second[j]) | (before[step * j] <= strip.second[j])
        for c in range(count):
            j = changed[c]
            left = strip.second[j] if strip.owner[j] == closing else strip.first[j]
            change += <double>min(costs[j], left) - strip.first[j]
        if not change < most:
            return False
        self.cost += change
        self._may_open[self._centers[closing]], self._may_open[start + column] = True, False
        self._centers[closing] = <int32_t>(start + column)
        for j in range(self._by.n):
            before[step * j] = costs[j]
        cdef bint is_local = 3 * count < self._by.n
        if is_local:
            loops.weigh_rows(&strip, changed, count, True)
        for c in range(count):
            loops.serve_row(&strip, changed[c], &self._open_costs[changed[c], 0])
        if is_local:
            loops.weigh_rows(&strip, changed, count, False)
            self._pool.edges += 2 * count * STRIP
        else:
            self._weigh_all()
        return True

    cdef inline const char* _at(self, Py_ssize_t row, Py_ssize_t column) noexcept nogil:
        return (
            self._matrix.data + row * self._matrix.row_stride + column * self._matrix.column_stride
        )

    cdef inline float _cost(self, Py_ssize_t row, Py_ssize_t column) noexcept nogil:
        cdef const char* at = self._at(row, column)
        cdef double cost = (<float*>at)[0] if self._matrix.itemsize == 4 else (<double*>at)[0]
        return <float>min((cost - self._by.floors[row]) * self._by.weights[row], self._by.caps[row])
