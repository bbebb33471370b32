"""Where a region with capacities might be split, from the LP values of its centers and options."""

import numpy as np

from libc.stdint cimport int32_t, uint8_t

from kmedian._kernels.capacities.network cimport Options


def likeliest_edges(Options options, const double[::1] flows):
    """For each customer with a choice: the edge that has most of it, that share, and the rest."""
    cdef Py_ssize_t j, o, top, n = options.n - options.n_balls
    cdef double total
    found, found_shares = np.empty(n, np.int32), np.empty((2, n))
    cdef int32_t[::1] edges = found
    cdef double[:, ::1] shares = found_shares
    for j in range(n):
        top, total = options.starts[j], 0
        for o in range(options.starts[j], options.starts[j + 1]):
            total += flows[o]
            if flows[o] > flows[top]:
                top = o
        edges[j], shares[0, j], shares[1, j] = options.edges[top], flows[top], total - flows[top]
    return found, found_shares[0], found_shares[1]


def best_balls(Options options, const double[::1] values, double whole):
    """Around each customer with a choice, the ball of unforced centers that parts the LP most.

    Returns how much it parts, its radius, and the place of its cheapest center with a value. A ball
    ends between two such centers, and holds a value that is further than `whole` from 0 and 1.
    """
    cdef Py_ssize_t j, o, p, n = options.n - options.n_balls
    cdef double inside, last, promise
    found, found_hearts = np.zeros((2, n)), np.zeros(n, np.int32)
    cdef double[:, ::1] best = found
    cdef int32_t[::1] hearts = found_hearts
    for j in range(n):
        inside = last = 0
        for o in range(options.starts[j], options.starts[j + 1]):
            p = options.places[o]
            if not (options.forced[p] or values[p]):
                continue
            promise = (min(inside, 1 - inside) - whole) * (options.costs[o] - last)
            if promise > best[0, j]:
                best[0, j], best[1, j] = promise, (options.costs[o] + last) / 2
            if options.forced[p] or inside >= 1:
                break
            if not inside:
                hearts[j] = <int32_t>p
            inside, last = inside + values[p], options.costs[o]
    return found[0], found[1], found_hearts


def ball_around(Options options, Py_ssize_t j, double radius):
    """By place, whether it is among the customer's options that cost less than the radius."""
    result = np.zeros(options.m + 1, bool)
    cdef uint8_t[::1] inside = result
    cdef Py_ssize_t o
    for o in range(options.starts[j], options.starts[j + 1]):
        inside[options.places[o]] = options.costs[o] < radius
    return result[:options.m]
