# Costs between points whose coordinates are 16-bit whole numbers. The sums are exact, so every
# instruction set gives the same bits, at twice the speed of a product of float32 matrices.


cdef inline i8 add_pairs(bint is_manhattan, i8 totals, i8 a, i8 b) noexcept nogil:
    return i8_add_distances(totals, a, b) if is_manhattan else i8_add_products(totals, a, b)


cdef inline void sum_pairs(
    bint is_manhattan, Py_ssize_t pairs, const int16_t* block, const int16_t** centers,
    int32_t* sums,
) noexcept nogil:
    cdef i8 totals[8]
    cdef i8 first, second, center
    cdef Py_ssize_t p, c
    for c in range(8):
        totals[c] = i8_zero()
    for p in range(pairs):
        first, second = i8_load(block + 32 * p), i8_load(block + 32 * p + 16)
        for c in range(4):
            center = i8_pair(centers[c] + 2 * p)
            totals[2 * c] = add_pairs(is_manhattan, totals[2 * c], first, center)
            totals[2 * c + 1] = add_pairs(is_manhattan, totals[2 * c + 1], second, center)
    for c in range(8):
        i8_store(sums + 8 * c, totals[c])


cdef void rough_costs(
    const Quantized* slots, const Quantized* candidates, Metric metric, Py_ssize_t first,
    const int32_t* centers, Py_ssize_t count, float* out,
) noexcept nogil:
    """Write the costs of 16 slots from `first` on, for each center. `out` has room for 3 more."""
    cdef const int16_t* block = slots.coordinates + 2 * slots.pairs * first
    cdef const int16_t* places[4]
    cdef int32_t sums[64]
    cdef Py_ssize_t four, c, center, j
    cdef d8 costs
    for four in range(0, count, 4):
        for j in range(slots.pairs * four // count, slots.pairs * (four + 4) // count):
            prefetch(block + 32 * (slots.pairs + j))  # a part of the next 16 slots
        for c in range(4):
            places[c] = candidates.coordinates + 2 * slots.pairs * centers[min(four + c, count - 1)]
        if metric == MANHATTAN:
            sum_pairs(True, slots.pairs, block, places, sums)
        else:
            sum_pairs(False, slots.pairs, block, places, sums)
        for c in range(8):
            center, j = centers[min(four + c // 2, count - 1)], first + 8 * (c & 1)
            costs = d8_set(candidates.scales[center])
            if metric == MANHATTAN:
                costs = d8_mul(costs, d8_of_whole(sums + 8 * c))
            else:
                # In this order, equal points are at exactly 0.
                costs = d8_mul(d8_mul(costs, d8_load(slots.scales + j)), d8_of_whole(sums + 8 * c))
                costs = positive(d8_sub(
                    d8_add(d8_load(slots.squares + j), d8_set(candidates.squares[center])),
                    d8_add(costs, costs),
                ))
            d8_narrow(out + 16 * four + 8 * c, costs)
    for j in range(0, 16 * count if metric == EUCLIDEAN else 0, 8):
        f8_store(out + j, f8_sqrt(f8_load(out + j)))
    for j in range(0, 16 * count if metric == COSINE else 0, 8):
        f8_store(out + j, f8_mul(f8_set(0.5), f8_load(out + j)))


cdef int keep_tiles(
    const float* costs, const double* radii, int32_t block, Py_ssize_t count, Column* out
) noexcept nogil:
    """Add to out[c] the tile at costs[16 * c], if it is within the 8 radii."""
    cdef Py_ssize_t c
    cdef Column* column
    for c in range(count):
        if d8_less(d8_widen(costs + 16 * c), d8_load(radii)):
            column = out + c
            if reserve(column, 1) < 0:
                return -1
            f8_store(<float*>column.costs + 8 * <Py_ssize_t>column.count, f8_load(costs + 16 * c))
            column.blocks[column.count] = block
            column.count += 1
    return 0
