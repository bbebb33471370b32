"""Upper bounds on the gains of whole groups of candidate points."""

from libc.math cimport INFINITY, sqrt
from libc.stdint cimport int64_t

from kmedian._kernels.loops cimport Loops
from kmedian._kernels.simd cimport vector_loops
from kmedian._kernels.team cimport Team

cdef const Loops* loops = vector_loops()

cdef enum:
    MOST_DIMENSIONS = 4
    GROUPS = 4  # to a chunk


cdef struct Job:
    void* screen
    Offers offers
    const int64_t* groups
    double* bounds
    Py_ssize_t n_groups, size
    bint tight


cdef class Screen:
    """A group is a run of `order`. The metric is Euclidean or a function of it, in few dimensions.

    `reaches` is, for each node of the tree, a straight distance beyond which no price exceeds a
    cost, and no weight is above `heaviest`.
    """

    def __init__(self, PointSource source, order, reaches, double heaviest):
        self._source, self._order, self._reaches = source, order, reaches
        self.offers = Offers(&self._reaches[0], NULL, NULL, NULL, 0, heaviest)

    def lower_groups(
        self, Team team, const double[::1] prices, const double[::1] weights,
        const int64_t[::1] groups, Py_ssize_t size, bint tight, double[::1] bounds,
    ):
        """Lower `bounds`, which go with `order`, to a bound on the gain, for these runs of `size`.

        `tight` runs of 32 get bounds within about 1e-5 of the gains, at several times the work.
        """
        cdef Job job = Job(
            <void*>self, self.offers, &groups[0], &bounds[0], groups.shape[0], size, tight
        )
        job.offers.prices, job.offers.weights = &prices[0], &weights[0]
        with nogil:
            team.run(lower_chunk, &job, (job.n_groups + GROUPS - 1) // GROUPS, True)

    cdef double lower(
        self, const Offers* offers, Py_ssize_t first, Py_ssize_t size, bint tight, double* bounds
    ) noexcept nogil:
        """Lower one group's bounds. Unless `tight`, return a bound on their slopes too."""
        cdef double middle[MOST_DIMENSIONS]
        cdef double plane[MOST_DIMENSIONS + 2]
        cdef double places[MOST_DIMENSIONS][SMALLEST_GROUP]
        cdef double gains[SMALLEST_GROUP]
        cdef Py_ssize_t p, d, dimensions = self._source.tree.dimensions
        cdef const double* candidates = &self._source.candidates[0, 0]
        cdef const int32_t* order = &self._order[first]
        cdef double low, high, value, radius = 0
        size = min(size, self._source.n_centers - first)
        for d in range(dimensions):
            low, high = INFINITY, -INFINITY
            for p in range(size):
                value = candidates[order[p] * dimensions + d]
                low, high = min(low, value), max(high, value)
            middle[d] = (low + high) / 2
        for p in range(size):
            value = 0
            for d in range(dimensions):
                value += (candidates[order[p] * dimensions + d] - middle[d]) ** 2
            radius = max(radius, value)
        radius = sqrt(radius) * (1 + 1e-9) + 1e-150
        if tight and size <= SMALLEST_GROUP:
            for p in range(SMALLEST_GROUP):
                for d in range(dimensions):
                    places[d][p] = candidates[order[min(p, size - 1)] * dimensions + d]
            loops.single_gains(&self._source.tree, offers, middle, radius, &places[0][0], gains)
            for p in range(size):
                bounds[p] = gains[p] if gains[p] < bounds[p] else bounds[p]
            return INFINITY
        loops.gain_plane(&self._source.tree, offers, middle, radius, plane)
        for p in range(size):
            # No term of the slope's part exceeds its term of the height, so this covers rounding.
            value = plane[dimensions] * (1 + 1e-8 + 1e-15 * self._source.tree.n_blocks)
            for d in range(dimensions):
                value -= plane[d] * (candidates[order[p] * dimensions + d] - middle[d])
            bounds[p] = value if value < bounds[p] else bounds[p]
        return plane[dimensions + 1]


cdef int lower_chunk(void* argument, Py_ssize_t chunk, int _worker) noexcept nogil:
    cdef const Job* job = <Job*>argument
    cdef Py_ssize_t g, first
    for g in range(GROUPS * chunk, min(GROUPS * chunk + GROUPS, job.n_groups)):
        first = job.groups[g] * job.size
        (<Screen>job.screen).lower(&job.offers, first, job.size, job.tight, job.bounds + first)
    return 0
