"""Where a region with capacities might be split, from the LP values of its centers and options."""

import numpy as np

from libc.stdint cimport int32_t, uint8_t

from kmedian._kernels.capacities.network cimport Options


def likeliest_edges(Options options, const double[::1] flows):
    """For each customer with a choice: the edge that has most of it, that share, and the rest."""
    cdef Py_ssize_t j, o, top, n = options.n - options.n_tallies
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
    """Around each customer with a choice, the ball of centers that parts the LP most.

    Returns how much it parts, its radius, its sum of values, and the place of its last center with
    a value. A ball ends between two such centers, and its sum is further than `whole` from any
    whole number.
    """
    cdef Py_ssize_t j, o, p, heart, n = options.n - options.n_tallies
    cdef double inside, last, promise, fraction
    found, found_hearts = np.zeros((3, n)), np.zeros(n, np.int32)
    cdef double[:, ::1] best = found
    cdef int32_t[::1] hearts = found_hearts
    for j in range(n):
        inside, last, heart = 0, 0, 0
        for o in range(options.starts[j], options.starts[j + 1]):
            p = options.places[o]
            if p < options.m and not values[p]:
                continue
            fraction = inside - <Py_ssize_t>inside
            promise = (min(fraction, 1 - fraction) - whole) * (options.costs[o] - last)
            if promise > best[0, j]:
                best[0, j], best[1, j], best[2, j] = promise, (options.costs[o] + last) / 2, inside
                hearts[j] = <int32_t>heart
            if p == options.m:
                break
            inside, last = inside + values[p], options.costs[o]
            heart = p if values[p] < 1 else heart
    options.pool.edges += 2 * options.size
    return found[0], found[1], found[2], found_hearts


def ball_around(Options options, Py_ssize_t j, double radius):
    """By place, whether it is among the customer's options that cost less than the radius."""
    result = np.zeros(options.m + 1, bool)
    cdef uint8_t[::1] inside = result
    cdef Py_ssize_t o
    for o in range(options.starts[j], options.starts[j + 1]):
        inside[options.places[o]] = options.costs[o] < radius
    return result[:options.m]
