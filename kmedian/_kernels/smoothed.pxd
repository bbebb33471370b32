from libc.stdint cimport int32_t, int64_t

from kmedian._kernels.core cimport Core
from kmedian._kernels.levies cimport Levies
from kmedian._kernels.loops cimport Corners


cdef class SmoothedDual:
    cdef Core core
    cdef public Levies levies
    cdef Corners corners
    cdef float[:, ::1] _vectors
    cdef float* served
    cdef const float* caps
    cdef double[::1] shares, _gains, _anchor, _least, _sums
    cdef const int64_t[::1] _members
    cdef Py_ssize_t _n_members
    cdef int32_t[::1] _support
    cdef Py_ssize_t _n_support, _draw_chunks
    cdef double k, softness, level, _most
    cdef readonly bint shared

    cdef double evaluate(self) except? -1 nogil
    cdef void _pay_balls(self, bint drawing) noexcept nogil
    cdef double _project(self) noexcept nogil
