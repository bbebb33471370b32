# Upper bounds on the gains of a group of candidate points, from their costs in float32.
#
# Places are taken from the group's middle, in a unit that puts an edge that matters within 1.
# Let u = 2**-24, and let a customer a and a candidate b have D coordinates.
# - The squared distance is summed as |a|**2 + |b|**2 - 2 a.b. No partial sum passes twice the two
#   squares, so it is off by under (3 D + 8) u of them, and they are shrunk by that much first.
#   The root and the haversine's series then add under 30 u.
# - A Manhattan or Chebyshev cost is off by under (3 D + 8) u.
# Each price is raised by those errors, and by its own rounding. An overflow gives infinity only
# for a customer that is out of reach, and otherwise counts as a cost of 0. The terms are not
# negative, so summing 64 at a time loses under 70 u of the total. A term under 1e-30 could
# underflow, and that much is added for each customer.

cdef double SINGLE_ROUNDOFF = 2.0 ** -24


cdef struct Singles:
    Py_ssize_t size        # candidates, a multiple of 8
    float* places          # for each 8 candidates, 8 of each coordinate and then of the square
    float* block           # 8 customers: each coordinate, the square, the price and the weight
    float* totals          # 8 for each candidate
    float series[5]


cdef inline f8 single_cost(Metric metric, f8 spread, const float* series) noexcept nogil:
    cdef f8 total
    cdef int term
    if metric == SQEUCLIDEAN or metric == MANHATTAN or metric == CHEBYSHEV:
        return spread
    if metric != HAVERSINE:
        return f8_sqrt(spread)
    total = f8_set(series[4])  # no term is negative, so the cut series is too low, which is safe
    for term in range(3, -1, -1):
        total = f8_add(f8_mul(total, spread), f8_set(series[term]))
    return f8_mul(total, f8_sqrt(spread))


cdef inline f8 add_single(Metric metric, f8 spread, f8 customers, f8 center) noexcept nogil:
    if metric != MANHATTAN and metric != CHEBYSHEV:
        return f8_add(spread, f8_mul(customers, center))
    center = f8_max(f8_sub(customers, center), f8_sub(center, customers))
    return f8_add(spread, center) if metric == MANHATTAN else f8_max(spread, center)


