from kmedian._kernels.runtime.arena cimport Arena
from kmedian._kernels.vector.loops cimport Survey


cdef class Surveys(Arena):
    cdef int count
    cdef char* _lines

    cdef Survey* of(self, int worker) noexcept nogil
    cdef Survey merged(self) noexcept
