"""Computes all costs between points at once, for when each is too dear to compute again."""

import numpy as np

from libc.stdint cimport int32_t
from libc.string cimport memcpy

from kmedian._kernels.costs.points cimport PointSource
from kmedian._kernels.runtime.threads cimport ThreadPool
from kmedian._kernels.vector.loops cimport Loops, Tree
from kmedian._kernels.vector.simd cimport vector_loops

cdef const Loops* loops = vector_loops()

cdef enum:
    BATCH = 32  # centers that stay in the cache while the customers pass


cdef struct Job:
    const Tree* tree
    const double* candidates
    const int32_t* order
    double* table
    Py_ssize_t n_centers
    bint symmetric


def tabulate(PointSource source, const int32_t[::1] order, bint symmetric, ThreadPool pool):
    """Return a row for each center, of its cost to each slot.

    `order` lists all centers. If `symmetric`, it is the customer in each slot too, and half of the
    costs are copied from the others.
    """
    result = np.empty((source.n_centers, source.n_slots))
    cdef double[:, ::1] table = result
    cdef Job job = Job(
        &source.tree, &source.candidates[0, 0], &order[0], &table[0, 0], source.n_centers, symmetric
    )
    with nogil:
        pool.run(fill_batch, &job, (job.n_centers + BATCH - 1) // BATCH, True)
    return result


cdef int fill_batch(void* argument, Py_ssize_t batch, int _worker) noexcept nogil:
    cdef const Job* job = <Job*>argument
    cdef Py_ssize_t block, c, slot, first = BATCH * batch, n_slots = 8 * job.tree.n_blocks
    cdef Py_ssize_t count = min(<Py_ssize_t>BATCH, job.n_centers - first)
    cdef const double* centers[BATCH]
    cdef double tiles[8 * BATCH]
    cdef double* row
    for c in range(BATCH):
        centers[c] = job.candidates + job.order[first + min(c, count - 1)] * job.tree.dimensions
    for block in range(first // 8 if job.symmetric else 0, job.tree.n_blocks):
        for c in range(0, count, 4):
            loops.four_tiles(job.tree, block, centers + c, tiles + 8 * c)
        for c in range(count):
            row = job.table + job.order[first + c] * n_slots
            memcpy(row + 8 * block, tiles + 8 * c, 8 * sizeof(double))
        for slot in range(8 * block, min(8 * block + 8, job.n_centers if job.symmetric else 0)):
            row = job.table + job.order[slot] * n_slots + first
            for c in range(count):
                row[c] = tiles[8 * c + slot % 8]
    return 0
