from libc.stdint cimport int32_t

from kmedian._kernels.runtime.column cimport Column


cdef class Reach:
    cdef readonly object radii_array
    cdef const double[::1] radii
    cdef const double[::1] limits
    cdef object error
    cdef Py_ssize_t column_work  # what reading a column counts as, beside its edges


cdef class Source:
    cdef readonly int width, itemsize, batch
    cdef readonly Py_ssize_t n_slots, n_centers, scratch_bytes
    cdef readonly bint needs_gil
    cdef public object ranks

    cdef int read(
        self, Reach reach, const int32_t* centers, int count, Column* out, char* scratch
    ) noexcept nogil
