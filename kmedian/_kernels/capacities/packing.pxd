from libc.stdint cimport int32_t, uint8_t

from kmedian._kernels.capacities.choice cimport Chooser
from kmedian._kernels.capacities.knapsack cimport Item
from kmedian._kernels.capacities.network cimport Options
from kmedian._kernels.capacities.packer cimport Packer
from kmedian._kernels.runtime.arena cimport Arena


cdef struct Offer:
    double cost, demand
    int32_t customer, option


cdef class Packings(Arena):
    cdef readonly Options options
    cdef Chooser chooser
    cdef Py_ssize_t n, m
    cdef bint is_split
    cdef Packer packer
    cdef double slack, rounding
    # By customer.
    cdef double* ceilings
    cdef Py_ssize_t* ends
    # By place, and then by offer.
    cdef Py_ssize_t* starts
    cdef Offer* offers
    cdef uint8_t* taken
    cdef Item* items
    # By place.
    cdef double* charges
    cdef double* rewards
    cdef double* rents
    cdef double* net
    cdef double* shares
    cdef Py_ssize_t* partials
    cdef uint8_t* chosen
    cdef uint8_t* is_exact

    cdef void cover(self, const double* reach) noexcept nogil
    cdef double reward(self, const double* prices) noexcept nogil
    cdef double evaluate(self, const double* prices) noexcept nogil
    cdef double ceiling(self, Py_ssize_t p, const double* prices) noexcept nogil
    cdef Py_ssize_t gather(
        self, Py_ssize_t p, const double* prices, Item* items, double* unsized
    ) noexcept nogil
    cdef double solve(self, Py_ssize_t p, const double* prices) noexcept nogil
