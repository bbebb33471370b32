cimport cython
from libc.stdint cimport int32_t, uint8_t

from kmedian._kernels.runtime.column cimport Column
from kmedian._kernels.runtime.heap cimport Heap
from kmedian._kernels.costs.lists cimport NearLists


cdef struct Split:         # a capped sum is covered + radius * uncovered
    double covered         # what the customers within the radius pay
    double uncovered       # how many others there are


@cython.final
cdef class CappedCost:
    cdef readonly NearLists lists
    cdef readonly double radius, reach, lambda_per_radius
    cdef readonly Py_ssize_t n, k
    cdef double best_value, best_radius
    cdef object _records_array, _best_array, _opened_array
    cdef double[::1] records
    cdef double[::1] _best_paid
    cdef int32_t[::1] opened, _changed
    cdef uint8_t[::1] is_open, _has_changed
    cdef Py_ssize_t n_open, _n_changed
    cdef int width
    cdef bint plain
    cdef Split now
    cdef Heap _pending

    cdef double* record(self, Py_ssize_t slot) noexcept nogil
    cpdef bint is_below_one(self) noexcept nogil
    cpdef double next_target(self) noexcept nogil
    cdef Split split_at(self, double radius) noexcept nogil
    cdef void _add_pending(self, Py_ssize_t at, double radius, Split* split) noexcept nogil
    cdef Split split_with(self, const Column* column, double radius) noexcept nogil
    cpdef void raise_to(self, double radius) noexcept nogil
    cdef void note_prices(self, double largest_gain) noexcept nogil
    cpdef int open(self, int32_t center) except -1 nogil
    cdef int serve(self, const Column* column) noexcept nogil
