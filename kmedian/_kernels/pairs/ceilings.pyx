"""Upper bounds on gains, by one pass over the bounds on the costs.

Sums are whole numbers, so that their order, and with it the number of threads, changes no bit.
"""

import numpy as np

from libc.stdint cimport int32_t, int64_t

from kmedian._kernels.pairs.pairs cimport Desk, Pairs, furnish
from kmedian._kernels.runtime.arena cimport Arena
from kmedian._kernels.runtime.threads cimport ThreadPool
from kmedian._kernels.vector.loops cimport PANEL, STRIP, Loops
from kmedian._kernels.vector.simd cimport vector_loops

cdef const Loops* loops = vector_loops()

# A strip's sum in float32 has under a hundred roundings, and so have the prices and weights.
cdef double ROUNDING = 1e-5


cdef struct Job:
    void* pairs
    Desk* desks
    const int32_t* customers
    const int32_t* centers
    Py_ssize_t n, count
    const float* prices
    const float* weights
    int64_t* totals        # for each worker and center
    double rate            # of those to a gain
    bint is_mirrored


def gain_ceilings(
    Pairs pairs, const int32_t[::1] customers, const int32_t[::1] centers, prices, weights,
    ThreadPool pool,
):
    """For each center, no less than its gain from these customers. None if float32 is too short.

    Without `centers`, they are the customers, and each pair is bounded only once.
    """
    cdef bint is_mirrored = centers is None
    centers = customers if is_mirrored else centers
    cdef Py_ssize_t n = customers.shape[0], count = centers.shape[0]
    cdef double heaviest = weights.max(initial=0)
    if not (1e-18 < prices.max(initial=0) < 1e30 and heaviest > 0):
        return None
    singles = np.zeros((2, n + 16), np.float32)
    singles[0, :n] = prices * (1 + 2.0 ** -23) + 1e-30 * (prices > 0)
    singles[1, :n] = np.maximum(weights / heaviest, 1e-18)
    cdef const float[:, ::1] amounts = singles
    cdef int64_t[:, ::1] totals = np.zeros((pool.size, count), np.int64)
    cdef Arena arena = Arena()
    cdef Job job = Job(
        <void*>pairs, furnish(arena, pairs, pool.size), &customers[0], &centers[0], n, count,
        &amounts[0, 0], &amounts[1, 0], &totals[0, 0],
        2.0 ** 61 / (singles[0].astype(np.float64) * singles[1]).sum(), is_mirrored,
    )
    with nogil:
        pool.run(add_panel, &job, (count - 1) // PANEL + 1, True)
    pool.edges += n * count // (8 if is_mirrored else 4)
    pool.passes += count == pairs.n_centers
    gains = np.asarray(totals).sum(axis=0) / job.rate + n * 1e-37  # products may underflow
    return gains * (heaviest * (1 + ROUNDING))


cdef int add_panel(void* argument, Py_ssize_t chunk, int worker) noexcept nogil:
    cdef const Job* job = <Job*>argument
    cdef Desk desk = job.desks[worker]
    cdef int64_t* totals = job.totals + worker * job.count
    cdef Py_ssize_t start, size, c, j, panel = chunk * PANEL
    cdef Py_ssize_t count = min(<Py_ssize_t>PANEL, job.count - panel)
    cdef float sums[PANEL]
    (<Pairs>job.pairs).pack(job.centers + panel, count, desk.scratch)
    for start from (panel if job.is_mirrored else 0) <= start < job.n by STRIP:
        size = min(<Py_ssize_t>STRIP, job.n - start)
        (<Pairs>job.pairs).bound(job.customers + start, size, count, desk.scratch, desk.strip)
        loops.gains_down(desk.strip, size, count, job.prices + start, job.weights + start, sums)
        for c in range(count):
            totals[panel + c] += <int64_t>(sums[c] * job.rate) + 1
        for j in range(size if job.is_mirrored and start >= panel + PANEL else 0):
            totals[start + j] += 1 + <int64_t>(job.rate * loops.gain_across(
                desk.strip + j * PANEL, count, job.prices + panel, job.weights + panel
            ))
    return 0
