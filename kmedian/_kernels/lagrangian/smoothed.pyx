"""The dual bound of a core, smoothed so that a quasi-Newton method can raise it.

The sum of the k largest gains g becomes the maximum of x.g - proximal / 2 * |x - anchor|**2 over
LP values 0 <= x <= 1 that sum to k, and each corner of max(0, price - cost) is rounded. A
customer's cap acts as a center that is always open, so prices need no bounds.
"""

import numpy as np

from libc.math cimport INFINITY, fabs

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


cdef class SmoothedDual:
    """`values` is the anchor, and is overwritten with the best LP values at each evaluation.

    The values sum to k, and none passes `most`.
    """

    def __init__(
        self, Core core, prices, widths, caps, values, double k, double proximal, double most=1
    ):
        self._most, self._charges, self._sizes = most, None, None
        cdef Py_ssize_t n = len(prices)
        cdef float[::1] space = np.empty(5 * n + 8, np.float32)
        cdef Py_ssize_t skip = (32 - <size_t>&space[0] % 32) // 4  # so that no tile spans two lines
        vectors = space.base[skip:skip + 5 * n].reshape(5, n)
        vectors[0], vectors[1], vectors[3] = prices + widths / 2, widths, caps
        np.reciprocal(vectors[1], out=vectors[2])
        self.core, self._vectors, self.k, self.proximal = core, vectors, k, proximal
        self.corners = Corners(&self._vectors[0, 0], &self._vectors[1, 0], &self._vectors[2, 0])
        self.caps, self.served = &self._vectors[3, 0], &self._vectors[4, 0]
        self.values, self._anchor, self._gains = values, values.copy(), np.empty(core.size)
        self._support = np.empty(core.size + 1, np.int32)
        self._sums = np.empty((len(prices) + SLOT_CHUNK - 1) // SLOT_CHUNK)
        self.shared = core.tiles >= SHARED_TILES and core.pool.size > 1
        self._draw_chunks = core.pool.size if self.shared else 1  # each cut costs a search
        self.level = -INFINITY
        self._least = np.zeros(core.size)

    def charge(self, charges, sizes, double give):
        """Take any `charges` off the gains. With `sizes`, values times sizes sum to at most k.

        With `give`, the sum may be off k, by that much for each unit of the level.
        """
        self._charges, self._sizes, self._give = charges, sizes, give

    def limit(self, demands, capacities):
        """Have each center draw no more demand than its capacity, by charging a rent on it."""
        self._demands, self._capacities, self._is_limited = demands, capacities, True
        self._rents = np.zeros(self.core.size)

    def restrict(self, forced, balls, CutTerms cuts):
        """Keep the `forced` centers open, and at least one center in each row of `balls`.

        A ball is a customer that only its centers serve, at no cost. Its price, width and cap
        follow those of the core's slots, and those of the `cuts`, if any, follow the balls'.
        """
        self._cuts = cuts
        self._least = forced.astype(np.float64)
        self._members = np.flatnonzero(balls).astype(np.int64)
        self._n_members = self._members.shape[0]

    @property
    def prices(self):
        """The present prices, at the middle of their corners."""
        vectors = np.asarray(self._vectors)
        return vectors[0].astype(np.float64) - vectors[1] / 2

    cdef double evaluate(self) except? -1 nogil:
        """The value, up to a constant. Its slope in a customer's price is 1 - `served`."""
        cdef Py_ssize_t chunk
        cdef double value = 0
        self.core.pool.run(charge_caps, <void*>self, self._sums.shape[0], self.shared)
        self.core.pool.run(
            scan_gains, <void*>self, (self.core.size + CENTER_CHUNK - 1) // CENTER_CHUNK,
            self.shared,
        )
        for chunk in range(self._sums.shape[0]):
            value += self._sums[chunk]
        self._pay_balls(False)
        if self._cuts is not None:
            value -= self._cuts.charge(&self.corners, &self._gains[0])
        value -= self._project()
        if self._cuts is not None:
            self._cuts.draw(&self.corners, &self.values[0], self.served)
        self._pay_balls(True)
        self.core.pool.run(draw_values, <void*>self, self._draw_chunks, self.shared)
        self.core.pool.edges += self.core.tiles * self.core.width
        return value

    cdef double _rented_gain(self, Py_ssize_t i) noexcept nogil:
        cdef double needed = -INFINITY
        if not (self._anchor[i] or self.values[i] or self._least[i] or self._n_members):
            needed = self.level * (1 if self._sizes is None else self._sizes[i]) - self.proximal / 4
            needed += 0 if self._charges is None else self._charges[i]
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
                self._gains[center] += bend * self.corners.inverses[j] * (over - 0.5 * bend)

    cdef double _project(self) noexcept nogil:
        """Find the level at which clip(anchor + (gain - level * size) / proximal) sums to k."""
        cdef Py_ssize_t i, size = self.core.size
        cdef double* gains = &self._gains[0]
        cdef double* values = &self.values[0]
        cdef const double* anchor = &self._anchor[0]
        cdef double x, total = 0, slope, value = 0, reach = self._most * self.proximal
        cdef double low = -2 * reach, high = 0, level = self.level
        cdef int _attempt
        if self._charges is not None:
            for i in range(size):
                gains[i] -= self._charges[i]
                low = min(low, gains[i] - 2 * reach)
        if self._sizes is not None:
            low = self.level = 0
            if self._clip(0, &slope) > 0:
                for i in range(size):
                    high = max(high, (gains[i] + reach) / max(self._sizes[i], 1e-6))
        else:
            for i in range(size):
                high = max(high, gains[i] + reach)
            if self._give:  # forced centers may keep the sum above k at any level
                high = max(high, size / self._give)
        for _attempt in range(100 if low < high else 0):
            if not low < level < high:
                level = (low + high) / 2
            total, self.level = self._clip(level, &slope), level
            if fabs(total) < 1e-7:
                break
            low, high = (level, high) if total > 0 else (low, level)
            level = level + total * self.proximal / slope if slope else high
        self._n_support = 0
        for i in range(size):
            x = values[i] - anchor[i]
            value += values[i] * gains[i] - 0.5 * self.proximal * x * x
            self._support[self._n_support] = <int32_t>i
            self._n_support += values[i] > 0
        self._support[self._n_support] = <int32_t>size  # an empty column, to look ahead to
        return value - self.level * (total + 0.5 * self.level * self._give)

    cdef double _clip(self, double level, double* slope) noexcept nogil:
        """Set the values at this level. Return their excess, and how fast the level moves it."""
        cdef Py_ssize_t i, free = 0
        cdef const double* gains = &self._gains[0]
        cdef const double* anchor = &self._anchor[0]
        cdef const double* least = &self._least[0]
        cdef double* values = &self.values[0]
        cdef double x, total = -self.k, rate = 1 / self.proximal, most = self._most, squares = 0
        if self._sizes is None:
            for i in range(self.core.size):
                x = anchor[i] + (gains[i] - level) * rate
                free += (x > least[i]) & (x < most)
                values[i] = min(max(x, least[i]), most)
                total += values[i]
        else:
            for i in range(self.core.size):
                x = anchor[i] + (gains[i] - level * self._sizes[i]) * rate
                squares += ((x > least[i]) & (x < most)) * self._sizes[i] * self._sizes[i]
                values[i] = min(max(x, least[i]), most)
                total += values[i] * self._sizes[i]
        slope[0] = free + squares + self._give * self.proximal
        return total - level * self._give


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
        min(first + SLOT_CHUNK, (<SmoothedDual>dual)._vectors.shape[1]),
        (<SmoothedDual>dual).served,
    )
    return 0


