from kmedian._kernels.lagrangian.dual cimport Dual


cdef int maximize(Dual dual, double rate, int evaluations) except -1 nogil
