"""The capped cost of the open centers (Young, definition 2.1), kept up as a running total.

Costs are normalized on the fly, as weight * (cost - floor), and `paid` is a customer's least
normalized cost to an open center. With radius = lambda / ((1 - 2k/n)(2k + 1)), the capped cost
is the sum of min(radius, paid), divided by radius * (2k + 1).
"""

import numpy as np

cimport cython
from libc.math cimport INFINITY
from libc.stdlib cimport free

from kmedian._kernels.runtime.column cimport cost_at
from kmedian._kernels.runtime.heap cimport pop, push

# Stands for radius 0. It is a power of two, so sums of it count customers exactly.
NO_RADIUS = 2.0 ** -1000


@cython.final
cdef class CappedCost:
    """The open centers and the radius, which only rises. A slot of weight 0 takes no part.

    `paid` is known up to `reach`, and infinite beyond.
    """

    def __init__(self, NearLists lists, floors, weights, Py_ssize_t k):
        active = weights > 0
        self.lists, self.k, self.n = lists, k, np.count_nonzero(active)
        self.width = lists.source.width
        # A block's paid, floors and weights lie together, for one cache miss instead of three.
        fields = np.where(active, INFINITY, 0.0), floors, np.where(active, weights, 1.0)
        self._records_array = np.stack([field.reshape(-1, self.width) for field in fields], axis=1)
        self.plain = not floors.any() and (fields[2] == 1).all()
        self.records = self._records_array.ravel()
        self._best_paid = self._best_array = fields[0]
        self.opened = self._opened_array = np.empty(lists.source.n_centers, np.int32)
        self.is_open = np.zeros(lists.source.n_centers, np.uint8)
        self._changed = np.empty(len(weights), np.int32)
        self._has_changed = np.zeros(len(weights), np.uint8)
        self.radius = NO_RADIUS
        self.lambda_per_radius = (1 - 2.0 * k / self.n) * (2 * k + 1)
        self.now = Split(0, self.n)

    def __dealloc__(self):
        free(self._pending.entries)

    @property
    def centers(self):
        """The open centers, in the order of opening."""
        return self._opened_array[:self.n_open]

    @property
    def paid(self):
        return self._records_array[:, 0].flatten()

    @property
    def best_prices(self):
        """The normalized prices min(radius, paid) of the best dual solution so far."""
        return np.minimum(self._best_array, self.best_radius)

    @property
    def n_uncovered(self):
        """How many customers pay more than the radius."""
        return self.now.uncovered

    @property
    def lam(self):
        """The paper's lambda, in normalized costs."""
        return self.radius * self.lambda_per_radius if self.radius > NO_RADIUS else 0.0

    def extend(self, double reach):
        """Learn `paid` up to `reach`. The lists must cover the lesser of the two."""
        self.reach = reach
        self.lists.sweep(self.centers, visit_open, <void*>self, False)

    cdef double* record(self, Py_ssize_t slot) noexcept nogil:
        """A slot's paid; its floor and weight follow at steps of `width`."""
        return &self.records[3 * slot if self.width == 1 else 3 * (slot & ~7) + (slot & 7)]

    cpdef bint is_below_one(self) noexcept nogil:
        """Whether the capped cost is below 1, which ends the first phase."""
        cdef double room = 2 * self.k + 1 - self.now.uncovered
        return room > 0 and self.now.covered < room * self.radius

    cpdef double next_target(self) noexcept nogil:
        """The paper's tau, times 2k + 1."""
        cdef double k = self.k, n = self.n
        cdef double value = self.now.covered / self.radius + self.now.uncovered
        return ((k - 1) * value + (n - 2 * k) * (2 * k + 1) / n) / k

    cdef Split split_at(self, double radius) noexcept nogil:
        """The capped sum at a radius between the present one and `reach`."""
        cdef Split split = self.now
        self._add_pending(0, radius, &split)
        return split

    cdef void _add_pending(self, Py_ssize_t at, double radius, Split* split) noexcept nogil:
        if at >= self._pending.count or self._pending.entries[at].key > radius:
            return
        if self._pending.entries[at].key == self.record(self._pending.entries[at].item)[0]:
            split.covered += self._pending.entries[at].key
            split.uncovered -= 1
        self._add_pending(2 * at + 1, radius, split)
        self._add_pending(2 * at + 2, radius, split)

    cdef Split split_with(self, const Column* column, double radius) noexcept nogil:
        """`split_at`, were this center open too: the paper's c'(i) and u(i)."""
        cdef Split split = self.split_at(radius)
        cdef Py_ssize_t t, lane, width = self.width
        cdef const double* record
        cdef double cost
        for t in range(column.count):
            for lane in range(width):
                record = &self.records[3 * width * column.blocks[t] + lane]
                cost = (cost_at(column, t * width + lane) - record[width]) * record[2 * width]
                if cost < record[0] and cost < radius:
                    split.covered += cost - record[0] if record[0] <= radius else cost
                    split.uncovered -= record[0] > radius
        return split

    cpdef void raise_to(self, double radius) noexcept nogil:
        self.now, self.radius = self.split_at(radius), radius
        while self._pending.count and self._pending.entries[0].key <= radius:
            pop(&self._pending)

    cdef void note_prices(self, double largest_gain) noexcept nogil:
        """Keep the present prices if their dual solution is the best so far (Young, section 6)."""
        cdef double value = (
            self.now.covered + self.radius * self.now.uncovered - self.k * largest_gain
        )
        cdef Py_ssize_t c
        if value > self.best_value:
            self.best_value, self.best_radius = value, self.radius
            for c in range(self._n_changed):
                self._best_paid[self._changed[c]] = self.record(self._changed[c])[0]
                self._has_changed[self._changed[c]] = False
            self._n_changed = 0

    cpdef int open(self, int32_t center) except -1 nogil:
        if not self.is_open[center]:
            self.is_open[center], self.opened[self.n_open] = True, center
            self.n_open += 1
        if self.serve(self.lists.column(center)) < 0:
            with gil:
                raise MemoryError
        return 0

    cdef int serve(self, const Column* column) noexcept nogil:
        cdef Py_ssize_t t, lane, slot, width = self.width
        cdef double* record
        cdef double cost
        for t in range(column.count):
            for lane in range(width):
                record = &self.records[3 * width * column.blocks[t] + lane]
                cost = (cost_at(column, t * width + lane) - record[width]) * record[2 * width]
                if not cost < min(record[0], self.reach):
                    continue
                slot = width * column.blocks[t] + lane
                if record[0] <= self.radius:
                    self.now.covered += cost - record[0]
                elif cost <= self.radius:
                    self.now.covered += cost
                    self.now.uncovered -= 1
                elif push(&self._pending, cost, <int32_t>slot) < 0:
                    return -1
                record[0] = cost
                if not self._has_changed[slot]:
                    self._has_changed[slot], self._changed[self._n_changed] = True, <int32_t>slot
                    self._n_changed += 1
        return 0


cdef int visit_open(void* state, Py_ssize_t _position, const Column* column) noexcept nogil:
    return (<CappedCost>state).serve(column)
