"""Bounds the gains of centers with capacities from the moments of cells that have one price each.

At a rent ρ, a center gains at most ρ times its capacity, and what it would without one if each
cell's price were lower by ρ times the least demand for a unit of weight there. costs/peaks.pyx
bounds the latter over a box of places, and derives the allowance for rounding.
"""

import numpy as np

from kmedian._kernels.costs.peaks import METRICS

from libc.math cimport INFINITY, fabs
from libc.stdint cimport int32_t
from libc.stdlib cimport free, malloc

from kmedian._kernels.capacities.knapsack cimport Item, critical_rate
from kmedian._kernels.costs.tangents cimport (
    Four, Rule, Three, Two, Vector, mean_gain, positive, tangent,
)
from kmedian._kernels.runtime.threads cimport ThreadPool

cdef enum:
    BLOCK = 512    # the most places in a box
    DEEPEST = 12   # more than the halvings of those, and one list for all cells

cdef double SLACK = 1e-12


cdef struct Job:
    const double* cells
    const double* prices
    const double* ratios
    const double* places
    const double* capacities
    const double* enough
    double* gains
    double* rents
    Py_ssize_t n_cells, n_places
    int size
    Rule rule


cdef struct Term:
    double margin          # what the cell's mean gains at the box's middle
    double reach, sway     # how far that may differ in the cell, and in the box
    const double* row
    double slopes[4]
    int32_t cell


