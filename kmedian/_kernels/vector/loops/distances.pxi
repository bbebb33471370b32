# Costs between points, eight customers at a time. A "spread" is the cheap part of a cost: the
# sum of squared differences, or the cost itself for the Manhattan and Chebyshev metrics.

cdef double EARTH_DIAMETER = 2 * 6371.0088
cdef double HALF_PI = 1.5707963267948966

cdef double ARCSINE_SERIES[25]
ARCSINE_SERIES[0] = 1
for _term in range(1, 25):
    ARCSINE_SERIES[_term] = (
        ARCSINE_SERIES[_term - 1] * (2.0 * _term - 1) ** 2 / (2.0 * _term * (2 * _term + 1))
    )


cdef inline d8 arcsine_series(d8 square, int terms) noexcept nogil:
    cdef d8 total = d8_set(ARCSINE_SERIES[terms - 1])
    cdef int term
    for term in range(terms - 2, -1, -1):
        total = d8_add(d8_mul(total, square), d8_set(ARCSINE_SERIES[term]))
    return d8_mul(total, d8_sqrt(square))


cdef inline d8 arcsine_of_root(d8 square) noexcept nogil:
    """asin(sqrt(square)), by as much of the Taylor series as float64 can tell."""
    cdef d8 quarter = d8_set(0.25), one = d8_set(1), near, far
    if d8_less(square, d8_set(0.004)) == 255:
        return arcsine_series(square, 7)
    if d8_less(square, d8_set(0.06)) == 255:
        return arcsine_series(square, 13)
    near = arcsine_series(d8_min(square, quarter), 25)
    if d8_less(quarter, square) == 0:
        return near
    far = d8_mul(d8_set(0.5), d8_sub(one, d8_min(d8_sqrt(square), one)))
    far = d8_mul(d8_set(2), arcsine_series(d8_min(far, quarter), 25))
    return d8_max(near, d8_if_less(quarter, square, d8_sub(d8_set(HALF_PI), far)))


cdef inline d8 whole(d8 value) noexcept nogil:
    """The nearest whole number."""
    cdef d8 shift = d8_set(WHOLE_FROM)
    shift = d8_if_less(value, shift, shift)
    return d8_sub(d8_add(value, shift), shift)


cdef inline d8 round_down(d8 value) noexcept nogil:
    cdef d8 near = whole(value)
    return d8_sub(near, d8_if_less(value, near, d8_set(1)))


cdef inline d8 round_up(d8 value) noexcept nogil:
    cdef d8 near = whole(value)
    return d8_add(near, d8_if_less(near, value, d8_set(1)))


cdef inline d8 cost_of_spread(Metric metric, d8 spread) noexcept nogil:
    if metric == EUCLIDEAN:
        return d8_sqrt(spread)
    if metric == HAVERSINE:
        return d8_mul(d8_set(EARTH_DIAMETER), arcsine_of_root(d8_mul(d8_set(0.25), spread)))
    if metric == COSINE:
        return d8_mul(d8_set(0.5), spread)
    if metric == FLOOR:
        return round_down(d8_sqrt(spread))
    if metric == NEAREST:
        return round_down(d8_add(d8_sqrt(spread), d8_set(0.5)))
    if metric == CEILING:
        return round_up(d8_sqrt(spread))
    if metric == ATT:
        return round_up(d8_sqrt(d8_div(spread, d8_set(10))))
    return spread


cdef inline d8 add_spread(Metric metric, d8 spread, d8 step) noexcept nogil:
    if metric != MANHATTAN and metric != CHEBYSHEV:
        return d8_add(spread, d8_mul(step, step))
    step = d8_max(step, d8_sub(d8_set(0), step))
    return d8_add(spread, step) if metric == MANHATTAN else d8_max(spread, step)


cdef inline d8 spread_to_block(
    Metric metric, Py_ssize_t dimensions, const double* block, const double* center
) noexcept nogil:
    cdef d8 spread = d8_set(0)
    cdef Py_ssize_t d
    if dimensions == 2:  # spelled out, since a loop this short costs more than its work
        spread = add_spread(metric, spread, d8_sub(d8_load(block), d8_set(center[0])))
        return add_spread(metric, spread, d8_sub(d8_load(block + 8), d8_set(center[8])))
    for d in range(dimensions):
        spread = add_spread(metric, spread, d8_sub(d8_load(block + 8 * d), d8_set(center[8 * d])))
    return spread


