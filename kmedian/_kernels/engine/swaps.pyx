"""Eager swaps on a table, each weighed against all open centers at once (Whitaker's method)."""

cimport cython
from libc.math cimport INFINITY
from libc.stdint cimport uint32_t
from libc.string cimport memcpy, memset

from kmedian._kernels.runtime.draws cimport draw_below
from kmedian._kernels.runtime.selection cimport kth_largest
from kmedian._kernels.vector.shorts cimport BAND, Columns, ShortLoops, column_of
from kmedian._kernels.vector.simd cimport short_loops

from kmedian._kernels.runtime.quantiles import QUANTILES

cdef const ShortLoops* loops = short_loops()
cdef const double[::1] ALLOWANCES = QUANTILES

cdef enum:
    BATCH = 32          # candidates that are weighed against the same solution
    MOST_PARTS = 4      # threads that share a batch
    SHARED_ROWS = 2048  # with fewer, a batch is weighed before threads have passed on the job
    FEW = 12            # with so few places, whole columns are quicker than lists of rows


@cython.final
cdef class Swaps(Arena):
    """Open centers, in units of the table's base. A row that none serves pays its top entry.

    A place's loss is what its rows would pay more without it.
    """

    def __init__(self, Table table):
        cdef Py_ssize_t n = table.columns.n, most = (table.model.k or table.model.n_candidates) + 1
        cdef uint16_t* shorts = <uint16_t*>self.take(4 * n + table.n_centers, sizeof(uint16_t))
        self.table, self.places = table, shorts + 4 * n
        self.near = TwoNearest(shorts, shorts + n, shorts + 2 * n, shorts + 3 * n)
        self._by_band = <uint16_t*>self.take(table.columns.bands, sizeof(uint16_t))
        self._width = (most + 3 + BAND) & -BAND
        self._parts = min(table.model.pool.size, <int>MOST_PARTS) if n >= SHARED_ROWS else 1
        self._losses = <double*>self.take((1 + self._parts) * self._width, sizeof(double))
        self._saved = self._losses + self._width
        self._index = <uint16_t*>self.take(n // BAND * self._width, sizeof(uint16_t))
        self._rows = <int32_t*>self.take(self._parts * (n + BAND), sizeof(int32_t))
        self._work = <int64_t*>self.take(self._parts, 64)
        self.centers = <int32_t*>self.take(2 * self._width + BAND, sizeof(int32_t))
        self._near_places = self.centers + self._width
        self._columns = <const uint16_t**>self.take(self._width, sizeof(void*))
        self.centers[0], self._gains = -1, <double*>self.take(table.n_centers, sizeof(double))

    cdef void assign(self, const int32_t* centers, Py_ssize_t count) noexcept nogil:
        """Open these distinct centers, and no others."""
        cdef int place
        memset(self.places, 0, self.table.n_centers * sizeof(uint16_t))
        self.last = self.count = <int>count
        for place in range(1, self.last + 1):
            self.centers[place], self.places[centers[place - 1]] = centers[place - 1], place
        self._serve_all()

    cdef Py_ssize_t list_centers(self, int32_t* out) noexcept nogil:
        cdef Py_ssize_t place, count = 0
        for place in range(1, self.last + 1):
            if self.centers[place] >= 0:
                out[count], count = self.centers[place], count + 1
        return count

    cdef int descend(
        self, const int32_t* candidates, Py_ssize_t count, Py_ssize_t passes, double tolerance
    ) except -1 nogil:
        """Try the candidates in turn, for so many passes or until no move gains over `tolerance`.

        Without a k, a move may also be an opening or a closing.
        """
        cdef Py_ssize_t c, size, at = 0, idle = 0, left = passes * count
        cdef int place
        while True:
            while not self.table.model.k and net_loss(self, self._weakest) < -tolerance:
                self._move(-1, self._weakest)
                idle = 0
            size = min(<Py_ssize_t>BATCH, count - at, count - idle, left)
            if size <= 0:
                return 0
            self._screen(candidates + at, size)
            idle += size
            for c in range(size):
                if self._gains[c] > tolerance and not self.places[candidates[at + c]]:
                    if self._weigh(candidates[at + c], &place, 0) > tolerance:
                        self._move(candidates[at + c], place)
                        idle = 0
            at, left = (at + size) % count, left - size

    cdef int _screen(self, const int32_t* candidates, Py_ssize_t count) except -1 nogil:
        """Weigh a batch against the same solution, which threads can share."""
        cdef Py_ssize_t part
        self._batch, self._batch_size = candidates, count
        self.table.model.pool.run(weigh_part, <void*>self, self._parts, True)
        for part in range(self._parts):
            self.table.model.pool.edges += self._work[8 * part]
            self._work[8 * part] = 0
        return 0

    cdef int shake(
        self, const int32_t* candidates, Py_ssize_t count, double heat, uint64_t* random
    ) except -1 nogil:
        """One sweep of an annealing: make each move that loses less than a random allowance."""
        cdef Py_ssize_t c
        cdef int place
        cdef double allowance
        for c in range(count):
            allowance = heat * ALLOWANCES[draw_below(random, 1024)]
            place = self.places[candidates[c]]
            if place and not self.table.model.k and net_loss(self, place) < allowance:
                self._move(-1, place)
            elif not place and self._weigh(candidates[c], &place, 0) > -allowance:
                self._move(candidates[c], place)
            if c % 64 == 63:
                self.table.model.pool.poll()
        return self._screen(candidates, 0)  # to count the work

    cdef double small_loss(self, const int32_t* candidates, Py_ssize_t count) except? -1 nogil:
        """Of these candidates' best moves that lose, about the k-th least loss."""
        cdef Py_ssize_t c, found = 0
        self._screen(candidates, count)
        for c in range(count):
            self._gains[found] = self._gains[c]
            found += self._gains[found] < 0
        return -kth_largest(self._gains, found, min(found, self.count + 1)) if found else 0

    cdef double _weigh(self, int32_t center, int* best_place, int part) noexcept nogil:
        """What the best move that opens this center gains, and the place that it closes, or 0."""
        cdef const uint16_t* column = column_of(&self.table.columns, center)
        cdef const uint16_t* units = self.table.columns.units
        cdef TwoNearest near = self.near
        cdef double* saved = self._saved + part * self._width
        cdef int32_t* rows = self._rows + part * (self.table.columns.n + BAND)
        cdef double loss, gain = 0, least = net_loss(self, self._weakest)
        cdef Py_ssize_t h, j, count = 0
        cdef int place, paid, closing = self._weakest
        if self.last <= FEW:
            gain = loops.savings(&self.table.columns, column, &near, self.last, saved)
        else:
            count = loops.rows_below(&self.table.columns, center, self._seconds, rows)
        for h in range(count):
            j = rows[h]
            paid = max(column[j], near.first[j])
            gain += (paid - column[j]) * units[j]
            saved[near.owner[j]] += (near.second[j] - paid) * units[j]
        cdef bint looks_at_all = self.last <= FEW or self.last < count
        for h in range(self.last if looks_at_all else count):
            place = <int>h + 1 if looks_at_all else near.owner[rows[h]]
            loss, saved[place] = net_loss(self, place) - saved[place], 0
            if loss < least:
                least, closing = loss, place
        self._work[8 * part] += count + self.table.columns.n // 8
        if not self.table.model.k and least > 0:
            least, closing = 0, 0
        best_place[0] = closing
        return gain - self.charges[center] - least

    cdef void _move(self, int32_t center, int place) noexcept nogil:
        """Close the center in this place, unless that is 0, and open another, unless it is -1."""
        cdef Py_ssize_t count
        cdef int vacant = place
        cdef bint is_few = self.last < FEW
        if place:
            self.cost -= self.charges[self.centers[place]]
            self.places[self.centers[place]], self.count = 0, self.count - 1
        if not (place and is_few):  # the newcomer comes first, so that fewer rows must look anew
            vacant = 1
            while vacant <= self.last and self.centers[vacant] >= 0:
                vacant += 1
        self.centers[place] = -1
        if center >= 0:
            self.cost += self.charges[center]
            self.centers[vacant], self.places[center] = center, vacant
            self.count, self.last = self.count + 1, max(self.last, vacant)
        if is_few:
            self._serve_all()
            return
        cdef const uint16_t* column = column_of(&self.table.columns, max(center, 0))
        if center >= 0:
            count = loops.rows_below(&self.table.columns, center, self._seconds, self._rows)
            self._book(count, -1)
            loops.serve(column, vacant, &self.near, self.table.columns.n)
            self._note(vacant)
            self._book(count, 1)
        if place:
            self._serve_without(place)
        self._find_weakest()

    cdef void _serve_all(self) noexcept nogil:
        """Work out from nothing whom the open centers serve."""
        cdef Py_ssize_t j, n = self.table.columns.n
        cdef int place
        memcpy(self.near.first, self.table.tops, n * sizeof(uint16_t))
        memcpy(self.near.second, self.table.tops, n * sizeof(uint16_t))
        memset(self.near.owner, 0, 2 * n * sizeof(uint16_t))
        memset(self._losses, 0, (self.last + 2) * sizeof(double))
        self.cost = 0
        for place in range(1, self.last + 1):
            if self.centers[place] >= 0:
                self.cost += self.charges[self.centers[place]]
                loops.serve(
                    column_of(&self.table.columns, self.centers[place]), place, &self.near, n
                )
                self._note(place)
        self.table.model.pool.edges += n * self.count // 8
        if self.last <= FEW:
            # A loss is what a column of zeros would save, and the cost is that column's gain.
            self.cost += loops.savings(
                &self.table.columns, self.table.zeros, &self.near, self.last, self._losses
            )
        else:
            for j in range(n):
                self._rows[j] = <int32_t>j
            self._book(n, 1)
        self._find_weakest()

    cdef void _serve_without(self, int place) noexcept nogil:
        """Find two centers anew for the rows that had the one in this place."""
        cdef Py_ssize_t h, first = 0
        cdef Py_ssize_t count = loops.served_by(place, &self.near, self.table.columns.n, self._rows)
        cdef const int32_t* rows = self._rows
        self._book(count, -1)
        for h in range(1, count + 1):
            if h == count or rows[h] ^ rows[first] >= BAND:
                self._look_anew(rows + first, h - first)
                first = h
        self._book(count, 1)

    cdef void _look_anew(self, const int32_t* rows, Py_ssize_t count) noexcept nogil:
        """Do that for rows of one band: among the centers that are near it, and then any others."""
        cdef const uint16_t* index = self._index + rows[0] // BAND * self._width
        cdef const uint16_t** columns = self._columns
        cdef int32_t* places = self._near_places
        cdef TwoNearest near = self.near
        cdef uint32_t key, first, second  # an entry, and then its place
        cdef Py_ssize_t h, j, p, found
        cdef int seen = 0, reach = 0
        for h in range(count):
            j = rows[h]
            reach = max(reach, near.second[j] + 1)
            near.first[j] = near.second[j] = self.table.tops[j]
            near.owner[j] = near.runner_up[j] = 0
        while reach > seen:
            found = 0
            for p in range(loops.between(index, self.last + 1, seen, reach, places)):
                places[found] = places[p]
                found += (places[p] <= self.last) & (self.centers[places[p]] >= 0)
            seen, reach = reach, 0
            for h in range(count):
                j = rows[h]
                first = <uint32_t>near.first[j] << 16 | near.owner[j]
                second = <uint32_t>near.second[j] << 16 | near.runner_up[j]
                for p in range(found):
                    key = <uint32_t>columns[places[p]][j] << 16 | <uint32_t>places[p]
                    first, second = min(key, first), min(second, max(key, first))
                near.first[j], near.owner[j] = first >> 16, first & 0xFFFF
                near.second[j], near.runner_up[j] = second >> 16, second & 0xFFFF
                reach = max(reach, near.second[j])
            self.table.model.pool.edges += count * found

    cdef void _note(self, int place) noexcept nogil:
        """Note where the column of the center in this place lies, and copy its index."""
        cdef const Columns* columns = &self.table.columns
        cdef const uint16_t* index = columns.index + self.centers[place] * columns.bands
        cdef Py_ssize_t band
        self._columns[place] = column_of(columns, self.centers[place])
        for band in range(columns.n // BAND):
            self._index[band * self._width + place] = index[band]

    cdef void _book(self, Py_ssize_t count, int sign) noexcept nogil:
        """Add the listed rows to the cost and the losses, or take them off."""
        cdef Py_ssize_t h, j
        cdef double total = 0
        cdef int unit
        for h in range(count):
            j = self._rows[h]
            unit = sign * self.table.columns.units[j]
            total += unit * self.near.first[j]
            self._losses[self.near.owner[j]] += unit * (self.near.second[j] - self.near.first[j])
        self.cost += total

    cdef void _find_weakest(self) noexcept nogil:
        """After a change, find the place of least loss, and the limits that newcomers must beat."""
        cdef int place
        cdef double least = INFINITY
        self._weakest = 0
        self._seconds = loops.limits(&self.table.columns, self.near.second, self._by_band)
        for place in range(1, self.last + 1):
            if net_loss(self, place) < least:
                self._weakest, least = place, net_loss(self, place)


cdef int weigh_part(void* swaps, Py_ssize_t part, int _worker) noexcept nogil:
    cdef Py_ssize_t c, size = (<Swaps>swaps)._batch_size, parts = (<Swaps>swaps)._parts
    cdef int32_t center
    cdef int place
    for c in range(part * size // parts, (part + 1) * size // parts):
        center, (<Swaps>swaps)._gains[c] = (<Swaps>swaps)._batch[c], 0
        if not (<Swaps>swaps).places[center]:
            (<Swaps>swaps)._gains[c] = (<Swaps>swaps)._weigh(center, &place, <int>part)
    return 0


cdef inline double net_loss(Swaps swaps, int place) noexcept nogil:
    if place == 0 or swaps.centers[place] < 0:
        return INFINITY
    return swaps._losses[place] - swaps.charges[swaps.centers[place]]
