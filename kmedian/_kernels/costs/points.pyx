"""Computes tiles from coordinates, skipping the nodes of a k-d tree that are out of reach."""

import numpy as np

cimport cython
from libc.stdint cimport int32_t

from kmedian._kernels.runtime.column cimport Column
from kmedian._kernels.vector.loops cimport Loops, Metric
from kmedian._kernels.vector.simd cimport vector_loops
from kmedian._kernels.costs.source cimport Reach

from kmedian._kernels.costs.kdtree import node_maxima

cdef const Loops* loops = vector_loops()

# In the order of the `Metric` enumeration.
METRICS = (
    "euclidean", "sqeuclidean", "manhattan", "chebyshev", "cosine", "haversine",
    "euclidean_floor", "tsplib_euc_2d", "tsplib_ceil_2d", "tsplib_att",
)


cdef class PointSource(Source):
    """`order` is each slot's row of `points`, in k-d order. Cosine and haversine take unit vectors.

    `spread_limit(radii)` gives spreads from which on a cost is at least the radius.
    """

    def __init__(
        self, const double[:, ::1] points, const int32_t[::1] order, candidates, metric,
        spread_limit,
    ):
        cdef Py_ssize_t j, d, dimensions = points.shape[1]
        self.n_slots, self.n_centers = order.shape[0], len(candidates)
        cdef double[:, :, ::1] blocks = np.empty((self.n_slots // 8, dimensions, 8))
        with nogil:
            for j in range(self.n_slots):
                for d in range(dimensions):
                    blocks[j >> 3, d, j & 7] = points[order[j], d]
        self._points, self.candidates, self._spread_limit = blocks, candidates, spread_limit
        self.tree.points = &self._points[0, 0, 0]
        self.tree.n_blocks, self.tree.dimensions = blocks.shape[0], dimensions
        self.tree.metric = <Metric><int>METRICS.index(metric)
        self.width, self.itemsize, self.batch = 8, 8, 32
        self.scratch_bytes = self.batch * dimensions * sizeof(double)

    def make_boxes(self):
        """Have the boxes of the tree's nodes, which a search on a sketch never needs.

        Threads share this source and may all get here at once. Only the first to finish stores its
        boxes, since replacing them would free memory that another thread is reading.
        """
        cdef const double[:, ::1] boxes
        with cython.critical_section(self):
            if self.tree.boxes != NULL:
                return
        boxes = np.hstack([node_maxima(self._points, -1), node_maxima(self._points)])
        with cython.critical_section(self):
            if self.tree.boxes == NULL:
                self._boxes = boxes
                self.tree.boxes = &boxes[0, 0]

    def with_candidates(self, candidates):
        """The same customers, and the same tree, with other candidates."""
        cdef PointSource other = PointSource.__new__(PointSource)
        self.make_boxes()
        other._points, other._boxes, other.tree = self._points, self._boxes, self.tree
        other.candidates, other._spread_limit = candidates, self._spread_limit
        other.n_slots, other.n_centers = self.n_slots, len(candidates)
        other.width, other.itemsize, other.batch = self.width, self.itemsize, self.batch
        other.scratch_bytes = self.scratch_bytes
        return other

    def reach(self, radii):
        self.make_boxes()
        largest = node_maxima(radii.reshape(-1, 1, 8)).ravel()
        return Reach(radii, np.where(largest > 0, self._spread_limit(largest), 0.0))

    cdef int read(
        self, Reach reach, const int32_t* centers, int count, Column* out, char* scratch
    ) noexcept nogil:
        cdef double* at = <double*>scratch
        cdef Py_ssize_t d, dimensions = self.tree.dimensions
        cdef int c
        for c in range(count):
            for d in range(dimensions):
                at[(c & ~7) * dimensions + 8 * d + (c & 7)] = self.candidates[centers[c], d]
        return loops.read_points(&self.tree, &reach.radii[0], &reach.limits[0], at, count, out)
