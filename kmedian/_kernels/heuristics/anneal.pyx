"""Simulated annealing in a core, over moves that shift, open or close one center."""

import numpy as np

from libc.math cimport INFINITY
from libc.stdint cimport int32_t, int64_t, uint64_t

from kmedian._kernels.runtime.draws cimport draw_below
from kmedian._kernels.heuristics.opening cimport Move, Opening
from kmedian._kernels.heuristics.scouts cimport Scouts

# The charge for a center rises by this share of itself for each share of k that is open too many.
cdef double RESTORING = 3.0

# Quantiles of the exponential distribution: what Metropolis' rule lets a move lose, in
# temperatures. They are rounded so that no platform's logarithm changes a decision.
cdef const double[::1] ALLOWANCES = np.round(-np.log((np.arange(1024) + 0.5) / 1024), 4)


def anneal(
    Opening opening, const int64_t[::1] order, Py_ssize_t k, double charge,
    const double[::1] temperatures, uint64_t seed, bint shift_only,
):
    """Try every center of `order` once at each temperature, charging `charge` for an open one.

    About k centers stay open, or exactly k if `shift_only`.
    Temperatures are relative to the charge.
    """
    cdef Py_ssize_t step, c
    cdef int32_t center
    cdef double allowance, price, drift = 1
    cdef Move move
    cdef const Move* report
    cdef Scouts scouts = Scouts(opening, order, not shift_only)
    with nogil:
        for step in range(temperatures.shape[0]):
            for c in range(order.shape[0]):
                if c % 32 == 0:
                    opening.core.pool.poll()
                center = <int32_t>order[c]
                report = scouts.report(c) if scouts.batch else NULL
                allowance = charge * temperatures[step] * ALLOWANCES[draw_below(&seed, 1024)]
                price = charge * (drift + RESTORING * (opening.count - k) / k)
                if opening.place[center] >= 0:
                    if not shift_only and opening.loss[center] - price < allowance:
                        opening.close(center)
                    continue
                if report != NULL and report.change >= allowance:
                    if shift_only or price - report.gain >= allowance:
                        continue
                move = opening.best_swap(center, not shift_only)
                price = INFINITY if shift_only else price - move.gain
                if min(move.change, price) < allowance:
                    opening.open(center)
                    if move.change <= price:
                        opening.close(move.closing)
            drift += 0.3 * RESTORING * (opening.count - k) / k
