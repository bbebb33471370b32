"""Set Cover on lists of edges: the greedy, removal of redundant sets, and a local search."""

import numpy as np

from libc.math cimport INFINITY
from libc.stdint cimport int32_t, int64_t, uint8_t, uint64_t
from libc.stdlib cimport free

from kmedian._kernels.runtime.draws cimport draw_below
from kmedian._kernels.runtime.heap cimport Entry, Heap, pop, push
from kmedian._kernels.runtime.threads cimport ThreadPool

# Open centers that the search compares before it closes one, when more are open.
cdef Py_ssize_t SAMPLE = 200


cdef class Bag:
    """A set of small integers, with adding, removing and drawing in constant time."""

    cdef int32_t[::1] items, place
    cdef Py_ssize_t count

    def __init__(self, Py_ssize_t size):
        self.items, self.place = np.empty(size + 1, np.int32), np.full(size + 1, -1, np.int32)

    cdef inline void add(self, int32_t item) noexcept nogil:
        self.items[self.count], self.place[item] = item, <int32_t>self.count
        self.count += 1

    cdef inline void remove(self, int32_t item) noexcept nogil:
        self.count -= 1
        self.items[self.place[item]] = self.items[self.count]
        self.place[self.items[self.count]] = self.place[item]
        self.place[item] = -1


