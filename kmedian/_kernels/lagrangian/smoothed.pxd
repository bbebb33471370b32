from libc.stdint cimport int32_t, int64_t

from kmedian._kernels.lagrangian.core cimport Core
from kmedian._kernels.lagrangian.cuts cimport CutTerms
from kmedian._kernels.vector.loops cimport Corners


cdef class SmoothedDual:
    cdef Core core
    cdef CutTerms _cuts
    cdef Corners corners
    cdef float[:, ::1] _vectors
    cdef float* served
    cdef const float* caps
    cdef double[::1] values, _gains, _anchor, _least, _sums
    cdef const double[::1] _charges, _sizes
    cdef const float[::1] _demands
    cdef const double[::1] _capacities
    cdef double[::1] _rents
    cdef bint _is_limited
    cdef const int64_t[::1] _members
    cdef Py_ssize_t _n_members
    cdef int32_t[::1] _support
    cdef Py_ssize_t _n_support, _draw_chunks
    cdef double k, proximal, level, _most, _give
    cdef readonly bint shared

    cdef double evaluate(self) except? -1 nogil
    cdef double _rented_gain(self, Py_ssize_t i) noexcept nogil
    cdef void _pay_balls(self, bint drawing) noexcept nogil
    cdef double _project(self) noexcept nogil
    cdef double _clip(self, double level, double* slope) noexcept nogil