cdef int scan_gains(void* dual, Py_ssize_t chunk, int _worker) noexcept nogil:
    cdef Py_ssize_t i, first = chunk * CENTER_CHUNK
    for i in range(first, min(first + CENTER_CHUNK, (<SmoothedDual>dual).core.size)):
        if (<SmoothedDual>dual).core.tiles >= UNCACHED_TILES:
            foresee((<SmoothedDual>dual).core.columns + i + 1)
        if (<SmoothedDual>dual)._is_limited:
            (<SmoothedDual>dual)._gains[i] = (<SmoothedDual>dual)._rented_gain(i)
            continue
        (<SmoothedDual>dual)._gains[i] = loops.smooth_gain(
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
    for s in range((<SmoothedDual>dual)._n_support):
        i = (<SmoothedDual>dual)._support[s]
        column = (<SmoothedDual>dual).core.columns + i
        span = &(<SmoothedDual>dual).core.spans[i, 0]
        if span[0] < end and span[2] >= first:
            if (<SmoothedDual>dual).core.tiles >= UNCACHED_TILES:
                foresee((<SmoothedDual>dual).core.columns + (<SmoothedDual>dual)._support[s + 1])
            low = tiles_before(column, first) if span[0] < first else 0
            high = tiles_before(column, end) if span[2] >= end else column.count
            value = <float>(<SmoothedDual>dual).values[i]
            if (<SmoothedDual>dual)._is_limited:
                demands = &(<SmoothedDual>dual)._demands[0]
                rent = <float>(<SmoothedDual>dual)._rents[i]
            loops.draw(column, corners, demands, rent, value, low, high, served)
    return 0
