cpdef bint is_out_of_reach(
    double estimate, double cutoff, double pace, double horizon, double least_gap, double widest_gap
) noexcept nogil
