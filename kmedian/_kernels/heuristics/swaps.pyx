"""Local search in a core: greedy openings and closings, eager swaps, and rounding of LP values."""

import numpy as np

from libc.math cimport INFINITY
from libc.stdint cimport int32_t, int64_t, uint8_t
from libc.stdlib cimport free

from kmedian._kernels.runtime.column cimport Column
from kmedian._kernels.lagrangian.core cimport Core
from kmedian._kernels.runtime.heap cimport Entry, Heap, pop, push
from kmedian._kernels.heuristics.open_set cimport Move, OpenSet

# Passes over the core after which swapping stops, should rounding errors lead it in circles.
cdef int MOST_PASSES = 100


def resize(OpenSet open_set, Py_ssize_t k):
    """Close the centers of least loss, or open those of most gain, until k are open."""
    with nogil:
        while open_set.count > k:
            open_set.close(open_set.weakest())
    fill(open_set, k, -INFINITY)


def make_room(OpenSet open_set, double tolerance):
    """Close centers that save over `tolerance` or do not fit, and then open those that do both.

    Centers are ranked by their loss or gain for each unit of size.
    """
    cdef Heap heap = Heap(NULL, 0, 0)
    cdef Entry top
    cdef Py_ssize_t c
    cdef double loss
    cdef int status = 0
    with nogil:
        for c in range(open_set.count):
            status |= push(&heap, -INFINITY, open_set.members[c])
        # Losses only rise, so one that is still the least when renewed is the least.
        while heap.count:
            top = pop(&heap)
            loss = by_size(open_set, top.item, open_set.loss[top.item])
            if heap.count and loss > heap.entries[0].key:
                status |= push(&heap, loss, top.item)
            elif open_set.loss[top.item] < -tolerance or (
                open_set.spent > open_set.room and open_set.sizes[top.item] > 0
            ):
                open_set.close(top.item)
    free(heap.entries)
    if status < 0:
        raise MemoryError
    fill(open_set, open_set.core.size, tolerance)


cdef inline double by_size(OpenSet open_set, int32_t center, double value) noexcept nogil:
    return value / max(open_set.sizes[center], 1e-100)


cdef inline bint fits(OpenSet open_set, int32_t center) noexcept nogil:
    return open_set.spent + open_set.sizes[center] <= open_set.room


cdef int fill(OpenSet open_set, Py_ssize_t k, double least) except -1:
    """Open the best center that fits and gains over `least`, until k are open."""
    cdef Heap heap = Heap(NULL, 0, 0)
    cdef Entry top
    cdef int32_t center
    cdef double gain
    cdef int status = 0
    try:
        with nogil:
            for center in range(open_set.core.size if open_set.count < k else 0):
                if open_set.place[center] < 0 and fits(open_set, center):
                    gain = open_set.best_swap(center, True).gain
                    if gain > least:
                        status |= push(&heap, -by_size(open_set, center, gain), center)
            # Gains only fall, so one that is still the largest when renewed is the largest.
            while open_set.count < k and heap.count:
                top = pop(&heap)
                if not fits(open_set, top.item):
                    continue
                gain = open_set.best_swap(top.item, True).gain
                if gain <= least:
                    continue
                gain = by_size(open_set, top.item, gain)
                if heap.count and -gain > heap.entries[0].key:
                    status |= push(&heap, -gain, top.item)
                else:
                    open_set.open(top.item)
                    open_set.core.pool.poll()
    finally:
        free(heap.entries)
    if status < 0:
        raise MemoryError
    return 0


def swap_eagerly(OpenSet open_set, const int64_t[::1] order, double tolerance, bint counted=True):
    """Try the centers in this order, round and round, until no move gains over `tolerance`.

    A move is a swap or, unless the centers are `counted`, an opening or a closing.
    """
    cdef Py_ssize_t size = order.shape[0], tried, last_change = 0
    cdef int32_t center
    cdef Move move
    cdef bint may_add
    with nogil:
        for tried in range(MOST_PASSES * size):
            if tried - last_change >= size:
                break
            if tried % 16 == 0:
                open_set.core.pool.poll()
            center = <int32_t>order[tried % size]
            may_add = not counted and fits(open_set, center)
            if open_set.place[center] >= 0:
                if not counted and open_set.loss[center] < -tolerance:
                    open_set.close(center)
                    last_change = tried
            else:
                move = open_set.best_swap(center, False)
                if may_add and -move.gain <= move.change:
                    move.change, move.closing = -move.gain, -1
                if move.change < -tolerance:
                    open_set.open(center)
                    if move.closing >= 0:
                        open_set.close(move.closing)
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


def swap_changes(OpenSet open_set):
    """What the best swap of each closed center would add to the cost; 0 for an open one."""
    result = np.zeros(open_set.core.size)
    cdef double[::1] changes = result
    cdef int32_t center
    with nogil:
        for center in range(open_set.core.size):
            if open_set.place[center] < 0:
                changes[center] = open_set.best_swap(center, False).change
                open_set.core.pool.poll()
    return result
