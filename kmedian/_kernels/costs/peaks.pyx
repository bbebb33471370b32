"""Bounds the gain at every place in some boxes, from the moments of cells that have one price each.

A cost is convex in the difference of two vectors. For a point at u from its cell's mean and a place
at z from a box's middle, it is so at least c + g·(u − z), with the cost c and its gradient g taken
between mean and middle. With m the price less c, the cell gains at most W Φ(m + g·z), where Φ(t) is
the mean of max(0, t − g·u). That has a mean of 0, a variance v and a range ±r, which `mean_gain`
turns into a bound on Φ. Φ is convex, so it lies under its chord over the range ±b of g·z. The
chords add up to a linear function of z, whose largest value in the box is the bound. On the sphere
it is the largest on that part of the box.

A squared distance lies Q = |u − z|² above its tangent, and the mean of Q is at least the cell's
spread. Where the tangent leaves every point a gain A ≥ θ max Q with 0 ≤ θ ≤ 1, convexity gives
max(0, A − Q) ≤ A − θ Q, so θ times the spread is taken off.

Rounding: c, and each part of g, is off by under 1e-13 of itself (the arcsine's slope is the worst,
at the longest chord that is used). So the tangent is too high by under 1e-13 (c + r + b). m is
raised by ten times that and by as much of the price, which also covers every rounding in Φ: its
slope is at most 1. The rest are sums of n terms, each under W (|m| + r + b); twice n roundings of
their sizes are added. What the moments may be off by is in the cells themselves.
"""

import numpy as np

from libc.math cimport fabs
from libc.stdint cimport int32_t, int64_t
from libc.stdlib cimport free, malloc

from kmedian._kernels.costs.tangents cimport (
    HAVERSINE, SQUARED, Four, Rule, Three, Two, Vector, mean_gain, positive, tangent,
)
from kmedian._kernels.runtime.threads cimport ThreadPool

METRICS = ("euclidean", "sqeuclidean", "manhattan", "haversine")

cdef enum:
    DEEPEST = 400
    BLOCK = 64
    BETWEEN_LOOKS = 1 << 22   # edges, which take about 10 ms

cdef double SLACK = 1e-12


cdef struct Box:
    double low[4]
    double high[4]


cdef struct Bound:
    double highest, middle   # in the box, and at its middle
    double load              # about how fast both fall with the prices
    Py_ssize_t count         # of the cells that may gain
    double tilt[4]


cdef struct Term:
    double m, b, r
    const double* row


