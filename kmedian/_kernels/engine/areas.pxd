cimport cython
from libc.stdint cimport int32_t

from kmedian._kernels.engine.swaps cimport Swaps
from kmedian._kernels.runtime.arena cimport Arena


cdef struct Ranked:
    double key
    int32_t center


cdef int by_falling_key(const void* one, const void* other) noexcept nogil


@cython.final
cdef class Areas(Arena):
    cdef Py_ssize_t _size
    cdef int32_t* _parents
    cdef int32_t* _surplus
    cdef double* _savings
    cdef Ranked* _ranked

    cdef Py_ssize_t recombine(self, Swaps ours, Swaps theirs, int32_t* out) noexcept nogil
    cdef int32_t _area(self, int32_t node) noexcept nogil
