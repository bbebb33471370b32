cimport cython
from libc.stdint cimport int32_t, uint16_t

from kmedian._kernels.costs.table cimport Table
from kmedian._kernels.lagrangian.dual cimport Dual
from kmedian._kernels.vector.shorts cimport Limits, ShortCorners, Tiles


@cython.final
cdef class TableDual(Dual):
    cdef Table table
    cdef float* per_unit     # 1 / unit, or 0 for a row without weight
    cdef ShortCorners _shorts
    cdef Tiles _tiles
    cdef Limits _limits
    cdef Py_ssize_t _room, _work, _parts
    cdef uint16_t* _sums     # what each part of the support serves
    cdef float* _radii
    cdef int32_t* _rows

    cdef int prepare(self, const int32_t* core, Py_ssize_t size) except -1 nogil
    cdef Py_ssize_t count_edges(
        self, const int32_t* centers, Py_ssize_t count, const float* radii
    ) noexcept nogil
