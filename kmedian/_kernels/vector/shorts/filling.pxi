# Loops that fill the table. The same costs give the same entries in float32 and in float64.


cdef inline void store_entries(uint16_t* out, f8 scaled) noexcept nogil:
    f8_store_shorts(out, f8_max(f8_min(scaled, f8_set(TOP)), f8_set(0)))


cdef inline uint16_t entry(const Scaling* scaling, Py_ssize_t j, Py_ssize_t i) noexcept nogil:
    cdef float scaled
    if j >= scaling.n:
        return TOP
    if scaling.matrix.itemsize == 4:
        scaled = <float>cost_of(&scaling.matrix, j, i) - scaling.single_floors[j]
        scaled *= scaling.single_scales[j]
    else:
        scaled = <float>min(
            (cost_of(&scaling.matrix, j, i) - scaling.floors[j]) * scaling.scales[j], 1e9
        )
    return <uint16_t>max(scaled, <float>0) if scaled < <float>TOP else <uint16_t>TOP


cdef inline void convert_row(
    const real* costs, const Scaling* scaling, Py_ssize_t j, Py_ssize_t count, uint16_t* out
) noexcept nogil:
    """Convert a multiple of 8 adjacent costs, and put each 8 entries 8 bands apart."""
    cdef f8 floor = f8_set(scaling.single_floors[j]), scale = f8_set(scaling.single_scales[j])
    cdef d8 wide_floor = d8_set(scaling.floors[j]), wide_scale = d8_set(scaling.scales[j])
    cdef Py_ssize_t i, next_row = scaling.matrix.row_stride
    for i in range(0, count, 8):
        prefetch(<const char*>(costs + i) + next_row)
        if real is float:
            store_entries(out + BAND * i, f8_mul(f8_sub(f8_load(costs + i), floor), scale))
        else:
            store_entries(
                out + BAND * i,
                f8_narrow(d8_mul(d8_sub(d8_load(costs + i), wide_floor), wide_scale)),
            )


cdef inline void transpose(const uint16_t* tile, uint16_t* out, Py_ssize_t stride,
                           bint streams) noexcept nogil:
    """Turn 8 columns of a band from the order of `fill_band` into the table's."""
    cdef s16 lines[4][8]
    cdef s16 zipped[8]
    cdef Py_ssize_t part, r, _round
    for part in range(BAND // S_WIDTH):
        for r in range(8):
            lines[part][r] = s_load(tile + BAND * r + part * S_WIDTH)
        for _round in range(3):
            for r in range(4):
                zipped[2 * r] = s_zip_low(lines[part][r], lines[part][r + 4])
                zipped[2 * r + 1] = s_zip_high(lines[part][r], lines[part][r + 4])
            for r in range(8):
                lines[part][r] = zipped[r]
    for r in range(8):
        for part in range(BAND // S_WIDTH):
            if streams:
                s_stream(out + r * stride + part * S_WIDTH, lines[part][r])
            else:
                s_store(out + r * stride + part * S_WIDTH, lines[part][r])


cdef void fill_band(
    const Columns* table, const Scaling* scaling, Py_ssize_t first_row, uint16_t* buffer
) noexcept nogil:
    """Fill a band of rows from a matrix with contiguous rows, through BAND * PIECE entries."""
    cdef Py_ssize_t first, count, r, j, i, whole = scaling.matrix.n_centers & ~7
    cdef const char* row
    cdef uint16_t* out
    for first from 0 <= first < whole by PIECE:
        count = min(<Py_ssize_t>PIECE, whole - first)
        for r in range(BAND):
            # A row of the padding has a floor that makes any costs TOP.
            j, out = first_row + r, buffer + r % 8 * BAND + r // 8 * 8
            row = scaling.matrix.data + min(j, scaling.n - 1) * scaling.matrix.row_stride
            if scaling.matrix.itemsize == 4:
                convert_row(<const float*>row + first, scaling, j, count, out)
            else:
                convert_row(<const double*>row + first, scaling, j, count, out)
        for i in range(0, count, 8):
            transpose(
                buffer + BAND * i, table.entries + (first + i) * table.stride + first_row,
                table.stride, scaling.streams,
            )
    s_end_streams()
    for i in range(whole, scaling.matrix.n_centers):
        for j in range(first_row, first_row + BAND):
            table.entries[i * table.stride + j] = entry(scaling, j, i)


cdef void fill_column(const Columns* table, const Scaling* given, Py_ssize_t i) noexcept nogil:
    """Fill one column from a matrix with any strides. It is quick if columns are contiguous."""
    cdef Scaling scaling = given[0]
    cdef const char* costs = scaling.matrix.data + i * scaling.matrix.column_stride
    cdef uint16_t* out = table.entries + i * table.stride
    cdef bint is_contiguous = scaling.matrix.row_stride == scaling.matrix.itemsize
    cdef Py_ssize_t j, whole = scaling.n & ~7 if is_contiguous else 0
    if scaling.matrix.itemsize == 4:
        for j in range(0, whole, 8):
            prefetch(costs + 4 * j + 2048)
            store_entries(out + j, f8_mul(
                f8_sub(f8_load(<const float*>costs + j), f8_load(scaling.single_floors + j)),
                f8_load(scaling.single_scales + j),
            ))
    else:
        for j in range(0, whole, 8):
            prefetch(costs + 8 * j + 2048)
            store_entries(out + j, f8_narrow(d8_mul(
                d8_sub(d8_load(<const double*>costs + j), d8_load(scaling.floors + j)),
                d8_load(scaling.scales + j),
            )))
    for j in range(whole, table.n):
        out[j] = entry(&scaling, j, i)
