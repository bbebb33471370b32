"""The part of a smoothed dual that comes from cuts; see `kmedian._proof.cuts`."""

import numpy as np


cdef inline float rounded(const Corners* corners, Py_ssize_t j, float cost) noexcept nogil:
    cdef float over = max(corners.prices[j] - cost, <float>0), bend = min(over, corners.widths[j])
    return bend * corners.inverses[j] * (over - <float>0.5 * bend)


cdef inline float slope(const Corners* corners, Py_ssize_t j, float cost) noexcept nogil:
    return min(max(corners.prices[j] - cost, <float>0) * corners.inverses[j], <float>1)


cdef class CutTerms:
    """Edge e joins `centers[e]` (-1 if left out) to `slots[e]`, and is in a run of `cuts`.

    A cut's multiplier is the rounded positive part of its price. Those prices start at `first`.
    """

    def __init__(self, centers, slots, costs, starts, cuts, limits, Py_ssize_t first):
        self._centers, self._slots, self._costs = centers, slots, costs
        self._starts, self._cuts, self._limits, self._first = starts, cuts, limits, first
        self._amounts, self._use = np.empty((2, len(limits)), np.float32)
        self._on_edges = np.empty(len(slots), np.float32)

    cdef double charge(self, const Corners* corners, double* gains) noexcept nogil:
        """Change the gains, and return what the multipliers take off the value besides."""
        cdef Py_ssize_t c, e, entry, j
        cdef double total = 0
        cdef float added
        for c in range(self._limits.shape[0]):
            self._amounts[c] = rounded(corners, self._first + c, 0)
            total += (1 + self._limits[c]) * self._amounts[c]
        for e in range(self._slots.shape[0]):
            if self._centers[e] >= 0:
                added, j = 0, self._slots[e]
                for entry in range(self._starts[e], self._starts[e + 1]):
                    added += self._amounts[self._cuts[entry]]
                self._on_edges[e] = added
                gains[self._centers[e]] += (
                    rounded(corners, j, self._costs[e] + added)
                    - rounded(corners, j, self._costs[e]) + 0.5 * added
                )
        return total

    cdef void draw(
        self, const Corners* corners, const double* values, float* served
    ) noexcept nogil:
        """Add their part of the slopes, after `charge`."""
        cdef Py_ssize_t c, e, entry, j
        cdef float value, used
        for c in range(self._limits.shape[0]):
            self._use[c] = 0
        for e in range(self._slots.shape[0]):
            if self._centers[e] >= 0 and values[self._centers[e]] > 0:
                value, j = <float>values[self._centers[e]], self._slots[e]
                used = slope(corners, j, self._costs[e] + self._on_edges[e])
                served[j] += value * (used - slope(corners, j, self._costs[e]))
                for entry in range(self._starts[e], self._starts[e + 1]):
                    self._use[self._cuts[entry]] += value * (used - <float>0.5)
        for c in range(self._limits.shape[0]):
            served[self._first + c] += slope(corners, self._first + c, 0) * (
                1 + self._limits[c] - self._use[c]
            )
