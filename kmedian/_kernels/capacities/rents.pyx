"""Gains where centers have capacities and customers may be split, from near lists."""

import numpy as np

from libc.stdint cimport int32_t
from libc.stdlib cimport free, malloc

from kmedian._kernels.capacities.knapsack cimport Item, critical_rate, rented
from kmedian._kernels.costs.lists cimport NearLists
from kmedian._kernels.runtime.column cimport Column, cost_at

# One tile in so many is looked at to guess a rent, in a list with many times more.
cdef enum:
    STRIDE = 16
    LONG = 8 * STRIDE


cdef struct Job:
    const double* prices
    const double* weights
    const double* floors
    const double* demands
    const double* capacities
    double* gains
    double* rents


cdef inline Py_ssize_t gather(
    const Job* job, const Column* column, Py_ssize_t stride, double rent, Item* items,
    double* unsized,
) noexcept nogil:
    """List the customers that would pay more than the rent. Those of no demand are just summed."""
    cdef Py_ssize_t j, lane, first, t = 0, count = 0, kept = 0
    cdef double profit
    while t < column.count:
        first = <Py_ssize_t>column.blocks[t] * column.width
        for lane in range(column.width):
            j = first + lane
            profit = job.prices[j] - (cost_at(column, t * column.width + lane) - job.floors[j])
            profit = min(profit, job.prices[j]) * job.weights[j]
            items[count].profit, items[count].size = profit, job.demands[j]
            count += profit > rent * job.demands[j]
        t += stride
    unsized[0] = 0
    for t in range(count):
        if items[t].size:
            items[kept] = Item(items[t].profit / items[t].size, items[t].profit, items[t].size, 0)
            kept += 1
        else:
            unsized[0] += items[t].profit
    return kept


cdef int visit(void* argument, Py_ssize_t position, const Column* column) noexcept nogil:
    cdef Job* job = <Job*>argument
    cdef Item* items = <Item*>malloc((<size_t>column.count * column.width + 1) * sizeof(Item))
    cdef double unsized, rent, guess = 0, room = job.capacities[position]
    cdef Py_ssize_t count
    if items == NULL:
        return -1
    if column.count >= LONG:
        count = gather(job, column, STRIDE, 0, items, &unsized)
        guess = critical_rate(items, count, 2 * room / STRIDE)
    while True:
        count = gather(job, column, 1, guess, items, &unsized)
        rent = critical_rate(items, count, room)
        if rent >= guess:  # so nobody who was left out would pay it
            break
        guess = 0
    job.gains[position], job.rents[position] = unsized + rented(items, count, room, rent), rent
    free(items)
    return 0


def rented_gains(
    NearLists lists, const int32_t[::1] centers, const double[::1] prices,
    const double[::1] weights, const double[::1] floors, const double[::1] demands,
    const double[::1] capacities,
):
    """Each center's gain at the rent that makes it least, and that rent.

    Prices count from the floors, and may not pass their radii. `capacities` go with `centers`.
    Each term of a gain is off by up to four roundings of its weighted price.
    """
    cdef double[:, ::1] found = np.zeros((2, centers.shape[0] + 1))
    cdef Job job
    if centers.shape[0]:
        job = Job(
            &prices[0], &weights[0], &floors[0], &demands[0], &capacities[0], &found[0, 0],
            &found[1, 0],
        )
        lists.sweep(centers, visit, &job, True)
    return tuple(np.asarray(found)[:, :centers.shape[0]])
