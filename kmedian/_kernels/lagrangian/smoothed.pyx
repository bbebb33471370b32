"""The smoothed dual of a core, with any capacities, balls and cuts."""

import numpy as np

from libc.math cimport INFINITY, sqrtf
from libc.stdint cimport uint8_t

from kmedian._kernels.lagrangian.lbfgs cimport maximize
from kmedian._kernels.runtime.column cimport Column, tiles_before
from kmedian._kernels.vector.loops cimport Loops
from kmedian._kernels.runtime.machine cimport prefetch
from kmedian._kernels.vector.simd cimport vector_loops

cdef const Loops* loops = vector_loops()

cdef enum:
    CENTER_CHUNK = 64
    SLOT_CHUNK = 4096
    UNCACHED_TILES = 100000
    SHARED_TILES = 40000  # a smaller core is scanned before threads have passed on the job


cdef class SmoothedDual(Dual):
    """`values` is the anchor. The values sum to k, and none passes `most`."""

    def __init__(
        self, Core core, const double[::1] prices, const double[::1] widths,
        const double[::1] caps, const double[::1] values, double k, double proximal, double most=1,
    ):
        cdef Py_ssize_t j, n = prices.shape[0]
        self.allocate(core.pool, n, core.size)
        for j in range(n):
            self.corners.prices[j] = <float>(prices[j] + widths[j] / 2)
            self.corners.widths[j], self.caps[j] = <float>widths[j], <float>caps[j]
            self.corners.inverses[j] = 1 / self.corners.widths[j]
        for j in range(core.size):
            self.values[j] = self.anchor[j] = values[j]
        self.core, self.k, self.proximal, self.most = core, k, proximal, most
        self._sum_chunks = (n + SLOT_CHUNK - 1) // SLOT_CHUNK
        self._sums = <double*>self.take(self._sum_chunks, sizeof(double))
        self.shared = core.tiles >= SHARED_TILES and core.pool.size > 1
        self._draw_chunks = core.pool.size if self.shared else 1  # each cut costs a search

    def charge(self, const double[::1] charges, const double[::1] sizes, double give):
        """Set the terms of the rule, as `Dual` has them. Either array may be None."""
        self._terms, self.give = (charges, sizes), give
        if charges is not None:
            self.charges = &charges[0]
        if sizes is not None:
            self.sizes = &sizes[0]

    def limit(self, demands, capacities):
        """Have each center draw no more demand than its capacity, by charging a rent on it."""
        self._demands, self._capacities, self._is_limited = demands, capacities, True
        self._rents = np.zeros(self.core.size)

    def read(self, CoreTable table):
        """Read the costs from a table of this core or a larger one, if that is fine enough."""
        if table.prepare(self, self.core.centers):
            self._table = table

    def restrict(self, const uint8_t[:] forced, balls, CutTerms cuts):
        """Keep the `forced` centers open, and at least one center in each row of `balls`.

        A ball is a customer that only its centers serve, at no cost. Its price, width and cap
        follow those of the core's slots, and those of the `cuts`, if any, follow the balls'.
        """
        cdef Py_ssize_t i
        self._cuts = cuts
        for i in range(self.size):
            self.least[i] = forced[i]
        self._members = np.flatnonzero(balls).astype(np.int64)
        self._n_members = self._members.shape[0]

    def maximize(self, const double[::1] scales, double rate, int evaluations):
        """Move the prices uphill, at first by rate * scale * slope. Return them and the values.

        A price is the middle of its corner, and at least 0. One that has overflowed is NaN.
        """
        cdef Py_ssize_t j
        cdef double price
        found = np.empty(self.n), np.empty(self.size)
        cdef double[::1] prices = found[0], values = found[1]
        with nogil:
            for j in range(self.n):
                self.roots[j] = sqrtf(<float>scales[j])
            maximize(self, rate, evaluations)
            for j in range(self.n):
                price = <double>self.corners.prices[j] - self.corners.widths[j] / 2
                prices[j] = price - price + max(price, 0.0)
            for j in range(self.size):
                values[j] = self.values[j]
        return found

    cdef double evaluate(self) except? -1 nogil:
        cdef Py_ssize_t chunk
        cdef double value = 0
        if self._table is not None:
            self._table.set_prices(self)
        self.core.pool.run(charge_caps, <void*>self, self._sum_chunks, self.shared)
        self.core.pool.run(
            scan_gains, <void*>self, (self.core.size + CENTER_CHUNK - 1) // CENTER_CHUNK,
            self.shared,
        )
        for chunk in range(self._sum_chunks):
            value += self._sums[chunk]
        self._pay_balls(False)
        if self._cuts is not None:
            value -= self._cuts.charge(&self.corners, self.gains)
        value -= self.project()
        if self._cuts is not None:
            self._cuts.draw(&self.corners, self.values, self.served)
        self._pay_balls(True)
        self.core.pool.run(draw_values, <void*>self, self._draw_chunks, self.shared)
        self.core.pool.edges += self.core.tiles * self.core.width
        return value

    cdef double _rented_gain(self, Py_ssize_t i) noexcept nogil:
        cdef double needed = -INFINITY
        if not (self.anchor[i] or self.values[i] or self.least[i] or self._n_members):
            needed = self.level * (1 if self.sizes == NULL else self.sizes[i]) - self.proximal / 4
            needed += 0 if self.charges == NULL else self.charges[i]
        return loops.rented_gain(
            self.core.columns + i, &self.corners, &self._demands[0], self._capacities[i],
            &self._rents[i], needed,
        )

    cdef void _pay_balls(self, bint drawing) noexcept nogil:
        """Add the balls' part of the gains or, if `drawing`, the values that serve them."""
        cdef Py_ssize_t m, center, first = 0, j = self.core.n_slots
        cdef float over, bend
        for m in range(self._n_members):
            while self._members[m] >= first + self.core.size:
                first, j = first + self.core.size, j + 1
            center, over = self._members[m] - first, max(self.corners.prices[j], <float>0)
            bend = min(over, self.corners.widths[j])
            if drawing:
                self.served[j] += <float>self.values[center] * bend * self.corners.inverses[j]
            else:
                self.gains[center] += bend * self.corners.inverses[j] * (over - 0.5 * bend)


