"""Lists the near edges of all centers at once. Each pair is looked at once, for both its ends."""

import numpy as np

from libc.stdint cimport int32_t, int64_t
from libc.stdlib cimport free

from kmedian._kernels.pairs.pairs cimport Desk, Pairs, furnish
from kmedian._kernels.runtime.arena cimport Arena
from kmedian._kernels.runtime.column cimport Column, empty_column, release, reserve
from kmedian._kernels.runtime.threads cimport ThreadPool
from kmedian._kernels.vector.loops cimport PANEL, STRIP, Loops, float_above
from kmedian._kernels.vector.simd cimport vector_loops

cdef const Loops* loops = vector_loops()

cdef enum:
    EDGE_BYTES = 24  # of a pair as it is found, with room to grow, and as it is returned


cdef struct Edge:
    double cost
    int32_t slot, other


cdef struct Job:
    void* pairs
    void* pool
    Desk* desks
    const int32_t* order
    const double* radii
    const float* limits
    Py_ssize_t n
    Column* found  # for each panel, its pairs as tiles that are one `Edge` each
    int64_t size, most


def near_edges(
    Pairs pairs, const int32_t[::1] order, const double[::1] radii, int64_t budget, ThreadPool pool
):
    """Compressed columns (starts, slots, costs) of the edges within the radii, by center.

    The customers must be the centers, and `order` has the one in each slot. None if the edges would
    take more than `budget` bytes.
    """
    cdef Py_ssize_t j, n = pairs.n_customers, panels = (n - 1) // PANEL + 1
    cdef Arena arena = Arena()
    cdef float* limits = <float*>arena.take(n + 16, sizeof(float))
    cdef Job job = Job(
        <void*>pairs, <void*>pool, furnish(arena, pairs, pool.size), &order[0], &radii[0], limits,
        n, <Column*>arena.take(panels, sizeof(Column)), 0, budget // EDGE_BYTES,
    )
    for j in range(n):
        limits[j] = float_above(radii[j]) if radii[j] > 0 else 0
    for j in range(panels):
        job.found[j] = empty_column(1, sizeof(Edge))
    try:
        with nogil:
            pool.run(find_in_panel, &job, panels, True)
        return None if job.size > job.most else by_center(&job, panels)
    finally:
        for j in range(panels):
            free(job.found[j].costs)


cdef int find_in_panel(void* argument, Py_ssize_t chunk, int worker) noexcept nogil:
    cdef Job* job = <Job*>argument
    cdef Desk desk = job.desks[worker]
    cdef Column* found = job.found + chunk
    cdef Py_ssize_t start, size, j, h, hit_count, other, before, panel = chunk * PANEL
    cdef Py_ssize_t count = min(<Py_ssize_t>PANEL, job.n - panel)
    cdef int32_t hits[PANEL]
    cdef double cost
    (<Pairs>job.pairs).pack(job.order + panel, count, desk.scratch)
    before = 0
    for start from panel <= start < job.n by STRIP:
        if (<ThreadPool>job.pool).add(&job.size, found.count - before) > job.most:
            return 0
        size, before = min(<Py_ssize_t>STRIP, job.n - start), found.count
        (<Pairs>job.pairs).bound(job.order + start, size, count, desk.scratch, desk.strip)
        for j in range(start, start + size):
            hit_count = loops.below(
                desk.strip + (j - start) * PANEL, count, job.limits[j], job.limits + panel, hits
            )
            if reserve(found, hit_count) < 0:
                return -1
            for h in range(hit_count):
                other = panel + hits[h]
                if other <= j:
                    cost = (<Pairs>job.pairs).cost(job.order[j], job.order[other], desk.scratch)
                    (<Edge*>found.costs)[found.count] = Edge(cost, <int32_t>j, <int32_t>other)
                    found.count += 1
    return 0


cdef tuple by_center(Job* job, Py_ssize_t panels):
    """In the order in which the pairs were found, each center's slots ascend."""
    cdef int64_t[::1] ends = np.zeros(job.n + 2, np.int64)
    cdef Py_ssize_t panel
    with nogil:
        for panel in range(panels):
            spread(job, job.found + panel, &ends[2], NULL, NULL)
    ends = starts = np.cumsum(ends)
    arrays = np.empty(ends[job.n + 1] + 1, np.int32), np.empty(ends[job.n + 1] + 1)
    cdef int32_t[::1] slots = arrays[0]
    cdef double[::1] costs = arrays[1]
    with nogil:
        for panel in range(panels):
            spread(job, job.found + panel, &ends[1], &slots[0], &costs[0])
            release(job.found + panel)
    return starts, arrays[0], arrays[1]


cdef void spread(
    const Job* job, const Column* found, int64_t* ends, int32_t* slots, double* costs
) noexcept nogil:
    """Put each pair into the lists of both its ends or, without any `slots`, only count it."""
    cdef Py_ssize_t e, side
    cdef int32_t slot, center
    cdef Edge edge
    for e in range(found.count):
        edge = (<Edge*>found.costs)[e]
        for side in range(1 + (edge.slot != edge.other)):
            slot, center = (edge.other, edge.slot) if side else (edge.slot, edge.other)
            if edge.cost < job.radii[slot]:
                center = job.order[center]
                if slots != NULL:
                    slots[ends[center]], costs[ends[center]] = slot, edge.cost
                ends[center] += 1
