"""The smoothed dual of some columns of a table. Prices are weighted, in units of its base."""

cimport cython
from libc.stdlib cimport free, malloc
from libc.string cimport memset

from kmedian._kernels.vector.loops cimport Loops
from kmedian._kernels.vector.shorts cimport ALL_SERVED, BAND, ShortLoops, column_of
from kmedian._kernels.vector.simd cimport short_loops, vector_loops

cdef const Loops* wide_loops = vector_loops()
cdef const ShortLoops* loops = short_loops()

cdef enum:
    CHUNK = 32            # centers that a thread takes at a time
    SHARED_WORK = 40000   # less is done before threads have passed on the job
    SAMPLE = 12           # columns from which the length of lists is judged
    # An edge of a list takes as long as so many entries of a column, and a list as so many more.
    EDGE_ENTRIES = 20
    LIST_ENTRIES = 300


@cython.final
cdef class TableDual(Dual):
    """It reads whole columns or, if few entries are under the caps, lists of those."""

    def __init__(self, Table table):
        cdef Py_ssize_t j, n = table.columns.n
        self.allocate(table.model.pool, n, table.model.n_candidates)
        cdef uint16_t* shorts = <uint16_t*>self.take(4 * n, sizeof(uint16_t))
        self.table = table
        self._shorts = ShortCorners(shorts, shorts + n, shorts + 2 * n, shorts + 3 * n)
        self.per_unit = <float*>self.take(2 * n, sizeof(float))
        self._scaled, self._rows = self.per_unit + n, <int32_t*>self.take(n + BAND, sizeof(int32_t))
        self._starts = <Py_ssize_t*>self.take(self.size + 1, sizeof(Py_ssize_t))
        for j in range(n):
            self.per_unit[j] = <float>1 / table.columns.units[j] if table.columns.units[j] else 0

    def __dealloc__(self):
        free(self._edges.rows)

    cdef int prepare(self, const int32_t* core, Py_ssize_t size) except -1 nogil:
        """Take these centers, once the prices, widths and caps are set. Widths may change a little.

        The prices move from the middles of their corners to the tops.
        """
        cdef const uint16_t* units = self.table.columns.units
        cdef Py_ssize_t j, n = self.n, sample = min(size, <Py_ssize_t>SAMPLE)
        cdef int32_t centers[SAMPLE]
        cdef float width, inverse
        self.core, self.size = core, size
        for j in range(n):
            self._scaled[j] = self.caps[j] + self.corners.widths[j]
        for j in range(sample):
            centers[j] = core[j * size // sample]
        self._work = self.count_edges(centers, sample, self._scaled) * size // sample
        self._is_listed = EDGE_ENTRIES * self._work + LIST_ENTRIES * size < n * size
        if not self._is_listed:
            self._work = n * size // EDGE_ENTRIES
            for j in range(n):  # a whole width whose whole inverse is nearly exact
                width = min(max(self.corners.widths[j] * self.per_unit[j], <float>2), <float>4096)
                inverse = <int>(<float>32768 / <int>(width + <float>0.5))
                width = <int>(32768 / inverse)
                self._shorts.widths[j], self._shorts.inverses[j] = <int>width, <int>inverse
                self.corners.widths[j] = width * max(<float>units[j], <float>1)
        for j in range(n):
            self.corners.inverses[j] = 1 / self.corners.widths[j]
            self.corners.prices[j] += self.corners.widths[j] / 2
        self.shared = self._work >= 8 * SHARED_WORK
        return self._list() if self._is_listed else 0

    cdef Py_ssize_t count_edges(
        self, const int32_t* centers, Py_ssize_t count, const float* radii
    ) noexcept nogil:
        """How many of these centers' entries are under the radii."""
        cdef Py_ssize_t c, total = 0
        loops.to_shorts(radii, self.per_unit, self.n, self._shorts.prices)
        for c in range(count):
            total += loops.below(
                column_of(&self.table.columns, centers[c]), self._shorts.prices, self.n, self._rows
            )
        return total

    cdef int _list(self) except -1 nogil:
        """List the entries under the radii that were last counted."""
        cdef Py_ssize_t c = 0, h, j, count, e = 0
        cdef const uint16_t* column
        cdef Edges edges = self._edges
        for j in range(self.n):
            self._scaled[j] = self.table.columns.units[j] * self.corners.inverses[j]
        while c < self.size:
            column = column_of(&self.table.columns, self.core[c])
            count = loops.below(column, self._shorts.prices, self.n, self._rows)
            if e + count + 8 > self._room:  # start again with more room
                self._room = 2 * max(self._work + 8 * self.size, e + count + 8)
                free(edges.rows)
                edges.rows = <int32_t*>malloc(3 * self._room * sizeof(float))
                edges.costs = <float*>edges.rows + self._room
                edges.widths, c, e = edges.costs + self._room, 0, 0
                self._edges = edges
                if edges.rows == NULL:
                    with gil:
                        raise MemoryError
                continue
            for h in range(count):
                j = self._rows[h]
                edges.rows[e + h], edges.costs[e + h] = <int32_t>j, column[j] * self._scaled[j]
                edges.widths[e + h] = self.corners.widths[j]
            e += count
            for h in range(8):  # the padding is too dear to matter
                edges.rows[e + h], edges.costs[e + h], edges.widths[e + h] = <int32_t>h, 1e30, 0
            c, e = c + 1, (e + 7) & ~7
            self._starts[c] = e
        self.pool.edges += e + self.size * self.n // 16
        return 0

    cdef double evaluate(self) except? -1 nogil:
        cdef Py_ssize_t j, s, c, n = self.n
        cdef float* prices = self.corners.prices
        cdef float* served = self.served
        cdef double value = wide_loops.charge_caps(&self.corners, self.caps, 0, n, served)
        if self._is_listed:
            for j in range(n):
                self._scaled[j] = prices[j] * self.corners.inverses[j]
        else:
            loops.to_shorts(prices, self.per_unit, n, self._shorts.prices)
        self._chunk = CHUNK if self._work >= SHARED_WORK else self.size
        self.pool.run(scan_gains, <void*>self, (self.size - 1) // self._chunk + 1, True)
        value -= self.project()
        self.pool.edges += self._work
        if self._is_listed:
            for s in range(self.n_support):
                c = self.support[s]
                loops.draw_listed(
                    &self._edges, self._starts[c], self._starts[c + 1], self._scaled,
                    <float>self.values[c], served,
                )
            return value
        cdef uint16_t* sums = self._shorts.served
        memset(sums, 0, n * sizeof(uint16_t))
        for s in range(self.n_support):
            c = self.support[s]
            loops.draw(
                column_of(&self.table.columns, self.core[c]), &self._shorts, self.values[c], n
            )
        for j in range(n):
            served[j] += sums[j] * <float>(1.0 / <int>ALL_SERVED)
        return value


cdef int scan_gains(void* dual, Py_ssize_t chunk, int _worker) noexcept nogil:
    cdef Py_ssize_t first = chunk * (<TableDual>dual)._chunk
    cdef Py_ssize_t count = min((<TableDual>dual)._chunk, (<TableDual>dual).size - first)
    if (<TableDual>dual)._is_listed:
        loops.listed_gains(
            &(<TableDual>dual)._edges, (<TableDual>dual)._starts + first, count,
            (<TableDual>dual)._scaled, (<TableDual>dual).gains + first,
        )
    else:
        loops.smooth_gains(
            &(<TableDual>dual).table.columns, (<TableDual>dual).core + first, count,
            &(<TableDual>dual)._shorts, (<TableDual>dual).gains + first,
        )
    return 0
