from libc.stdint cimport int32_t

from kmedian._kernels.vector.loops cimport Corners


cdef class CutTerms:
    cdef const int32_t[::1] _centers, _slots, _starts, _cuts
    cdef const float[::1] _costs, _limits
    cdef float[::1] _amounts, _on_edges, _use
    cdef Py_ssize_t _first

    cdef double charge(self, const Corners* corners, double* gains) noexcept nogil
    cdef void draw(self, const Corners* corners, const double* values, float* served) noexcept nogil
