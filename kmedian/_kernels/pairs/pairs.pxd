from libc.stdint cimport int32_t

from kmedian._kernels.runtime.arena cimport Arena


cdef class Pairs:
    cdef readonly Py_ssize_t n_customers, n_centers
    cdef readonly bint is_symmetric
    cdef Py_ssize_t scratch_bytes

    cdef void pack(self, const int32_t* centers, Py_ssize_t count, char* scratch) noexcept nogil
    cdef void bound(
        self, const int32_t* customers, Py_ssize_t n, Py_ssize_t count, char* scratch, float* out
    ) noexcept nogil
    cdef double cost(self, int32_t customer, int32_t center, char* scratch) noexcept nogil


cdef struct Desk:          # one worker's space
    char* scratch
    float* strip


cdef Desk* furnish(Arena arena, Pairs pairs, int workers) except NULL
