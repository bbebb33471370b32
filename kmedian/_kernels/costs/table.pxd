from libc.stdint cimport int32_t, uint16_t

from kmedian._kernels.costs.dense_model cimport DenseModel
from kmedian._kernels.costs.source cimport Source
from kmedian._kernels.runtime.arena cimport Arena
from kmedian._kernels.vector.shorts cimport Columns, Limits, Scaling


cdef class Table(Source):
    cdef readonly DenseModel model
    cdef readonly Py_ssize_t nbytes
    cdef Arena _arena
    cdef object _memory
    cdef Columns columns
    cdef Scaling _scaling
    cdef double base
    cdef double* scales
    cdef uint16_t* tops
    cdef uint16_t* zeros
    cdef uint16_t* _by_band
    cdef int32_t* _places
    cdef uint16_t* _buffers
    cdef Py_ssize_t _buffer_size

    cpdef fill(self, const double[::1] ranges)
    cdef int _fill_from_matrix(self) except -1
    cdef void _set_scales(self, const double[::1] ranges) noexcept
    cdef int gains(
        self, const int32_t* centers, Py_ssize_t count, const uint16_t* prices, double* out
    ) except -1 nogil
    cdef Limits limits(self, const uint16_t* by_row) noexcept nogil
    cdef int32_t least_center(self, Py_ssize_t row) noexcept nogil
    cdef double total(self, const uint16_t* prices) noexcept nogil
    cdef double round_up(self, const double* prices, uint16_t* out) noexcept nogil
    cdef double _exact_gain(
        self, int32_t center, const double* prices, Limits limits, int32_t* rows
    ) noexcept nogil
