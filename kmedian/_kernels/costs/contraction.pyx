"""Builds a contraction hierarchy (Geisberger, Sanders, Schultes and Delling).

Nodes are removed one by one, and shortcuts keep the paths between the others. Every shortest path
then has an equal one that first climbs in the order of removal, and then descends.
"""

import numpy as np

from libc.math cimport INFINITY
from libc.stdint cimport int32_t, int64_t
from libc.stdlib cimport calloc, free, realloc

from kmedian._kernels.runtime.heap cimport Entry, Heap, pop, push
from kmedian._kernels.runtime.threads cimport ThreadPool

cdef enum:
    OUT = 0
    IN = 1
    # A search for a path that makes a shortcut needless gives up after so many nodes.
    MOST_SETTLED = 40


cdef struct Arc:
    double length
    int32_t end


cdef struct Fan:           # the arcs out of a node, or into it
    Arc* arcs
    int32_t count, capacity


cdef int link(Fan* fan, int32_t end, double length) noexcept nogil:
    """Add an arc, or shorten the one that is there. Return -1 if there is no memory."""
    cdef int32_t a
    cdef Arc* arcs
    for a in range(fan.count):
        if fan.arcs[a].end == end:
            fan.arcs[a].length = min(fan.arcs[a].length, length)
            return 0
    if fan.count == fan.capacity:
        arcs = <Arc*>realloc(fan.arcs, (2 * fan.capacity + 4) * sizeof(Arc))
        if arcs == NULL:
            return -1
        fan.arcs, fan.capacity = arcs, 2 * fan.capacity + 4
    fan.arcs[fan.count] = Arc(length, end)
    fan.count += 1
    return 0


cdef void unlink(Fan* fan, int32_t end) noexcept nogil:
    cdef int32_t a = 0
    while fan.arcs[a].end != end:
        a += 1
    fan.count -= 1
    fan.arcs[a] = fan.arcs[fan.count]