cdef inline void foresee(const Column* column) noexcept nogil:
    """Start to fetch the head of a column. The processor foresees the rest."""
    cdef int line
    for line in range(12):
        prefetch(column.costs + 64 * line)
    for line in range(4):
        prefetch(column.blocks + 16 * line)


cdef int charge_caps(void* dual, Py_ssize_t chunk, int _worker) noexcept nogil:
    cdef Py_ssize_t first = chunk * SLOT_CHUNK
    (<SmoothedDual>dual)._sums[chunk] = loops.charge_caps(
        &(<SmoothedDual>dual).corners, (<SmoothedDual>dual).caps, first,
        min(first + SLOT_CHUNK, (<SmoothedDual>dual).n),
        (<SmoothedDual>dual).served,
    )
    return 0


cdef int scan_gains(void* dual, Py_ssize_t chunk, int _worker) noexcept nogil:
    cdef Py_ssize_t i, first = chunk * CENTER_CHUNK
    cdef Py_ssize_t end = min(first + CENTER_CHUNK, (<SmoothedDual>dual).core.size)
    if (<SmoothedDual>dual)._table is not None:
        (<SmoothedDual>dual)._table.gains(<Dual>dual, first, end)
        return 0
    for i in range(first, end):
        if (<SmoothedDual>dual).core.tiles >= UNCACHED_TILES:
            foresee((<SmoothedDual>dual).core.columns + i + 1)
        if (<SmoothedDual>dual)._is_limited:
            (<SmoothedDual>dual).gains[i] = (<SmoothedDual>dual)._rented_gain(i)
            continue
        (<SmoothedDual>dual).gains[i] = loops.smooth_gain(
            (<SmoothedDual>dual).core.columns + i, &(<SmoothedDual>dual).corners
        )
    return 0


cdef int draw_values(void* dual, Py_ssize_t chunk, int _worker) noexcept nogil:
    """A chunk is a range of blocks. Each meets the centers in the same order, however cut."""
    cdef Py_ssize_t s, i, chunks = (<SmoothedDual>dual)._draw_chunks
    cdef Py_ssize_t blocks = (<SmoothedDual>dual).core.n_slots // (<SmoothedDual>dual).core.width
    cdef Py_ssize_t first = blocks * chunk // chunks, end = blocks * (chunk + 1) // chunks
    cdef const Column* column
    cdef const int32_t* span
    cdef const Corners* corners = &(<SmoothedDual>dual).corners
    cdef float* served = (<SmoothedDual>dual).served
    cdef const float* demands = NULL
    cdef float value, rent = 0
    cdef Py_ssize_t low, high
    if (<SmoothedDual>dual)._table is not None:
        (<SmoothedDual>dual)._table.draw(<Dual>dual, chunk, chunks)
        return 0
    for s in range((<SmoothedDual>dual).n_support):
        i = (<SmoothedDual>dual).support[s]
        column = (<SmoothedDual>dual).core.columns + i
        span = &(<SmoothedDual>dual).core.spans[i, 0]
        if span[0] < end and span[2] >= first:
            if (<SmoothedDual>dual).core.tiles >= UNCACHED_TILES:
                foresee((<SmoothedDual>dual).core.columns + (<SmoothedDual>dual).support[s + 1])
            low = tiles_before(column, first) if span[0] < first else 0
            high = tiles_before(column, end) if span[2] >= end else column.count
            value = <float>(<SmoothedDual>dual).values[i]
            if (<SmoothedDual>dual)._is_limited:
                demands = &(<SmoothedDual>dual)._demands[0]
                rent = <float>(<SmoothedDual>dual)._rents[i]
            loops.draw(column, corners, demands, rent, value, low, high, served)
    return 0
