# Loops over the float32 columns of a core. They guide the search and never give a bound.


cdef inline f8 excess(const float* prices, const float* costs) noexcept nogil:
    return f8_max(f8_sub(f8_load(prices), f8_load(costs)), f8_set(0))


cdef double smooth_gain(const Column* column, const Corners* corners) noexcept nogil:
    """The sum of max(0, price - cost), with each corner rounded by a parabola."""
    cdef const float* costs = <const float*>column.costs
    cdef Py_ssize_t t, j, first
    cdef double total = 0
    cdef float over, bend
    cdef f8 overs, bends, totals
    if column.width == 1:
        for t in range(column.count):
            j = column.blocks[t]
            over = max(corners.prices[j] - costs[t], <float>0)
            bend = min(over, corners.widths[j])
            total += bend * corners.inverses[j] * (over - <float>0.5 * bend)
        return total
    for first in range(0, column.count, 32):  # short runs, to keep float32's error small
        totals = f8_set(0)
        for t in range(first, min(first + 32, <Py_ssize_t>column.count)):
            j = 8 * <Py_ssize_t>column.blocks[t]
            overs = excess(corners.prices + j, costs + 8 * t)
            bends = f8_min(overs, f8_load(corners.widths + j))
            totals = f8_add(totals, f8_mul(
                f8_mul(bends, f8_load(corners.inverses + j)),
                f8_sub(overs, f8_mul(f8_set(0.5), bends)),
            ))
        total += f8_sum(totals)
    return total


cdef void draw(
    const Column* column, const Corners* corners, const float* demands, float rent, float value,
    Py_ssize_t first, Py_ssize_t end, float* served,
) noexcept nogil:
    """Add `value` times the slope of `smooth_gain` to `served`, for tiles first to end.

    Unless `demands` is NULL, it is the slope of `rented_gain` at this rent.
    """
    cdef const float* costs = <const float*>column.costs
    cdef Py_ssize_t t, j
    cdef float over
    cdef f8 overs, slopes
    if column.width == 1:
        for t in range(first, end):
            j = column.blocks[t]
            over = corners.prices[j] - costs[t]
            if demands != NULL:
                over -= rent * demands[j]
            served[j] += value * min(max(over, <float>0) * corners.inverses[j], <float>1)
        return
    for t in range(first, end):
        j = 8 * <Py_ssize_t>column.blocks[t]
        overs = f8_sub(f8_load(corners.prices + j), f8_load(costs + 8 * t))
        if demands != NULL:
            overs = f8_sub(overs, f8_mul(f8_set(rent), f8_load(demands + j)))
        slopes = f8_mul(f8_max(overs, f8_set(0)), f8_load(corners.inverses + j))
        slopes = f8_mul(f8_set(value), f8_min(slopes, f8_set(1)))
        f8_store(served + j, f8_add(f8_load(served + j), slopes))


cdef double charge_caps(
    const Corners* corners, const float* caps, Py_ssize_t first, Py_ssize_t end, float* served
) noexcept nogil:
    """The sum of the prices less their smoothed excess over the caps, whose slope is `served`."""
    cdef Py_ssize_t j
    cdef f8 overs, bends, slopes
    cdef float charges[8]
    cdef d8 totals = d8_set(0)
    for j in range(first, end, 8):
        overs = excess(corners.prices + j, caps + j)
        bends = f8_min(overs, f8_load(corners.widths + j))
        slopes = f8_mul(bends, f8_load(corners.inverses + j))
        f8_store(served + j, slopes)
        f8_store(charges, f8_mul(slopes, f8_sub(overs, f8_mul(f8_set(0.5), bends))))
        totals = d8_add(totals, d8_sub(d8_widen(corners.prices + j), d8_widen(charges)))
    return d8_sum(totals)


