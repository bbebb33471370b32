cimport cython
from libc.stdint cimport int32_t, int64_t, uint16_t, uint64_t

from kmedian._kernels.costs.table cimport Table
from kmedian._kernels.runtime.arena cimport Arena
from kmedian._kernels.vector.shorts cimport Limits, TwoNearest


@cython.final
cdef class Swaps(Arena):
    cdef Table table
    cdef const double* charges
    cdef TwoNearest near
    cdef Limits _seconds
    cdef uint16_t* _by_band
    cdef int32_t* centers   # by place, from 1; -1 where a place is vacant
    cdef uint16_t* places   # by center; 0 if it is closed
    cdef int last, count    # the last place that has been used, and how many are filled
    cdef int _weakest
    cdef double cost
    cdef double* _losses
    cdef double* _saved
    cdef double* _gains     # of a batch of candidates
    cdef const int32_t* _batch
    cdef Py_ssize_t _batch_size, _parts
    cdef int64_t* _work     # by part, a line of the cache apart
    cdef int32_t* _rows
    cdef uint16_t* _index   # the table's index of the open centers, by band and then by place
    cdef Py_ssize_t _width
    cdef int32_t* _near_places
    cdef const uint16_t** _columns  # by place

    cdef void assign(self, const int32_t* centers, Py_ssize_t count) noexcept nogil
    cdef Py_ssize_t list_centers(self, int32_t* out) noexcept nogil
    cdef int descend(
        self, const int32_t* candidates, Py_ssize_t count, Py_ssize_t passes, double tolerance
    ) except -1 nogil
    cdef int shake(
        self, const int32_t* candidates, Py_ssize_t count, double heat, uint64_t* random
    ) except -1 nogil
    cdef double small_loss(self, const int32_t* candidates, Py_ssize_t count) except? -1 nogil
    cdef int _screen(self, const int32_t* candidates, Py_ssize_t count) except -1 nogil
    cdef double _weigh(self, int32_t center, int* place, int part) noexcept nogil
    cdef void _move(self, int32_t center, int place) noexcept nogil
    cdef void _serve_all(self) noexcept nogil
    cdef void _serve_without(self, int place) noexcept nogil
    cdef void _look_anew(self, const int32_t* rows, Py_ssize_t count) noexcept nogil
    cdef void _note(self, int place) noexcept nogil
    cdef void _book(self, Py_ssize_t count, int sign) noexcept nogil
    cdef void _find_weakest(self) noexcept nogil
