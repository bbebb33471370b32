from libc.stdint cimport int32_t, uint8_t

from kmedian._kernels.lagrangian.core cimport Core
from kmedian._kernels.vector.loops cimport Savings, Service


cdef struct Link:          # an open center's tile, in the chain of its block
    const float* costs
    int32_t center, next


cdef struct Move:
    double change          # in the total cost
    double gain            # of the opening alone, less its charge
    int32_t closing


cdef class OpenSet:
    cdef readonly Core core
    cdef readonly double cost, spent
    cdef public double room
    cdef readonly Py_ssize_t count
    cdef Service service
    cdef Savings _savings
    cdef const double[::1] _caps
    cdef double[::1] loss, _charges
    cdef const double[::1] sizes
    cdef int32_t[::1] members, place, _heads
    cdef object _arrays
    cdef Link* _links
    cdef Py_ssize_t _n_links
    cdef int32_t _spare_link, _weakest
    cdef double _least_loss

    cdef int open(self, int32_t center) except -1 nogil
    cdef void close(self, int32_t center) noexcept nogil
    cdef int32_t weakest(self) noexcept nogil
    cdef Move best_swap(self, int32_t center, bint only_near) noexcept nogil
    cdef void _refresh(self, Py_ssize_t block) noexcept nogil
    cdef void _set(self, Py_ssize_t slot, double first, double second, int32_t owner) noexcept nogil
    cdef void _note_owner(self, Py_ssize_t block) noexcept nogil
    cdef int _add_links(self) except -1 nogil
