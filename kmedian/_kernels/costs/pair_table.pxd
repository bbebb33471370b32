from kmedian._kernels.pairs.pairs cimport Pairs
from kmedian._kernels.runtime.threads cimport ThreadPool
from kmedian._kernels.vector.shorts cimport Columns, Scaling


cdef int fill_from_pairs(
    const Columns* table, const Scaling* scaling, Pairs pairs, ThreadPool pool
) except -1
