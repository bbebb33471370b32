"""Reads float32 tiles from a contraction hierarchy of a graph."""

import numpy as np

from libc.math cimport INFINITY
from libc.stdint cimport int32_t, int64_t, uint8_t, uint32_t

from kmedian._kernels.costs.source cimport Reach, Source
from kmedian._kernels.runtime.column cimport Column
from kmedian._kernels.vector.loops cimport SOURCES, SPARE_ARCS, Hierarchy, Ladder, Loops, Sweep
from kmedian._kernels.vector.simd cimport vector_loops

cdef const Loops* loops = vector_loops()


cdef Ladder describe(arcs, list kept):
    kept += [arcs[0], *[np.pad(values, (0, SPARE_ARCS)) for values in arcs[1:]]]
    cdef const int64_t[::1] starts = kept[len(kept) - 3]
    cdef const int32_t[::1] ends = kept[len(kept) - 2]
    cdef const float[::1] lengths = kept[len(kept) - 1]
    return Ladder(&starts[0], &ends[0], &lengths[0])


cdef class SingleReach(Reach):
    cdef const float[::1] slots, nodes


cdef class HierarchySource(Source):
    """Nodes are numbered from the top. `up` and `down` are (starts, ends, lengths).

    `blocks` has each node's first and last block of slots. `node_limits(radii)` gives labels from
    which on no customer is within radius. A cost beyond its radius may be too high.
    """

    cdef Hierarchy _hierarchy
    cdef const int32_t[::1] _candidates
    cdef object _arrays, _node_limits

    def __init__(
        self, up, down, const int32_t[::1] slot_nodes, const int32_t[:, ::1] blocks, candidates,
        node_limits,
    ):
        cdef Py_ssize_t n_nodes = blocks.shape[0]
        self._arrays, self._node_limits = [slot_nodes, blocks], node_limits
        self._candidates = candidates
        self.n_slots, self.n_centers = len(slot_nodes), len(candidates)
        self._hierarchy = Hierarchy(
            describe(up, self._arrays), describe(down, self._arrays), &slot_nodes[0],
            &blocks[0, 0], n_nodes, self.n_slots // 8,
        )
        self.width, self.itemsize, self.batch = 8, 4, SOURCES
        self.scratch_bytes = 4 * (SOURCES + 1) * n_nodes + n_nodes // 8 + self.n_slots // 8 + 128

    def reach(self, radii):
        cdef SingleReach reach = SingleReach(radii, radii)
        reach.slots, reach.nodes = rounded_up(radii), rounded_up(self._node_limits(radii))
        return reach

    cdef int read(
        self, Reach reach, const int32_t* centers, int count, Column* out, char* scratch
    ) noexcept nogil:
        cdef Py_ssize_t v, n_nodes = self._hierarchy.n_nodes
        cdef int32_t nodes[SOURCES]
        cdef Sweep sweep
        sweep.radii, sweep.limits = &(<SingleReach>reach).slots[0], &(<SingleReach>reach).nodes[0]
        sweep.labels = <float*>(scratch + 64 - <size_t>scratch % 64)
        sweep.reached = <int32_t*>(sweep.labels + SOURCES * n_nodes)
        sweep.pending = <uint32_t*>(sweep.reached + n_nodes)
        sweep.marks = <uint8_t*>(sweep.pending + n_nodes // 32 + 1)
        if sweep.labels[0] == 0:
            for v in range(SOURCES * n_nodes):
                sweep.labels[v] = INFINITY
        for v in range(count):
            nodes[v] = self._candidates[centers[v]]
        return loops.read_paths(&self._hierarchy, &sweep, nodes, count, out)


def rounded_up(values):
    """The least float32 that is no smaller, for each value."""
    singles = values.astype(np.float32)
    return np.nextafter(singles, np.float32(INFINITY), out=singles, where=singles < values)
