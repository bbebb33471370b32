from libc.stdint cimport int32_t, uint8_t, uint64_t

from kmedian._kernels.costs.dense_model cimport DenseModel
from kmedian._kernels.runtime.arena cimport Arena


cdef class Seeds(Arena):
    cdef readonly DenseModel model
    cdef int32_t* centers
    cdef Py_ssize_t count, _start
    cdef uint8_t* _is_taken
    cdef double* first
    cdef double* second
    cdef int32_t* owner
    cdef int32_t* _runner_up
    cdef double* _totals
    cdef double cost, _weight
    cdef uint64_t random

    cdef int _offer(self, Py_ssize_t start) except -1 nogil
    cdef int _offer_computed(self) except -1
    cdef void _draw(self, Py_ssize_t count) noexcept nogil
    cdef void _rank(self, int32_t* ranks, int32_t* spare) noexcept nogil
    cdef int32_t _cheapest(self, Py_ssize_t row) noexcept nogil


cdef tuple by_slot(DenseModel model, const int32_t* centers, Py_ssize_t count, const int32_t* owner)
