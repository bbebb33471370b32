"""Jaccard and Hamming distances between rows of bits, 64 to a word."""

import numpy as np

from libc.stdint cimport int32_t, uint64_t
from libc.string cimport memcpy

from kmedian._kernels.pairs.pairs cimport Pairs
from kmedian._kernels.vector.loops cimport PANEL, Loops, set_cost
from kmedian._kernels.vector.simd cimport vector_loops

cdef const Loops* loops = vector_loops()


cdef class Bits(Pairs):
    """The Hamming distance between rows of `width` bits or, if that is 0, Jaccard's."""

    cdef const uint64_t[:, ::1] _customers, _centers
    cdef const float[::1] _customer_sizes, _center_sizes
    cdef Py_ssize_t _words, _width

    def __init__(self, customers, centers, Py_ssize_t width):
        self._customers, self._centers, self._words = customers, centers, customers.shape[1]
        self.n_customers, self.n_centers = len(customers), len(centers)
        self.is_symmetric, self._width = customers is centers, width
        self._customer_sizes = _sizes(customers)
        self._center_sizes = self._customer_sizes if self.is_symmetric else _sizes(centers)
        self.scratch_bytes = PANEL * (sizeof(float) + self._words * sizeof(uint64_t))

    cdef void pack(self, const int32_t* centers, Py_ssize_t count, char* scratch) noexcept nogil:
        cdef uint64_t* panel = <uint64_t*>(scratch + PANEL * sizeof(float))
        cdef Py_ssize_t c
        for c in range(count):
            (<float*>scratch)[c] = self._center_sizes[centers[c]]
            memcpy(panel + c * self._words, &self._centers[centers[c], 0], 8 * self._words)

    cdef void bound(
        self, const int32_t* customers, Py_ssize_t n, Py_ssize_t count, char* scratch, float* out
    ) noexcept nogil:
        cdef const uint64_t* panel = <uint64_t*>(scratch + PANEL * sizeof(float))
        cdef float* row
        cdef Py_ssize_t j
        for j in range(n):
            row = out + j * PANEL
            loops.common_bits(&self._customers[customers[j], 0], panel, self._words, count, row)
            loops.set_costs(
                row, self._customer_sizes[customers[j]], <float*>scratch, self._width, count
            )

    cdef double cost(self, int32_t customer, int32_t center, char* scratch) noexcept nogil:
        cdef float common
        loops.common_bits(
            &self._customers[customer, 0], &self._centers[center, 0], self._words, 1, &common
        )
        return set_cost(
            common, self._customer_sizes[customer], self._center_sizes[center], self._width
        )


def _sizes(const uint64_t[:, ::1] rows):
    """The bits that are set in each row."""
    result = np.empty(rows.shape[0], np.float32)
    cdef float[::1] sizes = result
    cdef Py_ssize_t j
    with nogil:
        for j in range(rows.shape[0]):
            loops.common_bits(&rows[j, 0], &rows[j, 0], rows.shape[1], 1, &sizes[j])
    return result
