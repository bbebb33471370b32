# Gains at given prices, plain and with rounded corners, and their slopes.


cdef inline void four_gains(
    const Columns* table, const int32_t* centers, Py_ssize_t count, const uint16_t* prices,
    const ShortCorners* corners, double* out,
) noexcept nogil:
    """Up to four columns go in step, so that they share the loads of the rows' values."""
    cdef const uint16_t* columns[4]
    cdef s32 sums[4]
    cdef int64_t totals[4]
    cdef s16 over, bend
    cdef Py_ssize_t c, j, run, n = table.n
    for c in range(4):
        columns[c], totals[c] = column_of(table, centers[min(c, count - 1)]), 0
    for run in range((n - 1) // RUN + 1):
        for c in range(4):
            sums[c] = s_zero()
        for j from run * RUN <= j < min(run * RUN + RUN, n) by S_WIDTH:
            for c in range(4):
                over = s_excess(s_load(prices + j), s_load(columns[c] + j))
                if corners != NULL:  # the part within the corner counts as bend**2 / (2 * width)
                    bend = s_min(over, s_load(corners.widths + j))
                    over = s_add(
                        s_excess(over, bend),
                        s_high(s_low(bend, s_load(corners.inverses + j)), bend),
                    )
                sums[c] = s_add_products(sums[c], over, s_load(table.units + j))
        for c in range(4):
            totals[c] += s_total(sums[c])
    for c in range(min(count, 4)):
        out[c] = <double>totals[c]


cdef void gains(
    const Columns* table, const int32_t* centers, Py_ssize_t count, const uint16_t* prices,
    double* out,
) noexcept nogil:
    """For each center, the sum of unit * max(0, price - entry)."""
    cdef Py_ssize_t c
    for c in range(0, count, 4):
        four_gains(table, centers + c, count - c, prices, NULL, out + c)


cdef int64_t capped_gain(
    const uint16_t* column, const uint16_t* paid, int radius, int reach, Py_ssize_t n, double* slope
) noexcept nogil:
    """The sum of max(0, min(paid, radius) - entry), without units.

    `slope` counts the rows that pay at least the radius, and whose entry is under that and `reach`.
    """
    cdef s16 cost, own, rising, one = s_set(1), zero = s_set(0)
    cdef s32 sums
    cdef int64_t total = 0, count = 0
    cdef Py_ssize_t run, j
    for run in range((n - 1) // (64 * RUN) + 1):
        sums, rising = s_zero(), zero
        for j from run * 64 * RUN <= j < min((run + 1) * 64 * RUN, n) by S_WIDTH:
            cost, own = s_load(column + j), s_load(paid + j)
            sums = s_add_products(sums, s_excess(s_min(own, s_set(radius)), cost), one)
            own = s_if_less(own, s_set(radius), zero, s_min(own, s_set(reach)))
            rising = s_add(rising, s_min(s_excess(own, cost), one))
        total += s_total(sums)
        count += s_total(s_add_products(s_zero(), rising, one))
    slope[0] = <double>count
    return total


cdef void smooth_gains(
    const Columns* table, const int32_t* centers, Py_ssize_t count, const ShortCorners* given,
    double* out,
) noexcept nogil:
    """The same, with each corner rounded by a parabola."""
    cdef ShortCorners corners = given[0]
    cdef Py_ssize_t c
    for c in range(0, count, 4):
        four_gains(table, centers + c, count - c, corners.prices, &corners, out + c)


cdef void draw(
    const uint16_t* column, const ShortCorners* given, double value, Py_ssize_t n
) noexcept nogil:
    """Add an LP value times the slope of the column's smooth gain to what is served."""
    cdef ShortCorners corners = given[0]
    cdef s16 bend, share = s_set(<int>(2 * ALL_SERVED * min(value, 3.0)))
    cdef Py_ssize_t j
    for j from 0 <= j < n by S_WIDTH:
        bend = s_excess(s_load(corners.prices + j), s_load(column + j))
        bend = s_low(s_min(bend, s_load(corners.widths + j)), s_load(corners.inverses + j))
        s_store(corners.served + j, s_add(s_load(corners.served + j), s_high(bend, share)))


cdef inline f8 listed_excess(const Edges* edges, Py_ssize_t e, const float* prices) noexcept nogil:
    return f8_max(f8_sub(f8_gather(prices, edges.rows + e), f8_load(edges.costs + e)), f8_set(0))


cdef void listed_gains(
    const Edges* edges, const Py_ssize_t* starts, Py_ssize_t count, const float* prices,
    double* out,
) noexcept nogil:
    """`smooth_gains` from lists. The prices are in widths of their corners."""
    cdef Py_ssize_t c, e
    cdef f8 over, bend, sums
    for c in range(count):
        sums = f8_set(0)
        for e in range(starts[c], starts[c + 1], 8):
            over = listed_excess(edges, e, prices)
            bend = f8_min(over, f8_set(1))
            over = f8_sub(over, f8_mul(f8_set(0.5), bend))
            sums = f8_add(sums, f8_mul(f8_mul(bend, f8_load(edges.widths + e)), over))
        out[c] = f8_sum(sums)


cdef void draw_listed(
    const Edges* edges, Py_ssize_t first, Py_ssize_t end, const float* prices, float value,
    float* served,
) noexcept nogil:
    """`draw` from a list."""
    cdef float shares[8]
    cdef Py_ssize_t e, lane
    for e in range(first, end, 8):
        f8_store(shares, f8_mul(f8_min(listed_excess(edges, e, prices), f8_set(1)), f8_set(value)))
        for lane in range(8):
            served[edges.rows[e + lane]] += shares[lane]


cdef void to_shorts(
    const float* values, const float* factors, Py_ssize_t n, uint16_t* out
) noexcept nogil:
    """Each value times its factor, to the nearest entry."""
    cdef Py_ssize_t j
    for j in range(0, n, 8):
        store_entries(
            out + j, f8_add(f8_mul(f8_load(values + j), f8_load(factors + j)), f8_set(0.5))
        )


cdef Py_ssize_t below(
    const uint16_t* column, const uint16_t* limits, Py_ssize_t n, int32_t* rows
) noexcept nogil:
    """List the rows whose entry is under their limit. `rows` needs room for one more band."""
    cdef uint32_t bits[64]
    cdef int32_t firsts[64]
    cdef int32_t* end = rows
    cdef Py_ssize_t run, j, b, count
    for run in range((n - 1) // (64 * BAND) + 1):
        count = 0  # most bands have no such row, and are dropped without a branch
        for j from run * 64 * BAND <= j < min((run + 1) * 64 * BAND, n) by BAND:
            bits[count], firsts[count] = s_less(column + j, limits + j), <int32_t>j
            count += bits[count] != 0
        for b in range(count):
            end = s_append(end, bits[b], firsts[b])
    return end - rows


cdef Py_ssize_t least_row(const uint16_t* column, Py_ssize_t n) noexcept nogil:
    """The first row with the least entry."""
    cdef int16_t least = TOP
    cdef Py_ssize_t j, band = 0
    cdef int16_t found
    for j from 0 <= j < n by 8 * BAND:
        found = least_of(column + j, min(<Py_ssize_t>(8 * BAND), n - j))
        least, band = (found, j) if found < least else (least, band)
    while column[band] > least:
        band += 1
    return band


cdef inline int16_t least_of(const uint16_t* entries, Py_ssize_t n) noexcept nogil:
    cdef int16_t least = TOP
    cdef Py_ssize_t j
    for j in range(n):
        least = min(least, <int16_t>entries[j])
    return least