cdef class Covering:
    """Columns and rows are compressed, as (starts, indices). A row without edges is ignored.

    Each customer has an urgency. A center's score is the urgency that opening it would cover or,
    if it is open, that closing it would uncover. Scores are compared for each unit of `costs`,
    which are 1 by default.
    """

    cdef const int64_t[::1] _column_starts, _row_starts
    cdef const int32_t[::1] _customers, _centers
    cdef int64_t[::1] _score, _urgency, _changed_at, _owners
    cdef int32_t[::1] _times, _best
    cdef uint8_t[::1] _allowed
    cdef Bag _open, _uncovered
    cdef ThreadPool _team
    cdef int64_t _step
    cdef int32_t _newest
    cdef uint64_t _state
    cdef const double[::1] _costs, _rates
    cdef double _spent, _cheapest, _best_cost
    cdef Py_ssize_t _best_size

    def __init__(self, columns, rows, costs, ThreadPool pool, uint64_t seed):
        self._column_starts, self._customers = columns
        self._row_starts, self._centers = rows
        n, n_centers = len(rows[0]) - 1, len(columns[0]) - 1
        self._score, self._changed_at = np.diff(columns[0]), np.zeros(n_centers, np.int64)
        self._urgency, self._owners = np.ones(n, np.int64), np.zeros(n, np.int64)
        self._times, self._best = np.zeros(n, np.int32), np.empty(n_centers, np.int32)
        self._allowed = np.ones(n_centers, np.uint8)
        self._open, self._uncovered = Bag(n_centers), Bag(n)
        self._team, self._state, self._newest, self._best_cost = pool, seed, -1, INFINITY
        self._costs = costs = np.ones(n_centers) if costs is None else costs
        self._rates = 1 / np.maximum(costs / (costs.max() or 1), 1e-200)
        self._cheapest = costs[np.diff(columns[0]) > 0].min(initial=INFINITY)
        cdef Py_ssize_t j
        for j in range(n):
            if self._row_starts[j] < self._row_starts[j + 1]:
                self._uncovered.add(<int32_t>j)

    @property
    def best(self):
        """The cheapest cover found, ascending. No center in it is redundant."""
        return np.sort(np.asarray(self._best)[:self._best_size])

    def run_greedy(self):
        """Open the center that covers most, until all is covered (Young, section 3)."""
        cdef Heap heap = Heap(NULL, 0, 0)
        cdef Entry top
        cdef int32_t center
        cdef int status = 0
        with nogil:
            for center in range(self._score.shape[0]):
                if self._open.place[center] < 0 and self._score[center]:
                    status |= push(&heap, -self._merit(center), center)
            while self._uncovered.count and status == 0:
                top = pop(&heap)
                if -top.key > self._merit(top.item):
                    status |= push(&heap, -self._merit(top.item), top.item)
                else:
                    self._add(top.item)
            self._keep()
        free(heap.entries)
        if status < 0:
            raise MemoryError

    def adopt(self, const int32_t[::1] centers):
        """Go on from these centers, completed by the greedy."""
        cdef Py_ssize_t c
        while self._open.count:
            self._remove(self._open.items[0])
        for c in range(centers.shape[0]):
            self._add(centers[c])
        self.run_greedy()

    def search(self, double enough, int64_t work):
        """Look for a cover that costs at most `enough`, for about `work` edges.

        Always cheaper than the best cover, it closes centers for one that covers a random
        customer left out, and makes those left out more urgent (Gao, Yao, Weise and Li, 2015).
        """
        cdef int32_t j
        cdef Py_ssize_t u
        cdef int64_t e, end = self._team.edges + work
        with nogil:
            while self._best_cost > max(enough, self._cheapest) and self._team.edges < end:
                self._team.poll()
                self._step += 1
                while self._open.count and self._spent + self._cheapest >= self._best_cost:
                    self._remove(self._least_needed())
                if self._uncovered.count:
                    j = self._uncovered.items[draw_below(&self._state, self._uncovered.count)]
                    self._newest = self._most_useful(j)
                    self._add(self._newest)
                while self._open.count and self._spent >= self._best_cost:
                    self._remove(self._least_needed())
                for u in range(self._uncovered.count):
                    j = self._uncovered.items[u]
                    self._urgency[j] += 1
                    for e in range(self._row_starts[j], self._row_starts[j + 1]):
                        self._score[self._centers[e]] += 1
                    self._team.edges += self._row_starts[j + 1] - self._row_starts[j]
                if self._uncovered.count == 0:
                    self._keep()

    cdef void _keep(self) noexcept nogil:
        cdef Py_ssize_t c
        for c in range(self._open.count - 1, -1, -1):
            if self._score[self._open.items[c]] == 0:
                self._remove(self._open.items[c])
        self._spent = 0
        for c in range(self._open.count):
            self._spent += self._costs[self._open.items[c]]
        if self._spent <= self._best_cost:
            self._best_size, self._best_cost = self._open.count, self._spent
            for c in range(self._open.count):
                self._best[c] = self._open.items[c]

    cdef inline double _merit(self, int32_t center) noexcept nogil:
        return self._score[center] * self._rates[center]

    cdef inline bint _is_older(self, int32_t a, int32_t b) noexcept nogil:
        return self._merit(a) == self._merit(b) and self._changed_at[a] < self._changed_at[b]

    cdef int32_t _least_needed(self) noexcept nogil:
        cdef Py_ssize_t c, count = self._open.count
        cdef int32_t center, best = -1
        for c in range(min(count, SAMPLE)):
            center = self._open.items[c if count <= SAMPLE else draw_below(&self._state, count)]
            if best < 0 or best == self._newest or center != self._newest and (
                self._merit(center) < self._merit(best) or self._is_older(center, best)
            ):
                best = center
        self._team.edges += min(count, SAMPLE)
        return best

    cdef int32_t _most_useful(self, int32_t customer) noexcept nogil:
        """A center that was closed may come back only once something near it has changed."""
        cdef int32_t center, best = self._centers[self._row_starts[customer]]
        cdef int64_t e
        for e in range(self._row_starts[customer] + 1, self._row_starts[customer + 1]):
            center = self._centers[e]
            if self._allowed[center] and (
                not self._allowed[best] or self._merit(center) > self._merit(best)
                or self._is_older(center, best)
            ):
                best = center
        return best

    cdef void _add(self, int32_t center) noexcept nogil:
        cdef int64_t e
        cdef int32_t j
        self._open.add(center)
        self._spent += self._costs[center]
        self._changed_at[center] = self._step
        for e in range(self._column_starts[center], self._column_starts[center + 1]):
            j = self._customers[e]
            if self._times[j] == 0:
                self._uncovered.remove(j)
                self._tell_others(j, center, -self._urgency[j])
            elif self._times[j] == 1:
                self._score[self._owners[j]] -= self._urgency[j]
            self._times[j] += 1
            self._owners[j] += center  # a sum, which names the center if there is only one
        self._team.edges += self._column_starts[center + 1] - self._column_starts[center]

    cdef void _remove(self, int32_t center) noexcept nogil:
        cdef int64_t e
        cdef int32_t j
        self._open.remove(center)
        self._spent -= self._costs[center]
        self._changed_at[center], self._allowed[center] = self._step, False
        for e in range(self._column_starts[center], self._column_starts[center + 1]):
            j = self._customers[e]
            self._times[j] -= 1
            self._owners[j] -= center
            if self._times[j] == 0:
                self._uncovered.add(j)
                self._tell_others(j, center, self._urgency[j])
            elif self._times[j] == 1:
                self._score[self._owners[j]] += self._urgency[j]

    cdef void _tell_others(self, int32_t customer, int32_t center, int64_t change) noexcept nogil:
        cdef int64_t e
        for e in range(self._row_starts[customer], self._row_starts[customer + 1]):
            if self._centers[e] != center:
                self._score[self._centers[e]] += change
                self._allowed[self._centers[e]] = True
        self._team.edges += self._row_starts[customer + 1] - self._row_starts[customer]
