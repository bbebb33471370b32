"""Computes tiles of Gower's distance, skipping the runs of customers that are out of reach."""

import numpy as np

from libc.math cimport fabs, isnan
from libc.stdint cimport int32_t

from kmedian._kernels.costs.source cimport Reach, Source
from kmedian._kernels.runtime.column cimport Column, reserve

cdef enum:
    RUN = 8  # blocks that share a box


cdef class GowerSource(Source):
    """`points` has a row for each slot, with neighbours together and NaN for a missing value.

    A column's part of a distance is its difference times its scale, up to its cap.
    """

    cdef const double[:, :, ::1] _values, _present
    cdef const double[:, ::1] _lows, _highs, _candidates
    cdef const double[::1] _scales, _caps, _shares

    def __init__(self, points, candidates, scales, caps, weights):
        self.n_slots, self.n_centers = len(points), len(candidates)
        self.width, self.itemsize, self.batch = 8, 8, 32
        missing, starts = np.isnan(points), np.arange(0, len(points), 8 * RUN)
        self._values = _by_block(np.where(missing, 0, points))
        self._present = _by_block(np.where(missing, 0, weights))
        self._lows = np.minimum.reduceat(np.where(missing, -np.inf, points), starts)
        self._highs = np.maximum.reduceat(np.where(missing, np.inf, points), starts)
        self._candidates, self._scales, self._caps = candidates, scales, caps
        # A little low, so that no rounding lifts a box's bound above a cost in it.
        self._shares = weights / weights.sum() * (1 - 1e-9)

    def reach(self, radii):
        return Reach(radii, np.maximum.reduceat(radii, np.arange(0, len(radii), 8 * RUN)))

    cdef int read(
        self, Reach reach, const int32_t* centers, int count, Column* out, char* scratch
    ) noexcept nogil:
        cdef Py_ssize_t run, block
        cdef const double* center
        cdef int c
        for run in range(self._lows.shape[0]):
            for c in range(count if reach.limits[run] > 0 else 0):
                center = &self._candidates[centers[c], 0]
                if self._least(run, center) >= reach.limits[run]:
                    continue
                if reserve(&out[c], RUN) < 0:
                    return -1
                for block in range(RUN * run, min(RUN * run + RUN, self._values.shape[0])):
                    self._tile(block, center, &reach.radii[8 * block], &out[c])
        return 0

    cdef inline double _least(self, Py_ssize_t run, const double* center) noexcept nogil:
        """No cost in the run is lower. A missing value only raises the others' shares."""
        cdef Py_ssize_t d
        cdef double apart, total = 0
        for d in range(self._scales.shape[0]):
            apart = max(self._lows[run, d] - center[d], center[d] - self._highs[run, d])
            if apart > 0:
                total += self._shares[d] * min(apart * self._scales[d], self._caps[d])
        return total

    cdef inline void _tile(
        self, Py_ssize_t block, const double* center, const double* radii, Column* out
    ) noexcept nogil:
        cdef double parts[8]
        cdef double shares[8]
        cdef double at, scale, cap, part
        cdef const double* values = &self._values[block, 0, 0]
        cdef const double* present = &self._present[block, 0, 0]
        cdef double* costs = <double*>out.costs + 8 * out.count
        cdef Py_ssize_t d, lane
        cdef bint is_near = False
        for lane in range(8):
            parts[lane] = shares[lane] = 0
        for d in range(self._scales.shape[0]):
            at, scale, cap = center[d], self._scales[d], self._caps[d]
            if isnan(at):
                continue
            for lane in range(8):
                part = fabs(values[8 * d + lane] - at) * scale
                parts[lane] += present[8 * d + lane] * (part if part < cap else cap)
                shares[lane] += present[8 * d + lane]
        for lane in range(8):
            costs[lane] = parts[lane] / shares[lane] if shares[lane] else 1
            is_near |= costs[lane] < radii[lane]
        out.blocks[out.count] = <int32_t>block
        out.count += is_near


def _by_block(table):
    return np.ascontiguousarray(table.reshape(-1, 8, table.shape[1]).transpose(0, 2, 1))
