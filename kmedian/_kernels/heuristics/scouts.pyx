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


cdef class Scouts:
    """For a search that goes through `order`, with `Opening.best_swap`'s `only_near`.

    In a small core `batch` is 0, and there are no reports.
    """

    def __cinit__(self, Opening opening, const int64_t[::1] order, bint only_near):
        self._opening, self._order, self._only_near = opening, order, only_near
        if opening.core.tiles < LEAST_TILES:
            return
        cdef Py_ssize_t worker, size = opening.core.size + 2, workers = opening.core.pool.size
        self.batch = CHUNKS * (1 + BATCH_TILES * opening.core.size // opening.core.tiles // CHUNKS)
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
            self._opening.weakest()
            self._opening.core.pool.run(scout, <void*>self, CHUNKS, True)
            for p in range(self._first, self._end):
                self._opening.core.pool.edges += (
                    self._opening.core.columns[self._order[p]].count * self._opening.core.width
                )
        return self._moves + place - self._first


cdef int scout(void* scouts, Py_ssize_t chunk, int worker) noexcept nogil:
    cdef Py_ssize_t p, size = (<Scouts>scouts).batch // CHUNKS, first = (<Scouts>scouts)._first
    cdef Savings savings = (<Scouts>scouts)._savings[worker]
    cdef int32_t center
    for p in range(size * chunk, min(size * (chunk + 1), (<Scouts>scouts)._end - first)):
        center = <int32_t>(<Scouts>scouts)._order[first + p]
        if (<Scouts>scouts)._opening.place[center] >= 0:  # should it close, it is worth a look
            (<Scouts>scouts)._moves[p] = Move(-INFINITY, INFINITY, -1)
        else:
            (<Scouts>scouts)._moves[p] = (<Scouts>scouts)._opening.weigh_swap(
                center, (<Scouts>scouts)._only_near, &savings
            )
    return 0
