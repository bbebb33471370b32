# Loops over a strip: for each of some customers, a row of PANEL bounds on its costs. Infinity
# follows the last of a row's `count` bounds, up to a multiple of 16.


cdef Py_ssize_t least(const float* row, Py_ssize_t count) noexcept nogil:
    """The place of the first least bound."""
    cdef f8 low = f8_load(row), high = f8_load(row + 8)
    cdef float lanes[8]
    cdef Py_ssize_t c
    cdef unsigned above
    for c in range(16, count, 16):
        low, high = f8_min(low, f8_load(row + c)), f8_min(high, f8_load(row + c + 8))
    f8_store(lanes, f8_min(low, high))
    for c in range(1, 8):
        lanes[0] = min(lanes[0], lanes[c])
    for c in range(0, count, 8):
        above = f8_less(f8_set(lanes[0]), f8_load(row + c))
        if above != 255:
            return c + lowest_bit(~above)
    return 0


cdef Py_ssize_t below(
    const float* row, Py_ssize_t count, float limit, const float* others, int32_t* places
) noexcept nogil:
    """List the places of the bounds under the limit or their own in any `others`; say how many."""
    cdef Py_ssize_t c, found = 0
    cdef f8 low = f8_set(limit), high = low
    cdef unsigned bits
    for c in range(0, count, 16):
        if others != NULL:
            low = f8_max(f8_set(limit), f8_load(others + c))
            high = f8_max(f8_set(limit), f8_load(others + c + 8))
        bits = f8_less(f8_load(row + c), low) | f8_less(f8_load(row + c + 8), high) << 8
        while bits:
            places[found], found, bits = c + lowest_bit(bits), found + 1, bits & (bits - 1)
    return found


cdef Py_ssize_t smaller(
    const double* values, const double* limits, Py_ssize_t count, int32_t* places
) noexcept nogil:
    """The same for a multiple of 8 values, whose sizes each have their own limit."""
    cdef Py_ssize_t j, lane, found = 0
    cdef uint32_t bits
    for j in range(0, count, 32):
        bits = 0
        for lane in range(0, min(32, count - j), 8):
            bits |= d8_less(
                magnitude(d8_load(values + j + lane)), d8_load(limits + j + lane)
            ) << lane
        while bits:
            places[found], found, bits = j + lowest_bit(bits), found + 1, bits & (bits - 1)
    return found


cdef inline f8 add_gain(f8 total, f8 prices, f8 weights, const float* costs) noexcept nogil:
    return f8_add(total, f8_mul(weights, f8_max(f8_sub(prices, f8_load(costs)), f8_set(0))))


cdef void gains_down(
    const float* strip, Py_ssize_t n, Py_ssize_t count, const float* prices, const float* weights,
    float* out,
) noexcept nogil:
    """Each center's gain from the strip's customers."""
    cdef Py_ssize_t c, j
    cdef f8 low, high
    for c in range(0, count, 16):
        low = high = f8_set(0)
        for j in range(n):
            low = add_gain(low, f8_set(prices[j]), f8_set(weights[j]), strip + j * PANEL + c)
            high = add_gain(high, f8_set(prices[j]), f8_set(weights[j]), strip + j * PANEL + c + 8)
        f8_store(out + c, low)
        f8_store(out + c + 8, high)


cdef double gain_across(
    const float* row, Py_ssize_t count, const float* prices, const float* weights
) noexcept nogil:
    """The gain of a row's customer as a center, from the panel's centers as customers."""
    cdef f8 low = f8_set(0), high = low
    cdef Py_ssize_t c
    for c in range(0, count, 16):
        low = add_gain(low, f8_load(prices + c), f8_load(weights + c), row + c)
        high = add_gain(high, f8_load(prices + c + 8), f8_load(weights + c + 8), row + c + 8)
    return f8_sum(f8_add(low, high))


cdef void add_rows(
    const float** rows, const float* factors, Py_ssize_t n, Py_ssize_t count, float* out
) noexcept nogil:
    """Add each of n rows times its factor, up to a multiple of 64."""
    cdef f8 totals[8]
    cdef Py_ssize_t c, r, part
    for c in range(0, count, 64):
        for part in range(8):
            totals[part] = f8_load(out + c + 8 * part)
        for r in range(n):
            for part in range(8):
                totals[part] = f8_add(
                    totals[part], f8_mul(f8_set(factors[r]), f8_load(rows[r] + c + 8 * part))
                )
        for part in range(8):
            f8_store(out + c + 8 * part, totals[part])


cdef void scale_roots(float* row, float unit, bint squares, Py_ssize_t count) noexcept nogil:
    """Turn squared lengths into lengths times the unit, or into their squares, rounded down."""
    cdef f8 length, rate = f8_set(unit * <float>(1 - 1e-6))
    cdef Py_ssize_t c
    for c in range(0, count, 8):
        length = f8_mul(f8_sqrt(f8_load(row + c)), rate)
        if squares:  # a square that underflows may be rounded up
            length = f8_max(f8_sub(f8_mul(length, length), f8_set(1e-37)), f8_set(0))
        f8_store(row + c, length)


cdef void common_bits(
    const uint64_t* row, const uint64_t* panel, Py_ssize_t words, Py_ssize_t count, float* out
) noexcept nogil:
    """How many bits the row shares with each of the panel's."""
    cdef Py_ssize_t c, w, part
    cdef int totals[4]
    for c in range(0, count & ~3, 4):
        for part in range(4):
            totals[part] = 0
        for w in range(words):
            for part in range(4):
                totals[part] += count_bits(row[w] & panel[(c + part) * words + w])
        for part in range(4):
            out[c + part] = totals[part]
    for c in range(count & ~3, count):
        totals[0] = 0
        for w in range(words):
            totals[0] += count_bits(row[w] & panel[c * words + w])
        out[c] = totals[0]


cdef void set_costs(
    float* row, float size, const float* sizes, Py_ssize_t width, Py_ssize_t count
) noexcept nogil:
    """Turn what a set shares with others into bounds on `set_cost`. Sizes are under 2**23."""
    cdef float either, lowered = 1 - 4e-7, rate = lowered / max(width, 1)
    cdef Py_ssize_t c
    if width:
        for c in range(count):
            row[c] = (size + sizes[c] - 2 * row[c]) * rate
    else:
        for c in range(count):
            either = size + sizes[c] - row[c]
            row[c] = (either - row[c]) / max(either, <float>1) * (lowered if row[c] else <float>1)
    for c in range(count, (count + 15) & ~15):
        row[c] = INFINITY
