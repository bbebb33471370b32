"""Recombines two solutions on a table, as `_search/heuristics/recombination.py` does."""

cimport cython
from libc.stdint cimport uint16_t
from libc.stdlib cimport qsort

from kmedian._kernels.costs.table cimport Table


cdef int by_falling_key(const void* one, const void* other) noexcept nogil:
    cdef const Ranked* a = <const Ranked*>one
    cdef const Ranked* b = <const Ranked*>other
    return (a.key < b.key) - (a.key > b.key) or a.center - b.center


@cython.final
cdef class Areas(Arena):
    """A node is a place of ours or, after those, one of theirs. An area is named by one node."""

    def __init__(self, Table table):
        self._size = 2 * (table.model.k or table.model.n_candidates) + 4
        self._parents = <int32_t*>self.take(2 * self._size, sizeof(int32_t))
        self._surplus = self._parents + self._size
        self._savings = <double*>self.take(self._size, sizeof(double))
        self._ranked = <Ranked*>self.take(2 * self._size, sizeof(Ranked))

    cdef Py_ssize_t recombine(self, Swaps ours, Swaps theirs, int32_t* out) noexcept nogil:
        """List our centers, with theirs in each area where they save. Return how many, or -1."""
        cdef Py_ssize_t j, pair, more = 0, fewer = 0, count = 0
        cdef int32_t node, area, mine, other, center, offset = ours.last + 1
        cdef int32_t nodes = offset + theirs.last + 1
        cdef bint is_counted = ours.table.model.k, saves = False
        cdef const uint16_t* units = ours.table.columns.units
        cdef double* savings = self._savings
        cdef Ranked* smaller = self._ranked + self._size
        for node in range(nodes):
            self._parents[node], self._surplus[node], savings[node] = node, 0, 0
        # A row joins its two centers, unless one is common and so always there to fall back on.
        for j in range(ours.table.model.n):
            mine, other = ours.near.owner[j], offset + theirs.near.owner[j]
            if differing(ours, theirs, other) < 0:
                other = mine
            elif differing(ours, theirs, mine) >= 0:
                self._parents[self._area(mine)] = self._area(other)
            savings[other] += (ours.near.first[j] - theirs.near.first[j]) * units[j]
        for node in range(nodes):
            area, center = self._area(node), differing(ours, theirs, node)
            if center < 0:
                savings[node] = 0
                continue
            savings[area] += (area != node) * savings[node]
            savings[area] += ours.charges[center] * (1 if node < offset else -1)
            self._surplus[area] += is_counted * (-1 if node < offset else 1)
        # An area where they have one center more is paired with one where they have one fewer.
        for node in range(nodes):
            if self._parents[node] == node and self._surplus[node] == 1:
                self._ranked[more], more = Ranked(savings[node], node), more + 1
            elif self._parents[node] == node and self._surplus[node] == -1:
                smaller[fewer], fewer = Ranked(savings[node], node), fewer + 1
        qsort(self._ranked, more, sizeof(Ranked), by_falling_key)
        qsort(smaller, fewer, sizeof(Ranked), by_falling_key)
        for pair in range(min(more, fewer)):
            mine, other = self._ranked[pair].center, smaller[pair].center
            savings[mine] = savings[other] = savings[mine] + savings[other]
            self._surplus[mine] = self._surplus[other] = 0
        for node in range(1, nodes):
            area, center = self._area(node), differing(ours, theirs, node)
            if center >= 0 and savings[area] > 0 and not self._surplus[area]:
                center, saves = -1 if node < offset else center, True
            else:
                center = ours.centers[node] if node < offset else -1
            if center >= 0:
                out[count], count = center, count + 1
        return count if saves else -1

    cdef int32_t _area(self, int32_t node) noexcept nogil:
        while self._parents[node] != node:
            self._parents[node] = self._parents[self._parents[node]]
            node = self._parents[node]
        return node


cdef inline int32_t differing(Swaps ours, Swaps theirs, int32_t node) noexcept nogil:
    """The node's center if only one side has it, and else -1."""
    cdef int32_t place = node - ours.last - 1
    cdef int32_t center = ours.centers[node] if place < 0 else theirs.centers[place]
    return -1 if center < 0 or (ours.places[center] and theirs.places[center]) else center
