"""Upper bounds on the gains of whole groups of candidate points."""

import numpy as np

from libc.math cimport INFINITY, sqrt
from libc.stdint cimport int32_t, int64_t

from kmedian._kernels.loops cimport Loops
from kmedian._kernels.points cimport PointSource
from kmedian._kernels.simd cimport vector_loops
from kmedian._kernels.team cimport Team

cdef const Loops* loops = vector_loops()

cdef enum:
    MOST_DIMENSIONS = 4
    SMALLEST_GROUP = 32
    GROUPS = 4  # to a chunk


cdef struct Job:
    void* source
    const double* prices
    const double* weights
    const double* reaches
    const int32_t* order
    const int64_t* groups
    double* bounds
    Py_ssize_t n_groups, size
    double heaviest
    bint tight


cdef void bound_group(PointSource source, const Job* job, Py_ssize_t first) noexcept nogil:
    cdef double middle[MOST_DIMENSIONS]
    cdef double places[MOST_DIMENSIONS][SMALLEST_GROUP]
    cdef double gains[SMALLEST_GROUP]
    cdef double plane[MOST_DIMENSIONS + 1]
    cdef Py_ssize_t p, d, dimensions = source.tree.dimensions
    cdef Py_ssize_t end = min(first + job.size, source.n_centers)
    cdef double low, high, value, radius = 0
    for d in range(dimensions):
        low, high = INFINITY, -INFINITY
        for p in range(first, end):
            low = min(low, source.candidates[job.order[p], d])
            high = max(high, source.candidates[job.order[p], d])
        middle[d] = (low + high) / 2
    for p in range(first, end):
        value = 0
        for d in range(dimensions):
            value += (source.candidates[job.order[p], d] - middle[d]) ** 2
        radius = max(radius, value)
    radius = sqrt(radius) * (1 + 1e-9) + 1e-150
    if job.tight:
        for p in range(SMALLEST_GROUP):
            for d in range(dimensions):
                places[d][p] = source.candidates[job.order[min(first + p, end - 1)], d]
        loops.single_gains(&source.tree, job.prices, job.weights, job.reaches, middle, radius,
                           job.heaviest, &places[0][0], gains)
        for p in range(first, end):
            if gains[p - first] < job.bounds[p]:
                job.bounds[p] = gains[p - first]
        return
    loops.gain_plane(&source.tree, job.prices, job.weights, job.reaches, middle, radius, plane)
    for p in range(first, end):
        # No term of the slope's part exceeds its term of the height, so this covers all rounding.
        value = plane[dimensions] * (1 + 1e-8 + 1e-15 * source.tree.n_blocks)
        for d in range(dimensions):
            value -= plane[d] * (source.candidates[job.order[p], d] - middle[d])
        if value < job.bounds[p]:
            job.bounds[p] = value


cdef int bound_groups(void* argument, Py_ssize_t chunk, int _worker) noexcept nogil:
    cdef const Job* job = <Job*>argument
    cdef Py_ssize_t g
    for g in range(GROUPS * chunk, min(GROUPS * chunk + GROUPS, job.n_groups)):
        bound_group(<PointSource>job.source, job, job.groups[g] * job.size)
    return 0


def bound_gains(
    PointSource source, Team team, const double[::1] prices, const double[::1] weights,
    const double[::1] reaches, const int32_t[::1] order, const int64_t[::1] groups,
    Py_ssize_t size, bint tight, double[::1] bounds,
):
    """Lower `bounds`, which go with `order`, to a bound on the gain, for these runs of `size`.

    `reaches` is, for each node of the tree, a straight distance beyond which no price exceeds a
    cost. The metric must be Euclidean or a function of it, in at most 4 dimensions. `tight` runs of 32
    get bounds within about 1e-5 of the gains, at several times the work.
    """
    cdef Job job = Job(
        <void*>source, &prices[0], &weights[0], &reaches[0], &order[0], &groups[0], &bounds[0],
        groups.shape[0], size, np.max(weights), tight and size == SMALLEST_GROUP,
    )
    with nogil:
        team.run(bound_groups, &job, (job.n_groups + GROUPS - 1) // GROUPS, True)
