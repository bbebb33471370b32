"""Another source's edges up to a limit."""

import numpy as np

from libc.math cimport INFINITY
from libc.stdint cimport int32_t

from kmedian._kernels.costs.source cimport Reach, Source
from kmedian._kernels.runtime.column cimport Column, real


cdef class WithinReach(Reach):
    cdef Reach inner


cdef class WithinSource(Source):
    """The edges that cost at most `limit`: at their cost, or at none if they are `free`."""

    cdef Source _inner
    cdef double _limit
    cdef bint _free

    def __init__(self, Source inner, double limit, bint free):
        self._inner, self._limit, self._free, self.ranks = inner, limit, free, inner.ranks
        self.n_slots, self.n_centers, self.batch = inner.n_slots, inner.n_centers, inner.batch
        self.width, self.itemsize = inner.width, inner.itemsize
        self.scratch_bytes, self.needs_gil = inner.scratch_bytes, inner.needs_gil

    def reach(self, radii):
        cdef WithinReach reach = WithinReach(radii, radii)
        reach.inner = self._inner.reach(self._inner_radii(radii))
        return reach

    def reach_of_all(self, radii, budget, pool):
        cdef WithinReach reach = WithinReach(radii, radii)
        reach.inner = self._inner.reach_of_all(self._inner_radii(radii), budget, pool)
        return reach

    def _inner_radii(self, radii):
        beyond = np.nextafter(self._limit, INFINITY)
        return np.where(radii > 0, beyond, 0) if self._free else np.minimum(radii, beyond)

    cdef int read(
        self, Reach reach, const int32_t* centers, int count, Column* out, char* scratch
    ) noexcept nogil:
        cdef int c
        cdef Py_ssize_t size
        if self._inner.read((<WithinReach>reach).inner, centers, count, out, scratch) < 0:
            with gil:
                reach.error = (<WithinReach>reach).inner.error
            return -1
        for c in range(count):
            size = <Py_ssize_t>out[c].count * self.width
            if self.itemsize == 4:
                cut_off(<float*>out[c].costs, size, self._limit, self._free)
            else:
                cut_off(<double*>out[c].costs, size, self._limit, self._free)
        return 0


cdef void cut_off(real* costs, Py_ssize_t size, double limit, bint free) noexcept nogil:
    cdef Py_ssize_t e
    for e in range(size):
        costs[e] = <real>INFINITY if costs[e] > limit else 0 if free else costs[e]