cdef class Peaks:
    """A cell's row has its weight, how far its mean may be off, the mean, how far its points reach
    from that along each axis, their covariances, and no more than their spread, which is their mean
    squared distance from it. `radius` is the sphere's, if there is one.

    There are 2 to 4 axes. `prices` are changed in place.
    """

    cdef const double[:, ::1] cells
    cdef double[::1] prices
    cdef double[:, ::1] boxes
    cdef Rule rule
    cdef int size
    cdef double level, tolerance
    cdef ThreadPool pool
    cdef list errors
    cdef bint is_caller
    cdef int64_t edges, next_look

    def __init__(self, cells, prices, int size, str metric, double radius, ThreadPool pool):
        self.cells, self.prices, self.size, self.pool = cells, prices, size, pool
        self.rule = Rule(METRICS.index(metric), radius)

    def gains(self, const double[:, ::1] places):
        """No less than the gain at each place."""
        result = np.empty(places.shape[0])
        cdef int32_t[::1] everyone = np.arange(self.cells.shape[0], dtype=np.int32)
        cdef int32_t[::1] kept = np.empty_like(everyone)
        cdef Py_ssize_t i, a
        cdef Box box
        for i in range(places.shape[0]):
            for a in range(self.size):
                box.low[a] = box.high[a] = places[i, a]
            result[i] = self._bound(&box, &everyone[0], everyone.shape[0], &kept[0]).highest
        return result

    def aim(self, lows, highs, double level, double tolerance):
        """Have `flatten` lower the prices until no place in these boxes gains more than the level.

        A box is halved until its bound is within the `tolerance` of that at its middle. Both must
        be positive.
        """
        self.boxes, self.level, self.tolerance = np.hstack([lows, highs]), level, tolerance

    cdef int _flatten(self, list errors, bint is_caller) except -1:
        cdef int32_t[::1] everyone = np.arange(self.cells.shape[0], dtype=np.int32)
        cdef Box box
        self.errors, self.is_caller, self.next_look = errors, is_caller, 0
        with nogil:
            self._descend(box, 0, self.boxes.shape[0], &everyone[0], everyone.shape[0], 0)
        return 0

    cdef int _look_up(self) except -1 with gil:
        """Raise if the time is up, or another part has raised."""
        self.next_look = self.edges + BETWEEN_LOOKS
        if self.errors[0] is not None:
            raise self.errors[0]
        if self.is_caller or self.pool.remaining() <= 0:
            self.pool.poll()
        return 0

    cdef int _descend(
        self, Box box, Py_ssize_t first, Py_ssize_t end, const int32_t* cells, Py_ssize_t count,
        int depth,
    ) except -1 nogil:
        """Flatten the given boxes from `first` to `end` or, if those are none, `box`."""
        cdef Py_ssize_t i, a, cut, axis = 0
        cdef Box other
        cdef Bound bound
        cdef double middle
        for i in range(first, end):
            for a in range(self.size):
                middle = self.boxes[i, a]
                box.low[a] = middle if i == first else min(box.low[a], middle)
                middle = self.boxes[i, self.size + a]
                box.high[a] = middle if i == first else max(box.high[a], middle)
        if self.rule.metric == HAVERSINE and not meets_sphere(&box):
            return 0
        if self.edges >= self.next_look:
            self._look_up()
        cdef int32_t* kept = <int32_t*>malloc((count + 1) * sizeof(int32_t))
        if kept == NULL:
            with gil:
                raise MemoryError
        try:
            bound = self._bound(&box, cells, count, kept)
            if bound.highest <= self.level:
                return 0
            if bound.highest - bound.middle <= self.tolerance or depth == DEEPEST:
                return self._lower(&box, bound, kept)
            for a in range(1, self.size):
                if box.high[a] - box.low[a] > box.high[axis] - box.low[axis]:
                    axis = a
            middle = box.low[axis] + (box.high[axis] - box.low[axis]) / 2
            if end - first > 1:
                cut = self._partition(first, end, axis, middle)
            elif box.low[axis] < middle < box.high[axis]:
                cut = end = first
            else:
                return self._lower(&box, bound, kept)
            other = box
            box.high[axis] = other.low[axis] = middle
            # Uphill first, so that prices are lowered for a peak before they are for its flanks.
            if bound.tilt[axis] > 0:
                self._descend(other, cut, end, kept, bound.count, depth + 1)
            self._descend(box, first, cut, kept, bound.count, depth + 1)
            if not bound.tilt[axis] > 0:
                self._descend(other, cut, end, kept, bound.count, depth + 1)
        finally:
            free(kept)
        return 0

    cdef Py_ssize_t _partition(
        self, Py_ssize_t first, Py_ssize_t end, Py_ssize_t axis, double middle
    ) noexcept nogil:
        """Put the boxes that lie mostly below the middle first. Neither part is left empty."""
        cdef Py_ssize_t i, a, cut = first
        for i in range(first, end):
            if middle - self.boxes[i, axis] > self.boxes[i, self.size + axis] - middle:
                for a in range(2 * self.size):
                    self.boxes[i, a], self.boxes[cut, a] = self.boxes[cut, a], self.boxes[i, a]
                cut += 1
        return cut if first < cut < end else (first + end) // 2

    cdef int _lower(self, const Box* box, Bound bound, int32_t* cells) except -1 nogil:
        """Lower the prices of the cells that reach the box, until its bound is under the level."""
        cdef Py_ssize_t t
        cdef double fall, haste = 1
        while not bound.highest <= self.level:
            fall = haste * (bound.highest - self.level + self.tolerance / 8) / bound.load
            for t in range(bound.count):
                self.prices[cells[t]] = max(self.prices[cells[t]] - fall, 0.0) if fall > 0 else 0
            bound, haste = self._bound(box, cells, bound.count, cells), 1.5 * haste
        return 0

    cdef Bound _bound(
        self, const Box* box, const int32_t* cells, Py_ssize_t count, int32_t* kept
    ) noexcept nogil:
        """Also lists the cells that may gain in the box, which may be done in place."""
        cdef const double* table = &self.cells[0, 0]
        cdef const double* prices = &self.prices[0]
        self.edges += 4 * count
        if self.size == 2:
            return bound_box(<Two*>NULL, box, table, prices, cells, count, kept, &self.rule)
        if self.size == 3:
            return bound_box(<Three*>NULL, box, table, prices, cells, count, kept, &self.rule)
        return bound_box(<Four*>NULL, box, table, prices, cells, count, kept, &self.rule)


