# Loops that fill the table. The same costs give the same entries in float32 and in float64.
# A tile is a band of 8 columns. It is gathered from its rows, and turned into columns in registers.

cdef enum:
    FETCH_AHEAD = 512  # bytes


cdef inline uint16_t entry(const Scaling* scaling, Py_ssize_t j, Py_ssize_t i) noexcept nogil:
    cdef float scaled
    if j >= scaling.n or i >= scaling.matrix.n_centers:
        return TOP
    if scaling.matrix.itemsize == 4:
        scaled = <float>cost_of(&scaling.matrix, j, i) - scaling.single_floors[j]
        scaled *= scaling.single_scales[j]
    else:
        scaled = <float>min(
            (cost_of(&scaling.matrix, j, i) - scaling.floors[j]) * scaling.scales[j], 1e9
        )
    return <uint16_t>max(scaled, <float>0) if scaled < <float>TOP else <uint16_t>TOP


cdef inline void transpose(s16* lines) noexcept nogil:
    """Transpose each square of 8 by 8 entries in 8 registers."""
    cdef s16 zipped[8]
    cdef Py_ssize_t r, _round
    for _round in range(3):
        for r in range(4):
            zipped[2 * r] = s_zip_low(lines[r], lines[r + 4])
            zipped[2 * r + 1] = s_zip_high(lines[r], lines[r + 4])
        for r in range(8):
            lines[r] = zipped[r]


