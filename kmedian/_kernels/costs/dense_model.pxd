from libc.stdint cimport int32_t, uint8_t

from kmedian._kernels.runtime.arena cimport Arena
from kmedian._kernels.runtime.threads cimport ThreadPool
from kmedian._kernels.vector.loops cimport Matrix


cdef class DenseModel(Arena):
    cdef object _array
    cdef ThreadPool pool
    cdef Matrix matrix
    cdef Py_ssize_t n, n_slots, n_candidates, k
    cdef int32_t* rows       # of the matrix; the other arrays go by position in this
    cdef int32_t* positions
    cdef int32_t* slots
    cdef int32_t* candidates
    cdef uint8_t* is_free
    cdef double* floors
    cdef double* weights
    cdef double* rooms
    cdef double* charges

    cdef int _allocate(self) except -1
    cdef DenseModel in_order(self, const int32_t* rows)
