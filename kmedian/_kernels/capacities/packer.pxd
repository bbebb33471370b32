from libc.stdint cimport int32_t, int64_t, uint8_t

from kmedian._kernels.capacities.knapsack cimport Item
from kmedian._kernels.runtime.arena cimport Arena


cdef struct State:
    double size, profit
    int32_t parent, item   # it adds that item, or -1 for none, to an earlier state


cdef class Packer(Arena):
    cdef double rent, best, share
    cdef Py_ssize_t partial
    cdef int64_t work
    cdef Py_ssize_t most_states, best_state, best_end, best_level
    cdef State* states
    cdef int32_t* rest
    cdef int32_t* levels

    cdef double pack(
        self, Item* items, Py_ssize_t count, double room, double slack, uint8_t* taken
    ) noexcept nogil
    cdef double split(
        self, Item* items, Py_ssize_t count, double room, uint8_t* taken
    ) noexcept nogil
    cdef double _search(
        self, const Item* items, Py_ssize_t count, double room, double slack
    ) noexcept nogil
    cdef int32_t _take_largest(self, const Item* items, Py_ssize_t left) noexcept nogil
    cdef Py_ssize_t _extend(
        self, Py_ssize_t first, Py_ssize_t last, const Item* items, int32_t added, double room
    ) noexcept nogil
