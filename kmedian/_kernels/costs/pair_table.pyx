"""Fills a table of 16-bit entries straight from the bounds on computed costs."""

from libc.float cimport FLT_MAX, FLT_MIN
from libc.stdint cimport int32_t

from kmedian._kernels.pairs.pairs cimport Desk, furnish
from kmedian._kernels.runtime.arena cimport Arena
from kmedian._kernels.vector.loops cimport PANEL, STRIP, float_above
from kmedian._kernels.vector.shorts cimport BAND, TOP, ShortLoops
from kmedian._kernels.vector.simd cimport short_loops

cdef const ShortLoops* loops = short_loops()


cdef struct Job:
    const Columns* table
    void* pairs
    Desk* desks
    const int32_t* customers  # for each row of the table
    const int32_t* centers
    const float* floors       # likewise
    const float* scales
    bint is_mirrored


cdef int fill_from_pairs(
    const Columns* table, const Scaling* scaling, Pairs pairs, ThreadPool pool
) except -1:
    """Write all entries and their index. The rows of `scaling` are the customers."""
    cdef Arena arena = Arena()
    cdef Py_ssize_t j, row
    cdef double floor
    cdef float* floors = <float*>arena.take(2 * table.n, sizeof(float))
    cdef int32_t* centers = <int32_t*>arena.take(table.n_centers, sizeof(int32_t))
    for j in range(table.n):
        row = scaling.rows[j]
        floor = scaling.floors[row]
        floors[j] = float_above(floor) if floor > 0 else <float>floor
        if scaling.scales[row] >= FLT_MIN:  # or entries of 0 are safe
            floors[table.n + j] = <float>min(scaling.scales[row], FLT_MAX)
    for j in range(table.n_centers):
        centers[j] = scaling.rows[j] if pairs.is_symmetric else <int32_t>j
    cdef Job job = Job(
        table, <void*>pairs, furnish(arena, pairs, pool.size), scaling.rows, centers, floors,
        floors + table.n, pairs.is_symmetric,
    )
    with nogil:
        pool.run(fill_panel, &job, (table.n_centers - 1) // PANEL + 1, True)
    return 0


cdef int fill_panel(void* argument, Py_ssize_t chunk, int worker) noexcept nogil:
    """Fill a panel's columns. If mirrored, only from its own rows on, and those rows besides."""
    cdef const Job* job = <Job*>argument
    cdef const Columns* table = job.table
    cdef Desk desk = job.desks[worker]
    cdef Py_ssize_t start, size, j, band, panel = chunk * PANEL
    cdef Py_ssize_t count = min(<Py_ssize_t>PANEL, table.n_centers - panel)
    cdef Py_ssize_t n = (<Pairs>job.pairs).n_customers
    (<Pairs>job.pairs).pack(job.centers + panel, count, desk.scratch)
    for start from (panel if job.is_mirrored else 0) <= start < n by STRIP:
        size = min(<Py_ssize_t>STRIP, n - start)
        (<Pairs>job.pairs).bound(job.customers + start, size, count, desk.scratch, desk.strip)
        loops.fill_down(
            table, desk.strip, job.floors, job.scales, start, size, job.centers + panel, count
        )
        if job.is_mirrored and start >= panel + PANEL:
            loops.fill_across(
                table, desk.strip, job.floors, job.scales, panel, job.customers + start, size
            )
    for j in range(count):
        for band in range(table.n // BAND, table.bands):
            table.index[job.centers[panel + j] * table.bands + band] = TOP + 1
    return 0
