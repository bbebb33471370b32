from libc.stdint cimport int8_t, int32_t, uint8_t

from kmedian._kernels.capacities.packer cimport Packer
from kmedian._kernels.runtime.arena cimport Arena
from kmedian._kernels.runtime.threads cimport ThreadPool


cdef class Network:
    cdef const int32_t[::1] slots, centers
    cdef const double[::1] costs, demands, rooms, charges, sizes
    cdef Py_ssize_t count, n_customers
    cdef double budget, needed
    cdef ThreadPool pool
    cdef Packer packer


cdef class Options(Arena):
    cdef Network network
    cdef ThreadPool pool
    cdef readonly Py_ssize_t n, m, n_tallies, size
    cdef readonly bint is_empty, is_split
    cdef readonly double settled_cost
    cdef Py_ssize_t n_settled
    # By tally, and then by place: 1 or -1 for its centers, whose sum must reach the `least`.
    cdef double* least
    cdef int8_t* signs
    # By customer that has a choice, and then by tally.
    cdef int32_t* slots
    cdef Py_ssize_t* starts
    cdef double* demands
    # By option.
    cdef int32_t* places
    cdef int32_t* edges
    cdef double* costs
    # By place.
    cdef int32_t* centers
    cdef uint8_t* forced
    cdef double* rooms
    # The only edges of the other customers.
    cdef int32_t* settled
