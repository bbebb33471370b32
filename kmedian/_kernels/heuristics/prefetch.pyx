"""Weighs swaps ahead of a local search, on all threads, so that it can skip the hopeless ones.

A report may be out of date by the changes made since its batch began. Batches depend on the core
alone, so a search takes the same path on any number of threads.
"""

import numpy as np

from libc.math cimport INFINITY
from libc.stdint cimport int32_t, uint8_t
from libc.stdlib cimport calloc, free

cdef enum:
    LEAST_TILES = 150000   # a smaller core is searched as fast without
    BATCH_TILES = 30000
    CHUNKS = 16            # to a batch


cdef class SwapPrefetcher:
    """For a search that goes through `order`, with `OpenSet.best_swap`'s `only_near`.

    In a small core `batch` is 0, and there are no reports.
    """

    def __cinit__(self, OpenSet open_set, const int64_t[::1] order, bint only_near):
        self._open_set, self._order, self._only_near = open_set, order, only_near
        if open_set.core.tiles < LEAST_TILES:
            return
        cdef Py_ssize_t worker, size = open_set.core.size + 2, workers = open_set.core.pool.size
        cdef Py_ssize_t centers = BATCH_TILES * open_set.core.size // open_set.core.tiles
        self.batch = CHUNKS * (1 + centers // CHUNKS)
        self._arrays = [np.zeros((workers, size), kind) for kind in (float, np.uint8, np.int32)]
        cdef double[:, ::1] amounts = self._arrays[0]
        cdef uint8_t[:, ::1] seen = self._arrays[1]
        cdef int32_t[:, ::1] owners = self._arrays[2]
        self._savings = <Savings*>calloc(workers, sizeof(Savings))
        self._moves = <Move*>calloc(self.batch, sizeof(Move))
        if self._savings == NULL or self._moves == NULL:
            raise MemoryError
        for worker in range(workers):
            self._savings[worker] = Savings(
                &amounts[worker, 0], &seen[worker, 0], &owners[worker, 0], 0, False
            )

    def __dealloc__(self):
        free(self._savings)
        free(self._moves)

    cdef const Move* report(self, Py_ssize_t place) except NULL nogil:
        """The best swap of the center at this place of the order. Ask for every place in turn."""
        cdef Py_ssize_t p
        if place == self._first or not self._first < place < self._end:
            self._first, self._end = place, min(place + self.batch, self._order.shape[0])
            self._open_set.weakest()
            self._open_set.core.pool.run(weigh_chunk, <void*>self, CHUNKS, True)
            for p in range(self._first, self._end):
                self._open_set.core.pool.edges += (
                    self._open_set.core.columns[self._order[p]].count * self._open_set.core.width
                )
        return self._moves + place - self._first

    cdef void _weigh(self, Py_ssize_t chunk, int worker) noexcept nogil:
        cdef Py_ssize_t p, size = self.batch // CHUNKS
        cdef Savings savings = self._savings[worker]
        cdef int32_t center
        for p in range(size * chunk, min(size * (chunk + 1), self._end - self._first)):
            center = <int32_t>self._order[self._first + p]
            if self._open_set.place[center] >= 0:  # should it close, it is worth a look
                self._moves[p] = Move(-INFINITY, INFINITY, -1)
            else:
                self._moves[p] = self._open_set.weigh_swap(center, self._only_near, &savings)


cdef int weigh_chunk(void* job, Py_ssize_t chunk, int worker) noexcept nogil:
    (<SwapPrefetcher>job)._weigh(chunk, worker)
    return 0
