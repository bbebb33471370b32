"""Raises a smoothed dual by L-BFGS (Liu and Nocedal), in variables price / sqrt(scale).

The two-loop recursion runs on a table of inner products, so that an iteration passes over the
long vectors twice, in chunks that stay in the cache and that threads can share.
"""

from libc.math cimport fabs
from libc.string cimport memcpy, memset

from kmedian._kernels.vector.loops cimport Loops
from kmedian._kernels.vector.simd cimport vector_loops
from kmedian._kernels.runtime.threads cimport Task

cdef const Loops* loops = vector_loops()

cdef enum:
    PAIRS = 7      # places for a step and its change of slope; one is always being filled
    CHUNK = 2048
    # Inner products of a chunk: steps and changes with the slope, then with the newest change.
    STEP_SLOPE = 0
    CHANGE_SLOPE = PAIRS
    STEP_CHANGE = 2 * PAIRS
    CHANGE_CHANGE = 3 * PAIRS
    SLOPE_SLOPE = 4 * PAIRS
    PRODUCTS = 4 * PAIRS + 1


cdef struct Job:
    Py_ssize_t n
    float* prices
    const float* served
    const float* roots
    float* slope           # at the last accepted point
    float* trial_slope
    float* steps           # PAIRS vectors
    float* changes
    double* partial        # PRODUCTS for each chunk
    int newest, count      # the pair being filled, and how many before it are in use
    float factor
    double of_slope
    double of_step[PAIRS]
    double of_change[PAIRS]


cdef inline int older(const Job* job, int age) noexcept nogil:
    return (job.newest - age + PAIRS) % PAIRS


cdef int take_step(void* argument, Py_ssize_t chunk, int _worker) noexcept nogil:
    cdef Job* job = <Job*>argument
    cdef Py_ssize_t j, first = chunk * CHUNK, size = min(<Py_ssize_t>CHUNK, job.n - first)
    cdef float* step = job.steps + job.newest * job.n + first
    cdef float* prices = job.prices + first
    cdef const float* roots = job.roots + first
    cdef const float* vectors[2 * PAIRS]
    cdef float factors[2 * PAIRS]
    cdef int age, pair
    vectors[0], factors[0] = job.slope + first, <float>job.of_slope
    for age in range(1, job.count + 1):
        pair = older(job, age)
        vectors[2 * age - 1] = job.steps + pair * job.n + first
        vectors[2 * age] = job.changes + pair * job.n + first
        factors[2 * age - 1] = <float>job.of_step[pair]
        factors[2 * age] = <float>job.of_change[pair]
    loops.combine(vectors, factors, 2 * job.count + 1, size, step)
    for j in range(size):
        prices[j] += step[j] * roots[j]
    return 0


cdef int shorten_step(void* argument, Py_ssize_t chunk, int _worker) noexcept nogil:
    cdef Job* job = <Job*>argument
    cdef float* step = job.steps + job.newest * job.n
    cdef float factor = job.factor
    cdef Py_ssize_t j
    for j in range(chunk * CHUNK, min((chunk + 1) * CHUNK, job.n)):
        job.prices[j] -= (1 - factor) * step[j] * job.roots[j]
        step[j] *= factor
    return 0


cdef int measure(void* argument, Py_ssize_t chunk, int _worker) noexcept nogil:
    cdef Job* job = <Job*>argument
    cdef Py_ssize_t j, first = chunk * CHUNK, size = min(<Py_ssize_t>CHUNK, job.n - first)
    cdef float* slope = job.trial_slope + first
    cdef float* change = job.changes + job.newest * job.n + first
    cdef const float* served = job.served + first
    cdef const float* roots = job.roots + first
    cdef const float* before = job.slope + first
    cdef const float* others[2 * PAIRS + 2]
    cdef double found[2 * PAIRS + 2]
    cdef double* products = job.partial + chunk * PRODUCTS
    cdef int age, pair
    for j in range(size):
        slope[j] = (1 - served[j]) * roots[j]
    for j in range(size):
        change[j] = before[j] - slope[j]
    for age in range(job.count + 1):
        others[2 * age] = job.steps + older(job, age) * job.n + first
        others[2 * age + 1] = job.changes + older(job, age) * job.n + first
    others[2 * job.count + 2] = others[2 * job.count + 3] = slope
    loops.products(slope, others, 2 * job.count + 4, size, found)
    products[<int>SLOPE_SLOPE] = found[2 * job.count + 2]
    for age in range(job.count + 1):
        pair = older(job, age)
        products[STEP_SLOPE + pair] = found[2 * age]
        products[CHANGE_SLOPE + pair] = found[2 * age + 1]
    loops.products(change, others, 2, size, found)
    products[STEP_CHANGE + job.newest], products[CHANGE_CHANGE + job.newest] = found[0], found[1]
    return 0


