"""All costs as columns of 16-bit entries, which screen the true costs many at a time.

Each row has its own scale, so that heavy and far customers take no digits from the others. An entry
is never above (cost - floor) * scale, and 1 of it is worth weight / scale = base * unit. So a gain
from entries, at prices that are rounded up, is never under the true gain.

An index has the least entry of each band of 32 rows. Where alike rows lie together, it shows that
most bands of a column are out of reach.
"""

import numpy as np

from libc.float cimport FLT_MAX, FLT_MIN
from libc.math cimport INFINITY, frexp, ldexp
from libc.stdint cimport int64_t, uint8_t, uint32_t
from libc.string cimport memcpy

from kmedian._kernels.costs.dense_model cimport true_cost
from kmedian._kernels.costs.pair_table cimport fill_from_pairs
from kmedian._kernels.costs.source cimport Reach
from kmedian._kernels.runtime.column cimport Column, reserve
from kmedian._kernels.runtime.selection cimport kth_largest
from kmedian._kernels.runtime.threads cimport ThreadPool
from kmedian._kernels.vector.shorts cimport (
    BAND, LARGEST_UNIT, SLAB, TOP, ShortLoops, column_of, cost_of, piece_stride, place_in_tile,
)
from kmedian._kernels.vector.simd cimport short_loops

cdef const ShortLoops* loops = short_loops()

cdef enum:
    CHUNK = 64               # columns that a thread takes at a time
    SHARED_ENTRIES = 500000  # fewer are read before threads have passed on the job
    CACHED_BYTES = 8000000
    PAGE = 2097152           # the bytes of a large page of memory

# Ranges are kept above this, so that no scale overflows.
cdef double LEAST_RANGE = 1e-280


cdef struct GainJob:
    const Columns* columns
    const int32_t* centers
    Py_ssize_t count
    Limits prices
    double* gains


cdef class TableReach(Reach):
    cdef Arena _arena
    cdef Limits entries


