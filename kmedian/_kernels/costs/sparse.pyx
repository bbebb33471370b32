"""Reads edges from a sparse matrix."""

import numpy as np

from libc.math cimport INFINITY
from libc.stdint cimport int32_t, int64_t

from kmedian._kernels.runtime.column cimport Column, real, reserve
from kmedian._kernels.runtime.machine cimport prefetch
from kmedian._kernels.costs.source cimport Reach, Source


cdef class SparseSource(Source):
    """Compressed columns: center i serves slots[starts[i]:starts[i + 1]], which ascend."""

    cdef const int64_t[::1] _starts
    cdef const int32_t[::1] _slots
    cdef const unsigned char[::1] _costs

    def __init__(self, starts, slots, costs, Py_ssize_t n_slots):
        self._starts, self._slots, self._costs = starts, slots, costs.view(np.uint8)
        self.width, self.itemsize, self.batch = 1, costs.itemsize, 256
        self.n_slots, self.n_centers = n_slots, len(starts) - 1

    cdef int read(
        self, Reach reach, const int32_t* centers, int count, Column* out, char* scratch
    ) noexcept nogil:
        cdef int c
        cdef int64_t first, size
        for c in range(count):
            first = self._starts[centers[c]]
            size = self._starts[centers[c] + 1] - first
            if size == 0:
                continue
            if reserve(out + c, size) < 0:
                return -1
            if self.itemsize == 4:
                copy_within(&self._slots[first], <const float*>&self._costs[4 * first], size,
                            &reach.radii[0], out + c)
            else:
                copy_within(&self._slots[first], <const double*>&self._costs[8 * first], size,
                            &reach.radii[0], out + c)
        return 0


cdef void copy_within(
    const int32_t* slots, const real* costs, int64_t size, const double* radii, Column* out
) noexcept nogil:
    cdef int64_t e, kept = 0
    for e in range(size):
        if e + 16 < size:
            prefetch(radii + slots[e + 16])
        (<real*>out.costs)[kept], out.blocks[kept] = costs[e], slots[e]
        kept += costs[e] < radii[slots[e]]
    out.count = <int32_t>kept


def row_minima(const int64_t[::1] starts, const int32_t[::1] centers, const real[::1] costs):
    """Each row's least cost, and the lowest center that has it (-1 for an empty row)."""
    cdef Py_ssize_t j, n = starts.shape[0] - 1
    cdef int64_t e
    least_array, cheapest_array = np.full(n, INFINITY), np.full(n, -1, np.int32)
    cdef double[::1] least = least_array
    cdef int32_t[::1] cheapest = cheapest_array
    with nogil:
        for j in range(n):
            for e in range(starts[j], starts[j + 1]):
                if costs[e] < least[j]:
                    least[j], cheapest[j] = costs[e], centers[e]
    return least_array, cheapest_array


def transpose(
    const int64_t[::1] starts, const int32_t[::1] centers, const real[::1] costs,
    const int32_t[::1] order, Py_ssize_t n_centers,
):
    """Compressed columns (starts, slots, costs) of the rows, taken in the given order."""
    cdef Py_ssize_t slot, i, size = centers.shape[0]
    cdef int64_t e, at
    arrays = (
        np.zeros(n_centers + 2, np.int64),
        np.empty(size, np.int32),
        np.empty(size, np.float32 if real is float else np.float64),
    )
    cdef int64_t[::1] ends = arrays[0]
    cdef int32_t[::1] slots = arrays[1]
    cdef real[::1] values = arrays[2]
    with nogil:
        for e in range(size):
            ends[centers[e] + 2] += 1
        for i in range(n_centers):
            ends[i + 2] += ends[i + 1]
        for slot in range(order.shape[0]):
            if slot + 4 < order.shape[0]:  # the scattered writes are what takes the time
                for e in range(starts[order[slot + 4]], starts[order[slot + 4] + 1]):
                    prefetch(&slots[ends[centers[e] + 1]])
                    prefetch(&values[ends[centers[e] + 1]])
            for e in range(starts[order[slot]], starts[order[slot] + 1]):
                at = ends[centers[e] + 1]
                slots[at], values[at] = <int32_t>slot, costs[e]
                ends[centers[e] + 1] = at + 1
    return arrays[0][:n_centers + 1], arrays[1], arrays[2]
