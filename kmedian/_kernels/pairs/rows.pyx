"""Reads an array of features a row at a time, in the type in which the user has it."""

import numpy as np

from libc.math cimport INFINITY
from libc.stdint cimport int32_t

from kmedian._kernels.vector.loops cimport Kind, Loops
from kmedian._kernels.vector.simd cimport vector_loops

cdef const Loops* loops = vector_loops()

# In the order of the `Kind` enumeration.
DTYPES = tuple(map(np.dtype, ("float64", "float32", "float16", "int8", "uint8")))


cdef Rows rows_of(array) except *:
    """A view of an aligned array whose rows are contiguous. It does not keep the array alive."""
    return Rows(
        <const char*><size_t>array.__array_interface__["data"][0], array.strides[0],
        array.shape[1], (array.shape[1] + 15) & ~15, array.shape[1] * array.itemsize,
        <Kind><int>DTYPES.index(array.dtype),
    )


def survey(array):
    """Each row's sum of squares, and each column's least and largest value, by one pass.

    A value that is not finite makes its row's sum so.
    """
    cdef Rows rows = rows_of(array)
    arrays = np.empty(len(array)), np.full(rows.padded, INFINITY), np.full(rows.padded, -INFINITY)
    cdef double[::1] squares = arrays[0], lows = arrays[1], highs = arrays[2]
    cdef double[::1] values = np.zeros(rows.padded)
    cdef Py_ssize_t j
    with nogil:
        for j in range(squares.shape[0]):
            loops.widen(&rows, j, 1, &values[0])
            squares[j] = loops.extremes(&values[0], rows.padded, &lows[0], &highs[0])
    return arrays[0], arrays[1][:rows.width], arrays[2][:rows.width]


def group_sums(
    array, const int32_t[::1] members, const int32_t[::1] groups, const double[::1] shares,
    Py_ssize_t n_groups,
):
    """For each group, the sum of its members' rows, each times its share."""
    cdef Rows rows = rows_of(array)
    result = np.zeros((n_groups, rows.width))
    cdef double[:, ::1] sums = result
    cdef double[::1] values = np.zeros(rows.padded)
    cdef double* total
    cdef Py_ssize_t m, d
    with nogil:
        for m in range(members.shape[0]):
            loops.fetch(&rows, members[min(m + 2, members.shape[0] - 1)])
            loops.widen(&rows, members[m], shares[m], &values[0])
            total = &sums[groups[m], 0]
            for d in range(rows.width):
                total[d] += values[d]
    return result
