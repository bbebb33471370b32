"""Orders points so that each block of 8, and each node of a binary tree over blocks, is compact.

A left child has a power of two of blocks, so any aligned run of such a length is a node. Nodes
are numbered in preorder, so the tree needs no pointers.
"""

import numpy as np

from libc.math cimport INFINITY
from libc.stdint cimport int32_t

from kmedian._kernels.vector.loops cimport left_blocks
from kmedian._kernels.runtime.threads cimport ThreadPool

cdef enum:
    SAMPLE = 32        # points that decide along which axis a node is split
    AXES = 256         # whose spreads are summed together
    TOP_LEVELS = 6     # split one level at a time; the subtrees below are a thread's task each


cdef struct Entry:
    double key
    int32_t point


cdef struct Job:
    const double* points
    Entry* entries
    Py_ssize_t n, dimensions
    int level


cdef Py_ssize_t widest_axis(const Job* job, const Entry* entries, Py_ssize_t n) noexcept nogil:
    cdef Py_ssize_t run, first, d, s, count, widest = 0
    cdef Py_ssize_t size = min(n, <Py_ssize_t>SAMPLE), step = n // size
    cdef const double* origin
    cdef const double* point
    cdef double totals[AXES]
    cdef double squares[AXES]
    cdef double best = -1
    for run in range((job.dimensions + AXES - 1) // AXES):
        first = AXES * run
        count = min(<Py_ssize_t>AXES, job.dimensions - first)
        origin = job.points + entries[0].point * job.dimensions + first
        for d in range(count):
            totals[d], squares[d] = 0, 0
        for s in range(size):
            point = job.points + entries[s * step].point * job.dimensions + first
            for d in range(count):
                totals[d] += point[d] - origin[d]
                squares[d] += (point[d] - origin[d]) * (point[d] - origin[d])
        for d in range(count):
            if squares[d] - totals[d] * totals[d] / size > best:
                best, widest = squares[d] - totals[d] * totals[d] / size, first + d
    return widest


cdef inline Py_ssize_t partition(
    Entry* entries, Py_ssize_t first, Py_ssize_t end, double pivot, bint with_equal
) noexcept nogil:
    cdef Py_ssize_t e
    cdef Entry entry
    for e in range(first, end):  # no branch on the keys, which would be mispredicted
        entry = entries[e]
        entries[e] = entries[first]
        entries[first] = entry
        first += entry.key <= pivot if with_equal else entry.key < pivot
    return first


cdef void select(Entry* entries, Py_ssize_t n, Py_ssize_t rank) noexcept nogil:
    """Put the `rank` smallest keys first."""
    cdef Py_ssize_t first = 0, end = n, cut
    cdef size_t state = n
    cdef double a, b, c
    while first < rank < end:
        state = (state * 1103515245 + 12345) & 0x7FFFFFFF
        a, c = entries[first + state % (end - first)].key, entries[rank].key
        b = entries[first + (state >> 7) % (end - first)].key
        a = max(min(a, b), min(max(a, b), c))
        cut = partition(entries, first, end, a, False)
        if cut == first:
            cut = partition(entries, first, end, a, True)
            if cut >= rank:
                return
        if cut <= rank:
            first = cut
        else:
            end = cut


cdef inline Py_ssize_t left_size(Py_ssize_t n) noexcept nogil:
    return min(8 * left_blocks((n + 7) // 8), n)


cdef void split(const Job* job, Entry* entries, Py_ssize_t n, bint recursive) noexcept nogil:
    cdef Py_ssize_t e, axis, left = left_size(n)
    if n <= 8:
        return
    axis = widest_axis(job, entries, n)
    for e in range(n):
        entries[e].key = job.points[entries[e].point * job.dimensions + axis]
    select(entries, n, left)
    if recursive:
        split(job, entries, left, True)
        split(job, entries + left, n - left, True)


cdef int split_node(void* argument, Py_ssize_t path, int _worker) noexcept nogil:
    cdef const Job* job = <Job*>argument
    cdef Py_ssize_t first = 0, n = job.n
    cdef int level
    for level in range(job.level):
        if path >> level & 1:
            first, n = first + left_size(n), n - left_size(n)
        else:
            n = left_size(n)
    split(job, job.entries + first, n, job.level == TOP_LEVELS)
    return 0


def kd_order(const double[:, ::1] points, ThreadPool pool):
    """The order of the (finite) points, in O(n log n)."""
    cdef Py_ssize_t e, n = points.shape[0]
    cdef char[::1] space = np.empty(n * sizeof(Entry), np.int8)
    cdef Job job = Job(&points[0, 0], <Entry*>&space[0], n, points.shape[1], 0)
    cdef int level
    order_array = np.empty(n, np.int32)
    cdef int32_t[::1] order = order_array
    with nogil:
        for e in range(n):
            job.entries[e].point = <int32_t>e
        if n < 20000:
            split(&job, job.entries, n, True)
        else:
            for level in range(TOP_LEVELS + 1):
                job.level = level
                pool.run(split_node, &job, 1 << level, True)
        for e in range(n):
            order[e] = job.entries[e].point
    return order_array


cdef void fill_maxima(
    const double* leaves, Py_ssize_t count, Py_ssize_t size, double sign, double* nodes
) noexcept nogil:
    cdef Py_ssize_t d, lane, left = left_blocks(count)
    if count == 1:
        for d in range(size):
            nodes[d] = -INFINITY
            for lane in range(8):
                nodes[d] = max(nodes[d], sign * leaves[8 * d + lane])
        return
    fill_maxima(leaves, left, size, sign, nodes + size)
    fill_maxima(leaves + 8 * size * left, count - left, size, sign, nodes + 2 * left * size)
    for d in range(size):
        nodes[d] = max(nodes[size + d], nodes[2 * left * size + d])


def node_maxima(const double[:, :, ::1] blocks, double sign=1):
    """For values shaped (blocks, size, 8), the largest under each node: (nodes, size).

    With a `sign` of -1, the least.
    """
    result = np.empty((2 * blocks.shape[0] - 1, blocks.shape[1]))
    cdef double[:, ::1] nodes = result
    with nogil:
        fill_maxima(&blocks[0, 0, 0], blocks.shape[0], blocks.shape[1], sign, &nodes[0, 0])
    return result if sign == 1 else np.negative(result, out=result)
