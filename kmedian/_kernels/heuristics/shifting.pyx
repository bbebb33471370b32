"""Simulated annealing of k sets, to leave little weight uncovered.

Most moves shift a center to one whose set is nearly the same. Sets are kept as words of bits, so
weighing a move takes time in the few customers that it would gain or lose.
"""

import numpy as np

from libc.math cimport INFINITY
from libc.stdint cimport int32_t, int64_t, uint8_t, uint32_t, uint64_t
from libc.string cimport memcpy

from kmedian._kernels.runtime.draws cimport draw_below
from kmedian._kernels.runtime.machine cimport lowest_bit
from kmedian._kernels.runtime.threads cimport ThreadPool

from kmedian._kernels.heuristics.anneal import QUANTILES

cdef enum:
    LIKE = 16       # sets that each can shift to
    MOVE_EDGES = 8  # what a move counts as

cdef const double[::1] ALLOWANCES = QUANTILES


cdef class Shifting:
    """Columns and rows are compressed, as (starts, indices). A row without edges is ignored."""

    cdef const int64_t[::1] _column_starts, _row_starts, _word_starts
    cdef const int32_t[::1] _customers, _centers, _words
    cdef const uint32_t[::1] _masks
    cdef uint32_t[::1] _never, _once, _marks
    cdef int32_t[::1] _open, _times, _owners, _overlaps, _met
    cdef int32_t[:, ::1] _like
    cdef uint8_t[::1] _is_open
    cdef const double[::1] _given
    cdef double[::1] _weights
    cdef readonly Py_ssize_t n_uncovered
    cdef double _cost
    cdef ThreadPool _pool
    cdef uint64_t _state

    def __init__(self, columns, rows, ThreadPool pool, uint64_t seed):
        self._column_starts, self._customers = starts, slots = columns
        self._row_starts, self._centers = rows
        n, n_centers = len(rows[0]) - 1, len(starts) - 1
        is_first = np.append([True], slots[1:] >> 5 != slots[:len(slots) - 1] >> 5)
        is_first[starts[starts < len(slots)]] = True
        firsts = np.flatnonzero(is_first)
        self._word_starts = firsts.searchsorted(starts).astype(np.int64)
        self._words = slots[firsts] >> 5
        self._masks = np.bitwise_or.reduceat(np.uint32(1) << (slots & 31).astype(np.uint32), firsts)
        self._never, self._once, self._marks = np.zeros((3, n // 32 + 1), np.uint32)
        self._overlaps, self._met = np.zeros((2, n_centers), np.int32)
        self._like = np.full((n_centers, LIKE), -1, np.int32)
        self._pool, self._state = pool, seed

    def start(self, centers, weights):
        """Have these centers open, and these weights."""
        cdef Py_ssize_t j, place, n = self._row_starts.shape[0] - 1
        self._open, self._given, self._weights = centers.copy(), weights, weights.copy()
        self._times, self._owners = np.zeros((2, n), np.int32)
        self._is_open, self._cost, self.n_uncovered = np.zeros(len(self._like), np.uint8), 0, 0
        self._never[:], self._once[:] = 0, 0
        for j in range(n):
            if self._row_starts[j] < self._row_starts[j + 1]:
                self._never[j >> 5] |= <uint32_t>1 << (j & 31)
                self._cost, self.n_uncovered = self._cost + self._weights[j], self.n_uncovered + 1
        for place in range(self._open.shape[0]):
            self._count(self._open[place], -1, place, 1)

    def losses(self, Py_ssize_t count):
        """What so many random shifts would each add to the weight that is uncovered."""
        result = np.empty(count)
        cdef Py_ssize_t c
        cdef int32_t center
        for c in range(count):
            center = self._open[draw_below(&self._state, self._open.shape[0])]
            result[c] = self._change(center, self._alike(center), INFINITY)
        return result

    def anneal(
        self, const double[::1] temperatures, int64_t work, double growth=0, Py_ssize_t moving=0
    ):
        """Spend the work of so many edges at these temperatures. Return the best centers seen.

        Before each, customers left out seem heavier by `growth` times their weight. It ends when
        nobody is left out. With `moving`, only so many centers move: the first that `start` was
        given.
        """
        best_array = np.array(self._open)
        cdef int32_t[::1] best = best_array
        cdef Py_ssize_t step, _move, place, k = best.shape[0]
        cdef Py_ssize_t moves = 1 + work // (MOVE_EDGES * temperatures.shape[0])
        cdef int32_t center
        cdef double allowance, least = self._cost
        moving = min(moving or k, k)
        with nogil:
            for step in range(temperatures.shape[0]):
                self._pool.poll()
                self._pool.edges += moves * MOVE_EDGES
                if growth:
                    self._raise_weights(growth)
                for _move in range(moves):
                    if self.n_uncovered == 0:
                        break
                    place = draw_below(&self._state, moving)
                    center = self._propose(&place)
                    allowance = temperatures[step] * ALLOWANCES[draw_below(&self._state, 1024)]
                    if self._is_open[center] or place >= moving:
                        continue
                    if self._change(self._open[place], center, allowance) < allowance:
                        self._count(self._open[place], center, place, -1)
                        self._count(center, self._open[place], place, 1)
                        self._open[place] = center
                        if self._cost < least or self.n_uncovered == 0:
                            least = self._cost
                            memcpy(&best[0], &self._open[0], k * sizeof(int32_t))
                if self.n_uncovered == 0:
                    break
        return np.sort(best_array)

    cdef int32_t _propose(self, Py_ssize_t* place) noexcept nogil:
        """A center to open: one like that at the place, or one that covers someone left out.

        In the second case, the place may become that of a center which shares a customer with it.
        """
        cdef Py_ssize_t j, word, kind = draw_below(&self._state, 16)
        cdef int32_t center
        cdef uint32_t bits
        if kind > 2:
            return self._alike(self._open[place[0]])
        word = draw_below(&self._state, self._never.shape[0])
        while self._never[word] == 0:
            word = word + 1 if word + 1 < self._never.shape[0] else 0
        j = draw_below(&self._state, 32)
        bits = self._never[word] >> j
        j = 32 * word + (j + lowest_bit(bits) if bits else lowest_bit(self._never[word]))
        center = self._centers[self._pick(&self._row_starts[j])]
        j = self._customers[self._pick(&self._column_starts[center])]
        if kind and self._times[j] == 1:
            place[0] = self._owners[j]
        return center

    cdef inline int64_t _pick(self, const int64_t* span) noexcept nogil:
        return span[0] + draw_below(&self._state, span[1] - span[0])

    cdef inline int32_t _alike(self, int32_t center) noexcept nogil:
        if self._like[center, 0] < 0:
            self._find_alike(center)
        return self._like[center, draw_below(&self._state, LIKE)]

    cdef void _find_alike(self, int32_t center) noexcept nogil:
        """Those whose sets differ from its own by the fewest customers, or else itself."""
        cdef int64_t distances[LIKE]
        cdef int64_t e, f, distance
        cdef Py_ssize_t m, at, count = 0
        cdef int32_t other
        for e in range(self._column_starts[center], self._column_starts[center + 1]):
            m = self._customers[e]
            for f in range(self._row_starts[m], self._row_starts[m + 1]):
                other = self._centers[f]
                if self._overlaps[other] == 0:
                    self._met[count], count = other, count + 1
                self._overlaps[other] += 1
            self._pool.edges += (self._row_starts[m + 1] - self._row_starts[m]) // 4
        for at in range(LIKE):
            self._like[center, at], distances[at] = center, <int64_t>1 << 62
        for m in range(count):
            other, at = self._met[m], LIKE - 1
            distance = self._column_starts[other + 1] - self._column_starts[other]
            # One with nothing new is of no use.
            if distance > self._overlaps[other]:
                distance = 64 * (distance - 2 * self._overlaps[other])
                distance += draw_below(&self._state, 64)  # breaks ties
                if distance < distances[at]:
                    while at and distance < distances[at - 1]:
                        distances[at] = distances[at - 1]
                        self._like[center, at] = self._like[center, at - 1]
                        at -= 1
                    distances[at], self._like[center, at] = distance, other
            self._overlaps[other] = 0

    cdef inline double _change(self, int32_t closing, int32_t opening, double most) noexcept nogil:
        """What a swap adds to the weight uncovered, exactly only if that is at most `most`."""
        cdef int64_t w
        cdef int32_t word
        cdef double change = 0
        for w in range(self._word_starts[opening], self._word_starts[opening + 1]):
            word = self._words[w]
            self._marks[word] = self._masks[w]
            change -= self._weigh(word, self._masks[w] & self._never[word])
        for w in range(self._word_starts[closing], self._word_starts[closing + 1]):
            word = self._words[w]
            change += self._weigh(word, self._masks[w] & self._once[word] & ~self._marks[word])
            if change > most:
                break
        self._mark(opening, 0)
        return change

    cdef inline double _weigh(self, Py_ssize_t word, uint32_t bits) noexcept nogil:
        cdef double total = 0
        while bits:
            total, bits = total + self._weights[32 * word + lowest_bit(bits)], bits & (bits - 1)
        return total

    cdef void _count(
        self, int32_t center, int32_t other, Py_ssize_t place, int sign
    ) noexcept nogil:
        """Open or close a center at a place, for the customers that any `other` one does not have.

        A customer's owner is the XOR of its centers' places.
        """
        cdef int64_t w
        cdef Py_ssize_t j, word
        cdef uint32_t mask, bits, never, once
        self._is_open[center] = sign > 0
        self._mark(other, ~<uint32_t>0)
        for w in range(self._word_starts[center], self._word_starts[center + 1]):
            word, never, once = self._words[w], 0, 0
            bits = mask = self._masks[w] & ~self._marks[word]
            while bits:
                j = 32 * word + lowest_bit(bits)
                self._times[j] += sign
                self._owners[j] ^= <int32_t>place
                never |= <uint32_t>(self._times[j] == 0) << (j & 31)
                once |= <uint32_t>(self._times[j] == 1) << (j & 31)
                bits &= bits - 1
            bits = (self._never[word] & mask) | never
            while bits:
                self._cost -= sign * self._given[32 * word + lowest_bit(bits)]
                self.n_uncovered, bits = self.n_uncovered - sign, bits & (bits - 1)
            self._never[word] = self._never[word] & ~mask | never
            self._once[word] = self._once[word] & ~mask | once
        self._mark(other, 0)

    cdef inline void _mark(self, int32_t center, uint32_t kept) noexcept nogil:
        cdef int64_t w
        if center >= 0:
            for w in range(self._word_starts[center], self._word_starts[center + 1]):
                self._marks[self._words[w]] = self._masks[w] & kept

    cdef void _raise_weights(self, double share) noexcept nogil:
        cdef Py_ssize_t word, j
        cdef uint32_t bits
        for word in range(self._never.shape[0]):
            bits = self._never[word]
            while bits:
                j, bits = 32 * word + lowest_bit(bits), bits & (bits - 1)
                self._weights[j] += share * self._given[j]
