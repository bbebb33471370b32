cimport cython
from libc.stdint cimport int32_t, uint8_t, uint16_t

from kmedian._kernels.costs.table cimport Table
from kmedian._kernels.engine.step cimport TableDual
from kmedian._kernels.engine.swaps cimport Swaps
from kmedian._kernels.runtime.arena cimport Arena


cdef struct Tuning:  # as in `Params`
    double corner, inertia, least_scale, least_entry_gain, least_value
    double margin, least_margin, spare


@cython.final
cdef class TableRelaxation(Arena):
    cdef Table table
    cdef Tuning _tuning
    cdef TableDual _dual
    cdef float* prices        # by row
    cdef uint16_t* entries    # the prices as the last pricing saw them
    cdef uint16_t* _higher    # the higher of those and the ones before
    cdef float* _margins
    cdef float* _shares
    cdef float* _rooms        # the share of its margin by which a price may rise in a step
    cdef double* charges      # these go by center
    cdef double* nets         # gains less charges
    cdef double* _ceilings    # about the most that they can be, where they were not priced
    cdef double* values
    cdef int32_t* _homes
    cdef uint8_t* _is_in_core
    cdef int32_t* core
    cdef int32_t* _winners
    cdef int32_t* _overs      # by place, the most that one row pays over its price
    cdef double* _spare
    cdef Py_ssize_t core_size
    cdef double level         # the net gain that a center needs to be opened
    cdef double entry_gain, estimate, leak, breadth, residual, crowding

    cdef void start_at(self, Swaps solution) noexcept nogil
    cdef void set_margins(self) noexcept nogil
    cdef int price(self, Swaps best, double band) except -1 nogil
    cdef double _best_choice(self, Py_ssize_t count, double* level) noexcept nogil
    cdef void choose_core(self, Swaps best, double widening, double band) noexcept nogil
    cdef Py_ssize_t list_overlooked(self, Swaps best, int32_t* out) noexcept nogil
    cdef Py_ssize_t _home(self, int32_t center) noexcept nogil
    cdef int step(self, double proximal, int evaluations, double gap) except -1 nogil
