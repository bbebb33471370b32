"""The costs of a matrix of similarities, which is read in place."""

from libc.float cimport FLT_MIN
from libc.math cimport INFINITY
from libc.stdint cimport int32_t
from libc.string cimport memcpy

from kmedian._kernels.pairs.pairs cimport Pairs
from kmedian._kernels.runtime.column cimport real
from kmedian._kernels.runtime.machine cimport prefetch
from kmedian._kernels.vector.loops cimport PANEL, Matrix, describe
from kmedian._kernels.vector.shorts cimport cost_of

cdef enum:
    AHEAD = 2  # rows that are fetched before they are read


cdef class Shortfalls(Pairs):
    """How far each similarity is under its row's `best`. All of that must fit in float32."""

    cdef object _array
    cdef Matrix _matrix
    cdef const double[::1] _best

    def __init__(self, similarities, best):
        self._array, self._matrix, self._best = similarities, describe(similarities), best
        self.n_customers, self.n_centers = similarities.shape
        self.scratch_bytes = (PANEL + 1) * sizeof(int32_t)

    cdef void pack(self, const int32_t* centers, Py_ssize_t count, char* scratch) noexcept nogil:
        """After the centers comes whether they lie side by side in each row."""
        cdef bint is_run = self._matrix.column_stride == self._matrix.itemsize
        cdef Py_ssize_t c
        for c in range(count):
            is_run = is_run and centers[c] == centers[0] + c
        memcpy(scratch, centers, count * sizeof(int32_t))
        (<int32_t*>scratch)[PANEL] = is_run

    cdef void bound(
        self, const int32_t* customers, Py_ssize_t n, Py_ssize_t count, char* scratch, float* out
    ) noexcept nogil:
        cdef const int32_t* centers = <int32_t*>scratch
        cdef const char* at
        cdef float* row
        cdef Py_ssize_t j, c
        for j in range(n):
            row = out + j * PANEL
            if centers[PANEL]:
                at = self._at(customers[min(j + AHEAD, n - 1)], centers[0])
                for c in range(0, count * self._matrix.itemsize, 64):
                    prefetch(at + c)
                at = self._at(customers[j], centers[0])
                if self._matrix.itemsize == 4:
                    bound_run(<const float*>at, self._best[customers[j]], count, row)
                else:
                    bound_run(<const double*>at, self._best[customers[j]], count, row)
            else:
                for c in range(count):
                    row[c] = under(self._cost(customers[j], centers[c]))
            for c in range(count, (count + 15) & -16):
                row[c] = INFINITY

    cdef double cost(self, int32_t customer, int32_t center, char* scratch) noexcept nogil:
        return self._cost(customer, center)

    cdef inline const char* _at(self, int32_t customer, int32_t center) noexcept nogil:
        cdef const Matrix* matrix = &self._matrix
        return matrix.data + customer * matrix.row_stride + center * matrix.column_stride

    cdef inline double _cost(self, int32_t customer, int32_t center) noexcept nogil:
        return self._best[customer] - cost_of(&self._matrix, customer, center)


cdef inline float under(double cost) noexcept nogil:
    """A float32 from 0 to the cost, and close to that."""
    cdef float bound = <float>(cost * (1 - 2.0 ** -23))
    return bound if bound > FLT_MIN else <float>0


cdef void bound_run(const real* values, double best, Py_ssize_t count, float* out) noexcept nogil:
    cdef Py_ssize_t c
    for c in range(count):
        out[c] = under(best - values[c])
