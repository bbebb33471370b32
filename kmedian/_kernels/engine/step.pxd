cimport cython
from libc.stdint cimport int32_t, uint16_t

from kmedian._kernels.costs.table cimport Table
from kmedian._kernels.lagrangian.dual cimport Dual
from kmedian._kernels.vector.shorts cimport Edges, ShortCorners


@cython.final
cdef class TableDual(Dual):
    cdef Table table
    cdef const int32_t* core
    cdef float* per_unit     # 1 / unit, or 0 for a row without weight
    cdef ShortCorners _shorts
    cdef Edges _edges
    cdef Py_ssize_t* _starts
    cdef Py_ssize_t _room, _work, _chunk
    cdef float* _scaled
    cdef int32_t* _rows
    cdef bint _is_listed

    cdef int prepare(self, const int32_t* core, Py_ssize_t size) except -1 nogil
    cdef int _list(self) except -1 nogil
    cdef Py_ssize_t count_edges(
        self, const int32_t* centers, Py_ssize_t count, const float* radii
    ) noexcept nogil