def flatten(list parts, ThreadPool pool):
    """Flatten these `Peaks` side by side. Each must have been aimed, and have prices of its own."""
    cdef list errors = [None]  # the first, for which a failed allocation must find room
    cdef tuple job = (parts, errors)
    cdef Py_ssize_t count = len(parts)
    cdef Peaks part
    with nogil:
        pool.run(flatten_part, <void*>job, count, True)
    for part in parts:
        pool.edges += part.edges
    if errors[0] is not None:
        raise errors[0]


cdef int flatten_part(void* job, Py_ssize_t chunk, int worker) noexcept nogil:
    with gil:
        parts, errors = <tuple>job
        try:
            (<Peaks?>parts[chunk])._flatten(errors, worker == 0)
        except BaseException as error:
            errors[0] = errors[0] or error
    return 0


cdef inline bint meets_sphere(const Box* box) noexcept nogil:
    cdef double inner = 0, outer = 0
    cdef int a
    for a in range(3):
        inner += max(max(box.low[a], -box.high[a]), 0.0) ** 2
        outer += max(-box.low[a], box.high[a]) ** 2
    return inner <= 1 + SLACK and outer >= 1 - SLACK


cdef inline void add_tilt(
    Bound* bound, const double* middle, const double* half, int size, bint on_sphere
) noexcept nogil:
    """Raise the bound by the most that its tilt adds in the box.

    On the sphere, middle·z is (1 − |middle|² − |z|²) / 2, so any multiple of the middle can be
    taken out of the tilt. Without its part along the radius, little is left of it near a peak.
    """
    cdef double plain = 0, square = 0, width = 0, radial = 0, rest = 0, shift
    cdef int a
    for a in range(size):
        plain += fabs(bound.tilt[a]) * half[a]
        square, width = square + middle[a] * middle[a], width + half[a] * half[a]
        radial += bound.tilt[a] * middle[a]
    if on_sphere:
        radial /= max(square, 0.25)
        for a in range(size):
            rest += fabs(bound.tilt[a] - radial * middle[a]) * half[a]
        shift = radial * (1 - square) / 2
        rest += shift + positive(-radial) * width / 2 + SLACK * (4 * fabs(radial) + plain)
        if rest < plain:
            plain, bound.middle = rest, bound.middle + shift
    bound.highest += plain


