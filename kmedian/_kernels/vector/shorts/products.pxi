# Sums over the 16-bit coordinates of vectors. They are exact, and twice as quick as a product of
# float32 matrices in registers of the same width.


cdef inline void sum_block(
    bint is_manhattan, Py_ssize_t pairs, const int16_t* block, const int16_t* rows,
    Py_ssize_t stride, int32_t* sums,
) noexcept nogil:
    """The sums of I_ROWS rows with I_BLOCKS blocks of 16 centers."""
    cdef i16 totals[I_ROWS][I_BLOCKS]
    cdef i16 centers[I_BLOCKS]
    cdef i16 row
    cdef Py_ssize_t p, r, b
    for r in range(I_ROWS):
        for b in range(I_BLOCKS):
            totals[r][b] = i16_zero()
    for p in range(pairs):
        for b in range(I_BLOCKS):
            centers[b] = i16_load(block + 16 * b * stride + 32 * p)
        for r in range(I_ROWS):
            row = i16_pair(rows + r * stride + 2 * p)
            for b in range(I_BLOCKS):
                if is_manhattan:
                    totals[r][b] = i16_add_distances(totals[r][b], centers[b], row)
                else:
                    totals[r][b] = i16_add_products(totals[r][b], centers[b], row)
    for r in range(I_ROWS):
        for b in range(I_BLOCKS):
            i16_store(sums + r * PANEL + 16 * b, totals[r][b])


cdef void sum_pairs(
    const Rounded* group, Py_ssize_t n, const Rounded* panel, Py_ssize_t count, bint is_manhattan,
    int32_t* sums, const Rows* rows, const int32_t* following, Py_ssize_t n_following,
) noexcept nogil:
    """Write a row of PANEL sums for each of the group's vectors, and perhaps for all 16 places.

    Meanwhile it fetches the `following` rows of the array.
    """
    cdef Py_ssize_t block, first, at, fetched = 0
    cdef const int16_t* centers
    cdef const int16_t* vectors
    for block from 0 <= block < count by 16 * I_BLOCKS:
        for first from 0 <= first < n by I_ROWS:
            if fetched < n_following:
                for at in range(0, rows.row_bytes, 64):
                    prefetch(rows.data + following[fetched] * rows.stride + at)
                fetched += 1
            centers = panel.coordinates + block * panel.stride
            vectors, at = group.coordinates + first * group.stride, first * PANEL + block
            # A constant argument lets the compiler drop the other metric.
            if is_manhattan:
                sum_block(True, panel.pairs, centers, vectors, group.stride, sums + at)
            else:
                sum_block(False, panel.pairs, centers, vectors, group.stride, sums + at)
