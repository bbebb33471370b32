from libc.stdint cimport uint8_t

from kmedian._kernels.capacities.knapsack cimport Item
from kmedian._kernels.capacities.network cimport Options
from kmedian._kernels.capacities.packer cimport Packer
from kmedian._kernels.runtime.arena cimport Arena

cdef enum:
    FREE = 0
    OPEN = 1
    SHUT = 2


cdef class Chooser(Arena):
    cdef Py_ssize_t m, count
    cdef double budget, needed, rounding, slack, last_in, first_out, share
    cdef Py_ssize_t partial
    cdef bint is_split
    cdef Packer packer
    cdef double* sizes
    cdef double* rooms
    cdef double* keys
    cdef uint8_t* states
    cdef Item* items

    cdef double best(self, const double* net, uint8_t* chosen) noexcept nogil
    cdef double _counted(self, const double* net, uint8_t* chosen) noexcept nogil
    cdef double _budgeted(self, const double* net, uint8_t* chosen) noexcept nogil
    cdef double _roomy(self, const double* net, uint8_t* chosen) noexcept nogil
    cdef bint has_room(self) noexcept nogil
