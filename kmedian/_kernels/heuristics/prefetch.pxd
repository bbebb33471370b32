from libc.stdint cimport int64_t

from kmedian._kernels.vector.loops cimport Savings
from kmedian._kernels.heuristics.open_set cimport Move, OpenSet


cdef class SwapPrefetcher:
    cdef OpenSet _open_set
    cdef const int64_t[::1] _order
    cdef bint _only_near
    cdef Py_ssize_t batch, _first, _end
    cdef object _arrays
    cdef Savings* _savings
    cdef Move* _moves

    cdef const Move* report(self, Py_ssize_t place) except NULL nogil
    cdef void _weigh(self, Py_ssize_t chunk, int worker) noexcept nogil
