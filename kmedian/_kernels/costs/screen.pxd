from libc.stdint cimport int32_t

from kmedian._kernels.vector.loops cimport Offers
from kmedian._kernels.costs.points cimport PointSource

cdef enum:
    SMALLEST_GROUP = 32


cdef class Screen:
    cdef PointSource _source
    cdef const int32_t[::1] _order
    cdef const double[::1] _reaches
    cdef Offers offers
    cdef readonly bint has_planes

    cdef double lower(
        self, const Offers* offers, Py_ssize_t first, Py_ssize_t size, bint tight, double* bounds
    ) noexcept nogil
    cdef double _enclose(self, const int32_t* group, Py_ssize_t size, double* middle) noexcept nogil
    cdef void _lower_each(
        self, const Offers* offers, const int32_t* group, Py_ssize_t size, double* bounds
    ) noexcept nogil
