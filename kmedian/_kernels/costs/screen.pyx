"""Upper bounds on the gains of whole groups of candidate points."""

from libc.math cimport INFINITY, sqrt
from libc.stdint cimport int64_t
from libc.stdlib cimport free, malloc

from kmedian._kernels.vector.loops cimport Loops
from kmedian._kernels.vector.simd cimport vector_loops
from kmedian._kernels.runtime.threads cimport ThreadPool

cdef const Loops* loops = vector_loops()

cdef enum:
    PLANE_DIMENSIONS = 4
    PAIRS = 1000000  # of a group and a customer's coordinate, to a chunk


cdef struct Job:
    void* screen
    Offers offers
    const int64_t* groups
    double* bounds
    Py_ssize_t n_groups, size, per_chunk
    bint tight


cdef class Screen:
    """A group is a run of `order`. With `has_planes`, it can be bounded at the price of one center.

    `reaches` is, for each node of the tree, a straight distance beyond which no price exceeds a
    cost, and no weight is above `heaviest`.
    """

    def __init__(self, PointSource source, order, reaches, double heaviest):
        source.make_boxes()
        self._source, self._order, self._reaches = source, order, reaches
        self.has_planes = source.tree.dimensions <= PLANE_DIMENSIONS
        self.offers = Offers(&self._reaches[0], NULL, NULL, NULL, 0, heaviest)

    def lower_groups(
        self, ThreadPool pool, const double[::1] prices, const double[::1] weights,
        const int64_t[::1] groups, Py_ssize_t size, bint tight, double[::1] bounds,
    ):
        """Lower `bounds`, which go with `order`, to a bound on the gain, for these runs of `size`.

        `tight` bounds are within about 1e-5 of the gains, and take time for each center.
        """
        cdef Job job = Job(
            <void*>self, self.offers, &groups[0], &bounds[0], groups.shape[0], size,
            min(1 + PAIRS // (self._source.n_slots * self._source.tree.dimensions), 4), tight,
        )
        job.offers.prices, job.offers.weights = &prices[0], &weights[0]
        with nogil:
            pool.run(lower_chunk, &job, (job.n_groups - 1) // job.per_chunk + 1, True)

    cdef double lower(
        self, const Offers* offers, Py_ssize_t first, Py_ssize_t size, bint tight, double* bounds
    ) noexcept nogil:
        """Lower one group's bounds. Unless `tight`, return a bound on their slopes too."""
        cdef double middle[PLANE_DIMENSIONS]
        cdef double plane[PLANE_DIMENSIONS + 2]
        cdef Py_ssize_t p, d, dimensions = self._source.tree.dimensions
        cdef const int32_t* group = &self._order[first]
        cdef double value
        size = min(size, self._order.shape[0] - first)
        if tight or not self.has_planes:
            self._lower_each(offers, group, size, bounds)
            return INFINITY
        value = self._enclose(group, size, middle)
        loops.gain_plane(&self._source.tree, offers, middle, value, plane)
        for p in range(size):
            # No term of the slope's part exceeds its term of the height, so this covers rounding.
            value = plane[dimensions] * (1 + 1e-8 + 1e-15 * self._source.tree.n_blocks)
            for d in range(dimensions):
                value -= plane[d] * (self._source.candidates[group[p], d] - middle[d])
            bounds[p] = value if value < bounds[p] else bounds[p]
        return plane[dimensions + 1]

    cdef double _enclose(
        self, const int32_t* group, Py_ssize_t size, double* middle
    ) noexcept nogil:
        """Write the middle of the group's box, and return a radius that holds the group."""
        cdef Py_ssize_t p, d
        cdef double low, high, value, radius = 0
        for d in range(self._source.tree.dimensions):
            low, high = INFINITY, -INFINITY
            for p in range(size):
                value = self._source.candidates[group[p], d]
                low, high = min(low, value), max(high, value)
            middle[d] = (low + high) / 2
        for p in range(size):
            value = 0
            for d in range(self._source.tree.dimensions):
                value += (self._source.candidates[group[p], d] - middle[d]) ** 2
            radius = max(radius, value)
        return sqrt(radius) * (1 + 1e-9) + 1e-150

    cdef void _lower_each(
        self, const Offers* offers, const int32_t* group, Py_ssize_t size, double* bounds
    ) noexcept nogil:
        """Without memory for this, the bounds stay as they are."""
        cdef Py_ssize_t p, d, dimensions = self._source.tree.dimensions, padded = (size + 7) & ~7
        cdef double* middle = <double*>malloc(2 * (padded + 8) * (dimensions + 9) * sizeof(double))
        if middle == NULL:
            return
        cdef double* places = middle + dimensions
        cdef double* gains = places + padded * dimensions
        for p in range(padded):
            for d in range(dimensions):
                places[(p & ~7) * dimensions + 8 * d + (p & 7)] = (
                    self._source.candidates[group[min(p, size - 1)], d]
                )
        loops.single_gains(
            &self._source.tree, offers, middle, self._enclose(group, size, middle), places, padded,
            <float*>(gains + padded), gains,
        )
        for p in range(size):
            bounds[p] = gains[p] if gains[p] < bounds[p] else bounds[p]
        free(middle)


cdef int lower_chunk(void* argument, Py_ssize_t chunk, int _worker) noexcept nogil:
    cdef const Job* job = <Job*>argument
    cdef Py_ssize_t g, first
    for g in range(job.per_chunk * chunk, min(job.per_chunk * (chunk + 1), job.n_groups)):
        first = job.groups[g] * job.size
        (<Screen>job.screen).lower(&job.offers, first, job.size, job.tight, job.bounds + first)
    return 0
