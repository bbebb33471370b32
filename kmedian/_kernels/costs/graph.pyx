"""Reads tiles from a graph, by searches that stop where no customer can be within radius."""

import numpy as np

from libc.math cimport INFINITY
from libc.stdint cimport int32_t, int64_t, uint8_t
from libc.stdlib cimport free

from kmedian._kernels.runtime.column cimport Column, reserve
from kmedian._kernels.runtime.heap cimport Entry, Heap, pop, push
from kmedian._kernels.costs.source cimport Reach, Source


cdef class Arcs:
    """From node v, a step of lengths[a] leads to ends[a], for a in starts[v]:starts[v + 1]."""

    cdef const int64_t[::1] starts
    cdef const int32_t[::1] ends
    cdef const double[::1] lengths

    def __init__(self, starts, ends, lengths):
        self.starts, self.ends, self.lengths = starts, ends, lengths

    def spread(self, double[::1] labels, double limit):
        """Lower each label to the least label plus path to it, as far as that is under `limit`."""
        cdef Heap heap = Heap(NULL, 0, 0)
        cdef Py_ssize_t node
        cdef int status = 0
        with nogil:
            for node in range(labels.shape[0]):
                if labels[node] < limit:
                    status |= push(&heap, labels[node], <int32_t>node)
            status |= self.search(&heap, &labels[0], NULL, limit, NULL, NULL)
        free(heap.entries)
        if status < 0:
            raise MemoryError

    cdef int search(
        self, Heap* heap, double* labels, const double* limits, double limit, int32_t* reached,
        Py_ssize_t* count,
    ) noexcept nogil:
        """Dijkstra's search. It enters a node only under its limit, and lists those it settles."""
        cdef Entry top
        cdef int64_t a
        cdef int32_t node
        cdef double label
        while heap.count:
            top = pop(heap)
            if top.key > labels[top.item]:
                continue
            if reached != NULL:
                reached[count[0]] = top.item
                count[0] += 1
            for a in range(self.starts[top.item], self.starts[top.item + 1]):
                node, label = self.ends[a], top.key + self.lengths[a]
                if label < labels[node] and label < (limit if limits == NULL else limits[node]):
                    labels[node] = label
                    if push(heap, label, node) < 0:
                        return -1
        return 0


cdef class GraphSource(Source):
    """`inward` leads from candidates to customers, and `outward` is its reverse.

    `slot_nodes` and `candidates` are nodes. Slots of one node must be consecutive.
    """

    cdef Arcs _inward, _outward
    cdef object _slot_nodes
    cdef const int32_t[::1] _nodes, _candidates, _first_block, _last_block
    cdef Py_ssize_t _n_nodes

    def __init__(self, Arcs inward, Arcs outward, slot_nodes, candidates):
        self._inward, self._outward = inward, outward
        self._nodes = self._slot_nodes = slot_nodes
        self._candidates = candidates
        self._n_nodes = inward.starts.shape[0] - 1
        self.n_slots, self.n_centers = len(slot_nodes), len(candidates)
        blocks = np.arange(self.n_slots, dtype=np.int32) // 8
        first, last = np.full((2, self._n_nodes), [[self.n_slots], [-1]], np.int32)
        np.minimum.at(first, slot_nodes, blocks)
        np.maximum.at(last, slot_nodes, blocks)
        self._first_block, self._last_block = first, last
        self.width, self.itemsize, self.batch = 8, 8, 8
        self.scratch_bytes = 12 * self._n_nodes + self.n_slots // 8 + 1

    def reach(self, radii):
        return Reach(radii, self.node_limits(radii))

    @property
    def node_blocks(self):
        """For each node, the first and the last block of its slots; out of order if it has none."""
        return np.column_stack([self._first_block, self._last_block])

    def node_limits(self, radii):
        """For each node, the most that any customer has left of its radius on getting there."""
        # The slack is more than the rounding of a path through every node, summed either way.
        slack = 1 + 1e-15 * (self._n_nodes + 4)
        left = np.zeros(self._n_nodes)
        np.minimum.at(left, self._slot_nodes, -slack * radii)
        self._outward.spread(left, 0)
        return -left

    cdef int read(
        self, Reach reach, const int32_t* centers, int count, Column* out, char* scratch
    ) noexcept nogil:
        cdef double* labels = <double*>scratch
        cdef int32_t* reached = <int32_t*>(labels + self._n_nodes)
        cdef uint8_t* marks = <uint8_t*>(reached + self._n_nodes)
        cdef Heap heap = Heap(NULL, 0, 0)
        cdef Py_ssize_t v, size
        cdef int c, status = 0
        if not marks[self.n_slots // 8]:
            marks[self.n_slots // 8] = 1
            for v in range(self._n_nodes):
                labels[v] = INFINITY
        for c in range(count):
            size = 0
            labels[self._candidates[centers[c]]] = 0
            status |= push(&heap, 0, self._candidates[centers[c]])
            status |= self._inward.search(&heap, labels, &reach.limits[0], 0, reached, &size)
            status |= self._write(&reach.radii[0], labels, reached, size, marks, out + c)
            for v in range(size):
                labels[reached[v]] = INFINITY
            if status < 0:
                break
        free(heap.entries)
        return status

    cdef int _write(
        self, const double* radii, const double* labels, const int32_t* reached, Py_ssize_t size,
        uint8_t* marks, Column* out,
    ) noexcept nogil:
        cdef Py_ssize_t v, j, block, first = self.n_slots, last = -1
        cdef double* tile
        cdef bint within
        for v in range(size):
            first = min(first, <Py_ssize_t>self._first_block[reached[v]])
            last = max(last, <Py_ssize_t>self._last_block[reached[v]])
            for block in range(self._first_block[reached[v]], self._last_block[reached[v]] + 1):
                marks[block] = 1
        for block in range(first, last + 1):
            if not marks[block]:
                continue
            marks[block] = 0
            if reserve(out, 1) < 0:
                return -1
            tile, within = <double*>out.costs + 8 * <Py_ssize_t>out.count, False
            for j in range(8 * block, 8 * block + 8):
                # Past a radius, the label may belong to a detour around a node that was skipped.
                tile[j & 7] = INFINITY
                if labels[self._nodes[j]] < radii[j]:
                    tile[j & 7], within = labels[self._nodes[j]], True
            out.blocks[out.count] = <int32_t>block
            out.count += within
        return 0
