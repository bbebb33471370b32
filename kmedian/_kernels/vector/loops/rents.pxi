# The smoothed gains of a core whose centers have capacities. They never give a bound.


cdef struct Holding:       # what a center draws at some rent
    double gain, load
    double slope           # how fast the load falls as the rent rises


cdef inline Holding hold(
    const Column* column, const Corners* corners, const float* demands, float rent
) noexcept nogil:
    cdef const float* costs = <const float*>column.costs
    cdef Py_ssize_t t, j, first
    cdef Holding held = Holding(0, 0, 0)
    cdef float over, share
    cdef f8 overs, sizes, inverses, shares, gains, loads, slopes, one = f8_set(1)
    if column.width == 1:
        for t in range(column.count):
            j = column.blocks[t]
            over = max(corners.prices[j] - costs[t] - rent * demands[j], <float>0)
            share = min(over * corners.inverses[j], <float>1)
            held.gain += share * (over - <float>0.5 * share * corners.widths[j])
            held.load += share * demands[j]
            held.slope += 6 * share * (1 - share) * demands[j] * demands[j] * corners.inverses[j]
        return held
    for first in range(0, column.count, 32):
        gains = loads = slopes = f8_set(0)
        for t in range(first, min(first + 32, <Py_ssize_t>column.count)):
            j = 8 * <Py_ssize_t>column.blocks[t]
            sizes, inverses = f8_load(demands + j), f8_load(corners.inverses + j)
            overs = f8_sub(f8_load(corners.prices + j), f8_load(costs + 8 * t))
            overs = f8_max(f8_sub(overs, f8_mul(f8_set(rent), sizes)), f8_set(0))
            shares = f8_min(f8_mul(overs, inverses), one)
            overs = f8_sub(overs, f8_mul(f8_mul(f8_set(0.5), shares), f8_load(corners.widths + j)))
            gains = f8_add(gains, f8_mul(shares, overs))
            loads = f8_add(loads, f8_mul(shares, sizes))
            # Within a corner this averages to a sixth of the true slope, and needs no comparison.
            shares = f8_mul(f8_mul(shares, f8_sub(one, shares)), inverses)
            slopes = f8_add(slopes, f8_mul(shares, f8_mul(sizes, sizes)))
        held.gain += f8_sum(gains)
        held.load += f8_sum(loads)
        held.slope += 6 * f8_sum(slopes)
    return held


cdef double rented_gain(
    const Column* column, const Corners* corners, const float* demands, double capacity,
    double* rent, double needed,
) noexcept nogil:
    """The smoothed gain at the `rent` that makes it least, which is sought from its last value.

    The search ends early if the gain is under what is `needed` to matter.
    """
    cdef Holding held
    cdef double gain = 0, excess, last_excess = 0, last = 0, trial, low = -1, high = 1e30
    cdef int attempt
    for attempt in range(16):
        held = hold(column, corners, demands, <float>rent[0])
        gain, excess = held.gain + rent[0] * capacity, held.load - capacity
        if gain < needed or abs(excess) < 2e-3 * capacity or (excess < 0 and rent[0] == 0):
            break
        if excess > 0:
            low, high = rent[0], min(high, gain / capacity)
        else:
            high = rent[0]
        if attempt % 2 and (excess - last_excess) * (last - rent[0]) > 0:
            held.slope = (excess - last_excess) / (last - rent[0])
        last, last_excess = rent[0], excess
        trial = max(last + excess / held.slope, 0.0) if held.slope > 0 else -1.0 * (excess > 0)
        if attempt < 15:
            rent[0] = trial if low < trial < high else (max(low, 0.0) + high) / 2
    return gain
