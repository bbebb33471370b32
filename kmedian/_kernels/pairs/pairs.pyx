"""What vectors, bits and sparse rows have in common."""

from kmedian._kernels.vector.loops cimport PANEL, STRIP


cdef class Pairs:
    """Customers and centers whose costs are computed. Immutable, so that calls can share it.

    Up to PANEL centers are packed, and then bounded for up to STRIP customers at a time. That is
    many times quicker than exact costs, which only the pairs that may matter then get. Each worker
    has its own `scratch`, which starts as zeros. If `is_symmetric`, the customers are the centers.
    """

    cdef void pack(self, const int32_t* centers, Py_ssize_t count, char* scratch) noexcept nogil:
        """Lay these centers out for `bound`."""

    cdef void bound(
        self, const int32_t* customers, Py_ssize_t n, Py_ssize_t count, char* scratch, float* out
    ) noexcept nogil:
        """Write a row of PANEL for each customer: no more than its costs at the packed centers.

        No bound is negative, and infinity follows the last, up to a multiple of 16.
        """

    cdef double cost(self, int32_t customer, int32_t center, char* scratch) noexcept nogil:
        """The exact cost. It leaves the packed centers alone."""
        return 0


cdef Desk* furnish(Arena arena, Pairs pairs, int workers) except NULL:
    """A desk for each worker, which lasts as long as the arena."""
    cdef Desk* desks = <Desk*>arena.take(workers, sizeof(Desk))
    cdef int worker
    for worker in range(workers):
        desks[worker].scratch = <char*>arena.take(pairs.scratch_bytes, 1)
        desks[worker].strip = <float*>arena.take(STRIP * PANEL, sizeof(float))
    return desks
