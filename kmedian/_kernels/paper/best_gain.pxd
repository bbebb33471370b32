from libc.stdint cimport int32_t, uint16_t

from kmedian._kernels.paper.capped cimport CappedCost
from kmedian._kernels.costs.screen cimport Screen
from kmedian._kernels.costs.table cimport Table
from kmedian._kernels.runtime.arena cimport Arena
from kmedian._kernels.vector.shorts cimport Limits


cdef struct Line:          # no gain under a node exceeds value + slope * max(0, radius - start)
    double value, slope, start
    int32_t lowest         # the lowest center under it


cdef class BestGain(Arena):
    cdef CappedCost state
    cdef int32_t center
    cdef double gain
    cdef double _radius
    cdef const int32_t[::1] _order
    cdef public Screen screen
    cdef public object ceilings
    cdef Table _table
    cdef Limits _paid             # up to the reach, as entries, when so many centers were open:
    cdef Py_ssize_t _paid_at
    cdef double _scale
    cdef bint _is_rough
    cdef uint16_t* _entries
    cdef int32_t* _rivals         # positions of lines
    cdef double* _heights
    cdef Py_ssize_t _n_rivals, _batch
    cdef Py_ssize_t _reads_left
    cdef const double* _ceilings  # by center, during one search
    cdef char[::1] _storage
    cdef Line* _levels[16]
    cdef Py_ssize_t _sizes[16]
    cdef int _top

    cdef public bint streams
    cdef int find(self, double radius) except -1 nogil
    cdef int _descend_on_table(self) except -1 nogil
    cdef int _scan_in_batches(self) except -1 nogil
    cdef void _gather(self, int level, Py_ssize_t node) noexcept nogil
    cdef int _scan_rivals(self, Py_ssize_t count) except -1 nogil
    cdef void _scan_entries(self, const int32_t* positions, Py_ssize_t count) noexcept nogil
    cdef int _descend_under_ceilings(self) except -1
    cdef int _scan(self, Line* line) except -1 nogil
    cdef int _descend(self, int level, Py_ssize_t node) except -1 nogil
    cdef void _screen_group(self, Py_ssize_t group, bint tight, bint anew) noexcept nogil
    cdef void _summarize_all(self) noexcept nogil
    cdef void _summarize(self, int level, Py_ssize_t node) noexcept nogil
