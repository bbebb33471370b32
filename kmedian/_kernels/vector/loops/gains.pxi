# Scans of one column of exact costs, in float64. Tiles are summed in order, lane by lane, so a
# tile that adds nothing may be present or absent without changing a bit.

cdef enum:
    AHEAD = 16  # edges to look ahead in a column of width 1, whose customers are far apart


cdef inline double gain_of(
    const Column* column, const real* costs, const double* prices, const double* weights,
    const double* floors,
) noexcept nogil:
    cdef Py_ssize_t t, j
    cdef double cost, total = 0
    cdef d8 tile, totals = d8_set(0)
    if column.width == 1:
        for t in range(column.count):
            j = column.blocks[t]
            cost = costs[t] if floors == NULL else costs[t] - floors[j]
            total += weights[j] * max(prices[j] - cost, 0.0)
        return total
    for t in range(column.count):
        j = 8 * <Py_ssize_t>column.blocks[t]
        prefetch(costs + 8 * t + 128)
        tile = load(costs + 8 * t)
        if floors != NULL:
            tile = d8_sub(tile, d8_load(floors + j))
        totals = d8_add(totals, d8_mul(
            d8_load(weights + j), positive(d8_sub(d8_load(prices + j), tile))
        ))
    return d8_sum(totals)


cdef double gain(
    const Column* column, const double* prices, const double* weights, const double* floors
) noexcept nogil:
    """The sum of weight * max(0, price - (cost - floor)). NULL stands for floors of 0."""
    if column.itemsize == 4:
        return gain_of(column, <const float*>column.costs, prices, weights, floors)
    return gain_of(column, <const double*>column.costs, prices, weights, floors)


cdef Capped capped_gain_of(
    const Column* column, const real* costs, const double* records, double radius, double reach,
    bint plain,
) noexcept nogil:
    cdef Py_ssize_t t
    cdef const double* record
    cdef double cost, total = 0, slope = 0
    cdef d8 tile, paid, totals = d8_set(0), slopes = d8_set(0), cap = d8_set(radius)
    if column.width == 1:
        for t in range(column.count):
            if t + AHEAD < column.count:
                prefetch(records + 3 * <Py_ssize_t>column.blocks[t + AHEAD])
            record = records + 3 * <Py_ssize_t>column.blocks[t]
            cost = (costs[t] - record[1]) * record[2]
            total += max(min(radius, record[0]) - cost, 0.0)
            slope += (radius < record[0]) & (cost < min(reach, record[0]))
        return Capped(total, slope)
    for t in range(column.count):
        record = records + 24 * <Py_ssize_t>column.blocks[t]
        paid, tile = d8_load(record), load(costs + 8 * t)
        prefetch(costs + 8 * t + 128)
        if not plain:
            tile = d8_mul(d8_sub(tile, d8_load(record + 8)), d8_load(record + 16))
        totals = d8_add(totals, positive(d8_sub(d8_min(cap, paid), tile)))
        slopes = d8_add(slopes, d8_if_less(
            d8_max(cap, tile), d8_min(d8_set(reach), paid), d8_set(1)
        ))
    return Capped(d8_sum(totals), d8_sum(slopes))


cdef Capped capped_gain(
    const Column* column, const double* records, double radius, double reach, bint plain
) noexcept nogil:
    """The fall in the sum of min(radius, paid) from opening this center; see `CappedCost`.

    `plain` says that all floors are 0 and all weights 1.
    """
    if column.itemsize == 4:
        return capped_gain_of(column, <const float*>column.costs, records, radius, reach, plain)
    return capped_gain_of(column, <const double*>column.costs, records, radius, reach, plain)


cdef Py_ssize_t keep_within_of(
    Column* column, real* costs, const double* radii, const uint8_t* stale
) noexcept nogil:
    cdef Py_ssize_t t, lane, block, kept = 0
    for t in range(column.count):
        block = column.blocks[t]
        if column.width == 1:
            costs[kept], column.blocks[kept] = costs[t], <int32_t>block
            kept += (costs[t] < radii[block]) & (stale[block] == 0)
        elif not stale[block] and d8_less(load(costs + 8 * t), d8_load(radii + 8 * block)):
            if kept < t:
                for lane in range(8):
                    costs[8 * kept + lane] = costs[8 * t + lane]
                column.blocks[kept] = <int32_t>block
            kept += 1
    return kept


cdef Py_ssize_t keep_within(
    Column* column, const double* radii, const uint8_t* stale
) noexcept nogil:
    """Move the tiles that are within radius, and not of a stale block, to the front. Count them."""
    if column.itemsize == 4:
        return keep_within_of(column, <float*>column.costs, radii, stale)
    return keep_within_of(column, <double*>column.costs, radii, stale)


cdef void normalize_of(
    const Column* column, const real* costs, const double* radii, const double* floors,
    const double* weights, Column* out,
) noexcept nogil:
    cdef Py_ssize_t t, j, kept = 0
    cdef float* singles = <float*>out.costs
    cdef d8 tile, radius, inside, beyond = d8_set(INFINITY)
    cdef bint kept_here
    for t in range(column.count):
        out.blocks[kept] = column.blocks[t]
        if column.width == 1:
            j = column.blocks[t]
            singles[kept] = <float>((costs[t] - floors[j]) * weights[j])
            kept += costs[t] < radii[j]
        else:
            j = 8 * <Py_ssize_t>column.blocks[t]
            tile, radius = load(costs + 8 * t), d8_load(radii + j)
            kept_here = d8_less(tile, radius) != 0
            inside = d8_if_less(tile, radius, d8_set(1))
            tile = d8_mul(d8_sub(tile, d8_load(floors + j)), d8_load(weights + j))
            d8_narrow(singles + 8 * kept, d8_max(tile, d8_if_less(inside, d8_set(1), beyond)))
            kept += kept_here
    out.count = <int32_t>kept


cdef void normalize(
    const Column* column, const double* radii, const double* floors, const double* weights,
    Column* out,
) noexcept nogil:
    """Write weight * (cost - floor) in float32 to `out`, which has room; infinity past radius."""
    if column.itemsize == 4:
        normalize_of(column, <const float*>column.costs, radii, floors, weights, out)
    else:
        normalize_of(column, <const double*>column.costs, radii, floors, weights, out)
