from kmedian._kernels.loops cimport Loops


cdef const Loops* vector_loops() noexcept nogil
