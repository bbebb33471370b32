"""Each customer's cheapest centers, by one pass over the bounds and a few exact costs."""

from libc.math cimport INFINITY
from libc.stdint cimport int32_t

from kmedian._kernels.pairs.pairs cimport Desk, Pairs, furnish
from kmedian._kernels.runtime.arena cimport Arena
from kmedian._kernels.runtime.threads cimport ThreadPool
from kmedian._kernels.vector.loops cimport PANEL, STRIP, Loops, float_above
from kmedian._kernels.vector.simd cimport vector_loops

cdef const Loops* loops = vector_loops()

cdef enum:
    CHUNK = 2048           # customers that a thread takes at a time, and packs the centers for
    SHARED_PAIRS = 100000  # fewer are done before threads have passed on the job


cdef struct Job:
    void* pairs
    Desk* desks
    const int32_t* customers
    const int32_t* places
    const int32_t* centers
    Py_ssize_t n, count
    const double* limits
    double* first
    double* second
    int32_t* owner
    int32_t* runner_up
    int depth


def offer_nearest(
    Pairs pairs, const int32_t[::1] customers, const int32_t[::1] places,
    const int32_t[::1] centers, const double[::1] limits, double[::1] first, double[::1] second,
    int32_t[::1] owner, int32_t[::1] runner_up, int depth, ThreadPool pool,
):
    """Lower each customer's two least costs by those of the centers that are under its limit.

    The arrays from `limits` on go by the customers' `places`. A tie goes to the lowest center.
    At a `depth` of 1, `second` is only sure to be right where it ties with `first`. At 0, the
    bounds stand in for the costs, and `first` alone is lowered.
    """
    cdef Py_ssize_t n = customers.shape[0], count = centers.shape[0]
    if not n or not count:
        return
    cdef Arena arena = Arena()
    cdef bint shared = n * (count + 32) >= SHARED_PAIRS
    cdef Job job = Job(
        <void*>pairs, furnish(arena, pairs, pool.size if shared else 1), &customers[0], &places[0],
        &centers[0], n, count, &limits[0], &first[0], &second[0], &owner[0], &runner_up[0], depth,
    )
    with nogil:
        pool.run(offer_chunk, &job, (n - 1) // CHUNK + 1, shared)
    pool.edges += n * count
    pool.passes += count == pairs.n_centers


cdef int offer_chunk(void* argument, Py_ssize_t chunk, int worker) noexcept nogil:
    cdef const Job* job = <Job*>argument
    cdef Desk desk = job.desks[worker]
    cdef Py_ssize_t panel, count, start, size, j, end = min((chunk + 1) * CHUNK, job.n)
    for panel from 0 <= panel < job.count by PANEL:
        count = min(<Py_ssize_t>PANEL, job.count - panel)
        (<Pairs>job.pairs).pack(job.centers + panel, count, desk.scratch)
        for start from chunk * CHUNK <= start < end by STRIP:
            size = min(<Py_ssize_t>STRIP, end - start)
            (<Pairs>job.pairs).bound(job.customers + start, size, count, desk.scratch, desk.strip)
            for j in range(size):
                offer_row(
                    job, start + j, job.centers + panel, count, desk.strip + j * PANEL, desk.scratch
                )
    return 0


cdef void offer_row(
    const Job* job, Py_ssize_t j, const int32_t* centers, Py_ssize_t count, float* bounds,
    char* scratch,
) noexcept nogil:
    """The least bounds go first, since their costs rule out most others."""
    cdef Py_ssize_t _turn, c, h, place = job.places[j]
    cdef const double* enough = job.second + place if job.depth == 2 else job.first + place
    cdef int32_t hits[PANEL]
    for _turn in range(max(job.depth, 1)):
        c = loops.least(bounds, count)
        if bounds[c] > enough[0] or bounds[c] >= job.limits[place]:
            return
        if not job.depth:
            job.first[place], job.owner[place] = bounds[c], centers[c]
            return
        offer(job, j, centers[c], scratch)
        bounds[c] = INFINITY
    count = loops.below(bounds, count, float_above(min(enough[0], job.limits[place])), NULL, hits)
    for h in range(count):
        c = hits[h]
        if bounds[c] <= enough[0] and bounds[c] < job.limits[place]:
            if bounds[c] < job.second[place] or centers[c] < job.owner[place]:
                offer(job, j, centers[c], scratch)


cdef inline void offer(const Job* job, Py_ssize_t j, int32_t center, char* scratch) noexcept nogil:
    cdef Py_ssize_t place = job.places[j]
    cdef double cost = (<Pairs>job.pairs).cost(job.customers[j], center, scratch)
    if cost > job.second[place] or cost >= job.limits[place] or center == job.owner[place]:
        return
    job.second[place], job.runner_up[place] = max(cost, job.first[place]), center
    if cost < job.first[place] or (cost == job.first[place] and center < job.owner[place]):
        job.runner_up[place] = job.owner[place]
        job.first[place], job.owner[place] = cost, center
