"""Reads a sparse matrix in which every pair that is not stored has its row's one cost."""

import numpy as np

from libc.stdint cimport int32_t, int64_t

from kmedian._kernels.costs.source cimport Reach, Source
from kmedian._kernels.runtime.column cimport Column, reserve


cdef class FilledReach(Reach):
    cdef const int32_t[::1] wide  # the slots whose radius passes their fill, and then `n_slots`


cdef class FilledSource(Source):
    """Compressed columns as for `SparseSource`, and each slot's `fill`."""

    cdef const int64_t[::1] _starts
    cdef const int32_t[::1] _slots
    cdef const double[::1] _costs, _fill

    def __init__(self, starts, slots, costs, fill):
        self._starts, self._slots, self._costs, self._fill = starts, slots, costs, fill
        self.width, self.itemsize, self.batch = 1, 8, 256
        self.n_slots, self.n_centers = len(fill), len(starts) - 1

    def reach(self, radii):
        cdef FilledReach reach = FilledReach(radii, radii)
        reach.wide = np.append(np.flatnonzero(radii > self._fill), self.n_slots).astype(np.int32)
        return reach

    cdef int read(
        self, Reach reach, const int32_t* centers, int count, Column* out, char* scratch
    ) noexcept nogil:
        cdef Py_ssize_t c, n_wide = (<FilledReach>reach).wide.shape[0]
        cdef int64_t first, end
        for c in range(count):
            first, end = self._starts[centers[c]], self._starts[centers[c] + 1]
            if reserve(out + c, end - first + n_wide) < 0:
                return -1
            self._merge(first, end, &(<FilledReach>reach).wide[0], &reach.radii[0], out + c)
        return 0

    cdef void _merge(
        self, int64_t e, int64_t end, const int32_t* wide, const double* radii, Column* out
    ) noexcept nogil:
        cdef Py_ssize_t stored, slot
        cdef double cost
        while e < end or wide[0] < self.n_slots:
            stored = self._slots[e] if e < end else self.n_slots
            slot = min(stored, <Py_ssize_t>wide[0])
            cost = self._costs[e] if slot == stored else self._fill[slot]
            e, wide = e + (slot == stored), wide + (slot == wide[0])
            (<double*>out.costs)[out.count], out.blocks[out.count] = cost, <int32_t>slot
            out.count += cost < radii[slot]