def rented_cell_gains(
    const double[:, ::1] cells, const double[::1] prices, const double[::1] ratios,
    const double[:, ::1] places, const double[::1] capacities, const double[::1] enough,
    str metric, double radius, ThreadPool pool,
):
    """No less than the gain at each place, and the rent at which that holds.

    The `cells` are rows as `Peaks` takes them. Places that are near in order should be so in space.
    A gain that is surely at most `enough` is not worked out any further.
    """
    cdef double[:, ::1] found = np.zeros((2, places.shape[0]))
    cdef Job job = Job(
        &cells[0, 0], &prices[0], &ratios[0], &places[0, 0], &capacities[0], &enough[0],
        &found[0, 0], &found[1, 0], cells.shape[0], places.shape[0], <int>places.shape[1],
        Rule(METRICS.index(metric), radius),
    )
    with nogil:
        pool.run(price_block, &job, (job.n_places + BLOCK - 1) // BLOCK, True)
    return tuple(np.asarray(found))


cdef int price_block(void* argument, Py_ssize_t block, int _worker) noexcept nogil:
    cdef Job* job = <Job*>argument
    cdef Py_ssize_t t, first = block * BLOCK, end = min(first + BLOCK, job.n_places)
    cdef Term* terms = <Term*>malloc(job.n_cells * (sizeof(Term) + sizeof(Item) + 4 * DEEPEST))
    if terms == NULL:
        return -1
    cdef int32_t* near = <int32_t*>(<Item*>(terms + job.n_cells) + job.n_cells)
    for t in range(job.n_cells):
        near[t] = <int32_t>t
    if job.size == 2:
        price_box(<Two*>NULL, job, first, end, terms, near, job.n_cells)
    elif job.size == 3:
        price_box(<Three*>NULL, job, first, end, terms, near, job.n_cells)
    else:
        price_box(<Four*>NULL, job, first, end, terms, near, job.n_cells)
    free(terms)
    return 0


cdef void price_box(
    const Vector* kind, const Job* job, Py_ssize_t first, Py_ssize_t end, Term* terms,
    int32_t* near, Py_ssize_t n_near,
) noexcept nogil:
    """Bound the box of these places at one rent, and its halves if that is not low enough.

    Only the `near` cells may gain there. Those that may in the halves are listed after them.
    """
    cdef int a, size = sizeof(Vector) // sizeof(double)
    cdef Py_ssize_t i, t, count = 0, n_items = 0
    cdef Item* items = <Item*>(terms + job.n_cells)
    cdef const Vector* places = <const Vector*>job.places
    cdef Vector middle, half
    cdef double low, high, ratio, rent, gain, capacity = 0, enough = INFINITY
    for a in range(size):
        low = high = places[first].at[a]
        for i in range(first, end):
            low, high = min(low, places[i].at[a]), max(high, places[i].at[a])
        middle.at[a] = low + (high - low) / 2
        half.at[a] = max(high - middle.at[a], middle.at[a] - low) * (1 + SLACK)
    for i in range(first, end):
        capacity, enough = max(capacity, job.capacities[i]), min(enough, job.enough[i])
    for t in range(n_near):
        measure(&middle, &half, job, near[t], terms + count)
        near[n_near + count] = near[t]
        count += terms[count].margin + terms[count].reach + terms[count].sway > 0
    for t in range(count):
        ratio = job.ratios[terms[t].cell]
        items[n_items] = Item(terms[t].margin / ratio, 0, terms[t].row[0] * ratio, 0)
        n_items += (terms[t].margin > 0) & (ratio > 0)
    rent = critical_rate(items, n_items, capacity)
    gain = most_gain(&half, job, terms, count, rent) + rent * capacity * (1 + SLACK)
    if end - first > 1 and not gain <= enough:
        price_box(kind, job, first, (first + end) // 2, terms, near + n_near, count)
        price_box(kind, job, (first + end) // 2, end, terms, near + n_near, count)
        return
    for i in range(first, end):
        job.gains[i], job.rents[i] = gain, rent


cdef inline void measure(
    const Vector* middle, const Vector* half, const Job* job, Py_ssize_t cell, Term* term
) noexcept nogil:
    cdef int a, size = sizeof(Vector) // sizeof(double)
    cdef const double* row = job.cells + cell * (3 + 2 * size + size * size)
    cdef double cost, reach = 0, sway = 0, steep = 0, price = job.prices[cell]
    cdef Vector g
    for a in range(size):
        g.at[a] = row[2 + a] - middle.at[a]
    cost = tangent(&g, &job.rule)
    for a in range(size):
        reach, sway = reach + fabs(g.at[a]) * row[2 + size + a], sway + fabs(g.at[a]) * half.at[a]
        steep, term.slopes[a] = steep + fabs(g.at[a]), g.at[a]
    term.margin = price + (steep * row[1] + SLACK * (price + cost + reach + sway)) - cost
    term.reach, term.sway, term.row, term.cell = reach, sway, row, <int32_t>cell


cdef double most_gain(
    const Vector* half, const Job* job, const Term* terms, Py_ssize_t count, double rent
) noexcept nogil:
    """The most that the cells gain anywhere in the box, after the rent."""
    cdef int a, c, size = sizeof(Vector) // sizeof(double)
    cdef Py_ssize_t t
    cdef const Term* term
    cdef double margin, variance, low, high, share, level = 0, total = 0
    cdef double tilt[4]
    tilt[:] = [0, 0, 0, 0]
    for t in range(count):
        term = terms + t
        margin, share = term.margin - rent * job.ratios[term.cell], term.row[0]
        if margin <= -term.reach - term.sway:
            continue
        total += share * (fabs(margin) + term.reach + term.sway)
        if margin >= term.reach + term.sway:
            level += share * margin
        else:
            variance = 0
            for a in range(size):
                for c in range(size):
                    variance += (
                        term.slopes[a] * term.row[2 + 2 * size + a * size + c] * term.slopes[c]
                    )
            variance = positive(variance) + 1e-300
            low = mean_gain(margin - term.sway, variance, term.reach)
            high = mean_gain(margin + term.sway, variance, term.reach)
            level += share * 0.5 * (low + high)
            share *= 0.5 * (high - low) / term.sway if term.sway > 0 else 0
        for a in range(size):
            tilt[a] += share * term.slopes[a]
    for a in range(size):
        level += fabs(tilt[a]) * half.at[a]
    return level + 9e-16 * (count + 16) * total
