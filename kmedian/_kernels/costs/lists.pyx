"""Near lists: for each center, the customers that it can serve within their radius."""

import numpy as np

from libc.stdlib cimport calloc, free
from libc.string cimport memcpy, memmove

from kmedian._kernels.runtime.column cimport column_bytes, empty_column, release, resize, tile_bytes
from kmedian._kernels.vector.loops cimport Loops
from kmedian._kernels.vector.simd cimport vector_loops

cdef const Loops* loops = vector_loops()

# Below this many pairs of a center and a customer, waking threads costs more than it saves.
cdef double SHARED_PAIRS = 1e6


cdef class NearLists:
    """Every edge with cost < radius, for radii that start at 0 and are set by `cover`.

    Lists are stored while they fit in `budget` bytes. A center whose list does not is read from
    the source each time, with the same results. Only the centers in `order`, and those
    given to `store`, are stored at all. Reading takes about `scratch` bytes more.
    """

    def __cinit__(
        self, Source source, ThreadPool pool, order, int64_t budget, int64_t scratch=1 << 25
    ):
        cdef Py_ssize_t i
        self._desk_bytes = scratch // pool.size
        self.source, self.pool, self._everyone, self._budget = source, pool, order, budget
        self._stored = np.zeros(source.n_centers, np.uint8)
        for i in range(self._everyone.shape[0] if budget > 0 else 0):
            self._stored[self._everyone[i]] = True
        self._desks = <Desk*>calloc(pool.size, sizeof(Desk))
        self._columns = <Column*>calloc(source.n_centers if budget > 0 else 1, sizeof(Column))
        if self._desks == NULL or self._columns == NULL:
            raise MemoryError
        for i in range(source.n_centers if budget > 0 else 0):
            self._columns[i] = empty_column(source.width, source.itemsize)
        self._sizes = (source.n_centers if budget > 0 else 0, pool.size, source.batch)

    def __dealloc__(self):
        cdef Py_ssize_t i, worker
        if self._sizes[0]:
            with nogil:
                for i in range(self._sizes[0]):
                    free(self._columns[i].costs)
        for worker in range(self._sizes[1]):
            for i in range(self._sizes[2] if self._desks[worker].columns != NULL else 0):
                free(self._desks[worker].columns[i].costs)
            free(self._desks[worker].columns)
        free(self._columns)
        free(self._desks)

    @property
    def radii(self):
        """The radius of each slot. Read only."""
        return np.zeros(self.source.n_slots) if self._reach is None else self._reach.radii_array

    def cover(self, radii):
        """Set the radii: read the blocks in which one has grown, and drop the edges left outside.

        Takes over the array. If it raises, the lists may not be used again.
        """
        if self._budget > 0:
            stale = (radii > self.radii).reshape(-1, self.source.width)
            stale = (stale.view(np.uint64) != 0 if self.source.width == 8 else stale).ravel()
            self._stale = stale.view(np.uint8)
            self._news = None
            if stale.any():
                news = np.where(stale.repeat(self.source.width), radii, 0)
                if 4 * self.n_stored(self._everyone) > 3 * self.source.n_centers:
                    self._news = self.source.reach_of_all(news, self._budget, self.pool)
                else:
                    self._news = self.source.reach(news)
        self._reach = self.source.reach(radii)
        if self._budget > 0:
            self._run(self._everyone, True, True)
            self._news = None
            self.pool.peak_list_bytes = max(self.pool.peak_list_bytes, self.size)

    def expect_all(self, int64_t budget):
        """Prepare to read every center, where nothing is stored. That may take `budget` bytes."""
        self._reach = self.source.reach_of_all(self.radii, budget, self.pool)

    def store(self, centers, bint again=False):
        """Keep the lists of these centers too from now on, as far as the budget goes.

        One that did not fit before is tried only if `again`.
        """
        known = np.zeros(self.source.n_centers, bool)
        known[self._everyone] = True
        fresh = centers[~(np.asarray(self._stored).view(bool) if again else known)[centers]]
        if self._budget > 0 and self._reach is not None and len(fresh):
            np.asarray(self._stored)[fresh] = known[fresh] = True
            self._everyone = np.flatnonzero(known).astype(np.int32)
            if self.source.ranks is not None:
                self._everyone = self._in_rank_order(self._everyone)
                fresh = self._in_rank_order(fresh)
            self._news, self._stale = self._reach, np.ones(self.source.n_slots, np.uint8)
            self._run(fresh, True, True)
            self.pool.peak_list_bytes = max(self.pool.peak_list_bytes, self.size)

    def n_stored(self, const int32_t[:] centers):
        """How many of these centers have stored lists."""
        cdef Py_ssize_t c, count = 0
        for c in range(centers.shape[0]):
            count += self._stored[centers[c]]
        return count

    def _in_rank_order(self, centers):
        return np.asarray(centers)[np.argsort(self.source.ranks[centers])]

    cdef const Column* column(self, int32_t center) except NULL nogil:
        """One center's list, valid until the next call. For the calling thread only."""
        cdef const Column* column = &self._columns[center] if self._stored[center] else NULL
        if column == NULL:
            if furnish(self._desks, self.source) == 0:
                self._desks.centers[0] = center
                if self._read(self._reach, self._desks, 1) == 0:
                    column = self._desks.columns
        if column == NULL:
            with gil:
                raise self._reach.error or MemoryError()
        self.pool.edges += <int64_t>column.count * column.width
        return column

    cdef int sweep(
        self, const int32_t[::1] centers, Visitor visitor, void* job, bint shared
    ) except -1:
        """Show each center's list to the visitor, in any order; on any thread if `shared`."""
        self._visitor, self._job, self._positions = visitor, job, None
        if self.source.ranks is not None and centers.shape[0] > self.source.batch:
            ranks = self.source.ranks[centers]
            if (ranks[1:] < ranks[:len(ranks) - 1]).any():
                self._positions = positions = np.argsort(ranks)
                centers = np.asarray(centers)[positions]
        return self._run(centers, False, shared)

    cdef int _run(self, const int32_t[::1] centers, bint updating, bint shared) except -1:
        cdef int worker
        cdef Py_ssize_t total = centers.shape[0]
        if total == 0:
            return 0
        shared &= not self.source.needs_gil and <double>total * self.source.n_slots >= SHARED_PAIRS
        self._batch_centers, self._batch_total = &centers[0], total
        self._batch = min(self.source.batch, (total + 3) // 4) if shared else self.source.batch
        try:
            if self._batch * self.source.n_slots * self.source.itemsize > self._desk_bytes:
                self._fit_batch(self._news if updating else self._reach, updating)
            with nogil:
                self.pool.run(update_batch if updating else visit_batch, <void*>self,
                              (total + self._batch - 1) // self._batch, shared)
        except MemoryError:
            reach = self._news if updating else self._reach
            if reach is None or (<Reach>reach).error is None:
                raise
            raise (<Reach>reach).error from None
        finally:
            self.pool.passes += total == self.source.n_centers
            for worker in range(self.pool.size):
                self.pool.edges += self._desks[worker].edges
                self._desks[worker].edges = 0
        return 0

    cdef int _fit_batch(self, Reach reach, bint updating) except -1:
        """Read fewer centers at a time if, going by a few, their lists would not fit a desk."""
        cdef Py_ssize_t probe, largest = 1
        cdef int status = furnish(self._desks, self.source)
        for probe in range(1, 6, 2):
            if status == 0:
                self._desks.centers[0] = self._batch_centers[self._batch_total * probe // 6]
                if updating or not self._stored[self._desks.centers[0]]:
                    status = self._read(reach, self._desks, 1)
                    largest = max(largest, column_bytes(self._desks.columns))
        if status < 0:
            raise MemoryError
        self._batch = min(self._batch, 1 + self._desk_bytes // largest)
        return 0

    cdef int _read(self, Reach reach, Desk* desk, int count) noexcept nogil:
        cdef int c
        for c in range(count):
            desk.columns[c].count = 0
        if count == 0 or reach is None:
            return 0
        desk.edges += count * reach.column_work
        return self.source.read(reach, desk.centers, count, desk.columns, desk.scratch)

    cdef int _visit_batch(self, Py_ssize_t chunk, Desk* desk) noexcept nogil:
        cdef Py_ssize_t position, given, first = chunk * self._batch
        cdef Py_ssize_t end = min(first + self._batch, self._batch_total)
        cdef const Column* column
        cdef int count = 0
        for position in range(first, end):
            desk.centers[count] = self._batch_centers[position]
            count += not self._stored[self._batch_centers[position]]
        if self._read(self._reach, desk, count) < 0:
            return -1
        count = 0
        for position in range(first, end):
            if self._stored[self._batch_centers[position]]:
                column = &self._columns[self._batch_centers[position]]
            else:
                column = &desk.columns[count]
                count += 1
            desk.edges += <int64_t>column.count * column.width
            given = position if self._positions is None else self._positions[position]
            if self._visitor(self._job, given, column) < 0:
                return -1
        return 0

    cdef int _update_batch(self, Py_ssize_t chunk, Desk* desk) noexcept nogil:
        cdef Py_ssize_t position, first = chunk * self._batch
        cdef int c, count = 0
        for position in range(first, min(first + self._batch, self._batch_total)):
            desk.centers[count] = self._batch_centers[position]
            count += self._stored[self._batch_centers[position]]
        if self._read(self._news, desk, count) < 0:
            return -1
        for c in range(count):
            desk.edges += <int64_t>desk.columns[c].count * self.source.width
            if self._store(desk.centers[c], &desk.columns[c]) < 0:
                return -1
        return 0

    cdef int _store(self, int32_t center, const Column* news) noexcept nogil:
        cdef Column* column = &self._columns[center]
        cdef Py_ssize_t total
        cdef int64_t growth
        column.count = <int32_t>loops.keep_within(column, &self._reach.radii[0], &self._stale[0])
        total = column.count + news.count
        if total > column.capacity or 2 * total + 8 < column.capacity:
            total = max(total, 1)
            growth = (total - column.capacity) * (tile_bytes(column) + 4)
            if self.pool.add(&self.size, growth) > self._budget and growth > 0:
                self.pool.add(&self.size, -growth - column_bytes(column))
                release(column)
                self._stored[center] = False
                return 0
            if resize(column, total) < 0:
                return -1
        merge(column, news)
        return 0


cdef void merge(Column* column, const Column* news) noexcept nogil:
    """Merge in place from the back, a run of tiles at a time. No block is in both."""
    cdef Py_ssize_t old = column.count, new = news.count, end, size = tile_bytes(column)
    column.count += news.count
    while new:
        end = old
        while old and column.blocks[old - 1] > news.blocks[new - 1]:
            old -= 1
        memmove(column.costs + (old + new) * size, column.costs + old * size, (end - old) * size)
        memmove(column.blocks + old + new, column.blocks + old, (end - old) * sizeof(int32_t))
        end = new
        while new and (old == 0 or news.blocks[new - 1] > column.blocks[old - 1]):
            new -= 1
        memcpy(column.costs + (old + new) * size, news.costs + new * size, (end - new) * size)
        memcpy(column.blocks + old + new, news.blocks + new, (end - new) * sizeof(int32_t))


cdef int furnish(Desk* desk, Source source) noexcept nogil:
    cdef int c
    if desk.columns != NULL:
        return 0
    desk.columns = <Column*>calloc(
        source.batch * (sizeof(Column) + sizeof(double)) + source.scratch_bytes, 1
    )
    if desk.columns == NULL:
        return -1
    desk.centers = <int32_t*>(desk.columns + source.batch)
    desk.scratch = <char*>(desk.centers + 2 * source.batch)
    for c in range(source.batch):
        desk.columns[c] = empty_column(source.width, source.itemsize)
    return 0


cdef int visit_batch(void* lists, Py_ssize_t chunk, int worker) noexcept nogil:
    cdef Desk* desk = (<NearLists>lists)._desks + worker
    if furnish(desk, (<NearLists>lists).source) < 0:
        return -1
    return (<NearLists>lists)._visit_batch(chunk, desk)


cdef int update_batch(void* lists, Py_ssize_t chunk, int worker) noexcept nogil:
    cdef Desk* desk = (<NearLists>lists)._desks + worker
    if furnish(desk, (<NearLists>lists).source) < 0:
        return -1
    return (<NearLists>lists)._update_batch(chunk, desk)
