"""Sorts points into cells by a tree of cuts, and sums each cell's moments."""

import numpy as np

from libc.stdint cimport int32_t, int64_t

cdef enum:
    ABREAST = 16   # points that go down the tree together, so that their waits for memory overlap


def label(
    const double[:, ::1] points, const double[::1] cuts, const int32_t[:, ::1] links,
):
    """The leaf of each point.

    A node's `links` are its axis, and its first child; the second, for points from its cut up, is
    next to that. A leaf is its own first child, and has an infinite cut.
    """
    result = np.empty(points.shape[0], np.int32)
    cdef int32_t[::1] leaves = result
    cdef int32_t at[ABREAST]
    cdef int32_t node
    cdef Py_ssize_t j, size, first = 0
    cdef bint moved
    with nogil:
        while first < points.shape[0]:
            size, moved = min(<Py_ssize_t>ABREAST, points.shape[0] - first), True
            for j in range(size):
                at[j] = 0
            while moved:
                moved = False
                for j in range(size):
                    node = at[j]
                    at[j] = links[node, 1] + (points[first + j, links[node, 0]] >= cuts[node])
                    moved |= at[j] != node
            for j in range(size):
                leaves[first + j] = at[j]
            first += size
    return result


def measure(
    const double[:, ::1] points, const double[::1] weights, const int32_t[::1] labels,
    const double[:, ::1] origins,
):
    """Sums over the points of each cell, relative to its origin. A negative label is no cell.

    Returns a row for each cell, and the first of its points that is nearest to its origin, or -1.
    A row has that squared distance, the least and the largest coordinates, and then the weighted
    sums of 1, of the offsets, and of their products.
    """
    cdef Py_ssize_t j, a, b, size = points.shape[1]
    if size > 4:
        raise ValueError("cells have up to 4 dimensions")
    sums = np.zeros((origins.shape[0], 2 + 3 * size + size * size))
    sums[:, :1 + size], sums[:, 1 + size:1 + 2 * size] = np.inf, -np.inf
    found = np.full(origins.shape[0], -1, np.int64)
    cdef double[:, ::1] table = sums
    cdef int64_t[::1] nearest = found
    cdef double offsets[4]
    cdef double square
    cdef double* row
    with nogil:
        for j in range(points.shape[0]):
            if labels[j] < 0:
                continue
            row, square = &table[labels[j], 0], 0
            for a in range(size):
                offsets[a] = points[j, a] - origins[labels[j], a]
                square += offsets[a] * offsets[a]
                row[1 + a] = min(row[1 + a], points[j, a])
                row[1 + size + a] = max(row[1 + size + a], points[j, a])
            if square < row[0]:
                row[0], nearest[labels[j]] = square, j
            row += 1 + 2 * size
            row[0] += weights[j]
            for a in range(size):
                row[1 + a] += weights[j] * offsets[a]
                for b in range(size):
                    row[1 + size + a * size + b] += weights[j] * offsets[a] * offsets[b]
    return sums, found
