from kmedian._kernels.vector.loops cimport Loops
from kmedian._kernels.vector.shorts cimport ShortLoops


cdef const Loops* vector_loops() noexcept nogil
cdef const ShortLoops* short_loops() noexcept nogil