cdef class Table(Source):
    """Each row's entries resolve its costs up to its range above the floor, or somewhat further.

    `tops` has each row's cap as an entry. If a matrix goes by slot, this is also a source of the
    true costs, which it reads only where their entries are within reach.
    """

    def __init__(self, DenseModel model, const double[::1] ranges):
        cdef Py_ssize_t n = (model.n + BAND - 1) // BAND * BAND
        cdef Py_ssize_t width = (model.matrix.n_centers + 7) & ~7
        self.model, self._arena = model, Arena()
        self.width, self.itemsize, self.batch = 1, model.matrix.itemsize, CHUNK
        self.n_slots, self.n_centers = model.n_slots, model.matrix.n_centers
        self.scratch_bytes = (n + BAND) * sizeof(int32_t)
        self.scales = <double*>self._arena.take(4 * n, sizeof(double))
        self.tops = <uint16_t*>self._arena.take(3 * n, sizeof(uint16_t))
        self.zeros = self.tops + n
        # With an odd number of lines in a column, neighbours do not share a set of the cache.
        self.columns.units, self.columns.n, self.columns.stride = self.tops + 2 * n, n, n | BAND
        self.columns.n_centers, self.columns.bands = self.n_centers, (n // BAND + BAND - 1) & -BAND
        self._by_band = <uint16_t*>self._arena.take(self.columns.bands, sizeof(uint16_t))
        self._places = <int32_t*>self._arena.take(n, sizeof(int32_t))
        self.nbytes = 2 * (self.columns.stride + self.columns.bands) * width
        self._memory = np.empty(self.nbytes + 64, np.uint8)  # NumPy asks for large pages
        cdef uint8_t[::1] memory = self._memory
        self.columns.entries = <uint16_t*>(&memory[0] + 64 - <size_t>&memory[0] % 64)
        self.columns.index = self.columns.entries + self.columns.stride * width
        # Otherwise threads would fetch the same pages, or one panel all of them past any deadline.
        if model.pool.size > 1 or model.pairs is not None:
            with nogil:
                model.pool.run(touch_pages, <void*>self, self.nbytes // (2 * PAGE), True)
        self.fill(ranges)

    def adopt(self, DenseModel model):
        """Serve another model instead, which differs only in its k, charges and threads."""
        self.model = model.in_order(self.model.rows)

    cpdef fill(self, const double[::1] ranges):
        """Make all entries anew for these ranges. What `reach` has returned is then of no use."""
        cdef ThreadPool pool = self.model.pool
        self._set_scales(ranges)
        if self.model.pairs is None:
            self._fill_from_matrix()
        else:
            fill_from_pairs(&self.columns, &self._scaling, self.model.pairs, pool)
        pool.passes += 1
        pool.edges += self.columns.n * self.n_centers // 4

    cdef int _fill_from_matrix(self) except -1:
        cdef ThreadPool pool = self.model.pool
        cdef Py_ssize_t n = self.columns.n
        cdef bint shared = n * self.n_centers >= SHARED_ENTRIES
        cdef bint by_bands = self.model.matrix.column_stride == self.itemsize
        cdef Arena buffers = Arena()
        self._buffer_size = 8 * n
        if by_bands:
            self._buffer_size = max(
                min(<Py_ssize_t>SLAB, n) * piece_stride(self.n_centers), 8 * self.columns.bands
            )
        self._buffers = <uint16_t*>buffers.take(
            (pool.size if shared else 1) * self._buffer_size, sizeof(uint16_t)
        )
        with nogil:
            if by_bands:
                pool.run(fill_rows, <void*>self, (n - 1) // SLAB + 1, shared)
            else:
                pool.run(fill_columns, <void*>self, (self.n_centers - 1) // CHUNK + 1, shared)
            pool.run(finish_index, <void*>self, (self.n_centers - 1) // CHUNK + 1, shared)
        return 0

    cdef void _set_scales(self, const double[::1] ranges) noexcept:
        cdef DenseModel model = self.model
        cdef Py_ssize_t j, row, n = self.columns.n
        cdef uint16_t* units = <uint16_t*>self.columns.units
        cdef double* floors = self.scales + n
        cdef double* applied = self.scales + 2 * n
        cdef float* singles = <float*>(self.scales + 3 * n)
        cdef double span, widest = LEAST_RANGE
        cdef int exponent
        for j in range(model.n):
            widest = max(widest, model.weights[j] * max(ranges[model.rows[j]], LEAST_RANGE))
        self.base = widest / (<double>LARGEST_UNIT * TOP)
        for j in range(n):
            row = model.rows[j]
            self._places[j] = <int32_t>place_in_tile(row)
            floors[row], applied[row] = -INFINITY, 1  # which makes every entry TOP
            if j < model.n and model.weights[j]:
                span = model.weights[j] * max(ranges[row], LEAST_RANGE) / (self.base * TOP)
                units[j] = <uint16_t>min(span + 1, <double>LARGEST_UNIT)
                self.scales[j] = model.weights[j] / (self.base * units[j])
                span = model.rooms[j] * self.scales[j] + 1  # NaN if the scale has underflowed
                self.tops[j] = <uint16_t>span if span < TOP else TOP
                # The scale that is applied has 24 bits, and is lower by more than three roundings.
                span = <float>(frexp(self.scales[j], &exponent) * (1 - 2.0 ** -21))
                floors[row], applied[row] = model.floors[j], ldexp(span, exponent)
            singles[row], singles[n + row] = <float>min(floors[row], FLT_MAX), 0
            if applied[row] >= FLT_MIN and singles[row] >= floors[row]:  # or entries of 0 are safe
                singles[n + row] = <float>min(applied[row], FLT_MAX)
        self._scaling = Scaling(
            model.matrix, model.n, model.rows, self._places, floors, applied, singles,
            singles + n, self.nbytes > CACHED_BYTES,
        )

    cdef int gains(
        self, const int32_t* centers, Py_ssize_t count, const uint16_t* prices, double* out
    ) except -1 nogil:
        """These centers' gains from entries, in units of the base."""
        cdef GainJob job = GainJob(&self.columns, centers, count, self.limits(prices), out)
        cdef Py_ssize_t size = count * self.columns.n
        self.model.pool.edges += size // 16
        self.model.pool.passes += count >= self.model.n_candidates
        return self.model.pool.run(
            write_gains, &job, (count + CHUNK - 1) // CHUNK, size >= SHARED_ENTRIES
        )

    cdef Limits limits(self, const uint16_t* by_row) noexcept nogil:
        """Limits to look for entries under. They hold until this is next called."""
        return loops.limits(&self.columns, by_row, self._by_band)

    cdef int32_t least_center(self, Py_ssize_t row) noexcept nogil:
        """A candidate with the row's least entry. The row's own is tried first."""
        cdef const uint16_t* entries = self.columns.entries + row
        cdef Py_ssize_t c, stride = self.columns.stride
        cdef int32_t center, best = self.model.rows[row]
        if best >= self.n_centers or not self.model.is_free[best]:
            best = self.model.candidates[0]
        for c in range(self.model.n_candidates):
            center = self.model.candidates[c]
            if not entries[best * stride]:
                break
            if entries[center * stride] < entries[best * stride]:
                best = center
        return best

    cdef double total(self, const uint16_t* prices) noexcept nogil:
        """The weighted sum of these entries."""
        cdef const uint16_t* units = self.columns.units
        cdef int64_t total = 0
        cdef Py_ssize_t j
        for j in range(self.columns.n):
            total += <uint32_t>prices[j] * units[j]
        return <double>total

    cdef double round_up(self, const double* prices, uint16_t* out) noexcept nogil:
        """Write an entry above each row's price, and return the weighted prices beyond all."""
        cdef Py_ssize_t j
        cdef double scaled, beyond = 0
        for j in range(self.model.n):
            scaled = prices[j] * self.scales[j] * (1 + 2.0 ** -40)
            out[j] = <uint16_t>(scaled + 1) if scaled < TOP else TOP + 1
            out[j] *= prices[j] > 0
            if not scaled < TOP:
                beyond += max(scaled - TOP, 0.0) * self.columns.units[j]
        return beyond

    def leading_gains(self, const double[::1] prices):
        """For every center, a number that is its gain or above; the gain if it is among the best.

        The prices go by slot and count from the floors. A gain has the errors of `scans.gains`.
        """
        cdef DenseModel model = self.model
        cdef Py_ssize_t j, c, count = model.n_candidates
        result = np.zeros(self.n_centers)
        cdef double[::1] found = result
        cdef Arena arena = Arena()
        cdef double* by_row = <double*>arena.take(model.n + 2 * count, sizeof(double))
        cdef double* nets = by_row + model.n
        cdef uint16_t* entries = <uint16_t*>arena.take(self.columns.n, sizeof(uint16_t))
        cdef Limits limits
        cdef int32_t* rows = <int32_t*>arena.take(self.scratch_bytes, 1)
        cdef double beyond, entry = 0, least = INFINITY
        cdef int32_t center
        with nogil:
            for j in range(model.n):
                by_row[j] = prices[model.slots[j]] if model.weights[j] else 0
            beyond = self.round_up(by_row, entries)
            self.gains(model.candidates, count, entries, nets)
            limits = self.limits(entries)
            for c in range(count):
                center = model.candidates[c]
                found[center] = (nets[c] + beyond) * self.base * (1 + 2.0 ** -20)
                nets[c] = found[center] - model.charges[center]
            if model.k:
                memcpy(nets + count, nets, count * sizeof(double))
                entry = kth_largest(nets + count, count, model.k)
            # First come those that lead by their entries, and then those that may yet pass them.
            for c in range(count):
                center = model.candidates[c]
                if nets[c] >= entry and found[center]:
                    found[center] = self._exact_gain(center, by_row, limits, rows)
                    least = min(least, found[center] - model.charges[center])
            for c in range(count if model.k else 0):
                if least < nets[c] < entry:
                    center = model.candidates[c]
                    found[center] = self._exact_gain(center, by_row, limits, rows)
        return result

    def ceilings(self, const int32_t[::1] centers, const double[::1] prices):
        """For these centers, a little over their gains at prices as for `leading_gains`."""
        cdef DenseModel model = self.model
        cdef Arena arena = Arena()
        cdef double* by_row = <double*>arena.take(model.n, sizeof(double))
        cdef uint16_t* entries = <uint16_t*>arena.take(self.columns.n, sizeof(uint16_t))
        result = np.zeros(centers.shape[0])
        cdef double[::1] gains = result
        cdef Py_ssize_t j
        cdef double beyond
        with nogil:
            for j in range(model.n):
                by_row[j] = prices[model.slots[j]] if model.weights[j] else 0
            beyond = self.round_up(by_row, entries)
            self.gains(&centers[0], centers.shape[0], entries, &gains[0])
        return (result + beyond) * (self.base * (1 + 2.0 ** -20))

    def lowered(self, prices, int32_t center):
        """These prices by slot, floors included, or the center's true costs where less."""
        cdef DenseModel model = self.model
        result = prices.copy()
        cdef double[::1] paid = result
        cdef const uint16_t* entries = column_of(&self.columns, center)
        cdef Py_ssize_t j, slot
        cdef double most
        with nogil:
            for j in range(model.n):
                slot = model.slots[j]
                # An entry's scale is lower by more than these two roundings.
                most = (paid[slot] - model.floors[j]) * self.scales[j]
                if model.weights[j] and not entries[j] > most:
                    paid[slot] = min(paid[slot], true_cost(model, model.rows[j], center))
        return result

    cdef double _exact_gain(
        self, int32_t center, const double* prices, Limits limits, int32_t* rows
    ) noexcept nogil:
        cdef Py_ssize_t h, j
        cdef Py_ssize_t count = loops.rows_below(&self.columns, center, limits, rows)
        cdef double excess, total = 0
        for h in range(count):
            j = rows[h]
            excess = true_cost(self.model, self.model.rows[j], center) - self.model.floors[j]
            total += self.model.weights[j] * max(prices[j] - excess, 0.0)
        self.model.pool.edges += count
        return total

    def reach(self, radii):
        cdef TableReach reach = TableReach(radii, radii)
        cdef Py_ssize_t j
        reach._arena = Arena()
        cdef Py_ssize_t size = self.columns.n + self.columns.bands
        cdef uint16_t* entries = <uint16_t*>reach._arena.take(size, sizeof(uint16_t))
        cdef double* above = <double*>reach._arena.take(self.model.n, sizeof(double))
        for j in range(self.model.n):
            above[j] = max(reach.radii[j] - self.model.floors[j], 0.0)
            if reach.radii[j] > 0 and not self.model.weights[j]:
                above[j] = INFINITY  # its entries say nothing
        self.round_up(above, entries)
        reach.entries = loops.limits(&self.columns, entries, entries + self.columns.n)
        return reach

    cdef int read(
        self, Reach reach, const int32_t* centers, int count, Column* out, char* scratch
    ) noexcept nogil:
        cdef int32_t* rows = <int32_t*>scratch
        cdef Py_ssize_t c, h, found, kept
        cdef double cost
        for c in range(count):
            found = loops.rows_below(&self.columns, centers[c], (<TableReach>reach).entries, rows)
            kept = 0
            if reserve(out + c, found) < 0:
                return -1
            for h in range(found):
                cost = cost_of(&self.model.matrix, self.model.rows[rows[h]], centers[c])
                out[c].blocks[kept] = rows[h]
                if self.itemsize == 4:
                    (<float*>out[c].costs)[kept] = <float>cost
                else:
                    (<double*>out[c].costs)[kept] = cost
                kept += cost < reach.radii[rows[h]]
            out[c].count = <int32_t>kept
        return 0


cdef int touch_pages(void* table, Py_ssize_t chunk, int _worker) noexcept nogil:
    cdef Py_ssize_t at
    for at in range(chunk * PAGE, (chunk + 1) * PAGE, 2048):
        (<Table>table).columns.entries[at] = 0
    return 0


cdef int fill_rows(void* table, Py_ssize_t slab, int worker) noexcept nogil:
    loops.fill_rows(
        &(<Table>table).columns, &(<Table>table)._scaling, slab * SLAB,
        (<Table>table)._buffers + worker * (<Table>table)._buffer_size,
    )
    return 0


cdef int fill_columns(void* table, Py_ssize_t chunk, int worker) noexcept nogil:
    cdef Py_ssize_t first
    for first in range(chunk * CHUNK, min((chunk + 1) * CHUNK, (<Table>table).n_centers), 8):
        loops.fill_columns(
            &(<Table>table).columns, &(<Table>table)._scaling, first,
            (<Table>table)._buffers + worker * (<Table>table)._buffer_size,
        )
    return 0


cdef int finish_index(void* table, Py_ssize_t chunk, int worker) noexcept nogil:
    cdef Py_ssize_t first
    for first in range(chunk * CHUNK, min((chunk + 1) * CHUNK, (<Table>table).n_centers), 8):
        loops.finish_index(
            &(<Table>table).columns, first,
            (<Table>table)._buffers + worker * (<Table>table)._buffer_size,
        )
    return 0


cdef int write_gains(void* argument, Py_ssize_t chunk, int _worker) noexcept nogil:
    cdef const GainJob* job = <GainJob*>argument
    cdef Py_ssize_t first = chunk * CHUNK
    loops.gains(
        job.columns, job.centers + first, min(<Py_ssize_t>CHUNK, job.count - first), job.prices,
        job.gains + first,
    )
    return 0
