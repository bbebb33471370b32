"""The dual bound, smoothed so that a quasi-Newton method can raise it.

The sum of the k largest gains g becomes the maximum of x.g - proximal / 2 * |x - anchor|**2 over
LP values 0 <= x <= 1 that sum to k, and each corner of max(0, price - cost) is rounded. A
customer's cap acts as a center that is always open, so prices need no bounds.
"""

from libc.math cimport INFINITY, fabs

from kmedian._kernels.vector.loops cimport Loops
from kmedian._kernels.vector.simd cimport vector_loops

cdef const Loops* loops = vector_loops()


cdef class Dual(Arena):
    """What all such duals have: n prices, and LP values for `size` centers, at most `room`.

    The values sum to k, and lie between `least` and `most`. Any `charges` come off the gains. With
    `sizes`, values times sizes sum to at most k. With `give`, the sum may be off k, by that much
    for each unit of the level.
    """

    cdef int allocate(self, ThreadPool pool, Py_ssize_t n, Py_ssize_t room) except -1:
        cdef float* vectors = <float*>self.take(6 * n, sizeof(float))
        cdef double* values = <double*>self.take(4 * room, sizeof(double))
        self.pool, self.n, self.size, self.most, self.level = pool, n, room, 1, -INFINITY
        self.corners = Corners(vectors, vectors + n, vectors + 2 * n)
        self.caps, self.served, self.roots = vectors + 3 * n, vectors + 4 * n, vectors + 5 * n
        self.values, self.anchor = values, values + room
        self.gains, self.least = values + 2 * room, values + 3 * room
        self.support = <int32_t*>self.take(room + 1, sizeof(int32_t))
        return 0

    cdef double evaluate(self) except? -1 nogil:
        """The value, up to a constant. Its slope in a customer's price is 1 - `served`."""
        return 0

    cdef double project(self) noexcept nogil:
        """Find the level at which clip(anchor + (gain - level * size) / proximal) sums to k."""
        cdef Py_ssize_t i, size = self.size
        cdef double* gains = self.gains
        cdef double* values = self.values
        cdef const double* anchor = self.anchor
        cdef double x, total = 0, slope, value = 0, reach = self.most * self.proximal
        cdef double low = -2 * reach, high = 0, level = self.level
        cdef int _attempt
        if self.charges != NULL:
            for i in range(size):
                gains[i] -= self.charges[i]
                low = min(low, gains[i] - 2 * reach)
        if self.sizes != NULL:
            low = self.level = 0
            if self._clip(0, &slope) > 0:
                for i in range(size):
                    high = max(high, (gains[i] + reach) / max(self.sizes[i], 1e-6))
        else:
            for i in range(size):
                high = max(high, gains[i] + reach)
            if self.give:  # forced centers may keep the sum above k at any level
                high = max(high, size / self.give)
        for _attempt in range(100 if low < high else 0):
            if not low < level < high:
                level = (low + high) / 2
            total, self.level = self._clip(level, &slope), level
            if fabs(total) < 1e-7:
                break
            low, high = (level, high) if total > 0 else (low, level)
            level = level + total * self.proximal / slope if slope else high
        self.n_support = 0
        for i in range(size):
            x = values[i] - anchor[i]
            value += values[i] * gains[i] - 0.5 * self.proximal * x * x
            self.support[self.n_support] = <int32_t>i
            self.n_support += values[i] > 0
        self.support[self.n_support] = <int32_t>size  # an empty column, to look ahead to
        return value - self.level * (total + 0.5 * self.level * self.give)

    cdef double _clip(self, double level, double* slope) noexcept nogil:
        """Set the values at this level. Return their excess, and how fast the level moves it."""
        cdef Py_ssize_t i, free = 0
        cdef const double* gains = self.gains
        cdef const double* anchor = self.anchor
        cdef const double* least = self.least
        cdef double* values = self.values
        cdef double x, total = -self.k, rate = 1 / self.proximal, most = self.most, squares = 0
        if self.sizes == NULL:
            total += loops.clip(
                anchor, gains, least, most, level, rate, self.size & -8, values, &squares
            )
            for i in range(self.size & -8, self.size):
                x = anchor[i] + (gains[i] - level) * rate
                free += (x > least[i]) & (x < most)
                values[i] = min(max(x, least[i]), most)
                total += values[i]
        else:
            for i in range(self.size):
                x = anchor[i] + (gains[i] - level * self.sizes[i]) * rate
                squares += ((x > least[i]) & (x < most)) * self.sizes[i] * self.sizes[i]
                values[i] = min(max(x, least[i]), most)
                total += values[i] * self.sizes[i]
        slope[0] = free + squares + self.give * self.proximal
        return total - level * self.give
