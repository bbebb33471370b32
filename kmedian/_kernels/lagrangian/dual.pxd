from libc.stdint cimport int32_t

from kmedian._kernels.runtime.arena cimport Arena
from kmedian._kernels.runtime.threads cimport ThreadPool
from kmedian._kernels.vector.loops cimport Corners


cdef class Dual(Arena):
    cdef ThreadPool pool
    cdef readonly bint shared
    cdef Py_ssize_t n, size, n_support
    cdef Corners corners
    cdef float* caps
    cdef float* served
    cdef float* roots      # of how far each price is likely to move
    cdef float* history    # L-BFGS's own
    cdef double* values
    cdef double* anchor
    cdef double* gains
    cdef double* least
    cdef const double* charges
    cdef const double* sizes
    cdef int32_t* support  # the centers whose value is above 0
    cdef double k, proximal, level, most, give

    cdef int allocate(self, ThreadPool pool, Py_ssize_t n, Py_ssize_t room) except -1
    cdef double evaluate(self) except? -1 nogil
    cdef double project(self) noexcept nogil
    cdef double _clip(self, double level, double* slope) noexcept nogil