cdef Bound bound_box(
    const Vector* _kind, const Box* box, const double* table, const double* prices,
    const int32_t* cells, Py_ssize_t count, int32_t* kept, const Rule* rule,
) noexcept nogil:
    cdef Vector middle, half, tilt, g
    cdef Vector slopes[BLOCK]
    cdef Term terms[BLOCK]
    cdef Term term
    cdef int inner[BLOCK]
    cdef int border[BLOCK]
    cdef double cost, price, v, steep, low, high, share, widest
    cdef double level = 0, central = 0, load = 0, total = 0
    cdef const double* row
    cdef Py_ssize_t block, n_kept = 0
    cdef int a, c, t, n_inner, n_border, size = sizeof(Vector) // sizeof(double)
    cdef Py_ssize_t spread = 2 + 2 * size + size * size
    cdef int32_t cell
    cdef bint gains, is_inner
    cdef Bound bound = Bound(0, 0, 0, 0, [0, 0, 0, 0])
    for a in range(size):
        middle.at[a], tilt.at[a] = box.low[a] + (box.high[a] - box.low[a]) / 2, 0
        half.at[a] = max(box.high[a] - middle.at[a], middle.at[a] - box.low[a]) * (1 + SLACK)
    # Cells are first sorted out without a branch, so that their roots and quotients overlap.
    for block in range((count + BLOCK - 1) // BLOCK):
        n_inner = n_border = 0
        for t in range(<int>min(count - block * BLOCK, <Py_ssize_t>BLOCK)):
            cell = cells[block * BLOCK + t]
            row, price = table + cell * (spread + 1), prices[cell]
            for a in range(size):
                g.at[a] = row[2 + a] - middle.at[a]
            cost = tangent(&g, rule)
            term.b = term.r = steep = 0
            for a in range(size):
                term.b += fabs(g.at[a]) * half.at[a]
                term.r += fabs(g.at[a]) * row[2 + size + a]
                steep += fabs(g.at[a])
                slopes[t].at[a] = g.at[a]
            term.m = price + (steep * row[1] + SLACK * (price + cost + term.r + term.b)) - cost
            terms[t].m, terms[t].b, terms[t].r, terms[t].row = term.m, term.b, term.r, row
            gains = (term.m + term.b + term.r > 0) & (price != 0)
            is_inner = gains & (term.m >= term.b + term.r)
            kept[n_kept], inner[n_inner], border[n_border] = cell, t, t
            n_kept, n_inner = n_kept + gains, n_inner + is_inner
            n_border += gains - is_inner
        for t in range(n_inner):
            share = terms[inner[t]].row[0]
            cost = share * terms[inner[t]].m
            total, load = total + 2 * cost, load + share
            if rule.metric == SQUARED:
                term, widest = terms[inner[t]], 0
                for a in range(size):
                    high = term.row[2 + size + a] + half.at[a]
                    widest += high * high
                cost -= share * term.row[spread] * min((term.m - term.b - term.r) / widest, 1.0)
            level, central = level + cost, central + cost
            for a in range(size):
                tilt.at[a] += share * slopes[inner[t]].at[a]
        for t in range(n_border):
            term, g, v = terms[border[t]], slopes[border[t]], 0
            for a in range(size):
                for c in range(size):
                    v += g.at[a] * term.row[2 + 2 * size + a * size + c] * g.at[c]
            v, share = positive(v) + 1e-300, term.row[0]
            low, high = mean_gain(term.m - term.b, v, term.r), mean_gain(term.m + term.b, v, term.r)
            level += share * 0.5 * (low + high)
            central += share * mean_gain(term.m, v, term.r)
            total += share * (fabs(term.m) + term.r + term.b)
            share *= 0.5 * (high - low) / term.b if term.b > 0 else 0.5
            load += share
            for a in range(size):
                tilt.at[a] += share * g.at[a]
    bound.highest = level + 4.5e-16 * (n_kept + 16) * total
    for a in range(size):
        bound.tilt[a] = tilt.at[a]
    bound.middle, bound.load, bound.count = central, load, n_kept
    add_tilt(&bound, middle.at, half.at, size, rule.metric == HAVERSINE)
    return bound