cdef inline void store_tile(
    const Columns* table, const uint16_t* rows, const int32_t* offsets, Py_ssize_t first_row,
    Py_ssize_t center, bint streams,
) noexcept nogil:
    """Put a tile into the table. Its 8 least entries go into the index, as a row of a tile."""
    cdef s16 lines[4][8]
    cdef s16 least = s_set(TOP)
    cdef Py_ssize_t part, r, stride = table.stride
    cdef uint16_t* out = table.entries + center * stride + first_row
    for part in range(BAND // S_WIDTH):
        for r in range(8):
            lines[part][r] = s_gather(rows, offsets + part * S_WIDTH + r)
            least = s_min(least, lines[part][r])
        transpose(lines[part])
    s_store_least(table.index + center * table.bands + place_in_tile(first_row // BAND), least)
    for r in range(8):
        for part in range(BAND // S_WIDTH):
            if streams:
                s_stream(out + r * stride + part * S_WIDTH, lines[part][r])
            else:
                s_store(out + r * stride + part * S_WIDTH, lines[part][r])


cdef void finish_index(const Columns* table, Py_ssize_t center, uint16_t* buffer) noexcept nogil:
    """Turn the index of 8 columns from tiles into columns, through 8 * `bands` entries."""
    cdef uint16_t* index = table.index + center * table.bands
    cdef s16 lines[8]
    cdef Py_ssize_t band, c
    memcpy(buffer, index, 8 * table.bands * sizeof(uint16_t))
    for band from 0 <= band < table.bands by S_WIDTH:
        for c in range(8):
            lines[c] = s_load(buffer + place_in_tile(band + c))
        transpose(lines)
        for c in range(8):
            s_store(index + c * table.bands + band, lines[c])
    for c in range(8):
        for band in range(table.n // BAND, table.bands):
            index[c * table.bands + band] = TOP + 1


cdef inline void convert_row(
    const real* costs, const char* following, const Scaling* scaling, Py_ssize_t j,
    Py_ssize_t count, uint16_t* out,
) noexcept nogil:
    """Convert a multiple of BAND adjacent costs, and fetch as many of a following row."""
    cdef f8 floor = f8_set(scaling.single_floors[j]), scale = f8_set(scaling.single_scales[j])
    cdef d8 wide_floor = d8_set(scaling.floors[j]), wide_scale = d8_set(scaling.scales[j])
    cdef f8 scaled[4]
    cdef Py_ssize_t i, q
    for i from 0 <= i < count by BAND:
        for q in range(BAND * sizeof(real) // 64):
            prefetch(following + i * sizeof(real) + 64 * q)
        for q in range(BAND // 8):
            if real is float:
                scaled[q] = f8_mul(f8_sub(f8_load(costs + i + 8 * q), floor), scale)
            else:
                scaled[q] = f8_narrow(
                    d8_mul(d8_sub(d8_load(costs + i + 8 * q), wide_floor), wide_scale)
                )
            scaled[q] = f8_min(scaled[q], f8_set(TOP))
        for q in range(BAND // S_WIDTH):
            s_store(out + i + q * S_WIDTH, s_whole(scaled + q * (S_WIDTH // 8)))


cdef inline const char* row_of(const Scaling* scaling, Py_ssize_t position) noexcept nogil:
    cdef Py_ssize_t row = scaling.rows[min(position, scaling.n - 1)]
    return scaling.matrix.data + row * scaling.matrix.row_stride


cdef void fill_rows(
    const Columns* table, const Scaling* scaling, Py_ssize_t first_row, uint16_t* buffer
) noexcept nogil:
    """Fill a slab from a matrix with contiguous rows, through a piece of each of them."""
    cdef Py_ssize_t height = min(<Py_ssize_t>SLAB, table.n - first_row)
    cdef Py_ssize_t stride = piece_stride(table.n_centers)
    cdef Py_ssize_t first, count, whole, r, j, i, size = scaling.matrix.itemsize
    cdef int32_t offsets[BAND]
    cdef const char* row
    cdef const char* following
    for r in range(BAND):
        offsets[r] = <int32_t>(r * stride)
    for first from 0 <= first < table.n_centers by PIECE:
        count = min(<Py_ssize_t>PIECE, table.n_centers - first)
        whole = count & -BAND
        for r in range(height):
            # A row of the padding has a floor that makes any costs TOP.
            j, row = scaling.rows[first_row + r], row_of(scaling, first_row + r) + first * size
            following = row_of(scaling, first_row + r + 1) + first * size
            if size == 4:
                convert_row(<const float*>row, following, scaling, j, whole, buffer + r * stride)
            else:
                convert_row(<const double*>row, following, scaling, j, whole, buffer + r * stride)
            for i in range(whole, (count + 7) & ~7):
                buffer[r * stride + i] = entry(scaling, j, first + i)
        for i in range(0, count, 8):
            for r from 0 <= r < height by BAND:
                store_tile(
                    table, buffer + r * stride + i, offsets, first_row + r, first + i,
                    scaling.streams,
                )
    s_end_streams()


cdef inline s16 convert_column(
    const real* costs, const Scaling* scaling, Py_ssize_t j
) noexcept nogil:
    """The entries of a contiguous column from row j on."""
    cdef f8 scaled[4]
    cdef Py_ssize_t q, at
    prefetch(<const char*>(costs + j) + FETCH_AHEAD)
    for q in range(S_WIDTH // 8):
        at = j + 8 * q
        if q and q * 8 * sizeof(real) % 64 == 0:
            prefetch(<const char*>(costs + at) + FETCH_AHEAD)
        if real is float:
            scaled[q] = f8_sub(f8_load(costs + at), f8_load(scaling.single_floors + at))
            scaled[q] = f8_mul(scaled[q], f8_load(scaling.single_scales + at))
        else:
            scaled[q] = f8_narrow(d8_mul(
                d8_sub(d8_load(costs + at), d8_load(scaling.floors + at)),
                d8_load(scaling.scales + at),
            ))
        scaled[q] = f8_min(scaled[q], f8_set(TOP))
    return s_whole(scaled)


cdef void fill_columns(
    const Columns* table, const Scaling* given, Py_ssize_t first, uint16_t* buffer
) noexcept nogil:
    """Fill 8 columns from a matrix with any strides, through 8 * n entries.

    It is quick if columns are contiguous.
    """
    cdef Scaling scaling = given[0]
    cdef bint is_contiguous = scaling.matrix.row_stride == scaling.matrix.itemsize
    cdef const char* columns[8]
    cdef s16 lines[8]
    cdef Py_ssize_t j, c, whole = scaling.n & -BAND if is_contiguous else 0
    for c in range(8):
        columns[c] = scaling.matrix.data
        columns[c] += min(first + c, table.n_centers - 1) * scaling.matrix.column_stride
    for j from 0 <= j < whole by S_WIDTH:
        if scaling.matrix.itemsize == 4:
            for c in range(8):
                lines[c] = convert_column(<const float*>columns[c], &scaling, j)
        else:
            for c in range(8):
                lines[c] = convert_column(<const double*>columns[c], &scaling, j)
        transpose(lines)
        for c in range(8):
            s_store(buffer + place_in_tile(j) + BAND * c, lines[c])
    for j in range(whole, table.n):
        for c in range(8):
            buffer[place_in_tile(j) + c] = entry(&scaling, j, first + c)
    for j from 0 <= j < table.n by BAND:
        store_tile(table, buffer, scaling.places + j, j, first, scaling.streams)
    s_end_streams()


cdef inline void write_run(
    const Columns* table, const float* costs, const float* floors, const float* scales,
    Py_ssize_t first_row, Py_ssize_t count, Py_ssize_t center,
) noexcept nogil:
    cdef uint16_t* out = table.entries + center * table.stride
    cdef f8 scaled[4]
    cdef float lanes[8]
    cdef Py_ssize_t j, q
    for j from first_row <= j < first_row + count by BAND:
        for q in range(BAND // 8):
            scaled[q] = f8_sub(f8_load(costs + j - first_row + 8 * q), f8_load(floors + j + 8 * q))
            scaled[q] = f8_min(f8_mul(scaled[q], f8_load(scales + j + 8 * q)), f8_set(TOP))
        for q in range(BAND // S_WIDTH):
            s_stream(out + j + q * S_WIDTH, s_whole(scaled + q * (S_WIDTH // 8)))
        f8_store(lanes, f8_min(f8_min(scaled[0], scaled[1]), f8_min(scaled[2], scaled[3])))
        for q in range(4):
            lanes[q] = min(lanes[q], lanes[q + 4])
        table.index[center * table.bands + j // BAND] = <uint16_t>max(
            min(min(lanes[0], lanes[1]), min(lanes[2], lanes[3])), <float>0
        )


cdef void fill_across(
    const Columns* table, const float* strip, const float* floors, const float* scales,
    Py_ssize_t first_row, const int32_t* centers, Py_ssize_t n,
) noexcept nogil:
    """Fill PANEL rows of n columns and their index, each from a row of a strip.

    `floors` and `scales` go by row of the table.
    """
    cdef Py_ssize_t j
    for j in range(n):
        write_run(table, strip + j * PANEL, floors, scales, first_row, PANEL, centers[j])
    s_end_streams()


cdef void fill_down(
    const Columns* table, const float* strip, const float* floors, const float* scales,
    Py_ssize_t first_row, Py_ssize_t n, const int32_t* centers, Py_ssize_t count,
) noexcept nogil:
    """Likewise fill n rows, up to a whole band, of the columns that the strip has."""
    cdef float turned[8][STRIP]
    cdef f8 lines[8]
    cdef Py_ssize_t first, j, c
    n = (n + BAND - 1) & -BAND
    for first in range(0, count, 8):
        for j in range(0, n, 8):
            for c in range(8):
                lines[c] = f8_load(strip + (j + c) * PANEL + first)
            f8_transpose(lines)
            for c in range(8):
                f8_store(&turned[c][j], lines[c])
        for c in range(min(8, count - first)):
            write_run(table, turned[c], floors, scales, first_row, n, centers[first + c])
    s_end_streams()
