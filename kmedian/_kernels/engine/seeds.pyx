"""A first solution on the true costs, which shows what range of costs a table must resolve."""

import numpy as np

from libc.math cimport INFINITY
from libc.string cimport memset

from kmedian._kernels.costs.dense_model cimport true_cost
from kmedian._kernels.runtime.draws cimport draw_below
from kmedian._kernels.runtime.machine cimport prefetch
from kmedian._kernels.vector.loops cimport Matrix
from kmedian._kernels.vector.shorts cimport cost_of

from kmedian._kernels.pairs.nearest import offer_nearest

cdef enum:
    CHUNK = 1024         # rows that a thread takes at a time
    SHARED_COSTS = 8000  # fewer are read before threads have passed on the job
    PIVOTS = 256         # centers by which all others are put in order


cdef class Seeds(Arena):
    """`start`, filled up by drawing rows in proportion to what they pay, as in k-means++.

    Each draw doubles the centers, until there are k or, without a k, until they no longer pay.
    `start` holds distinct candidates, and no more than k.
    """

    def __init__(self, DenseModel model, const int32_t[::1] start, uint64_t seed):
        cdef Py_ssize_t j, before, most = model.k or model.n_candidates
        cdef double last = INFINITY
        self.model, self.random, self.count = model, seed, start.shape[0]
        self.centers = <int32_t*>self.take(most + 2 * model.n, sizeof(int32_t))
        self.first = <double*>self.take(3 * model.n, sizeof(double))
        self.second, self._totals = self.first + model.n, self.first + 2 * model.n
        self.owner, self._runner_up = self.centers + most, self.centers + most + model.n
        self._is_taken = <uint8_t*>self.take(model.matrix.n_centers, 1)
        with nogil:
            for j in range(model.n):
                self.first[j], self.second[j], self.owner[j] = INFINITY, INFINITY, -1
                self._runner_up[j] = -1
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

    cdef int _offer(self, Py_ssize_t start) except -1 nogil:
        """Offer the centers from this one on to every row, and add up the cost."""
        cdef Py_ssize_t c, j, n = self.model.n
        self._start = start
        if self.model.pairs is None:
            self.model.pool.run(
                offer_chunk, <void*>self, (n - 1) // CHUNK + 1,
                n * (self.count - start) >= SHARED_COSTS,
            )
            self.model.pool.edges += n * (self.count - start)
        elif start < self.count:
            with gil:
                self._offer_computed()
        self.cost = 0
        for j in range(n):
            self.cost += self.model.weights[j] * paid(self, self.first, j)
            self._totals[j] = self.cost
        for c in range(self.count):
            self.cost += self.model.charges[self.centers[c]]
        return 0

    cdef int _offer_computed(self) except -1:
        cdef Py_ssize_t n = self.model.n
        rows = np.arange(n, dtype=np.int32)
        offer_nearest(
            self.model.pairs, rows, rows, (<int32_t[:self.count]>self.centers)[self._start:],
            np.full(n, INFINITY), <double[:n]>self.first, <double[:n]>self.second,
            <int32_t[:n]>self.owner, <int32_t[:n]>self._runner_up, 2, self.model.pool,
        )
        return 0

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
            cost = true_cost(self.model, row, row) + self.model.charges[row]
            if cost == self.model.floors[row] and not self._is_taken[row]:
                return <int32_t>row
        for c in range(self.model.n_candidates):
            center = self.model.candidates[c]
            cost = true_cost(self.model, row, center) + rate * self.model.charges[center]
            if (cost < least or best < 0) and not self._is_taken[center]:
                best, least = center, cost
        return best

    def solution(self):
        """The ascending centers, and by slot the cheapest of them and its cost."""
        return by_slot(self.model, self.centers, self.count, self.owner)

    def grouped(self):
        """The model with alike rows together, so that a center's cheap entries lie in few bands.

        Rows go by their nearest center, and then by their second.
        """
        cdef Py_ssize_t n = self.model.n
        cdef Arena arena = Arena()
        cdef int32_t* ranks = <int32_t*>arena.take(self.model.matrix.n_centers + 1, 4) + 1
        cdef int32_t* rows = <int32_t*>arena.take(2 * n, sizeof(int32_t))
        cdef int32_t* spare = <int32_t*>arena.take(3 * self.count + 2, sizeof(int32_t))
        self._rank(ranks, spare)
        sort_by_rank(self.model.rows, n, self._runner_up, ranks, self.count, spare, rows + n)
        sort_by_rank(rows + n, n, self.owner, ranks, self.count, spare, rows)
        return self.model.in_order(rows)

    cdef void _rank(self, int32_t* ranks, int32_t* spare) noexcept nogil:
        """Number the centers from 1, each right after the earlier one that is nearest to it."""
        cdef Py_ssize_t j, c, other, nearest
        cdef int32_t* homes = spare
        cdef int32_t* following = spare + self.count
        cdef double cost, least
        for c in range(self.count):
            ranks[self.centers[c]], homes[c], following[c] = <int32_t>c, -1, -1
        for j in range(self.model.n):
            c = ranks[self.owner[j]]
            if self.owner[j] >= 0 and (homes[c] < 0 or self.first[j] < self.first[homes[c]]):
                homes[c] = <int32_t>j
        for c in range(1, self.count):
            nearest, least = 0, INFINITY
            for other in range(min(c, <Py_ssize_t>PIVOTS)):
                cost = true_cost(self.model, max(homes[c], 0), self.centers[other])
                nearest, least = (other, cost) if cost < least else (nearest, least)
            following[c], following[nearest] = following[nearest], <int32_t>c
        c = 0
        for j in range(self.count):
            ranks[self.centers[c]], c = <int32_t>j + 1, following[c]

    def ranges(self, double reach, double most=INFINITY):
        """For each row, `reach` times about the most that its price will be above its floor.

        That is what it pays now and its share of a center's gain, unless a second center is near.
        No row need be resolved beyond paying `most`, the cost of some solution, all by itself.
        """
        cdef DenseModel model = self.model
        cdef Py_ssize_t j, payers = 0, size = model.matrix.n_centers + 1
        cdef double* weights = <double*>self.take(2 * size, sizeof(double)) + 1
        cdef double* totals = weights + size
        cdef double share, mean, pays, gain = 0
        result = np.zeros(model.n)
        cdef double[::1] ranges = result
        for j in range(model.n):
            weights[self.owner[j]] += model.weights[j]
            pays = paid(self, self.first, j)
            totals[self.owner[j]] += model.weights[j] * pays
            payers, gain = payers + (pays > 0), max(gain, model.weights[j] * pays)
        gain = max(gain, self.cost / max(min(self.count, payers), 1))
        for j in range(model.n):
            if model.weights[j]:
                share = gain / weights[self.owner[j]]
                mean = max(totals[self.owner[j]] / weights[self.owner[j]], share)
                ranges[j] = min(
                    paid(self, self.first, j) + 2 * mean, paid(self, self.second, j) + mean / 2
                )
                ranges[j] = min(reach * ranges[j], most / model.weights[j], model.rooms[j], 1e300)
        return result


