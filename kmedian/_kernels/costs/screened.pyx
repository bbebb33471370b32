"""Reads the exact costs of those pairs whose bounds are within radius."""

import numpy as np

from libc.math cimport copysign, fabs
from libc.stdint cimport int32_t, uint8_t

from kmedian._kernels.costs.source cimport Reach, Source
from kmedian._kernels.pairs.pairs cimport Pairs
from kmedian._kernels.runtime.column cimport Column, reserve
from kmedian._kernels.runtime.threads cimport ThreadPool
from kmedian._kernels.vector.loops cimport PANEL, STRIP, Loops, float_above
from kmedian._kernels.vector.simd cimport vector_loops

from kmedian._kernels.costs.sparse import SparseSource
from kmedian._kernels.pairs.mirrored import near_edges

cdef const Loops* loops = vector_loops()

cdef enum:
    RUN = 1024  # slots of a kept column that are searched at a time
    FEW = 4     # a column is not kept for the sake of one slot in so many, or fewer


cdef class ScreenedReach(Reach):
    cdef const int32_t[::1] slots, customers  # those that have a radius
    cdef Source listed                        # all edges within reach, if they have been found


cdef class ScreenedSource(Source):
    """The costs of `pairs`, with the customers in the slots that `order` gives them.

    Given the `pool` of one call, whose threads read different columns, it keeps those columns. Each
    bound and each cost is then computed only once, at 8 bytes a pair. If it `is_rough`, the bounds
    stand in for the costs.
    """

    cdef Pairs _pairs
    cdef const int32_t[::1] _order
    cdef double[:, ::1] _kept  # a cost, or a bound with a minus sign
    cdef int32_t[::1] _places  # of each center in `_kept`, or -1; so unread ones take no memory
    cdef uint8_t[::1] _is_kept
    cdef int32_t _n_kept
    cdef ThreadPool _pool
    cdef bint _keeps, _is_rough
    cdef ScreenedReach _last   # that listed all edges, if it keeps columns

    def __init__(self, Pairs pairs, order, ThreadPool pool=None, bint is_rough=False):
        self._pairs, self._order, self._pool, self._is_rough = pairs, order, pool, is_rough
        self._keeps = pool is not None
        self.n_slots, self.n_centers = len(order), pairs.n_centers
        self.width, self.itemsize, self.batch = 1, 8, PANEL
        self.scratch_bytes = STRIP * PANEL * sizeof(float) + pairs.scratch_bytes
        if self._keeps:
            pool.make_stripes()
            self._kept = np.empty((self.n_centers, self.n_slots))
            self._places = np.full(self.n_centers, -1, np.int32)
            self._is_kept = np.zeros(self.n_centers, np.uint8)

    def reach(self, radii):
        cdef ScreenedReach reach = ScreenedReach(radii, radii)
        slots = np.flatnonzero(radii > 0).astype(np.int32)
        reach.slots, reach.customers = slots, np.asarray(self._order)[slots]
        if self._last is not None and (radii <= self._last.radii_array).all():
            reach.listed = self._last.listed
        if self._keeps:  # which searches a column as a matrix does, and counts as much
            reach.column_work = min(FEW * len(slots), self.n_slots // 2)
        return reach

    def reach_of_all(self, radii, budget, pool):
        """Where the customers are the centers and most have a radius, that halves the work."""
        cdef ScreenedReach reach = self.reach(radii)
        cdef Py_ssize_t n = self._pairs.n_customers
        if not self._pairs.is_symmetric or self._is_rough or reach.listed is not None:
            return reach
        # Whoever asks a second time will ask again, and is better served by kept columns.
        is_new = not self._keeps or (self._last is None and 2 * self._n_kept <= n)
        if is_new and 2 * reach.slots.shape[0] > n and not radii[n:].any():
            edges = near_edges(self._pairs, self._order, radii, budget, pool)
            if edges is not None:
                reach.listed = SparseSource(edges[0][:n + 1], *edges[1:], self.n_slots)
                if self._keeps:
                    self._last = reach
        return reach

    cdef int read(
        self, Reach reach, const int32_t* centers, int count, Column* out, char* scratch
    ) noexcept nogil:
        cdef float* strip = <float*>scratch
        cdef int32_t fresh[PANEL]
        cdef Column* columns[PANEL]
        cdef Py_ssize_t c, n_fresh = 0
        if (<ScreenedReach>reach).listed is not None:
            return (<ScreenedReach>reach).listed.read(reach, centers, count, out, scratch)
        scratch += STRIP * PANEL * sizeof(float)
        for c in range(count):
            if not (self._keeps and self._is_kept[centers[c]]):
                fresh[n_fresh], columns[n_fresh] = centers[c], out + c
                n_fresh += 1
        if n_fresh:
            self._pairs.pack(fresh, n_fresh, scratch)
            if self._keeps and FEW * (<ScreenedReach>reach).slots.shape[0] > self.n_slots:
                self._keep(fresh, n_fresh, strip, scratch)
            elif self._read_anew(<ScreenedReach>reach, fresh, n_fresh, columns, strip, scratch) < 0:
                return -1
        for c in range(count if self._keeps else 0):
            if self._is_kept[centers[c]]:
                if self._read_kept(<ScreenedReach>reach, centers[c], out + c, scratch) < 0:
                    return -1
        return 0

    cdef int _read_anew(
        self, ScreenedReach reach, const int32_t* centers, Py_ssize_t count, Column** out,
        float* strip, char* scratch,
    ) noexcept nogil:
        cdef Py_ssize_t start, size, j, h, n = reach.slots.shape[0]
        cdef int32_t hits[PANEL]
        cdef double radius, cost
        cdef const float* row
        for start from 0 <= start < n by STRIP:
            size = min(<Py_ssize_t>STRIP, n - start)
            self._pairs.bound(&reach.customers[start], size, count, scratch, strip)
            for j in range(start, start + size):
                radius = reach.radii[reach.slots[j]]
                row = strip + (j - start) * PANEL
                for h in range(loops.below(row, count, float_above(radius), NULL, hits)):
                    cost = row[hits[h]]
                    if not self._is_rough:
                        cost = self._pairs.cost(reach.customers[j], centers[hits[h]], scratch)
                    if cost < radius and append(out[hits[h]], reach.slots[j], cost) < 0:
                        return -1
        return 0

    cdef void _keep(
        self, const int32_t* centers, Py_ssize_t count, float* strip, char* scratch
    ) noexcept nogil:
        cdef Py_ssize_t start, size, c, j
        cdef double* column
        self._pool.lock(0)
        for c in range(count):
            if self._places[centers[c]] < 0:
                self._places[centers[c]] = self._n_kept
                self._n_kept += 1
        self._pool.unlock(0)
        for start from 0 <= start < self.n_slots by STRIP:
            size = min(<Py_ssize_t>STRIP, self.n_slots - start)
            self._pairs.bound(&self._order[start], size, count, scratch, strip)
            for c in range(count):
                column = &self._kept[self._places[centers[c]], start]
                for j in range(size):
                    column[j] = copysign(strip[j * PANEL + c], -1)
        for c in range(count):
            self._is_kept[centers[c]] = True

    cdef int _read_kept(
        self, ScreenedReach reach, int32_t center, Column* out, char* scratch
    ) noexcept nogil:
        cdef const double* radii = &reach.radii[0]
        cdef double* column = &self._kept[self._places[center], 0]
        cdef Py_ssize_t start, size, found, h, j
        cdef int32_t hits[RUN]
        cdef bint is_few = FEW * reach.slots.shape[0] <= self.n_slots
        cdef Py_ssize_t n = reach.slots.shape[0] if is_few else self.n_slots
        for start from 0 <= start < n by RUN:
            size, found = min(<Py_ssize_t>RUN, n - start), 0
            if is_few:
                for h in range(size):
                    j = reach.slots[start + h]
                    hits[found] = <int32_t>(j - start)
                    found += fabs(column[j]) < radii[j]
            else:
                found = loops.smaller(column + start, radii + start, size, hits)
            if reserve(out, found) < 0:
                return -1
            for h in range(found):
                j = start + hits[h]
                if copysign(1, column[j]) < 0:
                    column[j] = self._pairs.cost(self._order[j], center, scratch)
                (<double*>out.costs)[out.count], out.blocks[out.count] = column[j], <int32_t>j
                out.count += column[j] < radii[j]
        return 0


cdef inline int append(Column* column, int32_t slot, double cost) noexcept nogil:
    if reserve(column, 1) < 0:
        return -1
    (<double*>column.costs)[column.count], column.blocks[column.count] = cost, slot
    column.count += 1
    return 0
