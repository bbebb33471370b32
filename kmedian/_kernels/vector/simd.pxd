from kmedian._kernels.vector.loops cimport Loops


cdef const Loops* vector_loops() noexcept nogil
