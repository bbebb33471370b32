"""Cuts weighted points into cells, by splitting the cell of largest spread at its mean."""

import numpy as np

from libc.math cimport INFINITY, sqrt
from libc.stdint cimport int32_t
from libc.stdlib cimport free

from kmedian._kernels.heap cimport Heap, pop, push
from kmedian._kernels.team cimport Team

cdef enum:
    MOST_DIMENSIONS = 4


cdef struct Cell:
    Py_ssize_t first, end
    double weight
    double mean[MOST_DIMENSIONS]
    int axis


cdef class Cells:
    """Cells of the points of positive weight, in up to 4 dimensions. There are at most `most`."""

    cdef double[:, ::1] _rows   # coordinates, weight, and the point's number; grouped by cell
    cdef char[::1] _space
    cdef Cell* _cells
    cdef Heap _heap
    cdef Py_ssize_t _count, _dimensions, _n

    def __init__(self, points, weights, Py_ssize_t most):
        rows = np.column_stack([points, weights, np.arange(len(points))])
        self._rows = rows if weights.all() else rows.compress(weights > 0, axis=0)
        self._n, self._dimensions = points.shape
        self._space = np.empty(most * sizeof(Cell), np.int8)
        self._cells, self._count = <Cell*>&self._space[0], 1
        if self._measure(0, 0, self._rows.shape[0]) < 0:
            raise MemoryError

    def __dealloc__(self):
        free(self._heap.entries)

    def split(self, Py_ssize_t count, Team team):
        """Go on to `count` cells, or fewer if the points coincide.

        Returns each point's cell (0 for weight 0), and each cell's mean, weight and the point
        nearest to its mean.
        """
        cdef int status = 0
        with nogil:
            while self._count < count and self._heap.count and status == 0:
                status = self._halve(pop(&self._heap).item)
                team.poll()
        if status < 0:
            raise MemoryError
        return self._describe()

    cdef _describe(self):
        arrays = (
            np.zeros(self._n, np.int32), np.empty((self._count, self._dimensions)),
            np.empty(self._count), np.zeros(self._count, np.int32),
        )
        cdef int32_t[::1] labels = arrays[0], central = arrays[3]
        cdef double[:, ::1] means = arrays[1]
        cdef double[::1] weights = arrays[2]
        cdef Py_ssize_t c, r, d, size = self._dimensions
        cdef double spread, least
        with nogil:
            for c in range(self._count):
                weights[c], least = self._cells[c].weight, INFINITY
                for d in range(size):
                    means[c, d] = self._cells[c].mean[d]
                for r in range(self._cells[c].first, self._cells[c].end):
                    labels[<Py_ssize_t>self._rows[r, size + 1]], spread = <int32_t>c, 0
                    for d in range(size):
                        spread += (self._rows[r, d] - means[c, d]) ** 2
                    if spread < least:
                        least, central[c] = spread, <int32_t>self._rows[r, size + 1]
        return arrays

    cdef int _halve(self, int32_t number) noexcept nogil:
        cdef Cell cell = self._cells[number]
        cdef Py_ssize_t r, d, cut = cell.first, width = self._dimensions + 2
        cdef double* rows = &self._rows[0, 0]
        cdef bint low
        for r in range(cell.first, cell.end):
            low = rows[r * width + cell.axis] < cell.mean[cell.axis]
            for d in range(width):
                rows[r * width + d], rows[cut * width + d] = (
                    rows[cut * width + d], rows[r * width + d]
                )
            cut += low
        if cut == cell.first or cut == cell.end:
            return 0
        self._count += 1
        if self._measure(number, cell.first, cut) < 0:
            return -1
        return self._measure(self._count - 1, cut, cell.end)

    cdef int _measure(self, Py_ssize_t number, Py_ssize_t first, Py_ssize_t end) noexcept nogil:
        cdef Cell* cell = self._cells + number
        cdef Py_ssize_t r, d, size = self._dimensions
        cdef double step, total, squares, weight = 0, widest = -1, spread = 0
        for d in range(size):
            total, squares, weight = 0, 0, 0
            for r in range(first, end):
                step = self._rows[r, d] - self._rows[first, d]
                weight += self._rows[r, size]
                total += self._rows[r, size] * step
                squares += self._rows[r, size] * step * step
            cell.mean[d] = self._rows[first, d] + total / weight
            squares = max(squares / weight - (total / weight) ** 2, 0.0)
            spread += squares
            if squares > widest:
                widest, cell.axis = squares, <int>d
        cell.first, cell.end, cell.weight = first, end, weight
        # The key is about what the cell's customers pay to reach its mean.
        return push(&self._heap, -weight * sqrt(spread), <int32_t>number) if spread > 0 else 0
