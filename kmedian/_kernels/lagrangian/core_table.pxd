from libc.stdint cimport int32_t, uint16_t

from kmedian._kernels.costs.table cimport Table
from kmedian._kernels.lagrangian.dual cimport Dual
from kmedian._kernels.runtime.arena cimport Arena
from kmedian._kernels.vector.shorts cimport ShortCorners, Tiles


cdef class CoreTable(Arena):
    cdef Table _table
    cdef Tiles _tiles
    cdef ShortCorners _shorts
    cdef uint16_t* _sums
    cdef float* _per_entry  # the inverse of what 1 in a row's entries is worth
    cdef float* _prices
    cdef int32_t* _positions

    cdef bint prepare(self, Dual dual, const int32_t[::1] centers) except -1
    cdef void set_prices(self, Dual dual) noexcept nogil
    cdef void gains(self, Dual dual, Py_ssize_t first, Py_ssize_t end) noexcept nogil
    cdef void draw(self, Dual dual, Py_ssize_t chunk, Py_ssize_t chunks) noexcept nogil
