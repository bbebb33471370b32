from kmedian._kernels.vector.loops cimport Tree
from kmedian._kernels.costs.source cimport Source


cdef class PointSource(Source):
    cdef Tree tree
    cdef const double[:, :, ::1] _points
    cdef const double[:, ::1] _boxes
    cdef const double[:, ::1] candidates
    cdef object _spread_limit
