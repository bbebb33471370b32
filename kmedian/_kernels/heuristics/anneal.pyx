"""Simulated annealing in a core, over moves that shift, open or close one center."""

from kmedian._kernels.runtime.quantiles import QUANTILES

from libc.math cimport INFINITY
from libc.stdint cimport int32_t, int64_t, uint64_t

from kmedian._kernels.runtime.draws cimport draw_below
from kmedian._kernels.heuristics.open_set cimport Move, OpenSet

# The charge for a center rises by this share of itself for each share of k that is open too many.
cdef double RESTORING = 3.0

cdef const double[::1] ALLOWANCES = QUANTILES


def anneal(
    OpenSet open_set, const int64_t[::1] order, double k, double entry_gain,
    const double[::1] temperatures, uint64_t seed, bint shift_only, double charged=0,
):
    """Try every center of `order` once at each temperature, charging `entry_gain` for an open one.

    The open set's own charges stand for `charged` of that. The rest is steered so that the open
    centers' sizes add up to about k, unless k is 0. With `shift_only`, their number stays as it is.
    Temperatures are relative to that gain.
    """
    cdef Py_ssize_t step, c
    cdef int32_t center
    cdef double allowance, price, drift = 1, restoring = RESTORING / k if k else 0
    cdef Move move
    with nogil:
        for step in range(temperatures.shape[0]):
            for c in range(order.shape[0]):
                if c % 32 == 0:
                    open_set.core.pool.poll()
                center = <int32_t>order[c]
                allowance = entry_gain * temperatures[step] * ALLOWANCES[draw_below(&seed, 1024)]
                price = entry_gain * (drift + restoring * (open_set.spent - k)) - charged
                if open_set.place[center] >= 0:
                    price *= open_set.sizes[center]
                    if not shift_only and open_set.loss[center] - price < allowance:
                        open_set.close(center)
                    continue
                move = open_set.best_swap(center, not shift_only)
                if move.closing >= 0 and not shift_only:
                    move.change += price * (open_set.sizes[center] - open_set.sizes[move.closing])
                price = INFINITY if shift_only else price * open_set.sizes[center] - move.gain
                if min(move.change, price) < allowance:
                    open_set.open(center)
                    if move.change <= price:
                        open_set.close(move.closing)
            drift += 0.3 * restoring * (open_set.spent - k)
