from libc.stdint cimport int32_t, int64_t

from kmedian._kernels.runtime.column cimport Column
from kmedian._kernels.runtime.threads cimport ThreadPool


cdef class Core:
    cdef Column* columns
    cdef readonly object centers, radii, tour
    cdef readonly Py_ssize_t size, n_slots
    cdef readonly int64_t tiles
    cdef readonly int width
    cdef ThreadPool pool
    cdef const double[::1] _radii, _floors, _weights
    cdef Core _parent
    cdef int32_t[:, ::1] spans

    cdef int _allot(self, centers, radii, ThreadPool pool, int width) except -1
    cdef int _survey(self) except -1
