from libc.stdint cimport int32_t, int64_t

from kmedian._kernels.lagrangian.core cimport Core
from kmedian._kernels.lagrangian.core_table cimport CoreTable
from kmedian._kernels.lagrangian.cuts cimport CutTerms
from kmedian._kernels.lagrangian.dual cimport Dual
from kmedian._kernels.vector.loops cimport Corners


cdef class SmoothedDual(Dual):
    cdef Core core
    cdef CoreTable _table
    cdef CutTerms _cuts
    cdef object _terms
    cdef double* _sums
    cdef const float[::1] _demands
    cdef const double[::1] _capacities
    cdef double[::1] _rents
    cdef bint _is_limited
    cdef const int64_t[::1] _members
    cdef Py_ssize_t _n_members, _sum_chunks, _draw_chunks

    cdef double _rented_gain(self, Py_ssize_t i) noexcept nogil
    cdef void _pay_balls(self, bint drawing) noexcept nogil
