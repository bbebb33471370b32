"""A first solution on the true costs, which shows what range of costs a table must resolve."""

import numpy as np

from libc.math cimport INFINITY

from kmedian._kernels.runtime.draws cimport draw_below
from kmedian._kernels.vector.shorts cimport cost_of


cdef class Seeds(Arena):
    """`start`, filled up by drawing rows in proportion to what they pay, as in k-means++.

    Each draw doubles the centers, until there are k or, without a k, until they no longer pay.
    `start` holds distinct candidates, and no more than k.
    """

    def __init__(self, DenseModel model, const int32_t[::1] start, uint64_t seed):
        cdef Py_ssize_t j, before, most = model.k or model.n_candidates
        cdef double last = INFINITY
        self.model, self.random, self.count = model, seed, start.shape[0]
        self.centers = <int32_t*>self.take(most + model.n, sizeof(int32_t))
        self.first = <double*>self.take(3 * model.n, sizeof(double))
        self.second, self._totals = self.first + model.n, self.first + 2 * model.n
        self.owner = self.centers + most
        self._is_taken = <uint8_t*>self.take(model.matrix.n_centers, 1)
        with nogil:
            for j in range(model.n):
                self.first[j], self.second[j], self.owner[j] = INFINITY, INFINITY, -1
                self._weight += model.weights[j]
            for j in range(self.count):
                self.centers[j], self._is_taken[start[j]] = start[j], True
            self._offer(0)
            while self.count < most and (model.k or not start.shape[0]):
                if not model.k and last <= self.cost < INFINITY:
                    break
                before, last = self.count, self.cost
                self._draw(min(max(self.count, 1), most - self.count))
                self._offer(before)
                model.pool.poll()

    cdef void _offer(self, Py_ssize_t start) noexcept nogil:
        """Offer the centers from this one on to every row, and add up the cost."""
        cdef Py_ssize_t c, j, band, n = self.model.n
        cdef double cost
        # A band of rows stays in the cache, whichever way the matrix lies.
        for band in range(0, n, 32):
            for c in range(start, self.count):
                for j in range(band, min(band + 32, n)):
                    cost = cost_of(&self.model.matrix, j, self.centers[c])
                    if cost <= self.second[j]:
                        if cost < self.first[j] or (
                            cost == self.first[j] and self.centers[c] < self.owner[j]
                        ):
                            self.owner[j] = self.centers[c]
                        self.second[j] = max(cost, self.first[j])
                        self.first[j] = min(cost, self.first[j])
        self.model.pool.edges += n * (self.count - start)
        self.cost = 0
        for j in range(n):
            self.cost += self.model.weights[j] * paid(self, self.first, j)
            self._totals[j] = self.cost
        for c in range(self.count):
            self.cost += self.model.charges[self.centers[c]]

    cdef void _draw(self, Py_ssize_t count) noexcept nogil:
        """Open the cheapest centers of so many rows, one from each equal part of the total."""
        cdef Py_ssize_t draw, j, n = self.model.n
        cdef double total = 0, share
        if self.cost == INFINITY:  # those that nothing serves come first
            for j in range(n):
                total += self.model.weights[j] * (paid(self, self.first, j) == INFINITY)
                self._totals[j] = total
        j = 0
        for draw in range(count):
            share = (draw + draw_below(&self.random, 1 << 20) / 2.0 ** 20) / count
            while j < n - 1 and self._totals[j] <= share * self._totals[n - 1]:
                j += 1
            self.centers[self.count] = self._cheapest(j)
            self._is_taken[self.centers[self.count]] = True
            self.count += 1

    cdef int32_t _cheapest(self, Py_ssize_t row) noexcept nogil:
        """The closed candidate that is best for a typical cluster's weight at this row."""
        cdef Py_ssize_t c
        cdef int32_t center, best = -1
        cdef double cost, least = INFINITY, rate = (self.count + 1) / max(self._weight, 1e-300)
        if row < self.model.matrix.n_centers and self.model.is_free[row]:
            cost = cost_of(&self.model.matrix, row, row) + self.model.charges[row]
            if cost == self.model.floors[row] and not self._is_taken[row]:
                return <int32_t>row
        for c in range(self.model.n_candidates):
            center = self.model.candidates[c]
            cost = cost_of(&self.model.matrix, row, center) + rate * self.model.charges[center]
            if (cost < least or best < 0) and not self._is_taken[center]:
                best, least = center, cost
        return best

    def solution(self):
        """The ascending centers, and by slot the cheapest of them and its cost."""
        return by_slot(self.model, self.centers, self.count, self.owner)

    def ranges(self, double reach, double most=INFINITY):
        """For each row, `reach` times about the most that its price will be above its floor.

        That is what it pays now and its share of a center's gain, unless a second center is near.
        No row need be resolved beyond paying `most`, the cost of some solution, all by itself.
        """
        cdef DenseModel model = self.model
        cdef Py_ssize_t j, payers = 0, size = model.matrix.n_centers + 1
        cdef double* weights = <double*>self.take(2 * size, sizeof(double)) + 1
        cdef double* totals = weights + size
        cdef double share, mean, gain
        result = np.zeros(model.n)
        cdef double[::1] ranges = result
        for j in range(model.n):
            weights[self.owner[j]] += model.weights[j]
            totals[self.owner[j]] += model.weights[j] * paid(self, self.first, j)
            payers += paid(self, self.first, j) > 0
        gain = self.cost / max(min(self.count, payers), 1)
        for j in range(model.n):
            if model.weights[j]:
                share = gain / weights[self.owner[j]]
                mean = max(totals[self.owner[j]] / weights[self.owner[j]], share)
                ranges[j] = min(
                    paid(self, self.first, j) + 2 * mean, paid(self, self.second, j) + mean / 2
                )
                ranges[j] = min(reach * ranges[j], most / model.weights[j], model.rooms[j], 1e300)
        return result


cdef inline double paid(Seeds seeds, const double* costs, Py_ssize_t j) noexcept nogil:
    """A row's cost above its floor, up to its cap."""
    if not seeds.model.weights[j]:
        return 0
    return min(costs[j] - seeds.model.floors[j], seeds.model.rooms[j])


cdef tuple by_slot(
    DenseModel model, const int32_t* centers, Py_ssize_t count, const int32_t* owner
):
    """The centers in order, and for each slot with a weight its row's owner and their cost."""
    arrays = np.empty(count, np.int32), np.empty(model.n_slots, np.int32), np.empty(model.n_slots)
    cdef int32_t[::1] ascending = arrays[0], owners = arrays[1]
    cdef double[::1] costs = arrays[2]
    cdef Py_ssize_t j
    for j in range(count):
        ascending[j] = centers[j]
    arrays[0].sort()
    for j in range(model.n_slots):
        owners[j], costs[j] = -1, INFINITY
    for j in range(model.n):
        if model.weights[j] and owner[j] >= 0:
            owners[model.slots[j]] = owner[j]
            costs[model.slots[j]] = cost_of(&model.matrix, j, owner[j])
    return arrays
