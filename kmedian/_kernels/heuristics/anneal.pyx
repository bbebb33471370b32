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
QUANTILES = np.round(-np.log((np.arange(1024) + 0.5) / 1024), 4)
cdef const double[::1] ALLOWANCES = QUANTILES


def anneal(
    Opening opening, const int64_t[::1] order, double k, double level,
    const double[::1] temperatures, uint64_t seed, bint shift_only, double charged=0,
):
    """Try every center of `order` once at each temperature, charging `level` for an open one.

    The opening's own charges stand for `charged` of that. The rest is steered so that the open
    centers' sizes add up to about k, unless k is 0. With `shift_only`, their number stays as it is.
    Temperatures are relative to the level.
    """
    cdef Py_ssize_t step, c
    cdef int32_t center
    cdef double allowance, price, drift = 1, restoring = RESTORING / k if k else 0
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
                allowance = level * temperatures[step] * ALLOWANCES[draw_below(&seed, 1024)]
                price = level * (drift + restoring * (opening.spent - k)) - charged
                if opening.place[center] >= 0:
                    price *= opening.sizes[center]
                    if not shift_only and opening.loss[center] - price < allowance:
                        opening.close(center)
                    continue
                if report != NULL and report.change >= allowance:
                    if shift_only or price * opening.sizes[center] - report.gain >= allowance:
                        continue
                move = opening.best_swap(center, not shift_only)
                if move.closing >= 0 and not shift_only:
                    move.change += price * (opening.sizes[center] - opening.sizes[move.closing])
                price = INFINITY if shift_only else price * opening.sizes[center] - move.gain
                if min(move.change, price) < allowance:
                    opening.open(center)
                    if move.change <= price:
                        opening.close(move.closing)
            drift += 0.3 * restoring * (opening.spent - k)
