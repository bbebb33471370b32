# Loops that find the entries under given limits. The index lets them skip most bands of a column.

cdef enum:
    STRETCH = 256  # bands that are listed at a time
    SAMPLE = 8     # columns from which the index's worth is judged


cdef Limits limits(const Columns* table, const uint16_t* by_row, uint16_t* by_band) noexcept nogil:
    """These limits, with their highest in each band unless the index would skip too little."""
    cdef Py_ssize_t band, c, j, hits = 0, bands = table.n // BAND
    cdef const uint16_t* index
    cdef int16_t highest
    for band in range(bands):
        highest = 0
        for j in range(BAND):
            highest = max(highest, <int16_t>by_row[band * BAND + j])
        by_band[band] = highest
    for c in range(SAMPLE):
        index = table.index + (table.n_centers * c // SAMPLE) * table.bands
        for band in range(bands):
            hits += index[band] < by_band[band]
    if 2 * hits + 8 * SAMPLE >= SAMPLE * bands:
        by_band = NULL
    return Limits(by_row, by_band)


cdef inline Py_ssize_t near_bands(
    const Columns* table, Py_ssize_t center, const uint16_t* by_band, Py_ssize_t first, int32_t* out
) noexcept nogil:
    """List those of a stretch of bands that the index lets through."""
    cdef const uint16_t* index = table.index + center * table.bands
    cdef int32_t* end = out
    cdef Py_ssize_t band
    for band from first <= band < min(first + STRETCH, table.bands) by BAND:
        end = s_append(end, s_less(index + band, by_band + band), <int32_t>band)
    return end - out


cdef inline Py_ssize_t mark_bands(
    const Columns* table, Py_ssize_t center, Limits under, Py_ssize_t first, int32_t* bands,
    uint32_t* bits,
) noexcept nogil:
    """List those of a stretch of bands that have entries under the limits, and a bit for each."""
    cdef const uint16_t* column = column_of(table, center)
    cdef int32_t near[STRETCH + BAND]
    cdef Py_ssize_t t, band, count = 0
    if under.by_band == NULL:
        for band in range(first, min(first + STRETCH, table.n // BAND)):
            bits[count] = s_less(column + band * BAND, under.by_row + band * BAND)
            bands[count], count = <int32_t>band, count + (bits[count] != 0)
        return count
    for t in range(near_bands(table, center, under.by_band, first, near)):
        band = near[t]
        bits[count] = s_less(column + band * BAND, under.by_row + band * BAND)
        bands[count], count = <int32_t>band, count + (bits[count] != 0)
    return count


cdef Py_ssize_t bands_below(
    const Columns* table, Py_ssize_t center, Limits under, int32_t* bands
) noexcept nogil:
    """List the bands in which a center has an entry under its limit."""
    cdef uint32_t bits[STRETCH]
    cdef Py_ssize_t first, count = 0
    for first from 0 <= first < table.bands by STRETCH:
        count += mark_bands(table, center, under, first, bands + count, bits)
    return count


cdef Py_ssize_t rows_below(
    const Columns* table, Py_ssize_t center, Limits under, int32_t* rows
) noexcept nogil:
    """List the rows whose entry is under their limit. `rows` needs room for one more band."""
    cdef uint32_t bits[STRETCH]
    cdef int32_t bands[STRETCH]
    cdef int32_t* end = rows
    cdef Py_ssize_t first, b
    for first from 0 <= first < table.bands by STRETCH:
        for b in range(mark_bands(table, center, under, first, bands, bits)):
            end = s_append(end, bits[b], bands[b] * BAND)
    return end - rows


cdef Py_ssize_t between(
    const uint16_t* entries, Py_ssize_t count, int low, int high, int32_t* out
) noexcept nogil:
    """List the places of the entries from low up to under high. Whole bands of them are read."""
    cdef s16 lows[4]
    cdef s16 highs[4]
    cdef int32_t* end = out
    cdef Py_ssize_t at
    for at in range(BAND // S_WIDTH):
        lows[at], highs[at] = s_set(low), s_set(high)
    for at from 0 <= at < count by BAND:
        end = s_append(
            end, s_less(entries + at, <uint16_t*>highs) & ~s_less(entries + at, <uint16_t*>lows),
            <int32_t>at,
        )
    return end - out


cdef Py_ssize_t least_row(const uint16_t* column, Py_ssize_t n) noexcept nogil:
    """The first row with the least entry."""
    cdef int16_t least = TOP
    cdef Py_ssize_t j, band = 0
    cdef int16_t found
    for j from 0 <= j < n by 8 * BAND:
        found = least_of(column + j, min(<Py_ssize_t>(8 * BAND), n - j))
        least, band = (found, j) if found < least else (least, band)
    while column[band] > least:
        band += 1
    return band


cdef inline int16_t least_of(const uint16_t* entries, Py_ssize_t n) noexcept nogil:
    cdef int16_t least = TOP
    cdef Py_ssize_t j
    for j in range(n):
        least = min(least, <int16_t>entries[j])
    return least
