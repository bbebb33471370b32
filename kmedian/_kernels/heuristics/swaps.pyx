"""Local search in a core: greedy openings and closings, eager swaps, and rounding of LP values."""

import numpy as np

from libc.stdint cimport int32_t, int64_t, uint8_t
from libc.stdlib cimport free

from kmedian._kernels.runtime.column cimport Column
from kmedian._kernels.lagrangian.core cimport Core
from kmedian._kernels.runtime.heap cimport Entry, Heap, pop, push
from kmedian._kernels.heuristics.opening cimport Move, Opening
from kmedian._kernels.heuristics.scouts cimport Scouts

# Passes over the core after which swapping stops, should rounding errors lead it in circles.
cdef int MOST_PASSES = 100


def resize(Opening opening, Py_ssize_t k):
    """Close the centers of least loss, or open those of most gain, until k are open."""
    cdef Heap heap = Heap(NULL, 0, 0)
    cdef Entry top
    cdef int32_t center
    cdef double gain
    cdef int status = 0
    try:
        with nogil:
            while opening.count > k:
                opening.close(opening.weakest())
            for center in range(opening.core.size if opening.count < k else 0):
                if opening.place[center] < 0:
                    status |= push(&heap, -opening.best_swap(center, True).gain, center)
            # Gains only fall, so one that is still the largest when renewed is the largest.
            while opening.count < k and heap.count:
                top = pop(&heap)
                gain = opening.best_swap(top.item, True).gain
                if heap.count and -gain > heap.entries[0].key:
                    status |= push(&heap, -gain, top.item)
                else:
                    opening.open(top.item)
                    opening.core.pool.poll()
    finally:
        free(heap.entries)
    if status < 0:
        raise MemoryError


def swap_eagerly(Opening opening, const int64_t[::1] order, double tolerance):
    """Try the centers in this order, round and round, until no swap gains over `tolerance`."""
    cdef Py_ssize_t size = order.shape[0], tried, last_change = 0
    cdef int32_t center
    cdef Move move
    cdef const Move* report
    cdef Scouts scouts = Scouts(opening, order, False)
    with nogil:
        for tried in range(MOST_PASSES * size):
            if tried - last_change >= size + scouts.batch:
                break
            if tried % 16 == 0:
                opening.core.pool.poll()
            center = <int32_t>order[tried % size]
            report = scouts.report(tried % size) if scouts.batch else NULL
            if opening.place[center] < 0 and (report == NULL or report.change < -tolerance):
                move = opening.best_swap(center, False)
                if move.change < -tolerance:
                    opening.open(center)
                    opening.close(move.closing)
                    last_change = tried


def round_values(Core core, const int64_t[::1] order, const double[::1] prices, double fresh):
    """Take each center in turn if `fresh` of the customers it draws are not yet drawn.

    A center draws the customers priced above their cost to it.
    """
    cdef uint8_t[::1] drawn = np.zeros(core.n_slots, np.uint8)
    chosen_array = np.empty(order.shape[0], np.int32)
    cdef int32_t[::1] chosen = chosen_array
    cdef const Column* column
    cdef Py_ssize_t c, t, lane, j, total, taken, count = 0
    cdef bint draws
    with nogil:
        for c in range(order.shape[0]):
            column, total, taken = core.columns + order[c], 0, 0
            for t in range(column.count):
                for lane in range(column.width):
                    j = <Py_ssize_t>column.blocks[t] * column.width + lane
                    draws = (<float*>column.costs)[t * column.width + lane] < prices[j]
                    total += draws
                    taken += draws & drawn[j]
            if total - taken < fresh * total:
                continue
            chosen[count] = <int32_t>order[c]
            count += 1
            for t in range(column.count):
                for lane in range(column.width):
                    j = <Py_ssize_t>column.blocks[t] * column.width + lane
                    drawn[j] |= (<float*>column.costs)[t * column.width + lane] < prices[j]
    return chosen_array[:count]


def swap_changes(Opening opening):
    """What the best swap of each closed center would add to the cost; 0 for an open one."""
    result = np.zeros(opening.core.size)
    cdef double[::1] changes = result
    cdef int32_t center
    with nogil:
        for center in range(opening.core.size):
            if opening.place[center] < 0:
                changes[center] = opening.best_swap(center, False).change
                opening.core.pool.poll()
    return result
