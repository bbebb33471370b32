"""Probabilistic tabu search in a core."""

import numpy as np

from libc.math cimport INFINITY
from libc.stdint cimport int32_t, int64_t, uint64_t

from kmedian._kernels.heuristics.open_set cimport Move, OpenSet
from kmedian._kernels.runtime.draws cimport draw_below


def tabu_search(
    OpenSet open_set, int64_t work, Py_ssize_t sample, Py_ssize_t tenure, uint64_t seed,
    bint counted, double tolerance,
):
    """Make the best move of `sample` random centers, again and again, for about `work` edges.

    A center that has changed stays so for up to `tenure` steps, unless a change gives a new best.
    A move is a swap or, unless the centers are `counted`, an opening or a closing. The opening ends
    as the best that it has been.
    """
    cdef int64_t[::1] until = np.zeros(open_set.core.size + 1, np.int64)
    best_array = np.empty(open_set.core.size + 1, np.int32)
    cdef int32_t[::1] best = best_array
    cdef int64_t step = 0, end = open_set.core.pool.edges + work
    cdef Py_ssize_t c, _draw, count = 0
    cdef int32_t center, opened, closed
    cdef double change, record, least = INFINITY
    cdef Move move
    with nogil:
        while True:
            if open_set.cost < least - tolerance:
                least, count = open_set.cost, open_set.count
                for c in range(count):
                    best[c] = open_set.members[c]
            if open_set.core.pool.edges >= end:
                break
            open_set.core.pool.poll()
            open_set.core.pool.edges += 8 * sample
            step, change, opened, closed = step + 1, INFINITY, -1, -1
            record = least - tolerance - open_set.cost
            for _draw in range(sample):
                center = <int32_t>draw_below(&seed, open_set.core.size)
                if open_set.place[center] >= 0:
                    move = Move(INFINITY if counted else open_set.loss[center], 0, center)
                    center = -1
                else:
                    move = open_set.best_swap(center, False)
                    if until[move.closing if move.closing >= 0 else center] > step:
                        move.change = move.change if move.change < record else INFINITY
                    if not counted and -move.gain < move.change:
                        if open_set.spent + open_set.sizes[center] <= open_set.room:
                            move.change, move.closing = -move.gain, -1
                if move.change < change and (
                    until[center if center >= 0 else move.closing] <= step or move.change < record
                ):
                    change, opened, closed = move.change, center, move.closing
            if opened >= 0:
                open_set.open(opened)
                until[opened] = step + 2 + draw_below(&seed, tenure // 3 + 1)
            if closed >= 0:
                open_set.close(closed)
                until[closed] = step + 2 + draw_below(&seed, tenure)
    open_set.assign(best_array[:count])
