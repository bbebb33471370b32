"""Gains at given prices, and each customer's cheapest centers, from near lists."""

import numpy as np

from libc.math cimport INFINITY
from libc.stdint cimport int32_t, uint8_t

from kmedian._kernels.runtime.column cimport Column, cost_at, tiles_before
from kmedian._kernels.costs.lists cimport NearLists
from kmedian._kernels.vector.loops cimport Loops
from kmedian._kernels.vector.simd cimport vector_loops
from kmedian._kernels.runtime.threads cimport STRIPES, ThreadPool

cdef const Loops* loops = vector_loops()

cdef Py_ssize_t SHARED_SLOTS = 8192


cdef struct GainJob:
    const double* prices
    const double* weights
    const double* floors
    double* gains


cdef int visit_gain(void* argument, Py_ssize_t position, const Column* column) noexcept nogil:
    cdef GainJob* job = <GainJob*>argument
    job.gains[position] = loops.gain(column, job.prices, job.weights, job.floors)
    return 0


def gains(
    NearLists lists, const int32_t[::1] centers, const double[::1] prices,
    const double[::1] weights, const double[::1] floors=None,
):
    """Each center's sum of weight * max(0, price - cost). No price may pass its radius.

    The terms are not negative, so the relative error is under (terms + 4) * 2**-53. With `floors`,
    prices and costs count from those, and each term is off by one more rounding of its price.
    """
    result = np.zeros(centers.shape[0] + 1)
    cdef double[::1] totals = result
    cdef GainJob job = GainJob(&prices[0], &weights[0], NULL, &totals[0])
    if floors is not None:
        job.floors = &floors[0]
    lists.sweep(centers, visit_gain, &job, True)
    return result[:centers.shape[0]]


cdef struct NearestJob:
    const int32_t* centers
    const double* radii
    double* first
    double* second
    int32_t* owner
    void* pool
    Py_ssize_t stripe      # blocks that share a lock


cdef void offer_tiles(
    const NearestJob* job, int32_t center, const Column* column, Py_ssize_t first, Py_ssize_t end
) noexcept nogil:
    """The outcome is the same in whatever order centers come."""
    cdef Py_ssize_t t, lane, j
    cdef double cost
    for t in range(first, end):
        for lane in range(column.width):
            j = <Py_ssize_t>column.blocks[t] * column.width + lane
            cost = cost_at(column, t * column.width + lane)
            if cost > job.second[j] or cost >= job.radii[j] or center == job.owner[j]:
                continue
            job.second[j] = max(cost, job.first[j])
            if cost < job.first[j] or (cost == job.first[j] and center < job.owner[j]):
                job.first[j], job.owner[j] = cost, center


cdef int visit_nearest(void* argument, Py_ssize_t position, const Column* column) noexcept nogil:
    cdef NearestJob* job = <NearestJob*>argument
    cdef Py_ssize_t stripe, end, first = 0
    if job.stripe == 0:
        offer_tiles(job, job.centers[position], column, 0, column.count)
        return 0
    while first < column.count:
        stripe = column.blocks[first] // job.stripe
        end = tiles_before(column, (stripe + 1) * job.stripe)
        (<ThreadPool>job.pool).lock(stripe)
        offer_tiles(job, job.centers[position], column, first, end)
        (<ThreadPool>job.pool).unlock(stripe)
        first = end
    return 0


cdef class Nearest:
    """For each slot, the `first` and `second` least costs offered, and the first's `owner`.

    They start as infinity and -1. A tie goes to the lowest center.
    """

    cdef readonly object first, second, owner

    def __init__(self, Py_ssize_t n_slots):
        self.first, self.second = np.full(n_slots, INFINITY), np.full(n_slots, INFINITY)
        self.owner = np.full(n_slots, -1, np.int32)

    def offer(self, NearLists lists, const int32_t[::1] centers):
        """Offer the listed edges of these centers. Offering an edge again changes nothing."""
        cdef double[::1] first = self.first, second = self.second
        cdef const double[::1] radii = lists.radii
        cdef int32_t[::1] owner = self.owner
        cdef NearestJob job
        # Scattered edges would each need a lock, and few customers would all share one.
        cdef bint shared = (
            lists.pool.size > 1 and lists.source.width == 8 and radii.shape[0] >= SHARED_SLOTS
        )
        if centers.shape[0]:
            job = NearestJob(
                &centers[0], &radii[0], &first[0], &second[0], &owner[0], <void*>lists.pool, 0
            )
            if shared:
                lists.pool.make_stripes()
                job.stripe = radii.shape[0] // (8 * STRIPES) + 1
            lists.sweep(centers, visit_nearest, &job, shared)


def radii_above(
    const double[::1] costs, double factor, const double[:] limits, const uint8_t[::1] wanted
):
    """Radii within which `factor` times the costs lie, up to the limits; 0 where not wanted."""
    result = np.empty(wanted.shape[0])
    cdef double[::1] radii = result
    cdef Py_ssize_t j
    factor *= 1 + 2.0 ** -50
    with nogil:
        for j in range(radii.shape[0]):
            radii[j] = min(costs[j] * factor + 1e-300, limits[j]) if wanted[j] else 0
    return result


cdef struct EdgeJob:
    const double* radii
    Py_ssize_t* starts
    int32_t* slots
    double* costs


cdef int visit_edges(void* argument, Py_ssize_t position, const Column* column) noexcept nogil:
    cdef EdgeJob* job = <EdgeJob*>argument
    cdef Py_ssize_t t, lane, j, count = 0
    cdef double cost
    for t in range(column.count):
        for lane in range(column.width):
            j = <Py_ssize_t>column.blocks[t] * column.width + lane
            cost = cost_at(column, t * column.width + lane)
            if cost < job.radii[j]:
                if job.slots != NULL:
                    job.slots[job.starts[position] + count] = <int32_t>j
                    job.costs[job.starts[position] + count] = cost
                count += 1
    if job.slots == NULL:
        job.starts[position + 1] = count
    return 0


def edge_starts(NearLists lists, const int32_t[::1] centers):
    """The running count of these centers' listed edges, from 0."""
    result = np.zeros(centers.shape[0] + 1, np.intp)
    cdef Py_ssize_t[::1] starts = result
    cdef const double[::1] radii = lists.radii
    cdef EdgeJob job = EdgeJob(&radii[0], &starts[0], NULL, NULL)
    lists.sweep(centers, visit_edges, &job, True)
    return result.cumsum()


def edges(NearLists lists, const int32_t[::1] centers, Py_ssize_t[::1] starts):
    """The slots and costs of these centers' listed edges, given their `edge_starts`."""
    cdef Py_ssize_t total = starts[centers.shape[0]]
    arrays = np.empty(total + 1, np.int32), np.empty(total + 1)
    cdef int32_t[::1] slots = arrays[0]
    cdef double[::1] costs = arrays[1]
    cdef const double[::1] radii = lists.radii
    cdef EdgeJob job = EdgeJob(&radii[0], &starts[0], &slots[0], &costs[0])
    lists.sweep(centers, visit_edges, &job, True)
    return arrays[0][:total], arrays[1][:total]
