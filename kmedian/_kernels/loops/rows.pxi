# Loops over eight rows of a matrix.

cdef enum:
    STRETCH = 4096  # columns taken at a time, so that their least costs stay in the first cache


cdef void scan_stretch(
    const real* row, Py_ssize_t step, Py_ssize_t count, real* least, double* floor, Survey* survey
) noexcept nogil:
    # Adding `shift` to a smaller number rounds it to a whole one; a larger one is whole already.
    cdef real shift = 8388608.0 if real is float else 4503599627370496.0
    cdef real found[4][8]
    cdef real cost
    cdef Py_ssize_t i, done = count // 8 * 8 if step == 1 else 0
    cdef f8 f, f_low = f8_set(INFINITY), f_high = f8_set(0), f_check = f_high, f_part = f_high
    cdef d8 d, d_low = d8_set(INFINITY), d_high = d8_set(0), d_check = d_high, d_part = d_high
    # c + (c - c) is NaN for infinity, which max then skips. min(0, c) keeps a NaN for the check.
    if real is float:
        for i in range(0, done, 8):
            f = f8_load(row + i)
            f_low = f8_min(f, f_low)
            f_high = f8_max(f8_add(f, f8_sub(f, f)), f_high)
            f_check = f8_add(f_check, f8_min(f8_set(0), f))
            f8_store(least + i, f8_min(f, f8_load(least + i)))
            f = f8_min(f, f8_set(shift))
            f = f8_sub(f, f8_sub(f8_add(f, f8_set(shift)), f8_set(shift)))
            f_part = f8_max(f_part, f8_max(f, f8_sub(f8_set(0), f)))
        f8_store(found[0], f_low)
        f8_store(found[1], f_high)
        f8_store(found[2], f_check)
        f8_store(found[3], f_part)
    else:
        for i in range(0, done, 8):
            d = d8_load(row + i)
            d_low = d8_min(d, d_low)
            d_high = d8_max(d8_add(d, d8_sub(d, d)), d_high)
            d_check = d8_add(d_check, d8_min(d8_set(0), d))
            d8_store(least + i, d8_min(d, d8_load(least + i)))
            d = d8_min(d, d8_set(shift))
            d = d8_sub(d, d8_sub(d8_add(d, d8_set(shift)), d8_set(shift)))
            d_part = d8_max(d_part, d8_max(d, d8_sub(d8_set(0), d)))
        d8_store(found[0], d_low)
        d8_store(found[1], d_high)
        d8_store(found[2], d_check)
        d8_store(found[3], d_part)
    cdef real low = INFINITY, high = 0
    cdef bint valid = True, whole = True
    for i in range(8):
        low, high = min(low, found[0][i]), max(high, found[1][i])
        valid &= found[2][i] == 0
        whole &= found[3][i] == 0
    for i in range(done, count):
        cost = row[i * step]
        valid &= cost >= 0
        low, least[i] = min(low, cost), min(least[i], cost)
        high = max(high, cost if cost < INFINITY else 0)
        whole &= (cost >= shift) | (cost + shift - shift == cost)
    floor[0], survey.dearest = min(floor[0], low), max(survey.dearest, high)
    survey.valid &= valid
    survey.whole &= whole


cdef void scan_rows_of(
    const Matrix* matrix, const real** rows, double* floors, Survey* survey, uint8_t* codes
) noexcept nogil:
    cdef real least[STRETCH]
    cdef Py_ssize_t i, lane, count, first = 0, n = matrix.n_centers
    cdef Py_ssize_t step = matrix.column_stride // <Py_ssize_t>sizeof(real)
    cdef int32_t offset = matrix.code_offset
    while first < n:
        count = min(<Py_ssize_t>STRETCH, n - first)
        for i in range(count):
            least[i] = INFINITY
        for lane in range(8):
            scan_stretch(rows[lane] + first * step, step, count, least, floors + lane, survey)
        for i in range(count):
            codes[first + i] = cost_code(<float>least[i], offset)
        first += count


cdef void scan_rows(
    const Matrix* matrix, const char** rows, double* floors, Survey* survey, uint8_t* codes
) noexcept nogil:
    """Add 8 rows to the survey, lower their `floors`, and code each column's least cost."""
    if matrix.itemsize == 4:
        scan_rows_of(matrix, <const float**>rows, floors, survey, codes)
    else:
        scan_rows_of(matrix, <const double**>rows, floors, survey, codes)


cdef int read_rows_of(
    const Matrix* matrix, const real** rows, const double* radii, int32_t block,
    const int32_t* centers, const int32_t* hits, Py_ssize_t count, Column* out,
) noexcept nogil:
    cdef Py_ssize_t h, lane, at, step = matrix.column_stride // <Py_ssize_t>sizeof(real)
    cdef Column* column
    cdef real* tile
    for h in range(count):
        column = out + hits[h]
        if reserve(column, 1) < 0:
            return -1
        tile = <real*>column.costs + 8 * <Py_ssize_t>column.count
        at = centers[hits[h]] * step
        for lane in range(8):
            tile[lane] = rows[lane][at]
        column.blocks[column.count] = block
    for h in range(count):  # apart from the copying, so that no load waits on a store
        column = out + hits[h]
        tile = <real*>column.costs + 8 * <Py_ssize_t>column.count
        column.count += d8_less(load(tile), d8_load(radii)) != 0
    return 0


cdef int read_rows(
    const Matrix* matrix, const char** rows, const double* radii, int32_t block,
    const int32_t* centers, const int32_t* hits, Py_ssize_t count, Column* out,
) noexcept nogil:
    """For each h in `hits`, add the tile of centers[h] to out[h] if it is within the 8 radii."""
    if matrix.itemsize == 4:
        return read_rows_of(matrix, <const float**>rows, radii, block, centers, hits, count, out)
    return read_rows_of(matrix, <const double**>rows, radii, block, centers, hits, count, out)