cdef inline d8 spread_to_box(
    Metric metric, Py_ssize_t dimensions, const double* box, const double* centers
) noexcept nogil:
    """Rounding is monotone, so this is never above the spread to a point in the box."""
    cdef d8 at, spread = d8_set(0)
    cdef Py_ssize_t d
    for d in range(dimensions):
        at = d8_load(centers + 8 * d)
        spread = add_spread(
            metric, spread,
            d8_sub(d8_min(d8_max(at, d8_set(box[d])), d8_set(box[dimensions + d])), at),
        )
    return spread


cdef struct Visit:
    Py_ssize_t node, first, count
    uint32_t alive


cdef inline int walk(
    const Tree* tree, Metric metric, Py_ssize_t dimensions, const double* radii,
    const double* limits, const double* centers, int count, Column* out,
) noexcept nogil:
    cdef Visit stack[64]
    cdef Visit at
    cdef int depth = 1, c, eight
    cdef uint32_t near
    cdef Py_ssize_t left
    cdef Column* column
    cdef d8 costs
    stack[0] = Visit(0, 0, tree.n_blocks, <uint32_t>-1 >> (32 - count))
    while depth:
        depth -= 1
        at = stack[depth]
        if limits[at.node] <= 0:
            continue
        near = 0
        for eight in range(0, count, 8):
            if at.alive >> eight & 255:
                costs = spread_to_box(
                    metric, dimensions, tree.boxes + 2 * dimensions * at.node,
                    centers + eight * dimensions,
                )
                near |= d8_less(costs, d8_set(limits[at.node])) << eight
        near &= at.alive
        if near and at.count > 1:
            left = left_blocks(at.count)
            stack[depth] = Visit(at.node + 2 * left, at.first + left, at.count - left, near)
            stack[depth + 1] = Visit(at.node + 1, at.first, left, near)
            depth += 2
            continue
        while near:
            c = lowest_bit(near)
            near &= near - 1
            column = out + c
            if reserve(column, 1) < 0:
                return -1
            costs = cost_of_spread(metric, spread_to_block(
                metric, dimensions, tree.points + 8 * dimensions * at.first,
                centers + (c & ~7) * dimensions + (c & 7),
            ))
            d8_store(<double*>column.costs + 8 * <Py_ssize_t>column.count, costs)
            column.blocks[column.count] = <int32_t>at.first
            column.count += d8_less(costs, d8_load(radii + 8 * at.first)) != 0
    return 0


cdef int read_points(
    const Tree* tree, const double* radii, const double* limits, const double* centers,
    int count, Column* out,
) noexcept nogil:
    """Add to out[c] the tiles of center c within the radii, for up to 32 centers in one walk.

    `centers` is laid out like the tree's points. `limits` is, for each node, a spread at which
    none of its customers is within radius.
    """
    # Constant arguments let the compiler drop the other metrics from the commonest cases.
    if tree.metric == HAVERSINE:
        return walk(tree, HAVERSINE, 3, radii, limits, centers, count, out)
    if tree.metric == EUCLIDEAN:
        return walk(tree, EUCLIDEAN, tree.dimensions, radii, limits, centers, count, out)
    return walk(tree, tree.metric, tree.dimensions, radii, limits, centers, count, out)


cdef inline void four_tiles_of(
    Metric metric, Py_ssize_t dimensions, const double* block, const double** centers, double* out
) noexcept nogil:
    cdef d8 at, first = d8_set(0), second = first, third = first, fourth = first
    cdef Py_ssize_t d
    for d in range(dimensions):
        at = d8_load(block + 8 * d)
        first = add_spread(metric, first, d8_sub(at, d8_set(centers[0][d])))
        second = add_spread(metric, second, d8_sub(at, d8_set(centers[1][d])))
        third = add_spread(metric, third, d8_sub(at, d8_set(centers[2][d])))
        fourth = add_spread(metric, fourth, d8_sub(at, d8_set(centers[3][d])))
    d8_store(out, first)
    d8_store(out + 8, second)
    d8_store(out + 16, third)
    d8_store(out + 24, fourth)


cdef void four_tiles(
    const Tree* tree, Py_ssize_t block, const double** centers, double* out
) noexcept nogil:
    """Write the tiles of four centers: the bits of `read_points`, with four sums under way."""
    cdef const double* points = tree.points + 8 * tree.dimensions * block
    cdef int c
    if tree.metric == MANHATTAN:
        four_tiles_of(MANHATTAN, tree.dimensions, points, centers, out)
    elif tree.metric == CHEBYSHEV:
        four_tiles_of(CHEBYSHEV, tree.dimensions, points, centers, out)
    else:
        four_tiles_of(EUCLIDEAN, tree.dimensions, points, centers, out)
    for c in range(4):
        d8_store(out + 8 * c, cost_of_spread(tree.metric, d8_load(out + 8 * c)))
