from libc.stdint cimport int32_t, int64_t, uint8_t

from kmedian._kernels.runtime.column cimport Column
from kmedian._kernels.costs.source cimport Reach, Source
from kmedian._kernels.runtime.threads cimport ThreadPool

# Looks at the column of the center at `position` of a sweep. Returns -1 for lack of memory.
ctypedef int (*Visitor)(void* job, Py_ssize_t position, const Column* column) noexcept nogil


cdef struct Desk:          # one worker's space for a batch
    Column* columns
    int32_t* centers
    char* scratch
    int64_t edges


cdef class NearLists:
    cdef readonly Source source
    cdef readonly ThreadPool pool
    cdef readonly int64_t size
    cdef int64_t _budget, _desk_bytes
    cdef Reach _reach, _news
    cdef Column* _columns
    cdef uint8_t[::1] _stored
    cdef const uint8_t[::1] _stale
    cdef Desk* _desks
    cdef (Py_ssize_t, int, int) _sizes  # stored columns, desks and batch: what there is to free
    cdef const int32_t[::1] _everyone
    cdef const int32_t* _batch_centers
    cdef const Py_ssize_t[::1] _positions  # as given, if the centers were reordered
    cdef Py_ssize_t _batch_total, _batch
    cdef Visitor _visitor
    cdef void* _job

    cdef const Column* column(self, int32_t center) except NULL nogil
    cdef int sweep(
        self, const int32_t[::1] centers, Visitor visitor, void* job, bint shared
    ) except -1
    cdef int _run(self, const int32_t[::1] centers, bint updating, bint shared) except -1
    cdef int _fit_batch(self, Reach reach, bint updating) except -1
    cdef int _read(self, Reach reach, Desk* desk, int count) noexcept nogil
    cdef int _visit_batch(self, Py_ssize_t chunk, Desk* desk) noexcept nogil
    cdef int _update_batch(self, Py_ssize_t chunk, Desk* desk) noexcept nogil
    cdef int _store(self, int32_t center, const Column* news) noexcept nogil
