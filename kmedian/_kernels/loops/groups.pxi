# Upper bounds on the gains of candidate points that lie within `radius` of a `middle`, under a
# function of the Euclidean distance in at most 4 dimensions.

cdef struct Leaves:
    Visit stack[64]
    int depth


cdef inline Py_ssize_t next_leaf(
    Leaves* leaves, const Tree* tree, const double* reaches, const double* middle, double radius
) noexcept nogil:
    """The next block that the group may draw from, or -1."""
    cdef Py_ssize_t d, left, dimensions = tree.dimensions
    cdef const double* box
    cdef double apart
    cdef Visit at
    while leaves.depth:
        leaves.depth -= 1
        at = leaves.stack[leaves.depth]
        box, apart = tree.boxes + 2 * dimensions * at.node, 0
        for d in range(dimensions):
            apart += (min(max(middle[d], box[d]), box[dimensions + d]) - middle[d]) ** 2
        if apart > (reaches[at.node] + radius) ** 2:
            continue
        if at.count == 1:
            return at.first
        left = left_blocks(at.count)
        leaves.stack[leaves.depth] = Visit(at.node + 2 * left, at.first + left, at.count - left, 0)
        leaves.stack[leaves.depth + 1] = Visit(at.node + 1, at.first, left, 0)
        leaves.depth += 2
    return -1


cdef inline void load_offers(
    const Offers* offers, Py_ssize_t block, d8* prices, d8* weights
) noexcept nogil:
    cdef const double* record
    if offers.records == NULL:
        prices[0] = d8_load(offers.prices + 8 * block)
        weights[0] = d8_load(offers.weights + 8 * block)
    else:
        record = offers.records + 24 * block
        weights[0] = d8_load(record + 16)
        prices[0] = d8_div(d8_min(d8_load(record), d8_set(offers.radius)), weights[0])
        prices[0] = d8_add(prices[0], d8_load(record + 8))


cdef void gain_plane(
    const Tree* tree, const Offers* offers, const double* middle, double radius, double* plane
) noexcept nogil:
    """Write a slope and then a height: within `radius`, gain(y) <= height - slope . (y - middle).

    A cost is convex in the center's place, so it is at least its tangent at the middle, which
    moves by at most `sway`. Over that range, max(0, price - tangent) lies under its chord. Both
    errors are of second order in the radius. Last comes the number of customers within reach
    whose price would rise with the offers' radius.
    """
    cdef d8 sums[6]
    cdef d8 steps[4]
    cdef d8 spread, cost, length, steepness, sway, over, part, prices, weights, one = d8_set(1)
    cdef Py_ssize_t d, block, dimensions = tree.dimensions
    cdef Leaves leaves
    for d in range(6):
        sums[d] = d8_set(0)
    leaves.stack[0], leaves.depth = Visit(0, 0, tree.n_blocks, 0), 1
    while True:
        block = next_leaf(&leaves, tree, offers.reaches, middle, radius)
        if block < 0:
            break
        spread = d8_set(1e-300)
        for d in range(dimensions):
            steps[d] = d8_sub(
                d8_set(middle[d]), d8_load(tree.points + 8 * (dimensions * block + d))
            )
            spread = d8_add(spread, d8_mul(steps[d], steps[d]))
        cost = length = d8_sqrt(spread)
        steepness = one
        if tree.metric == SQEUCLIDEAN or tree.metric == COSINE:
            steepness = length if tree.metric == COSINE else d8_add(length, length)
            cost = cost_of_spread(tree.metric, spread)
        elif tree.metric == HAVERSINE:  # the tangent stops short of the antipode's infinite slope
            spread = d8_min(spread, d8_set(3.99))
            cost = cost_of_spread(HAVERSINE, spread)
            steepness = d8_div(d8_set(EARTH_DIAMETER), d8_sqrt(d8_sub(d8_set(4), spread)))
        elif tree.metric == FLOOR or tree.metric == NEAREST:
            cost = d8_sub(length, one)
        sway = d8_add(d8_mul(steepness, d8_set(radius)), d8_set(1e-300))
        load_offers(offers, block, &prices, &weights)
        if offers.records != NULL:
            part = d8_if_less(d8_set(offers.radius), d8_load(offers.records + 24 * block), one)
            sums[dimensions + 1] = d8_add(sums[dimensions + 1], part)
        over = d8_sub(d8_mul(prices, d8_set(1 + 1e-12)), cost)
        part = d8_min(positive(d8_div(d8_add(over, sway), d8_add(sway, sway))), one)
        part = d8_mul(part, weights)
        sums[dimensions] = d8_add(sums[dimensions], d8_mul(part, d8_max(over, sway)))
        part = d8_mul(part, steepness)
        length = d8_div(one, length)
        for d in range(dimensions):
            sums[d] = d8_add(sums[d], d8_mul(part, d8_mul(steps[d], length)))
    for d in range(dimensions + 2):
        plane[d] = d8_sum(sums[d])


