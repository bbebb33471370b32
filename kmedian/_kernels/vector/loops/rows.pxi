# Loops over eight rows of a matrix, or over one column.

cdef enum:
    STRETCH = 1024   # columns taken at a time, so that their least costs stay in the first cache
    FETCH_AHEAD = 384  # bytes


cdef void scan_stretch(
    const real** rows, Py_ssize_t first, Py_ssize_t count, real* least, double* floors,
    Survey* survey,
) noexcept nogil:
    """Scan a multiple of 8 adjacent columns. All rows go in step, to keep the memory busy."""
    # Adding `shift` to a smaller number rounds it to a whole one; a larger one is whole already.
    cdef real shift = 8388608.0 if real is float else WHOLE_FROM
    cdef real found[11][8]
    cdef Py_ssize_t i, lane
    cdef f8 f_lows[8]
    cdef d8 d_lows[8]
    cdef f8 f, f_least, f_high = f8_set(0), f_check = f_high, f_part = f_high
    cdef d8 d, d_least, d_high = d8_set(0), d_check = d_high, d_part = d_high
    cdef bint whole = survey.whole
    for lane in range(8):
        f_lows[lane], d_lows[lane] = f8_set(INFINITY), d8_set(INFINITY)
    # c + (c - c) is NaN for infinity, which max then skips. min(0, c) keeps a NaN for the check.
    for i in range(first, first + count, 8):
        f_least, d_least = f8_set(INFINITY), d8_set(INFINITY)
        for lane in range(8):
            prefetch(<const char*>(rows[lane] + i) + FETCH_AHEAD)
            if real is float:
                f = f8_load(rows[lane] + i)
                f_lows[lane], f_least = f8_min(f, f_lows[lane]), f8_min(f, f_least)
                f_high = f8_max(f8_add(f, f8_sub(f, f)), f_high)
                f_check = f8_add(f_check, f8_min(f8_set(0), f))
                if whole:
                    f = f8_min(f, f8_set(shift))
                    f = f8_sub(f, f8_sub(f8_add(f, f8_set(shift)), f8_set(shift)))
                    f_part = f8_max(f_part, f8_max(f, f8_sub(f8_set(0), f)))
            else:
                d = d8_load(rows[lane] + i)
                d_lows[lane], d_least = d8_min(d, d_lows[lane]), d8_min(d, d_least)
                d_high = d8_max(d8_add(d, d8_sub(d, d)), d_high)
                d_check = d8_add(d_check, d8_min(d8_set(0), d))
                if whole:
                    d = d8_min(d, d8_set(shift))
                    d = d8_sub(d, d8_sub(d8_add(d, d8_set(shift)), d8_set(shift)))
                    d_part = d8_max(d_part, d8_max(d, d8_sub(d8_set(0), d)))
        if real is float:
            f8_store(least + i - first, f_least)
        else:
            d8_store(least + i - first, d_least)
    if real is float:
        for lane in range(8):
            f8_store(found[lane], f_lows[lane])
        f8_store(found[8], f_high)
        f8_store(found[9], f_check)
        f8_store(found[10], f_part)
    else:
        for lane in range(8):
            d8_store(found[lane], d_lows[lane])
        d8_store(found[8], d_high)
        d8_store(found[9], d_check)
        d8_store(found[10], d_part)
    for i in range(8):
        for lane in range(8):
            floors[lane] = min(floors[lane], <double>found[lane][i])
        survey.dearest = max(survey.dearest, <double>found[8][i])
        survey.valid &= found[9][i] == 0
        survey.whole &= found[10][i] == 0


cdef inline double scan_column(
    const real** rows, Py_ssize_t at, double* floors, Survey* survey
) noexcept nogil:
    cdef double cost, least = INFINITY
    cdef int lane
    for lane in range(8):
        cost = rows[lane][at]
        floors[lane], least = min(floors[lane], cost), min(least, cost)
        survey.valid &= cost >= 0
        survey.dearest = max(survey.dearest, cost if cost < INFINITY else 0)
        survey.whole &= (cost >= WHOLE_FROM) | (cost + WHOLE_FROM - WHOLE_FROM == cost)
    return least


cdef void scan_rows_of(
    const Matrix* matrix, const real** rows, double* floors, Survey* survey, uint8_t* codes,
    real* lows,
) noexcept nogil:
    cdef real least[STRETCH]
    cdef Py_ssize_t i, count, first = 0, n = matrix.n_centers
    cdef Py_ssize_t step = matrix.column_stride // <Py_ssize_t>sizeof(real)
    cdef int32_t offset = matrix.code_offset
    cdef Survey found = survey[0]
    while step == 1 and first + 8 <= n:
        count = min(<Py_ssize_t>STRETCH, (n - first) & ~7)
        scan_stretch(rows, first, count, least, floors, &found)
        for i in range(count if codes != NULL else 0):
            codes[first + i] = cost_code(<float>least[i], offset)
        for i in range(count if lows != NULL else 0):
            lows[first + i] = least[i] if least[i] < lows[first + i] else lows[first + i]
        first += count
    for i in range(first, n):
        least[0] = <real>scan_column(rows, i * step, floors, &found)
        if codes != NULL:
            codes[i] = cost_code(<float>least[0], offset)
        if lows != NULL:
            lows[i] = min(lows[i], least[0])
    survey[0] = found


cdef void scan_rows(
    const Matrix* matrix, const char** rows, double* floors, Survey* survey, uint8_t* codes,
    char* lows,
) noexcept nogil:
    """Add 8 rows to the survey, and lower their `floors`.

    Each column's least cost is coded in `codes` and lowers its one of `lows`, unless they are NULL.
    """
    if matrix.itemsize == 4:
        scan_rows_of(matrix, <const float**>rows, floors, survey, codes, <float*>lows)
    else:
        scan_rows_of(matrix, <const double**>rows, floors, survey, codes, <double*>lows)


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


cdef void read_column_of(
    const real* costs, const int32_t* order, const double* radii, const int32_t* hits,
    Py_ssize_t count, Column* out,
) noexcept nogil:
    cdef Py_ssize_t h, lane, kept = 0
    cdef real* tiles = <real*>out.costs
    cdef real tile[8]
    for h in range(count):
        if order == NULL:
            memcpy(tiles + 8 * h, costs + 8 * <Py_ssize_t>hits[h], 8 * sizeof(real))
        else:
            for lane in range(8):
                tiles[8 * h + lane] = costs[order[8 * <Py_ssize_t>hits[h] + lane]]
    for h in range(count):  # apart from the copying, so that no load waits on a store
        for lane in range(8):
            tile[lane] = tiles[8 * h + lane]
        for lane in range(8):
            tiles[8 * kept + lane] = tile[lane]
        out.blocks[kept] = hits[h]
        kept += d8_less(load(&tile[0]), d8_load(radii + 8 * <Py_ssize_t>hits[h])) != 0
    out.count = <int32_t>kept


cdef void read_column(
    const char* costs, const int32_t* order, const double* radii, const int32_t* hits,
    Py_ssize_t count, Column* out,
) noexcept nogil:
    """Fill `out`, which has room, with those tiles of a contiguous column that are within reach.

    Without an `order`, the rows are the slots.
    """
    if out.itemsize == 4:
        read_column_of(<const float*>costs, order, radii, hits, count, out)
    else:
        read_column_of(<const double*>costs, order, radii, hits, count, out)
