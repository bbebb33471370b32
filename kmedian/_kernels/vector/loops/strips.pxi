# Swaps on a strip: STRIP adjacent columns of a matrix, in a core's units, row by row.


cdef inline d8 scaled(d8 costs, d8 floors, d8 weights, d8 caps) noexcept nogil:
    return d8_min(d8_mul(d8_sub(costs, floors), weights), caps)


cdef void pack_rows(
    const Matrix* matrix, const real* costs, const Scaling* by, float* strip
) noexcept nogil:
    cdef Py_ssize_t j, c
    cdef d8 floors, weights, caps
    for j in range(by.n):
        floors, weights, caps = d8_set(by.floors[j]), d8_set(by.weights[j]), d8_set(by.caps[j])
        for c in range(STRIP * sizeof(real) // 64 + 1):
            prefetch(<const char*>costs + 12 * matrix.row_stride + 64 * c)
        for c in range(STRIP // 8):
            d8_narrow(strip + 8 * c, scaled(load(costs + 8 * c), floors, weights, caps))
        costs, strip = <const real*>(<const char*>costs + matrix.row_stride), strip + STRIP


cdef void pack_columns(
    const Matrix* matrix, const real* costs, const Scaling* by, float* strip
) noexcept nogil:
    """Only whole blocks of 8 rows."""
    cdef Py_ssize_t j, eight, c
    cdef const real* column
    cdef f8 tiles[8]
    for eight in range(STRIP // 8):
        for j in range(0, by.n & ~7, 8):
            for c in range(8):
                column = <const real*>(<const char*>costs + (8 * eight + c) * matrix.column_stride)
                prefetch(<const char*>(column + j) + FETCH_AHEAD)
                tiles[c] = f8_narrow(scaled(
                    load(column + j), d8_load(by.floors + j), d8_load(by.weights + j),
                    d8_load(by.caps + j),
                ))
            f8_transpose(tiles)
            for c in range(8):
                f8_store(strip + STRIP * (j + c) + 8 * eight, tiles[c])


cdef Py_ssize_t pack_strip(
    const Matrix* matrix, Py_ssize_t first, const Scaling* by, float* strip
) noexcept nogil:
    """Pack the columns from `first` on, if rows or columns are contiguous. Count the rows done."""
    cdef const char* costs = matrix.data + first * matrix.column_stride
    if matrix.column_stride == matrix.itemsize:
        if matrix.itemsize == 4:
            pack_rows(matrix, <const float*>costs, by, strip)
        else:
            pack_rows(matrix, <const double*>costs, by, strip)
        return by.n
    if matrix.itemsize == 4:
        pack_columns(matrix, <const float*>costs, by, strip)
    else:
        pack_columns(matrix, <const double*>costs, by, strip)
    return by.n & ~7


cdef inline void add_losses(
    const Strip* strip, const int32_t* rows, Py_ssize_t count, bint removing
) noexcept nogil:
    """No branch sees a cost."""
    cdef f8 totals[8]  # for STRIP columns
    cdef f8 costs, paid, spare, least, loss
    cdef const float* row
    cdef float* losses = strip.losses + STRIP * strip.k
    cdef Py_ssize_t r, j, c
    for c in range(8):
        totals[c] = f8_load(losses + 8 * c)
    for r in range(count):
        j = r if rows == NULL else rows[r]
        paid, spare = f8_set(strip.first[j]), f8_set(strip.second[j])
        row, losses = strip.costs + STRIP * j, strip.losses + STRIP * strip.owner[j]
        for c in range(8):
            costs = f8_load(row + 8 * c)
            least, loss = f8_min(costs, paid), f8_min(costs, spare)
            totals[c] = f8_add(totals[c], f8_sub(paid, least) if removing else f8_sub(least, paid))
            loss = f8_sub(least, loss) if removing else f8_sub(loss, least)
            f8_store(losses + 8 * c, f8_add(f8_load(losses + 8 * c), loss))
    for c in range(8):
        f8_store(strip.losses + STRIP * strip.k + 8 * c, totals[c])


cdef void weigh_rows(
    const Strip* strip, const int32_t* rows, Py_ssize_t count, bint removing
) noexcept nogil:
    """Add these rows' part of the losses, or remove it. NULL stands for the first rows."""
    if removing:
        add_losses(strip, rows, count, True)
    else:
        add_losses(strip, rows, count, False)


cdef void best_changes(const Strip* strip, float* changes) noexcept nogil:
    """Write what the best swap of each column would add to the cost."""
    cdef f8 least[8]
    cdef Py_ssize_t center, c
    for c in range(8):
        least[c] = f8_set(INFINITY)
    for center in range(strip.k):
        for c in range(8):
            least[c] = f8_min(f8_load(strip.losses + STRIP * center + 8 * c), least[c])
    for c in range(8):
        f8_store(changes + 8 * c, f8_add(f8_load(strip.losses + STRIP * strip.k + 8 * c), least[c]))


cdef void serve_row(const Strip* strip, Py_ssize_t row, const float* costs) noexcept nogil:
    """Note a row's two least `costs` to the open centers, which are padded with its cap."""
    cdef f8 tile, firsts = f8_set(INFINITY), seconds = firsts
    cdef float lanes[16]
    cdef float first = INFINITY, second = INFINITY
    cdef Py_ssize_t c
    cdef unsigned above = 255
    for c in range(0, strip.k + 1, 8):
        tile = f8_load(costs + c)
        firsts, seconds = f8_min(tile, firsts), f8_min(f8_max(tile, firsts), seconds)
    f8_store(lanes, firsts)
    f8_store(lanes + 8, seconds)
    for c in range(8):
        second = min(min(second, lanes[8 + c]), max(first, lanes[c]))
        first = min(first, lanes[c])
    c = -8
    while above == 255:
        c += 8
        above = f8_less(f8_set(first), f8_load(costs + c))
    strip.first[row], strip.second[row] = first, second
    strip.owner[row] = <int32_t>c + lowest_bit(~above)