cdef inline f8 single_cost(Metric metric, f8 spread, const float* series) noexcept nogil:
    cdef f8 total
    cdef int term
    if metric == SQEUCLIDEAN or metric == COSINE:
        return spread
    if metric != HAVERSINE:
        return f8_sqrt(spread)
    total = f8_set(series[4])  # no term is negative, so the cut series is too low, which is safe
    for term in range(3, -1, -1):
        total = f8_add(f8_mul(total, spread), f8_set(series[term]))
    return f8_mul(total, f8_sqrt(spread))


cdef void single_gains(
    const Tree* tree, const Offers* offers, const double* middle, double radius,
    const double* centers, double* gains,
) noexcept nogil:
    """Bound the gains of 32 centers in float32. `centers` has 32 coordinates for each dimension.

    Lengths are taken from the middle, in a unit that puts an edge that matters, and both its ends,
    within 1. With u = 2**-24, rounding moves each end by at most u, and the arithmetic adds under
    4u to the distance. A square doubles those 6u. The haversine's series has a slope under 2.5
    and adds 12u of its own. So a cost is off by under 30u, and each price is raised by 40u and by
    its own rounding. The terms are not negative, so summing 64 at a time loses under 70u of the
    total. A term under 1e-30 could underflow, and that much is added for each customer.
    """
    cdef Py_ssize_t d, block, lane, eight, run = 0, dimensions = tree.dimensions
    cdef Metric metric = tree.metric
    cdef double unit = offers.reaches[0] + radius, cost_unit = unit, allowance = 40 * 2.0 ** -24
    cdef d8 prices, weights
    cdef float places[4][32]
    cdef float values[6][8]  # coordinates, price and weight of a block
    cdef float series[5]
    cdef f8 totals[4]
    cdef f8 step, spread
    cdef Leaves leaves
    if metric == SQEUCLIDEAN or metric == COSINE:
        cost_unit = unit * unit * (0.5 if metric == COSINE else 1)
    elif metric == HAVERSINE:
        cost_unit = unit * EARTH_DIAMETER / 2
    elif metric == FLOOR or metric == NEAREST:
        allowance += 1 / unit
    for d in range(5):
        series[d] = <float>(ARCSINE_SERIES[d] * min(unit * unit / 4, 16.0) ** d)
    for lane in range(32):
        gains[lane], totals[lane // 8] = 0, f8_set(0)
        for d in range(dimensions):
            places[d][lane] = <float>((centers[32 * d + lane] - middle[d]) / unit)
    leaves.stack[0], leaves.depth = Visit(0, 0, tree.n_blocks, 0), 1
    while True:
        block = next_leaf(&leaves, tree, offers.reaches, middle, radius)
        if block < 0 or run == 8:
            for eight in range(4):
                f8_store(values[0], totals[eight])
                d8_store(gains + 8 * eight, d8_add(d8_load(gains + 8 * eight), d8_widen(values[0])))
                totals[eight], run = f8_set(0), 0
        if block < 0:
            break
        run += 1
        for d in range(dimensions):
            d8_narrow(values[d], d8_mul(d8_set(1 / unit), d8_sub(
                d8_load(tree.points + 8 * (dimensions * block + d)), d8_set(middle[d])
            )))
        load_offers(offers, block, &prices, &weights)
        d8_narrow(values[4], d8_add(
            d8_mul(prices, d8_set((1 + 2.0 ** -22) / cost_unit)),
            d8_set(allowance * (1 + 2.0 ** -22)),
        ))
        d8_narrow(values[5], d8_mul(weights, d8_set(1 / offers.heaviest)))
        for lane in range(8):
            for eight in range(4):
                step = f8_sub(f8_load(places[0] + 8 * eight), f8_set(values[0][lane]))
                spread = f8_mul(step, step)
                for d in range(1, 4):
                    if d < dimensions:
                        step = f8_sub(f8_load(places[d] + 8 * eight), f8_set(values[d][lane]))
                        spread = f8_add(spread, f8_mul(step, step))
                step = f8_sub(f8_set(values[4][lane]), single_cost(metric, spread, series))
                totals[eight] = f8_add(
                    totals[eight], f8_mul(f8_max(step, f8_set(0)), f8_set(values[5][lane]))
                )
    for lane in range(32):
        gains[lane] = gains[lane] * (1 + 80 * 2.0 ** -24) + 8e-30 * tree.n_blocks
        gains[lane] *= cost_unit * offers.heaviest
