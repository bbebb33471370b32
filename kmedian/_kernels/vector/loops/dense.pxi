# Passes over a whole matrix as it lies in memory, for when near lists would be much of it.


cdef inline d8 offer(const real* costs, d8 prices, d8 weights) noexcept nogil:
    return d8_mul(weights, positive(d8_sub(prices, load(costs))))


cdef void row_gains_of(
    const Matrix* matrix, const real* costs, Py_ssize_t n, const double* prices,
    const double* weights, Py_ssize_t count, double* gains,
) noexcept nogil:
    cdef const real* rows[4]
    cdef d8 at[4]
    cdef d8 by[4]
    cdef d8 totals
    cdef Py_ssize_t j, r, i, whole = count & ~7
    for j in range(0, n, 4):
        for r in range(4):
            rows[r] = <const real*>(<const char*>costs + min(j + r, n - 1) * matrix.row_stride)
            at[r], by[r] = d8_set(prices[j + r]), d8_set(weights[j + r])
        for i in range(0, whole, 8):
            totals = d8_load(gains + i)
            for r in range(4):
                prefetch(<const char*>(rows[r] + i) + 4 * matrix.row_stride)
                totals = d8_add(totals, offer(rows[r] + i, at[r], by[r]))
            d8_store(gains + i, totals)
        for i in range(whole, count):
            for r in range(4):
                gains[i] += weights[j + r] * max(prices[j + r] - rows[r][i], 0.0)


cdef void row_gains(
    const Matrix* matrix, Py_ssize_t n, const double* prices, const double* weights,
    Py_ssize_t first, Py_ssize_t count, double* gains,
) noexcept nogil:
    """Add the gains of some adjacent columns. Prices and weights go by row, and end in 4 zeros."""
    if matrix.itemsize == 4:
        row_gains_of(matrix, <const float*>matrix.data + first, n, prices, weights, count, gains)
    else:
        row_gains_of(matrix, <const double*>matrix.data + first, n, prices, weights, count, gains)


cdef void column_gains_of(
    const real** columns, Py_ssize_t n, const double* prices, const double* weights, double* gains
) noexcept nogil:
    cdef d8 totals[4]
    cdef Py_ssize_t j, c, whole = n & ~7
    for c in range(4):
        totals[c] = d8_set(0)
    for j in range(0, whole, 8):
        for c in range(4):
            prefetch(<const char*>(columns[c] + j) + FETCH_AHEAD)
            totals[c] = d8_add(
                totals[c], offer(columns[c] + j, d8_load(prices + j), d8_load(weights + j))
            )
    for c in range(4):
        gains[c] = d8_sum(totals[c])
        for j in range(whole, n):
            gains[c] += weights[j] * max(prices[j] - columns[c][j], 0.0)


cdef void column_gains(
    const Matrix* transposed, const char** columns, const double* prices, const double* weights,
    double* gains,
) noexcept nogil:
    """Write the gains of four contiguous columns. Prices and weights go by row."""
    if transposed.itemsize == 4:
        column_gains_of(<const float**>columns, transposed.n_centers, prices, weights, gains)
    else:
        column_gains_of(<const double**>columns, transposed.n_centers, prices, weights, gains)


cdef Py_ssize_t sift_rows_of(
    const real** rows, const double* radii, Py_ssize_t first, Py_ssize_t count, int32_t* hits
) noexcept nogil:
    cdef Py_ssize_t i, lane, found = 0
    cdef unsigned near
    cdef d8 least
    for i in range(0, count, 8):
        least = d8_set(0)
        for lane in range(8):
            least = d8_min(d8_sub(load(rows[lane] + first + i), d8_set(radii[lane])), least)
        near = d8_less(least, d8_set(0))
        for lane in range(8):
            hits[found] = <int32_t>(i + lane)
            found += near >> lane & 1
    return found


cdef Py_ssize_t sift_rows(
    const Matrix* matrix, const char** rows, const double* radii, Py_ssize_t first,
    Py_ssize_t count, int32_t* hits,
) noexcept nogil:
    """List which of a multiple of 8 adjacent columns are within radius in any of 8 rows."""
    if matrix.itemsize == 4:
        return sift_rows_of(<const float**>rows, radii, first, count, hits)
    return sift_rows_of(<const double**>rows, radii, first, count, hits)


cdef void sift_column_of(
    const real* costs, Py_ssize_t n, const double* radii, const int32_t* blocks, int32_t* spare,
    uint8_t* marks,
) noexcept nogil:
    cdef Py_ssize_t j, found = 0, whole = n & ~7
    cdef unsigned near
    for j in range(0, whole, 8):
        near = d8_less(load(costs + j), d8_load(radii + j))
        spare[2 * found], spare[2 * found + 1] = <int32_t>j, near
        found += near != 0
    for j in range(found):
        near = spare[2 * j + 1]
        while near:
            marks[blocks[spare[2 * j] + lowest_bit(near)]] = 1
            near &= near - 1
    for j in range(whole, n):
        marks[blocks[j]] |= costs[j] < radii[j]


cdef void sift_column(
    const Matrix* transposed, const char* costs, const double* radii, const int32_t* blocks,
    int32_t* spare, uint8_t* marks,
) noexcept nogil:
    """Mark the block of each row within radius in a contiguous column. `spare` has 2 for 8 rows."""
    if transposed.itemsize == 4:
        sift_column_of(<const float*>costs, transposed.n_centers, radii, blocks, spare, marks)
    else:
        sift_column_of(<const double*>costs, transposed.n_centers, radii, blocks, spare, marks)