cdef inline void add_block(
    Metric metric, Py_ssize_t dimensions, const Singles* singles
) noexcept nogil:
    cdef f8 spreads[8]
    cdef f8 over, zero = f8_set(0)
    cdef const float* block = singles.block
    cdef const float* places = singles.places
    cdef float* totals = singles.totals
    cdef Py_ssize_t _eight, c, d
    for _eight in range(singles.size // 8):
        for c in range(8):
            spreads[c] = f8_add(f8_load(block + 8 * dimensions), f8_set(places[8 * dimensions + c]))
        for d in range(dimensions):
            for c in range(8):
                spreads[c] = add_single(
                    metric, spreads[c], f8_load(block + 8 * d), f8_set(places[8 * d + c])
                )
        for c in range(8):
            over = f8_sub(
                f8_load(block + 8 * dimensions + 8),
                single_cost(metric, f8_max(spreads[c], zero), singles.series),
            )
            over = f8_mul(f8_max(over, zero), f8_load(block + 8 * dimensions + 16))
            f8_store(totals + 8 * c, f8_add(f8_load(totals + 8 * c), over))
        places, totals = places + 8 * dimensions + 8, totals + 64


cdef void add_any_block(
    Metric metric, Py_ssize_t dimensions, const Singles* singles
) noexcept nogil:
    """Constant arguments let the compiler keep the eight spreads in registers."""
    if metric == SQEUCLIDEAN or metric == COSINE:
        add_block(SQEUCLIDEAN, dimensions, singles)
    elif metric == HAVERSINE:
        add_block(HAVERSINE, 3, singles)
    elif metric == MANHATTAN:
        add_block(MANHATTAN, dimensions, singles)
    elif metric == CHEBYSHEV:
        add_block(CHEBYSHEV, dimensions, singles)
    else:
        add_block(EUCLIDEAN, dimensions, singles)


cdef inline void narrow_places(
    const double* places, Py_ssize_t dimensions, const double* middle, double scale, double shrink,
    float* out,
) noexcept nogil:
    """Write 8 places, from the middle and times `scale`, and then their squares times `shrink`."""
    cdef d8 at, square = d8_set(0)
    cdef Py_ssize_t d
    for d in range(dimensions):
        at = d8_mul(d8_set(scale), d8_sub(d8_load(places + 8 * d), d8_set(middle[d])))
        d8_narrow(out + 8 * d, at)
        square = d8_add(square, d8_mul(at, at))
    d8_narrow(out + 8 * dimensions, d8_mul(square, d8_set(shrink)))


cdef void single_gains(
    const Tree* tree, const Offers* offers, const double* middle, double radius,
    const double* centers, Py_ssize_t size, float* space, double* gains,
) noexcept nogil:
    """Bound the gains of `size` centers, a multiple of 8, laid out like the tree's points.

    `space` has room for (size + 8) * (dimensions + 9) floats.
    """
    cdef Py_ssize_t c, block, run = 0, dimensions = tree.dimensions
    cdef Metric metric = tree.metric
    cdef double unit = offers.reaches[0] + radius, cost_unit = unit
    cdef double allowance = 40 * SINGLE_ROUNDOFF, error = (3 * dimensions + 8) * SINGLE_ROUNDOFF
    cdef double factor = -2, shrink = 1 - error, raised = 1 + 4 * SINGLE_ROUNDOFF
    cdef d8 prices, weights
    cdef Leaves leaves
    cdef Singles singles
    singles.size, singles.totals, singles.places = size, space, space + 8 * size
    singles.block = singles.places + size * (dimensions + 1)
    if metric == SQEUCLIDEAN or metric == COSINE:
        cost_unit = unit * unit * (0.5 if metric == COSINE else 1)
    elif metric == HAVERSINE:
        cost_unit = unit * EARTH_DIAMETER / 2
    elif metric == FLOOR or metric == NEAREST:
        allowance += 1 / unit
    elif metric == MANHATTAN or metric == CHEBYSHEV:
        factor, shrink, allowance = 1, 0, allowance + error
    for c in range(5):
        singles.series[c] = <float>(ARCSINE_SERIES[c] * min(unit * unit / 4, 16.0) ** c)
    for c in range(0, size, 8):
        narrow_places(centers + c * dimensions, dimensions, middle, factor / unit, shrink / 4,
                      singles.places + c * (dimensions + 1))
    for c in range(size):
        gains[c] = 0
        f8_store(singles.totals + 8 * c, f8_set(0))
    leaves.stack[0], leaves.depth = Visit(0, 0, tree.n_blocks, 0), 1
    while True:
        block = next_leaf(&leaves, tree, offers.reaches, middle, radius)
        if block < 0 or run == 64:
            for c in range(size):
                gains[c] += f8_sum(f8_load(singles.totals + 8 * c))
                f8_store(singles.totals + 8 * c, f8_set(0))
            run = 0
        if block < 0:
            break
        run += 1
        narrow_places(tree.points + 8 * dimensions * block, dimensions, middle, 1 / unit, shrink,
                      singles.block)
        load_offers(offers, block, &prices, &weights)
        d8_narrow(singles.block + 8 * dimensions + 8, d8_add(
            d8_mul(prices, d8_set(raised / cost_unit)), d8_set(allowance * raised)
        ))
        d8_narrow(singles.block + 8 * dimensions + 16, d8_mul(weights, d8_set(1 / offers.heaviest)))
        add_any_block(metric, dimensions, &singles)
    for c in range(size):
        gains[c] = gains[c] * (1 + 80 * SINGLE_ROUNDOFF) + 8e-30 * tree.n_blocks
        gains[c] *= cost_unit * offers.heaviest