cdef void products(
    const float* a, const float** others, int n_others, Py_ssize_t count, double* out
) noexcept nogil:
    """Inner products of a with an even number of others; `count` is a multiple of 8."""
    cdef f8 sums[4]
    cdef Py_ssize_t j, o, q, whole_runs = count & -16
    for o in range(0, n_others, 2):
        for q in range(4):
            sums[q] = f8_set(0)
        for j in range(0, whole_runs, 16):
            for q in range(4):
                sums[q] = f8_add(sums[q], f8_mul(
                    f8_load(a + j + q // 2 * 8), f8_load(others[o + q % 2] + j + q // 2 * 8)
                ))
        for q in range(2):
            if whole_runs < count:
                sums[q] = f8_add(
                    sums[q], f8_mul(f8_load(a + whole_runs), f8_load(others[o + q] + whole_runs))
                )
            out[o + q] = f8_sum(f8_add(sums[q], sums[q + 2]))


cdef inline void combine_run(
    const float** vectors, const float* factors, int n_vectors, Py_ssize_t j, int parts, float* out
) noexcept nogil:
    cdef f8 sums[4]
    cdef Py_ssize_t v, q
    for q in range(parts):
        sums[q] = f8_set(0)
    for v in range(n_vectors):
        for q in range(parts):
            sums[q] = f8_add(sums[q], f8_mul(f8_set(factors[v]), f8_load(vectors[v] + j + 8 * q)))
    for q in range(parts):
        f8_store(out + j + 8 * q, sums[q])


cdef void combine(
    const float** vectors, const float* factors, int n_vectors, Py_ssize_t count, float* out
) noexcept nogil:
    """The sum of the vectors times their factors; `count` is a multiple of 8."""
    cdef Py_ssize_t j
    for j in range(0, count & -32, 32):
        combine_run(vectors, factors, n_vectors, j, 4, out)
    for j in range(count & -32, count, 8):
        combine_run(vectors, factors, n_vectors, j, 1, out)


cdef double clip(
    const double* anchor, const double* gains, const double* least, double most, double level,
    double rate, Py_ssize_t count, double* values, double* free,
) noexcept nogil:
    """Set values to anchor + (gain - level) * rate, clipped. Return their sum, and count the rest.

    `count` is a multiple of 8.
    """
    cdef Py_ssize_t i
    cdef d8 x, total = d8_set(0), inside = total
    for i in range(0, count, 8):
        x = d8_mul(d8_sub(d8_load(gains + i), d8_set(level)), d8_set(rate))
        x = d8_add(d8_load(anchor + i), x)
        inside = d8_add(
            inside, d8_if_less(d8_load(least + i), x, d8_if_less(x, d8_set(most), d8_set(1)))
        )
        x = d8_min(d8_max(x, d8_load(least + i)), d8_set(most))
        d8_store(values + i, x)
        total = d8_add(total, x)
    free[0] = d8_sum(inside)
    return d8_sum(total)


cdef inline void save(Savings* savings, int32_t owner, double amount) noexcept nogil:
    savings.owners[savings.count] = owner
    savings.count += savings.seen[owner] == 0
    savings.seen[owner] = 1
    savings.amounts[owner] += amount


cdef double swap_gain(
    const Column* column, const Service* service, Savings* savings
) noexcept nogil:
    """The gain from opening this center. Adds to `savings` what it would save on each closing."""
    cdef const float* costs = <const float*>column.costs
    cdef Py_ssize_t t, j, lane
    cdef int32_t owner, run_owner = -1
    cdef unsigned lanes
    cdef double total = 0
    cdef double amounts[8]
    cdef d8 tile, first, saved, totals = d8_set(0), run = d8_set(0)
    if column.width == 1:
        for t in range(column.count):
            j = column.blocks[t]
            if costs[t] < service.second[j]:
                total += max(service.first[j] - costs[t], 0.0)
                save(savings, service.owner[j],
                     service.second[j] - max(<double>costs[t], service.first[j]))
        return total
    for t in range(column.count):
        j = 8 * <Py_ssize_t>column.blocks[t]
        tile, first = d8_widen(costs + 8 * t), d8_load(service.first + j)
        totals = d8_add(totals, positive(d8_sub(first, tile)))
        saved = positive(d8_sub(d8_load(service.second + j), d8_max(tile, first)))
        owner = service.block_owner[column.blocks[t]]
        if owner < 0 and savings.untracked:
            d8_store(amounts, saved)
            for lane in range(8):
                savings.amounts[service.owner[j + lane]] += amounts[lane]
        elif owner < 0:
            lanes = d8_less(d8_set(0), saved)
            d8_store(amounts, saved)
            while lanes:
                save(savings, service.owner[j + lowest_bit(lanes)], amounts[lowest_bit(lanes)])
                lanes &= lanes - 1
        elif owner == run_owner:
            run = d8_add(run, saved)
        else:
            if run_owner >= 0:
                save(savings, run_owner, d8_sum(run))
            run, run_owner = saved, owner
    if run_owner >= 0:
        save(savings, run_owner, d8_sum(run))
    return d8_sum(totals)
