"""The one rule by which ascents stall, compiled so that the engine can ask it too."""


cpdef bint is_out_of_reach(
    double estimate, double cutoff, double pace, double horizon, double least_gap, double widest_gap
) noexcept nogil:
    """Whether the cutoff is over `horizon` rounds away, if each raises the estimate by `pace`.

    It counts as at least `least_gap`, and at most `widest_gap`, times the estimate away.
    """
    cdef double size = abs(estimate)
    return horizon * pace < min(max(cutoff - estimate, least_gap * size), widest_gap * size)