cdef class Contraction:
    """The arcs out of node v are starts[v]:starts[v + 1] of `ends` and `lengths`.

    After `run`, a node's arcs lead only to and from nodes of a higher level.
    """

    cdef readonly object levels
    cdef Fan* _fans
    cdef Py_ssize_t _size
    cdef int32_t[::1] _levels, _touched
    cdef double[::1] _labels
    cdef Heap _queue, _search
    cdef int64_t _work
    cdef int _status

    def __cinit__(
        self, const int64_t[::1] starts, const int32_t[::1] ends, const double[::1] lengths
    ):
        cdef int32_t node
        cdef int64_t a
        cdef Py_ssize_t size = starts.shape[0] - 1
        self._fans = <Fan*>calloc(2 * size, sizeof(Fan))
        if self._fans == NULL:
            raise MemoryError
        self._size, self._labels = size, np.full(size, INFINITY)
        self._levels = self.levels = np.zeros(size, np.int32)
        self._touched = np.empty(size, np.int32)
        for node in range(size):
            for a in range(starts[node], starts[node + 1]):
                if ends[a] != node:
                    self._connect(node, ends[a], lengths[a])

    def __dealloc__(self):
        cdef Py_ssize_t f
        for f in range(2 * self._size):
            free(self._fans[f].arcs)
        free(self._fans)
        free(self._queue.entries)
        free(self._search.entries)

    def run(self, ThreadPool pool, int64_t most_work):
        """Remove every node. Return False if that would scan more arcs than `most_work`."""
        cdef int32_t node
        cdef double priority
        with nogil:
            for node in range(self._size):
                if self._work <= most_work:
                    self._status |= push(&self._queue, self._priority(node), node)
            while self._queue.count and self._work <= most_work and self._status == 0:
                node = pop(&self._queue).item
                priority = self._priority(node)
                if self._queue.count and priority > self._queue.entries[0].key:
                    self._status |= push(&self._queue, priority, node)
                else:
                    self._remove(node)
                if node % 64 == 0:
                    pool.poll()
        if self._status < 0:
            raise MemoryError
        return self._work <= most_work

    def arcs(self, bint upward):
        """The lower end, the higher end and the length of the arcs that climb, or that descend."""
        cdef Py_ssize_t node, a, total = 0, side = OUT if upward else IN
        cdef const Fan* fan
        for node in range(self._size):
            total += self._fans[2 * node + side].count
        arrays = np.empty(total, np.int32), np.empty(total, np.int32), np.empty(total)
        cdef int32_t[::1] lows = arrays[0], highs = arrays[1]
        cdef double[::1] lengths = arrays[2]
        for node in range(self._size):
            fan = self._fans + 2 * node + side
            for a in range(fan.count):
                total -= 1
                lows[total], highs[total] = <int32_t>node, fan.arcs[a].end
                lengths[total] = fan.arcs[a].length
        return arrays

    cdef void _connect(self, int32_t tail, int32_t head, double length) noexcept nogil:
        self._status |= link(self._fans + 2 * tail + OUT, head, length)
        self._status |= link(self._fans + 2 * head + IN, tail, length)

    cdef double _priority(self, int32_t node) noexcept nogil:
        """Nodes go first that add few arcs for those they take, and that keep the levels low."""
        cdef int32_t taken = self._fans[2 * node + OUT].count + self._fans[2 * node + IN].count
        return 4.0 * self._shortcuts(node, False) / max(taken, 1) + self._levels[node]

    cdef void _remove(self, int32_t node) noexcept nogil:
        cdef const Fan* fan
        cdef int32_t side, a, other
        self._shortcuts(node, True)
        for side in range(2 if self._status == 0 else 0):
            fan = self._fans + 2 * node + side
            for a in range(fan.count):
                other = fan.arcs[a].end
                unlink(self._fans + 2 * other + 1 - side, node)
                self._levels[other] = max(self._levels[other], self._levels[node] + 1)

    cdef Py_ssize_t _shortcuts(self, int32_t node, bint adding) noexcept nogil:
        """Count the paths of two arcs through the node that have no detour as short."""
        cdef const Fan* outs = self._fans + 2 * node + OUT
        cdef const Fan* ins = self._fans + 2 * node + IN
        cdef Py_ssize_t a, b, touched, count = 0
        cdef double length, longest = 0
        for b in range(outs.count):
            longest = max(longest, outs.arcs[b].length)
        for a in range(ins.count):
            touched = self._detours(
                ins.arcs[a].end, node, ins.arcs[a].length + longest,
                MOST_SETTLED if adding else MOST_SETTLED // 8,
            )
            self._work += outs.count
            for b in range(outs.count):
                length = ins.arcs[a].length + outs.arcs[b].length
                if length < self._labels[outs.arcs[b].end]:
                    count += 1
                    if adding:
                        self._connect(ins.arcs[a].end, outs.arcs[b].end, length)
            for b in range(touched):
                self._labels[self._touched[b]] = INFINITY
        return count

    cdef Py_ssize_t _detours(
        self, int32_t start, int32_t avoided, double limit, int settled
    ) noexcept nogil:
        """Label nodes with paths from the start up to the limit. Return how many were touched."""
        cdef Py_ssize_t a, touched = 1
        cdef const Fan* fan
        cdef Entry top
        cdef int32_t end
        cdef double label
        self._labels[start], self._touched[0], self._search.count = 0, start, 0
        self._status |= push(&self._search, 0, start)
        while self._search.count and settled:
            top = pop(&self._search)
            if top.key > self._labels[top.item]:
                continue
            settled -= 1
            fan = self._fans + 2 * top.item + OUT
            self._work += fan.count
            for a in range(fan.count):
                end, label = fan.arcs[a].end, top.key + fan.arcs[a].length
                if label <= limit and label < self._labels[end] and end != avoided:
                    if self._labels[end] == INFINITY:
                        self._touched[touched] = end
                        touched += 1
                    self._labels[end] = label
                    self._status |= push(&self._search, label, end)
        return touched
