"""The second phase (Young, theorem 3.2)."""

from libc.stdint cimport int32_t, int64_t

from kmedian._kernels.paper.capped cimport CappedCost


def open_cheapest_in_turn(
    CappedCost state, const int64_t[::1] presorted, const int32_t[::1] cheapest, double lam
):
    """Open the `cheapest` center of each presorted slot in turn, until the cost is at most `lam`.

    `paid` must be known in full, and the lists must cover it. Opens at most 2k centers.
    """
    cdef Py_ssize_t position, limit = state.n_open + 2 * state.k
    with nogil:
        # Beyond lam, a customer alone costs too much. Within it, the running sum loses nothing
        # that matters to cancellation.
        state.raise_to(max(lam, state.radius))
        for position in range(presorted.shape[0]):
            if state.n_open == limit or (state.now.uncovered == 0 and state.now.covered <= lam):
                break
            if state.record(presorted[position])[0] > 0:
                state.open(cheapest[presorted[position]])
                state.lists.pool.poll()