cdef int offer_chunk(void* seeds, Py_ssize_t chunk, int _worker) noexcept nogil:
    """Offer the new centers to some rows, in the order in which the costs lie."""
    cdef Matrix matrix = (<Seeds>seeds).model.matrix
    cdef Py_ssize_t c, j, first = chunk * CHUNK, end = min(first + CHUNK, (<Seeds>seeds).model.n)
    cdef Py_ssize_t count = (<Seeds>seeds).count - (<Seeds>seeds)._start
    cdef const int32_t* centers = (<Seeds>seeds).centers + (<Seeds>seeds)._start
    cdef const double* second = (<Seeds>seeds).second
    cdef const char* ahead = matrix.data + (1 + 32 // max(count, 1)) * matrix.row_stride
    cdef double cost
    if matrix.row_stride == matrix.itemsize:
        for c in range(count):
            for j in range(first, end):
                cost = cost_of(&matrix, j, centers[c])
                if cost <= second[j]:
                    serve(<Seeds>seeds, j, centers[c], cost)
        return 0
    for j in range(first, end):
        for c in range(count):
            prefetch(ahead + j * matrix.row_stride + centers[c] * matrix.column_stride)
            cost = cost_of(&matrix, j, centers[c])
            if cost <= second[j]:
                serve(<Seeds>seeds, j, centers[c], cost)
    return 0


cdef inline void serve(Seeds seeds, Py_ssize_t j, int32_t center, double cost) noexcept nogil:
    """Make this center one of the row's two. Of equally cheap ones, the lowest comes first."""
    cdef int32_t owner = seeds.owner[j]
    cdef double first = seeds.first[j]
    cdef int32_t winner = center if (cost < first) | ((cost == first) & (center < owner)) else owner
    seeds.owner[j], seeds._runner_up[j] = winner, center + owner - winner
    seeds.first[j], seeds.second[j] = min(cost, first), max(cost, first)


cdef void sort_by_rank(
    const int32_t* rows, Py_ssize_t n, const int32_t* centers, const int32_t* ranks,
    Py_ssize_t most, int32_t* starts, int32_t* out,
) noexcept nogil:
    """A stable counting sort of the rows by the ranks of their centers."""
    cdef Py_ssize_t j, rank
    memset(starts, 0, (most + 2) * sizeof(int32_t))
    for j in range(n):
        starts[ranks[centers[j]] + 1] += 1
    for rank in range(most):
        starts[rank + 1] += starts[rank]
    for j in range(n):
        rank = ranks[centers[rows[j]]]
        out[starts[rank]] = rows[j]
        starts[rank] += 1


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
            costs[model.slots[j]] = true_cost(model, model.rows[j], owner[j])
    return arrays
