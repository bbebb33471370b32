"""A core: the few candidates that a search looks at, with costs in a form made for speed."""

import numpy as np

from libc.math cimport INFINITY
from libc.stdint cimport int32_t, uint64_t
from libc.stdlib cimport calloc, free

from kmedian._kernels.runtime.column cimport cost_at, empty_column, resize, tiles_before
from kmedian._kernels.runtime.draws cimport draw_below
from kmedian._kernels.costs.lists cimport NearLists
from kmedian._kernels.vector.loops cimport Loops
from kmedian._kernels.vector.simd cimport vector_loops

cdef const Loops* loops = vector_loops()

# With this many slots, their vectors no longer stay in the cache unless neighbours come together.
cdef Py_ssize_t UNCACHED_SLOTS = 16384, RUN = 32


cdef class Core:
    """The edges of `centers` within `radii`, as weight * (cost - floor) in float32.

    Kernels name a center by its position in `centers`. The lists must cover the radii.
    `spans` has each one's first, middle and last block, and a large core has a `tour`: an order of
    the positions that suits the cache.
    """

    def __init__(self, NearLists lists, centers, radii, floors, weights):
        self._allot(centers, radii, lists.pool, lists.source.width)
        self._radii, self._floors, self._weights = radii, floors, weights
        lists.sweep(centers, copy_column, <void*>self, True)
        self._survey()

    def __dealloc__(self):
        cdef Py_ssize_t position
        with nogil:
            for position in range(self.size):
                if self.columns[position].capacity:
                    free(self.columns[position].costs)
        free(self.columns)

    cdef int _allot(self, centers, radii, ThreadPool pool, int width) except -1:
        self.columns = <Column*>calloc(len(centers) + 1, sizeof(Column))
        if self.columns == NULL:
            raise MemoryError
        self.centers, self.size, self.pool = centers, len(centers), pool
        self.radii, self.n_slots, self.width = radii, len(radii), width
        return 0

    cdef int _survey(self) except -1:
        cdef Py_ssize_t position
        cdef const Column* column
        self.spans = spans = np.zeros((self.size, 3), np.int32)
        for position in range(self.size):
            column = self.columns + position
            self.tiles += column.count
            if column.count:
                self.spans[position, 0] = column.blocks[0]
                self.spans[position, 1] = column.blocks[column.count // 2]
                self.spans[position, 2] = column.blocks[column.count - 1]
        if self.n_slots >= UNCACHED_SLOTS:
            self.tour = np.argsort(spans[:, 1], kind="stable").astype(np.int32)
        return 0

    def shuffled(self, rng):
        """Every position once, at random; in a large core, in short runs of the tour."""
        if self.tour is None or self.size < RUN * RUN:
            return rng.permutation(self.size)
        places = rng.permutation(self.size // RUN + 1)[:, None] * RUN + rng.permutation(RUN)
        return self.tour[places[places < self.size]].astype(np.int64)

    def subset(self, const int32_t[::1] positions):
        """The core of some of these centers. It shares their columns."""
        cdef Core core = Core.__new__(Core)
        cdef Py_ssize_t p
        core._allot(self.centers[positions], self.radii, self.pool, self.width)
        core._parent = self
        for p in range(core.size):
            core.columns[p] = self.columns[positions[p]]
            core.columns[p].capacity = 0  # not ours to free
        core._survey()
        return core

    def table(self, const int32_t[::1] slots, const int32_t[::1] positions):
        """The costs of these slots (rows) to these centers; infinite where there is no edge."""
        result = np.full((slots.shape[0], positions.shape[0]), INFINITY, np.float32)
        cdef float[:, ::1] costs = result
        cdef const Column* column
        cdef Py_ssize_t p, s, t, block
        for p in range(positions.shape[0]):
            column = self.columns + positions[p]
            for s in range(slots.shape[0]):
                block = slots[s] // self.width
                t = tiles_before(column, block)
                if t < column.count and column.blocks[t] == block:
                    costs[s, p] = cost_at(column, t * self.width + slots[s] % self.width)
        return result

    def drawn_slots(self, const int32_t[::1] positions, const float[::1] prices, uint64_t seed):
        """For each center a random slot priced above its cost to it, or slot 0 if there is none."""
        result = np.zeros(positions.shape[0], np.int32)
        cdef int32_t[::1] slots = result
        cdef const Column* column
        cdef Py_ssize_t p, at, j, _attempt
        for p in range(positions.shape[0]):
            column = self.columns + positions[p]
            for _attempt in range(64 if column.count else 0):
                at = draw_below(&seed, column.count * self.width)
                j = column.blocks[at // self.width] * self.width + at % self.width
                if cost_at(column, at) < prices[j]:
                    slots[p] = <int32_t>j
                    break
        return result


cdef int copy_column(void* core, Py_ssize_t position, const Column* column) noexcept nogil:
    cdef Column* out = (<Core>core).columns + position
    out[0] = empty_column(column.width, 4)
    if resize(out, max(column.count, 1)) < 0:
        return -1
    loops.normalize(
        column, &(<Core>core)._radii[0], &(<Core>core)._floors[0], &(<Core>core)._weights[0], out
    )
    return resize(out, out.count + 1) if 2 * out.count + 2 < out.capacity else 0
