from kmedian._kernels.vector.loops cimport Rows


cdef Rows rows_of(array) except *