cdef struct Table:
    double products[PRODUCTS]
    double before[STEP_CHANGE]           # those with the slope at the last accepted point
    double step_change[PAIRS][PAIRS]     # [older or same][newer]
    double change_change[PAIRS][PAIRS]


cdef void choose_direction(Job* job, const Table* table, double rate) noexcept nogil:
    cdef int age, other_age, pair, other
    cdef double total
    cdef double alphas[PAIRS]
    for age in range(1, job.count + 1):
        pair = older(job, age)
        total = table.products[STEP_SLOPE + pair]
        for other_age in range(1, age):
            total -= alphas[older(job, other_age)] * table.step_change[pair][older(job, other_age)]
        alphas[pair] = total / table.step_change[pair][pair]
        job.of_change[pair] = -rate * alphas[pair]
    job.of_slope = rate
    for age in range(job.count, 0, -1):
        pair = older(job, age)
        total = rate * table.products[CHANGE_SLOPE + pair]
        for other_age in range(1, job.count + 1):
            other = older(job, other_age)
            total += job.of_change[other] * table.change_change[pair][other]
            if other_age > age:
                total += job.of_step[other] * table.step_change[other][pair]
        job.of_step[pair] = alphas[pair] - total / table.step_change[pair][pair]


cdef int run(Dual dual, Task task, Job* job) except -1 nogil:
    if job.n <= CHUNK:  # too little to look at the clock after
        return task(job, 0, 0)
    return dual.pool.run(task, job, (job.n + CHUNK - 1) // CHUNK, dual.shared)


cdef double evaluate(Dual dual, Job* job, Table* table) except? -1 nogil:
    cdef double value = dual.evaluate()
    cdef Py_ssize_t chunk, p
    cdef int age
    run(dual, measure, job)
    memset(table.products, 0, sizeof(table.products))
    for chunk in range((job.n + CHUNK - 1) // CHUNK):
        for p in range(PRODUCTS):
            table.products[p] += job.partial[chunk * PRODUCTS + p]
    for age in range(1, job.count + 1):  # the newest change is a difference of two slopes
        for p from older(job, age) <= p < STEP_CHANGE by PAIRS:
            table.products[STEP_CHANGE + p] = table.before[p] - table.products[p]
    return value


cdef int maximize(Dual dual, double rate, int evaluations) except -1 nogil:
    """Move the dual's prices uphill. The first step is `rate` * roots**2 times the slope."""
    cdef Py_ssize_t n = dual.n, chunks = (n + CHUNK - 1) // CHUNK
    cdef Job job
    cdef Table table
    cdef double value, trial, slope_after, curvature, largest_rate = 1000 * rate
    cdef int age, pair, new
    if dual.history == NULL:
        with gil:
            dual.history = <float*>dual.take((2 * PAIRS + 2) * n + 2 * chunks * PRODUCTS, 4)
    job.n, job.prices, job.served, job.roots = n, dual.corners.prices, dual.served, dual.roots
    job.slope, job.trial_slope, job.steps = dual.history, dual.history + n, dual.history + 2 * n
    job.changes, job.newest, job.count = job.steps + PAIRS * n, 0, 0
    job.partial = <double*>(job.changes + PAIRS * n)
    value = evaluate(dual, &job, &table)
    while evaluations > 0 and table.products[<int>SLOPE_SLOPE] > 1e-14 * fabs(value):
        job.slope, job.trial_slope = job.trial_slope, job.slope
        memcpy(table.before, table.products, sizeof(table.before))
        choose_direction(&job, &table, rate)
        run(dual, take_step, &job)
        new = job.newest
        while True:
            trial = evaluate(dual, &job, &table)
            evaluations -= 1
            slope_after = table.products[STEP_SLOPE + new]
            curvature = table.products[STEP_CHANGE + new]
            # The function is concave, so a slope that still rises outranks a noisy value.
            if trial > value or slope_after >= 0 or evaluations < -8 or not curvature > 0:
                break
            if slope_after > -0.3 * curvature and trial > value - 1e-7 * fabs(value):
                break
            job.factor = <float>min(max(1 + slope_after / curvature, 0.05), 0.6)
            run(dual, shorten_step, &job)
        value = trial
        if not curvature > 1e-3 * fabs(slope_after) or not curvature > 0:
            job.count, rate = 0, min(3 * rate, largest_rate)  # as good as linear here
            continue
        for age in range(job.count + 1):
            pair = older(&job, age)
            table.step_change[pair][new] = table.products[STEP_CHANGE + pair]
            table.change_change[pair][new] = table.products[CHANGE_CHANGE + pair]
            table.change_change[new][pair] = table.products[CHANGE_CHANGE + pair]
        rate = min(curvature / table.change_change[new][new], largest_rate)
        job.newest, job.count = (new + 1) % PAIRS, min(job.count + 1, PAIRS - 1)
    return 0
