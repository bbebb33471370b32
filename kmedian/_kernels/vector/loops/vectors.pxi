# Loops over dense vectors, which are padded with zeros to a multiple of 16.


cdef inline float half_value(uint16_t half) noexcept nogil:
    """A float16's value, without any branch or subnormal float32."""
    cdef int32_t size = half & 0x7FFF
    cdef int32_t small = float_bits(<float>size * <float>5.9604644775390625e-08)
    cdef int32_t large = ((size << 13) + (112 << 23)) | (-(size >= 0x7C00) & 0x7F800000)
    cdef uint32_t bits = (small & -(size < 0x400)) | (large & -(size >= 0x400))
    cdef float value
    bits |= <uint32_t>(half & 0x8000) << 16
    memcpy(&value, &bits, 4)
    return value


cdef void fetch(const Rows* rows, Py_ssize_t j) noexcept nogil:
    """Start loading a row into the cache."""
    cdef Py_ssize_t at
    for at in range(0, rows.row_bytes, 64):
        prefetch(rows.data + j * rows.stride + at)


cdef void widen(const Rows* rows, Py_ssize_t j, double factor, double* out) noexcept nogil:
    """Write a row times the factor. The padding is left alone."""
    cdef const char* row = rows.data + j * rows.stride
    cdef Py_ssize_t d, width = rows.width
    if rows.kind == DOUBLE:
        for d in range(width):
            out[d] = (<const double*>row)[d] * factor
    elif rows.kind == SINGLE:
        for d in range(width):
            out[d] = (<const float*>row)[d] * factor
    elif rows.kind == HALF:
        for d in range(width):
            out[d] = half_value((<const uint16_t*>row)[d]) * factor
    elif rows.kind == SIGNED_BYTE:
        for d in range(width):
            out[d] = (<const int8_t*>row)[d] * factor
    else:
        for d in range(width):
            out[d] = (<const uint8_t*>row)[d] * factor


cdef inline d8 magnitude(d8 value) noexcept nogil:
    return d8_max(value, d8_sub(d8_set(0), value))


cdef double extremes(
    const double* values, Py_ssize_t padded, double* lows, double* highs
) noexcept nogil:
    """Widen each column's range to hold its value, and return the sum of squares."""
    cdef d8 at, squares = d8_set(0)
    cdef Py_ssize_t d
    for d in range(0, padded, 8):
        at = d8_load(values + d)
        squares = d8_add(squares, d8_mul(at, at))
        d8_store(lows + d, d8_min(at, d8_load(lows + d)))
        d8_store(highs + d, d8_max(at, d8_load(highs + d)))
    return d8_sum(squares)


cdef void sizes(
    const double* values, const double* origin, Py_ssize_t padded, double* out
) noexcept nogil:
    """Of the offsets from any origin: the sum of squares, the largest size, the sum of sizes."""
    cdef d8 at, squares = d8_set(0), largest = squares, total = squares
    cdef double lanes[8]
    cdef Py_ssize_t d
    for d in range(0, padded, 8):
        at = d8_load(values + d)
        at = magnitude(at if origin == NULL else d8_sub(at, d8_load(origin + d)))
        squares, largest = d8_add(squares, d8_mul(at, at)), d8_max(largest, at)
        total = d8_add(total, at)
    d8_store(lanes, largest)
    out[0], out[1], out[2] = d8_sum(squares), 0, d8_sum(total)
    for d in range(8):
        out[1] = max(out[1], lanes[d])


cdef void round_offsets(
    const double* values, const double* origin, double rate, Py_ssize_t padded, int16_t* out
) noexcept nogil:
    """The offsets times the rate, to the nearest whole number. None may pass 32,767 in size."""
    cdef Py_ssize_t d
    for d in range(padded):
        out[d] = <int16_t>(<int32_t>((values[d] - origin[d]) * rate + 32768.5) - 32768)


cdef void rounding(
    const double* values, const double* origin, double step, Py_ssize_t padded,
    const int16_t* wholes, double* out,
) noexcept nogil:
    """The sum of the wholes' squares; and of how far each moved, the sums of squares and sizes."""
    cdef d8 at, squares = d8_set(0), moved = squares, total = squares
    cdef int32_t lanes[16]
    cdef Py_ssize_t d, lane
    for d in range(0, padded, 16):
        for lane in range(16):
            lanes[lane] = wholes[d + lane]
        for lane in range(0, 16, 8):
            at = d8_of_whole(lanes + lane)
            squares = d8_add(squares, d8_mul(at, at))
            at = magnitude(d8_sub(
                d8_sub(d8_load(values + d + lane), d8_load(origin + d + lane)),
                d8_mul(at, d8_set(step)),
            ))
            moved, total = d8_add(moved, d8_mul(at, at)), d8_add(total, at)
    out[0], out[1], out[2] = d8_sum(squares), d8_sum(moved), d8_sum(total)


cdef double spread(
    const double* ours, const double* theirs, Py_ssize_t padded, bint is_manhattan
) noexcept nogil:
    """The sum of the differences' squares, or of their sizes."""
    cdef d8 one, other, first = d8_set(0), second = first
    cdef Py_ssize_t d
    for d in range(0, padded, 16):
        one = d8_sub(d8_load(ours + d), d8_load(theirs + d))
        other = d8_sub(d8_load(ours + d + 8), d8_load(theirs + d + 8))
        first = d8_add(first, magnitude(one) if is_manhattan else d8_mul(one, one))
        second = d8_add(second, magnitude(other) if is_manhattan else d8_mul(other, other))
    return d8_sum(d8_add(first, second))


cdef void rough_costs(
    const Rounded* group, Py_ssize_t n, const Rounded* panel, Py_ssize_t count, Metric metric,
    const int32_t* sums, float* out,
) noexcept nogil:
    """Turn sums into rows of a strip: the rounded vectors' distances less both errors, as costs."""
    cdef Py_ssize_t j, c
    cdef f8 length, scale, square, error, zero = f8_set(0)
    cdef f8 factor = f8_set(0.5 if metric == COSINE else 1)
    for j in range(n):
        scale, square = f8_set(group.scales[j]), f8_set(group.squares[j])
        error = f8_set(group.errors[j])
        for c in range(0, (count + 15) & -16, 8):
            length = f8_mul(f8_of_whole(sums + j * PANEL + c), scale)
            if metric != MANHATTAN:
                length = f8_mul(length, f8_load(panel.scales + c))
                length = f8_sub(f8_add(square, f8_load(panel.squares + c)), f8_add(length, length))
                length = f8_sqrt(f8_max(length, zero))
            length = f8_max(f8_sub(length, f8_add(error, f8_load(panel.errors + c))), zero)
            if metric == SQEUCLIDEAN or metric == COSINE:
                length = f8_mul(f8_mul(length, length), factor)
            f8_store(out + j * PANEL + c, length)
