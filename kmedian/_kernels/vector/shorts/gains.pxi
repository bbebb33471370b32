# Gains at given prices, plain and with rounded corners, and their slopes.


cdef inline void whole_gains(
    const Columns* table, const int32_t* centers, Py_ssize_t count, const uint16_t* prices,
    double* out,
) noexcept nogil:
    """Up to four columns go in step, so that they share the loads of the rows' values."""
    cdef const uint16_t* columns[4]
    cdef s32 sums[4]
    cdef int64_t totals[4]
    cdef s16 over
    cdef Py_ssize_t c, j, run, n = table.n
    for c in range(count):
        columns[c], totals[c] = column_of(table, centers[c]), 0
    for run in range((n - 1) // RUN + 1):
        for c in range(count):
            sums[c] = s_zero()
        for j from run * RUN <= j < min(run * RUN + RUN, n) by S_WIDTH:
            for c in range(count):
                over = s_excess(s_load(prices + j), s_load(columns[c] + j))
                sums[c] = s_add_products(sums[c], over, s_load(table.units + j))
        for c in range(count):
            totals[c] += s_total(sums[c])
    for c in range(count):
        out[c] = <double>totals[c]


cdef inline int64_t tile_gain(
    const uint16_t* column, const int32_t* bands, Py_ssize_t count, const uint16_t* prices,
    const uint16_t* units, const ShortCorners* corners, const uint16_t* next_column,
    const int32_t* next_bands,
) noexcept nogil:
    """The gain from some bands of a column. As many bands of the next column are fetched."""
    cdef s16 over, bend
    cdef s32 sums
    cdef int64_t total = 0
    cdef Py_ssize_t t, j, first, part, run
    for run from 0 <= run < count by 64 * S_WIDTH // BAND:
        sums = s_zero()
        for t in range(run, min(run + 64 * S_WIDTH // BAND, count)):
            first = bands[t] * <Py_ssize_t>BAND
            prefetch(next_column + next_bands[t] * <Py_ssize_t>BAND)
            for part in range(BAND // S_WIDTH):
                j = first + part * S_WIDTH
                over = s_excess(s_load(prices + j), s_load(column + j))
                if corners != NULL:  # the part within the corner counts as bend**2 / (2 * width)
                    bend = s_min(over, s_load(corners.widths + j))
                    over = s_add(
                        s_excess(over, bend),
                        s_high(s_low(bend, s_load(corners.inverses + j)), bend),
                    )
                sums = s_add_products(sums, over, s_load(units + j))
        total += s_total(sums)
    return total


cdef void gains(
    const Columns* table, const int32_t* centers, Py_ssize_t count, Limits prices, double* out
) noexcept nogil:
    """For each center, the sum of unit * max(0, price - entry)."""
    cdef int32_t bands[2][STRETCH + BAND]
    cdef Py_ssize_t c, first, size, next_size
    cdef int32_t following
    if prices.by_band == NULL:
        for c in range(0, count & ~3, 4):
            whole_gains(table, centers + c, 4, prices.by_row, out + c)
        for c in range(count & ~3, count):
            whole_gains(table, centers + c, 1, prices.by_row, out + c)
        return
    memset(out, 0, count * sizeof(double))
    for c in range(2):
        memset(bands[c], 0, min(<Py_ssize_t>STRETCH, table.bands) * sizeof(int32_t))
    for first from 0 <= first < table.bands by STRETCH:
        next_size = near_bands(table, centers[0], prices.by_band, first, bands[0])
        for c in range(count):
            size, following = next_size, centers[min(c + 1, count - 1)]
            next_size = near_bands(table, following, prices.by_band, first, bands[~c & 1])
            out[c] += tile_gain(
                column_of(table, centers[c]), bands[c & 1], size, prices.by_row, table.units, NULL,
                column_of(table, following), bands[~c & 1],
            )


cdef void capped_gains(
    const Columns* table, const int32_t* centers, Py_ssize_t count, Limits under, int radius,
    double* out, double* slopes,
) noexcept nogil:
    """For each center, the sum of max(0, min(limit, radius) - entry), without units.

    Its slope counts the rows whose limit is at least the radius, and above their entry.
    """
    cdef int32_t bands[2][STRETCH + BAND]
    cdef const uint16_t* column
    cdef const uint16_t* following
    cdef s16 cost, limit, rising, one = s_set(1), zero = s_set(0)
    cdef s32 sums
    cdef Py_ssize_t c, t, j, part, first, size, next_size
    memset(out, 0, count * sizeof(double))
    memset(slopes, 0, count * sizeof(double))
    for first from 0 <= first < table.n // BAND by STRETCH:
        next_size = min(<Py_ssize_t>STRETCH, table.n // BAND - first)
        for t in range(next_size):
            bands[0][t] = bands[1][t] = <int32_t>(first + t)
        if under.by_band != NULL:
            next_size = near_bands(table, centers[0], under.by_band, first, bands[0])
        for c in range(count):
            size, j = next_size, centers[min(c + 1, count - 1)]
            column, following = column_of(table, centers[c]), column_of(table, j)
            if under.by_band != NULL:
                next_size = near_bands(table, j, under.by_band, first, bands[~c & 1])
            sums, rising = s_zero(), zero
            for t in range(size):
                prefetch(following + bands[~c & 1][t] * <Py_ssize_t>BAND)
                for part in range(BAND // S_WIDTH):
                    j = bands[c & 1][t] * <Py_ssize_t>BAND + part * S_WIDTH
                    cost, limit = s_load(column + j), s_load(under.by_row + j)
                    sums = s_add_products(sums, s_excess(s_min(limit, s_set(radius)), cost), one)
                    rising = s_add(rising, s_if_less(
                        limit, s_set(radius), zero, s_min(s_excess(limit, cost), one)
                    ))
            out[c] += s_total(sums)
            slopes[c] += s_total(s_add_products(s_zero(), rising, one))


cdef void smooth_gains(
    const Columns* table, const Tiles* tiles, Py_ssize_t first, Py_ssize_t end,
    const ShortCorners* given, double* out,
) noexcept nogil:
    """`gains` from tiles, with each corner rounded by a parabola."""
    cdef ShortCorners corners = given[0]
    cdef Py_ssize_t c, following
    for c in range(first, end):
        following = min(c + 1, end - 1)
        out[c] = <double>tile_gain(
            column_of(table, tiles.centers[c]), tiles.bands + tiles.starts[c],
            tiles.ends[c] - tiles.starts[c], corners.prices, table.units, &corners,
            column_of(table, tiles.centers[following]), tiles.bands + tiles.starts[following],
        )


cdef void draw(
    const Columns* table, const Tiles* tiles, Py_ssize_t c, const ShortCorners* given, double value,
    uint16_t* served,
) noexcept nogil:
    """Add an LP value times the slope of one center's smooth gain to what is served."""
    cdef ShortCorners corners = given[0]
    cdef const uint16_t* column = column_of(table, tiles.centers[c])
    cdef const int32_t* bands = tiles.bands
    cdef s16 bend, share = s_set(<int>(2 * ALL_SERVED * min(value, 3.0)))
    cdef Py_ssize_t t, j, first, part
    for t in range(tiles.starts[c], tiles.ends[c]):
        first = bands[t] * <Py_ssize_t>BAND
        for part in range(BAND // S_WIDTH):
            j = first + part * S_WIDTH
            bend = s_excess(s_load(corners.prices + j), s_load(column + j))
            bend = s_low(s_min(bend, s_load(corners.widths + j)), s_load(corners.inverses + j))
            s_store(served + j, s_add(s_load(served + j), s_high(bend, share)))


cdef void to_shorts(
    const float* values, const float* factors, Py_ssize_t n, uint16_t* out
) noexcept nogil:
    """Each value times its factor, to the nearest entry."""
    cdef f8 scaled[4]
    cdef Py_ssize_t j, q
    for j from 0 <= j < n by S_WIDTH:
        for q in range(S_WIDTH // 8):
            scaled[q] = f8_mul(f8_load(values + j + 8 * q), f8_load(factors + j + 8 * q))
            scaled[q] = f8_min(f8_add(scaled[q], f8_set(0.5)), f8_set(TOP))
        s_store(out + j, s_whole(scaled))
