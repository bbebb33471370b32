# Loops of the swaps, which keep each row's two nearest open centers.


cdef void withdraw(const uint16_t* column, uint16_t* prices, Py_ssize_t n) noexcept nogil:
    """Set to 0 the prices that are above the column's entries."""
    cdef Py_ssize_t j
    for j from 0 <= j < n by S_WIDTH:
        s_store(
            prices + j,
            s_if_less(s_load(column + j), s_load(prices + j), s_set(0), s_load(prices + j)),
        )


cdef void serve(
    const uint16_t* column, int place, const TwoNearest* given, Py_ssize_t n
) noexcept nogil:
    """Offer every row the center in this place."""
    cdef TwoNearest near = given[0]
    cdef s16 cost, first, second, owner, new = s_set(place)
    cdef Py_ssize_t j
    for j from 0 <= j < n by S_WIDTH:
        cost, first, second = s_load(column + j), s_load(near.first + j), s_load(near.second + j)
        owner = s_load(near.owner + j)
        s_store(near.runner_up + j, s_if_less(
            cost, second, s_if_less(cost, first, owner, new), s_load(near.runner_up + j)
        ))
        s_store(near.owner + j, s_if_less(cost, first, new, owner))
        s_store(near.second + j, s_min(second, s_max(first, cost)))
        s_store(near.first + j, s_min(first, cost))


cdef Py_ssize_t served_by(
    int place, const TwoNearest* near, Py_ssize_t n, int32_t* rows
) noexcept nogil:
    """List the rows that have the center in this place as one of their two, like `below`."""
    cdef s16 marks[4]
    cdef s16 zeros[4]
    cdef s16 wanted = s_set(place)
    cdef int32_t* end = rows
    cdef Py_ssize_t j, part
    for j from 0 <= j < n by BAND:
        for part in range(BAND // S_WIDTH):
            zeros[part], marks[part] = s_set(0), s_max(
                s_if_equal(s_load(near.owner + j + part * S_WIDTH), wanted, wanted),
                s_if_equal(s_load(near.runner_up + j + part * S_WIDTH), wanted, wanted),
            )
        end = s_append(end, s_less(<uint16_t*>zeros, <uint16_t*>marks), <int32_t>j)
    return end - rows


cdef double savings(
    const Columns* table, const uint16_t* column, const TwoNearest* given, int places, double* out
) noexcept nogil:
    """Return a column's gain, and write what it takes off the loss of closing each place.

    This reads every row for each place, so it suits few places.
    """
    cdef TwoNearest near = given[0]
    cdef s16 saved[64]
    cdef s16 cost, first
    cdef s32 sums[3]
    cdef int64_t gain = 0
    cdef Py_ssize_t run, v, j, count
    cdef int place, p
    memset(out, 0, (places + 3) * sizeof(double))
    for run in range((table.n - 1) // RUN + 1):
        count, sums[0] = min(RUN, table.n - run * RUN) // S_WIDTH, s_zero()
        for v in range(count):
            j = run * RUN + v * S_WIDTH
            cost, first = s_load(column + j), s_load(near.first + j)
            sums[0] = s_add_products(sums[0], s_excess(first, cost), s_load(table.units + j))
            saved[v] = s_excess(s_load(near.second + j), s_max(first, cost))
        gain += s_total(sums[0])
        for place in range(1, places + 1, 3):
            for p in range(3):
                sums[p] = s_zero()
            for v in range(count):
                j = run * RUN + v * S_WIDTH
                for p in range(3):
                    sums[p] = s_add_products(
                        sums[p], s_if_equal(s_load(near.owner + j), s_set(place + p), saved[v]),
                        s_load(table.units + j),
                    )
            for p in range(3):
                out[place + p] += <double>s_total(sums[p])
    return <double>gain
