# The plane under a convex cost, and what a cell of points gains above it. peaks.pyx has the proof.

from libc.math cimport asin, fabs, sqrt

cdef enum:
    EUCLIDEAN, SQUARED, MANHATTAN, HAVERSINE


cdef struct Rule:
    int metric
    double radius


cdef struct Two:
    double at[2]


cdef struct Three:
    double at[3]


cdef struct Four:
    double at[4]


ctypedef fused Vector:
    Two
    Three
    Four


cdef inline double positive(double t) noexcept nogil:
    return 0.5 * (t + fabs(t))


cdef inline double mean_gain(double t, double v, double r) noexcept nogil:
    """The largest mean of max(0, t + Z), if Z has a mean of 0, a variance of v and a range ±r.

    Near t = 0 that is Scarf's bound. Farther out, Z is at worst either r or −v/r. It has no branch,
    since none could be predicted.
    """
    cdef double bounds[2]
    bounds[0] = 0.5 * (t + sqrt(t * t + v))
    bounds[1] = positive(t) + positive(r - fabs(t)) * (v / (v + r * r))
    return bounds[2 * r * fabs(t) >= r * r - v]


cdef inline double tangent(Vector* g, const Rule* rule) noexcept nogil:
    """Turn a difference into the slopes of a plane under the cost. Return its height there."""
    cdef double cost = 0, slope, length, chord, q
    cdef int a, size = sizeof(Vector) // sizeof(double)
    if rule.metric == MANHATTAN:
        for a in range(size):
            cost += fabs(g.at[a])
            g.at[a] = (g.at[a] > 0) - (g.at[a] < 0)
        return cost
    for a in range(size):
        cost += g.at[a] * g.at[a]
    if cost < 1e-280:  # squares lose digits here, and no cost is under the plane of height 0
        cost = slope = 0
    elif rule.metric == EUCLIDEAN:
        cost = sqrt(cost)
        slope = 1 / cost
    elif rule.metric == SQUARED:
        slope = 2
    elif cost < 0.4 * 0.4:
        # Up to that chord, five terms of the arcsine's series are within 1e-8 of it, and far
        # quicker. The series is convex, and under the arcsine.
        length, q = sqrt(cost), 0.25 * cost
        slope = 1 + q * (1 / 2.0 + q * (3 / 8.0 + q * (5 / 16.0 + q * (35 / 128.0))))
        cost = 1 + q * (1 / 6.0 + q * (3 / 40.0 + q * (5 / 112.0 + q * (35 / 1152.0))))
        cost, slope = rule.radius * length * cost, rule.radius * slope / length
    else:
        length = sqrt(cost)
        chord = min(length, 1.99)  # beyond that the arcsine is too steep
        slope = rule.radius / sqrt(1 - 0.25 * chord * chord)
        cost = 2 * rule.radius * asin(0.5 * chord) + slope * (length - chord)
        slope /= length
    for a in range(size):
        g.at[a] *= slope
    return cost
