# Upper bounds on the gains of candidate points that lie within a straight distance, `radius`, of
# a `middle`.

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


cdef inline d8 corner_tangent(
    Metric metric, Py_ssize_t dimensions, d8* steps, d8* length, d8* steepness
) noexcept nogil:
    """The Manhattan or Chebyshev cost. Its slope is left as steepness * steps / length."""
    cdef d8 sign, cost = d8_set(0), zero = d8_set(0), one = d8_set(1), count = d8_set(0)
    cdef Py_ssize_t d
    for d in range(dimensions):
        cost = add_spread(metric, cost, steps[d])
    for d in range(dimensions):
        sign = d8_sub(d8_if_less(zero, steps[d], one), d8_if_less(steps[d], zero, one))
        if metric == CHEBYSHEV:
            sign = d8_sub(sign, d8_if_less(d8_mul(sign, steps[d]), cost, sign))
        steps[d], count = sign, d8_add(count, d8_mul(sign, sign))
    length[0] = d8_max(count, one)
    if metric == MANHATTAN:
        length[0] = steepness[0] = d8_sqrt(length[0])
    return cost


cdef void gain_plane(
    const Tree* tree, const Offers* offers, const double* middle, double radius, double* plane
) noexcept nogil:
    """Write a slope and then a height: within `radius`, gain(y) <= height - slope . (y - middle).

    A cost is convex in the center's place, so it is at least its tangent at the middle, which
    moves by at most `sway`. Over that range, max(0, price - tangent) lies under its chord. Both
    errors are of second order in the radius. Last comes the number of customers within reach
    whose price would rise with the offers' radius. There are at most 4 dimensions.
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
        elif tree.metric == MANHATTAN or tree.metric == CHEBYSHEV:
            cost = corner_tangent(tree.metric, dimensions, steps, &length, &steepness)
        sway = d8_add(d8_mul(steepness, d8_set(radius)), d8_set(1e-300))
        load_offers(offers, block, &prices, &weights)
        if offers.records != NULL:
            part = d8_if_less(d8_set(offers.radius), d8_load(offers.records + 24 * block), one)
            sums[dimensions + 1] = d8_add(sums[dimensions + 1], part)
        # The 1e-300 that keeps a spread above 0 raises a cost by under 1e-145.
        over = d8_sub(d8_add(d8_mul(prices, d8_set(1 + 1e-12)), d8_set(1e-145)), cost)
        part = d8_min(positive(d8_div(d8_add(over, sway), d8_add(sway, sway))), one)
        part = d8_mul(part, weights)
        sums[dimensions] = d8_add(sums[dimensions], d8_mul(part, d8_max(over, sway)))
        part = d8_mul(part, steepness)
        length = d8_div(one, length)
        for d in range(dimensions):
            sums[d] = d8_add(sums[d], d8_mul(part, d8_mul(steps[d], length)))
    for d in range(dimensions + 2):
        plane[d] = d8_sum(sums[d])
