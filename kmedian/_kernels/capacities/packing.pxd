from libc.stdint cimport int32_t, int64_t, uint8_t

from kmedian._kernels.capacities.knapsack cimport Item
from kmedian._kernels.runtime.threads cimport ThreadPool


cdef class Packings:
    cdef ThreadPool pool
    cdef Py_ssize_t size
    cdef int64_t nodes
    cdef const Py_ssize_t[::1] starts
    cdef const int32_t[::1] slots
    cdef const double[::1] costs, demands, capacities
    cdef double[::1] rents
    cdef uint8_t[::1] taken, _storage
    cdef Item* items

    cdef double ceiling(self, Py_ssize_t i, const double* prices) noexcept nogil
    cdef double solve(self, Py_ssize_t i, const double* prices) noexcept nogil
