"""Cuts weighted points into cells, by splitting those of largest spread at their means."""

import numpy as np

from libc.math cimport INFINITY, sqrt
from libc.stdint cimport int32_t
from libc.stdlib cimport free

from kmedian._kernels.runtime.heap cimport Heap, pop, push
from kmedian._kernels.runtime.threads cimport ThreadPool

cdef enum:
    AXES = 8      # measured in one pass over a cell
    CHUNKS = 64

# Cells whose spread is within this factor of the largest are split together.
cdef double TOGETHER = 0.7


cdef struct Cell:
    Py_ssize_t first, end
    double weight, key     # the key is about what its customers pay to reach its mean
    double middle          # its mean along `axis`, the widest
    Py_ssize_t axis


cdef class Cells:
    """Cells of the points of positive weight. There are at most `most`.

    Attributes:
        parents, axes, cuts: Each cell but the first is the part of its parent from a cut up.
    """

    cdef readonly int32_t[::1] parents, axes
    cdef readonly double[::1] cuts

    cdef double[:, ::1] _rows   # coordinates, weight, and the point's number; grouped by cell
    cdef double[:, ::1] _moments
    cdef char[::1] _space
    cdef Cell* _cells
    cdef Heap _heap
    cdef Py_ssize_t _count, _dimensions, _n, _n_chosen
    cdef int32_t[::1] _chosen, _labels, _central

    def __init__(self, points, weights, Py_ssize_t most):
        rows = np.column_stack([points, weights, np.arange(len(points))])
        self._rows = rows if weights.all() else rows.compress(weights > 0, axis=0)
        self._n, self._dimensions = points.shape
        self._space = np.empty(most * sizeof(Cell), np.int8)
        self._cells, self._count = <Cell*>&self._space[0], 1
        self._chosen, self.parents, self.axes = np.zeros((3, most), np.int32)
        self.cuts = np.zeros(most)
        self._measure(self._cells, 0, self._rows.shape[0])
        if self._queue(0) < 0:
            raise MemoryError

    def __dealloc__(self):
        free(self._heap.entries)

    def split(self, Py_ssize_t count, ThreadPool pool):
        """Go on to `count` cells, or fewer if the points coincide.

        Returns each point's cell (0 for weight 0), and each cell's mean, the root of its mean
        squared distance from that, its weight, and the point nearest to its mean.
        """
        cdef int status = 0
        cdef Py_ssize_t c, first_new
        cdef double least
        if count > self.cuts.shape[0]:
            raise ValueError("there is no room for so many cells")
        with nogil:
            while self._count < count and self._heap.count and status == 0:
                self._n_chosen, least = 0, TOGETHER * self._heap.entries[0].key
                while self._count + self._n_chosen < count and self._heap.count:
                    if self._heap.entries[0].key > least:
                        break
                    self._chosen[self._n_chosen] = c = pop(&self._heap).item
                    self.axes[self._count + self._n_chosen] = <int32_t>self._cells[c].axis
                    self.cuts[self._count + self._n_chosen] = self._cells[c].middle
                    self._n_chosen += 1
                pool.run(halve_chunk, <void*>self, CHUNKS, True)
                first_new = self._count
                for c in range(self._n_chosen):
                    if self._cells[first_new + c].weight > 0:
                        self._cells[self._count] = self._cells[first_new + c]
                        self.parents[self._count] = self._chosen[c]
                        self.axes[self._count] = self.axes[first_new + c]
                        self.cuts[self._count] = self.cuts[first_new + c]
                        status |= self._queue(self._chosen[c]) | self._queue(self._count)
                        self._count += 1
        if status < 0:
            raise MemoryError
        self._labels = labels = np.zeros(self._n, np.int32)
        self._central = central = np.zeros(self._count, np.int32)
        self._moments = moments = np.zeros((self._count, self._dimensions + 2))
        with nogil:
            pool.run(label_chunk, <void*>self, CHUNKS, True)
        means, rest = np.hsplit(moments, [self._dimensions])
        return labels, means.copy(), rest[:, 0].copy(), rest[:, 1].copy(), central

    cdef void _label(self, Py_ssize_t c) noexcept nogil:
        cdef const Cell* cell = self._cells + c
        cdef double* mean = &self._moments[c, 0]
        cdef Py_ssize_t r, d, size = self._dimensions
        cdef double spread, least = INFINITY
        for r in range(cell.first, cell.end):
            spread = self._rows[r, size] / cell.weight
            for d in range(size):
                mean[d] += spread * (self._rows[r, d] - self._rows[cell.first, d])
        for d in range(size):
            mean[d] += self._rows[cell.first, d]
        mean[size], mean[size + 1] = cell.key / cell.weight, cell.weight
        for r in range(cell.first, cell.end):
            self._labels[<Py_ssize_t>self._rows[r, size + 1]], spread = <int32_t>c, 0
            for d in range(size):
                spread += (self._rows[r, d] - mean[d]) ** 2
            if spread < least:
                least, self._central[c] = spread, <int32_t>self._rows[r, size + 1]

    cdef int _queue(self, Py_ssize_t number) noexcept nogil:
        cdef double key = self._cells[number].key
        return push(&self._heap, -key, <int32_t>number) if key > 0 else 0

    cdef void _halve(self, Cell* whole, Cell* other) noexcept nogil:
        """Move half of a cell to `other`, whose weight is 0 if the cell cannot be split."""
        cdef Cell cell = whole[0]
        cdef Py_ssize_t r, d, cut = cell.first, width = self._dimensions + 2
        cdef double* rows = &self._rows[0, 0]
        cdef bint low
        for r in range(cell.first, cell.end):
            low = rows[r * width + cell.axis] < cell.middle
            for d in range(width):
                rows[r * width + d], rows[cut * width + d] = (
                    rows[cut * width + d], rows[r * width + d]
                )
            cut += low
        other.weight = 0
        if cell.first < cut < cell.end:
            self._measure(whole, cell.first, cut)
            self._measure(other, cut, cell.end)

    cdef void _measure(self, Cell* cell, Py_ssize_t first, Py_ssize_t end) noexcept nogil:
        cdef Py_ssize_t r, d, run, part, axes, size = self._dimensions
        cdef double step, weight = 0, widest = -1, spread = 0
        cdef double totals[AXES]
        cdef double squares[AXES]
        cdef const double* origin
        for run in range((size + AXES - 1) // AXES):
            part = run * AXES
            axes, origin, weight = min(size - part, <Py_ssize_t>AXES), &self._rows[first, part], 0
            for d in range(axes):
                totals[d] = squares[d] = 0
            for r in range(first, end):
                weight += self._rows[r, size]
                for d in range(axes):
                    step = self._rows[r, part + d] - origin[d]
                    totals[d] += self._rows[r, size] * step
                    squares[d] += self._rows[r, size] * step * step
            for d in range(axes):
                step = max(squares[d] / weight - (totals[d] / weight) ** 2, 0.0)
                spread += step
                if step > widest:
                    widest, cell.axis, cell.middle = step, part + d, origin[d] + totals[d] / weight
        cell.first, cell.end, cell.weight, cell.key = first, end, weight, weight * sqrt(spread)


cdef int halve_chunk(void* cells, Py_ssize_t chunk, int _worker) noexcept nogil:
    cdef Py_ssize_t c, total = (<Cells>cells)._n_chosen
    cdef Cell* first = (<Cells>cells)._cells
    for c in range(total * chunk // CHUNKS, total * (chunk + 1) // CHUNKS):
        (<Cells>cells)._halve(first + (<Cells>cells)._chosen[c], first + (<Cells>cells)._count + c)
    return 0


cdef int label_chunk(void* cells, Py_ssize_t chunk, int _worker) noexcept nogil:
    cdef Py_ssize_t c, total = (<Cells>cells)._count
    for c in range(total * chunk // CHUNKS, total * (chunk + 1) // CHUNKS):
        (<Cells>cells)._label(c)
    return 0
