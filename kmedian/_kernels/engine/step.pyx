"""The smoothed dual of some columns of a table. Prices are weighted, in units of its base."""

cimport cython
from libc.stdlib cimport calloc, free
from libc.string cimport memset

from kmedian._kernels.vector.loops cimport Loops
from kmedian._kernels.vector.shorts cimport ALL_SERVED, BAND, Columns, ShortLoops, set_width
from kmedian._kernels.vector.simd cimport short_loops, vector_loops

cdef const Loops* wide_loops = vector_loops()
cdef const ShortLoops* loops = short_loops()

cdef enum:
    CHUNK = 32            # centers that a thread takes at a time
    SHARED_WORK = 10000   # less is done before threads have passed on the job
    MOST_PARTS = 4        # threads that share the slopes; each has a sum to be added in the end


@cython.final
cdef class TableDual(Dual):
    """It reads only the bands of a column that have an entry under its cap."""

    def __init__(self, Table table):
        cdef Py_ssize_t j, n = table.columns.n
        self.allocate(table.model.pool, n, table.model.n_candidates)
        cdef uint16_t* shorts = <uint16_t*>self.take((3 + MOST_PARTS) * n, sizeof(uint16_t))
        self.table = table
        self._shorts = ShortCorners(shorts, shorts + n, shorts + 2 * n)
        self._sums = shorts + 3 * n
        self.per_unit = <float*>self.take(2 * n, sizeof(float))
        self._radii, self._rows = self.per_unit + n, <int32_t*>self.take(n + BAND, sizeof(int32_t))
        self._tiles.starts = <Py_ssize_t*>self.take(2 * self.size, sizeof(Py_ssize_t))
        self._tiles.ends = self._tiles.starts + self.size
        for j in range(n):
            self.per_unit[j] = <float>1 / table.columns.units[j] if table.columns.units[j] else 0

    def __dealloc__(self):
        free(self._tiles.bands)

    cdef int prepare(self, const int32_t* core, Py_ssize_t size) except -1 nogil:
        """Take these centers, once the prices, widths and caps are set. Widths may change a little.

        The prices move from the middles of their corners to the tops.
        """
        cdef const uint16_t* units = self.table.columns.units
        cdef Py_ssize_t j, c, n = self.n, bands = n // BAND
        cdef float width
        for j in range(n):
            width = set_width(&self._shorts, j, self.corners.widths[j] * self.per_unit[j])
            self.corners.widths[j] = width * max(<float>units[j], <float>1)
        for j in range(n):
            self._radii[j] = self.caps[j] + self.corners.widths[j]
            self.corners.inverses[j] = 1 / self.corners.widths[j]
            self.corners.prices[j] += self.corners.widths[j] / 2
        if size > self._room:
            free(self._tiles.bands)
            self._room, self._tiles.bands = 2 * size, <int32_t*>calloc(2 * size + 1, 4 * bands)
            if self._tiles.bands == NULL:
                self._room = 0
                with gil:
                    raise MemoryError
        self._tiles.centers, self.size, self._work = core, size, 0
        loops.to_shorts(self._radii, self.per_unit, n, self._shorts.prices)
        self._limits = self.table.limits(self._shorts.prices)
        self.pool.run(list_tiles, <void*>self, (size - 1) // CHUNK + 1, size * bands >= SHARED_WORK)
        for c in range(size):
            self._work += 2 * (self._tiles.ends[c] - self._tiles.starts[c]) + 8
        self.shared = self._work >= SHARED_WORK and self.pool.size > 1
        self._parts = min(self.pool.size, <int>MOST_PARTS) if self.shared else 1
        self.pool.edges += size * n // 16
        return 0

    cdef Py_ssize_t count_edges(
        self, const int32_t* centers, Py_ssize_t count, const float* radii
    ) noexcept nogil:
        """How many of these centers' entries are under the radii."""
        cdef Py_ssize_t c, total = 0
        loops.to_shorts(radii, self.per_unit, self.n, self._shorts.prices)
        self._limits = self.table.limits(self._shorts.prices)
        for c in range(count):
            total += loops.rows_below(&self.table.columns, centers[c], self._limits, self._rows)
        return total

    cdef double evaluate(self) except? -1 nogil:
        cdef Py_ssize_t j, part, n = self.n
        cdef float* prices = self.corners.prices
        cdef float* served = self.served
        cdef double value = wide_loops.charge_caps(&self.corners, self.caps, 0, n, served)
        loops.to_shorts(prices, self.per_unit, n, self._shorts.prices)
        self.pool.run(scan_gains, <void*>self, (self.size - 1) // chunk_of(self) + 1, True)
        value -= self.project()
        self.pool.edges += self._work
        self.pool.run(draw_part, <void*>self, self._parts, True)
        cdef uint16_t* sums = self._sums
        for part in range(1, self._parts):  # sums stop at the largest, so their order is no matter
            for j in range(n):
                sums[j] += min(sums[part * n + j], <uint16_t>~sums[j])
        for j in range(n):
            served[j] += sums[j] * <float>(1.0 / <int>ALL_SERVED)
        return value


cdef inline Py_ssize_t chunk_of(TableDual dual) noexcept nogil:
    return CHUNK if dual.shared else dual.size


cdef int draw_part(void* dual, Py_ssize_t part, int _worker) noexcept nogil:
    cdef Py_ssize_t s, c, parts = (<TableDual>dual)._parts, count = (<TableDual>dual).n_support
    cdef uint16_t* sums = (<TableDual>dual)._sums + part * (<TableDual>dual).n
    memset(sums, 0, (<TableDual>dual).n * sizeof(uint16_t))
    for s in range(part * count // parts, (part + 1) * count // parts):
        c = (<TableDual>dual).support[s]
        loops.draw(
            &(<TableDual>dual).table.columns, &(<TableDual>dual)._tiles, c,
            &(<TableDual>dual)._shorts, (<TableDual>dual).values[c], sums,
        )
    return 0


cdef int list_tiles(void* dual, Py_ssize_t chunk, int _worker) noexcept nogil:
    cdef const Columns* columns = &(<TableDual>dual).table.columns
    cdef Tiles* tiles = &(<TableDual>dual)._tiles
    cdef Py_ssize_t c, end = chunk * CHUNK * (columns.n // BAND)
    for c in range(chunk * CHUNK, min((chunk + 1) * CHUNK, (<TableDual>dual).size)):
        tiles.starts[c] = end
        tiles.ends[c] = end = end + loops.bands_below(
            columns, tiles.centers[c], (<TableDual>dual)._limits, tiles.bands + end
        )
    return 0


cdef int scan_gains(void* dual, Py_ssize_t chunk, int _worker) noexcept nogil:
    cdef Py_ssize_t size = chunk_of(<TableDual>dual), first = chunk * size
    loops.smooth_gains(
        &(<TableDual>dual).table.columns, &(<TableDual>dual)._tiles, first,
        min(first + size, (<TableDual>dual).size), &(<TableDual>dual)._shorts,
        (<TableDual>dual).gains,
    )
    return 0
