from libc.stdint cimport int32_t, uint8_t

from kmedian._kernels.pairs.pairs cimport Pairs
from kmedian._kernels.runtime.arena cimport Arena
from kmedian._kernels.runtime.threads cimport ThreadPool
from kmedian._kernels.vector.loops cimport Matrix
from kmedian._kernels.vector.shorts cimport cost_of


cdef class DenseModel(Arena):
    cdef object _array
    cdef ThreadPool pool
    cdef Matrix matrix       # only its size, if there are `pairs`
    cdef readonly Pairs pairs
    cdef char* _scratch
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


cdef inline double true_cost(DenseModel model, Py_ssize_t row, Py_ssize_t center) noexcept nogil:
    """The cost for a row of the matrix."""
    if model.pairs is None:
        return cost_of(&model.matrix, row, center)
    return model.pairs.cost(<int32_t>row, <int32_t>center, model._scratch)
