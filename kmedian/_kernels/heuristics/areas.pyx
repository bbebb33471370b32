"""Splits the difference between two solutions into areas that can be exchanged one by one."""

import numpy as np

from libc.stdint cimport int8_t, int32_t


cdef inline int32_t root(int32_t[::1] parents, int32_t center) noexcept nogil:
    while parents[center] != center:
        parents[center] = parents[parents[center]]
        center = parents[center]
    return center


def find_areas(
    const int8_t[::1] sides, const int32_t[::1] ours, const int32_t[::1] theirs,
    const double[::1] changes,
):
    """Return each center's area, named by one of its centers, and each area's change in cost.

    `sides` is not 0 for a center that only one solution has. `ours` and `theirs` give each slot's
    center (-1 for none), and `changes` what it would pay more with theirs. A customer joins its
    two centers into an area unless one is common, and so always there to fall back on.
    """
    arrays = np.arange(sides.shape[0], dtype=np.int32), np.zeros(sides.shape[0])
    cdef int32_t[::1] parents = arrays[0]
    cdef double[::1] totals = arrays[1]
    cdef Py_ssize_t j
    cdef int32_t center
    with nogil:
        for j in range(ours.shape[0]):
            if ours[j] >= 0 and theirs[j] >= 0 and sides[ours[j]] and sides[theirs[j]]:
                center = root(parents, theirs[j])
                parents[root(parents, ours[j])] = center
        for j in range(ours.shape[0]):
            center = ours[j] if ours[j] >= 0 and sides[ours[j]] else theirs[j]
            if center >= 0 and sides[center]:
                totals[root(parents, center)] += changes[j]
        for center in range(sides.shape[0]):
            parents[center] = root(parents, center)
    return arrays
