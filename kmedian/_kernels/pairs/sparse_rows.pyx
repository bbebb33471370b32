"""Distances between sparse rows, from their inner products.

A panel is indexed by column, so a customer meets only the centers that share a column with it. A
column that many of them share, such as a common word's, is held whole and added by vectors.
"""

import numpy as np

from libc.math cimport INFINITY, sqrt
from libc.stdint cimport int32_t, int64_t
from libc.string cimport memset

from kmedian._kernels.pairs.pairs cimport Pairs
from kmedian._kernels.vector.loops cimport PANEL, Loops, set_cost
from kmedian._kernels.vector.simd cimport vector_loops

cdef const Loops* loops = vector_loops()

cdef enum:
    COMMON = 12       # from so many of a panel's centers on, a column is held whole
    MOST_WHOLE = 512  # and so many columns at most

cdef enum Formula:
    COSINE, EUCLIDEAN, SQEUCLIDEAN, SETS

FORMULAS = {
    "cosine": COSINE, "euclidean": EUCLIDEAN, "sqeuclidean": SQEUCLIDEAN, "jaccard": SETS,
    "hamming": SETS,
}
cdef float ROUNDOFF = 2.0 ** -24
# With no value above 1, this is more than all products that underflow.
cdef float TINY = 1e-30


cdef struct Posting:
    float value
    int32_t center    # its place in the panel


cdef struct Span:     # a column's postings or, if `first` is negative, which whole column it is
    int32_t first, count


cdef struct Panel:
    double* spread_out  # one row with all its zeros, for an exact cost
    Span* spans
    float* squares
    float* wholes
    int32_t* used       # how many columns have a span, and then those
    Posting* postings


cdef class SparseSide:
    """Compressed rows whose columns ascend. Each row counts times its entry in `factors`.

    No value may then be above 1 in size.
    """

    cdef const int64_t[::1] starts
    cdef const int32_t[::1] columns
    cdef const double[::1] values, factors, squares
    cdef Py_ssize_t longest_panel
    cdef bint has_negatives

    def __init__(self, starts, columns, values, factors):
        self.starts, self.columns, self.values, self.factors = starts, columns, values, factors
        self.longest_panel = np.sort(np.diff(starts))[max(len(factors) - PANEL, 0):].sum()
        self.has_negatives = values.min(initial=0) < 0
        cdef double[::1] squares = np.zeros(len(factors))
        cdef Py_ssize_t j, e
        with nogil:
            for j in range(squares.shape[0]):
                for e in range(self.starts[j], self.starts[j + 1]):
                    squares[j] += self.value(j, e) * self.value(j, e)
        self.squares = squares

    cdef inline double value(self, Py_ssize_t row, Py_ssize_t entry) noexcept nogil:
        return self.values[entry] * self.factors[row]


cdef class SparseRows(Pairs):
    """Rows with `n_columns`, under one of the FORMULAS.

    Under the cosine, rows have length 1. A Euclidean distance is multiplied by `unit`, which undoes
    the factors. Sets have values of 1, and their `unit` is as the width of `Bits`.
    """

    cdef SparseSide _customers, _centers
    cdef Formula _formula
    cdef Py_ssize_t _n_columns, _n_whole, _n_used
    cdef double _unit

    def __init__(
        self, SparseSide customers, SparseSide centers, Py_ssize_t n_columns, metric, double unit
    ):
        self._customers, self._centers, self._n_columns = customers, centers, n_columns
        self.n_customers, self.n_centers = customers.factors.shape[0], centers.factors.shape[0]
        self.is_symmetric = customers is centers
        self._formula, self._unit = <Formula><int>FORMULAS[metric], unit
        self._n_whole = min(centers.longest_panel // COMMON, <Py_ssize_t>MOST_WHOLE)
        self._n_used = min(centers.longest_panel, n_columns) + 1
        self.scratch_bytes = 16 * n_columns + 4 * PANEL * (1 + self._n_whole) + 4 * self._n_used
        self.scratch_bytes += centers.longest_panel * sizeof(Posting)

    cdef inline Panel _panel(self, char* scratch) noexcept nogil:
        cdef float* squares = <float*>(scratch + 16 * self._n_columns)
        cdef int32_t* used = <int32_t*>(squares + PANEL * (1 + self._n_whole))
        return Panel(
            <double*>scratch, <Span*>(scratch + 8 * self._n_columns), squares, squares + PANEL,
            used, <Posting*>(used + self._n_used),
        )

    cdef void pack(self, const int32_t* centers, Py_ssize_t count, char* scratch) noexcept nogil:
        cdef Panel panel = self._panel(scratch)
        cdef const int64_t* starts = &self._centers.starts[0]
        cdef Py_ssize_t c, e, u
        cdef int32_t filled = 0, wholes = 0
        cdef Span* span
        cdef float value
        for u in range(1, panel.used[0] + 1):
            panel.spans[panel.used[u]] = Span(0, 0)
        panel.used[0] = 0
        for c in range(count):
            panel.squares[c] = <float>self._centers.squares[centers[c]]
            for e in range(starts[centers[c]], starts[centers[c] + 1]):
                span = panel.spans + self._centers.columns[e]
                if not span.count:
                    panel.used[0] += 1
                    panel.used[panel.used[0]] = self._centers.columns[e]
                span.count += 1
        for u in range(1, panel.used[0] + 1):
            span = panel.spans + panel.used[u]
            if span.count >= COMMON and wholes < self._n_whole:
                wholes += 1
                span[0] = Span(-wholes, 0)
            else:
                filled += span.count
                span[0] = Span(filled - span.count, 0)
        memset(panel.wholes, 0, wholes * PANEL * sizeof(float))
        for c in range(count):
            for e in range(starts[centers[c]], starts[centers[c] + 1]):
                span = panel.spans + self._centers.columns[e]
                value = <float>self._centers.value(centers[c], e)
                if span.first < 0:
                    panel.wholes[(-1 - span.first) * PANEL + c] = value
                else:
                    panel.postings[span.first + span.count] = Posting(value, <int32_t>c)
                    span.count += 1

    cdef void bound(
        self, const int32_t* customers, Py_ssize_t n, Py_ssize_t count, char* scratch, float* out
    ) noexcept nogil:
        cdef Panel panel = self._panel(scratch)
        cdef const int64_t* starts = &self._customers.starts[0]
        cdef const float* wholes[MOST_WHOLE]
        cdef float values[MOST_WHOLE]
        cdef Py_ssize_t j, e, p, found
        cdef int32_t customer
        cdef Span span
        cdef float* row
        for j in range(n):
            row, customer, found = out + j * PANEL, customers[j], 0
            memset(row, 0, ((count + 63) & ~63) * sizeof(float))
            for e in range(starts[customer], starts[customer + 1]):
                span = panel.spans[self._customers.columns[e]]
                if span.first < 0:
                    wholes[found] = panel.wholes + (-1 - span.first) * PANEL
                    values[found] = <float>self._customers.value(customer, e)
                    found += 1
                for p in range(span.first, span.first + span.count):
                    row[panel.postings[p].center] += (
                        <float>self._customers.value(customer, e) * panel.postings[p].value
                    )
            loops.add_rows(wholes, values, found, count, row)
            self._costs_of_products(row, customer, panel.squares, count)

    cdef void _costs_of_products(
        self, float* row, int32_t customer, const float* squares, Py_ssize_t count
    ) noexcept nogil:
        """A product is off by a rounding for each term, as a share of the sum of their sizes."""
        cdef Py_ssize_t c
        cdef int64_t terms = self._customers.starts[customer + 1] - self._customers.starts[customer]
        cdef float error = 2 * ROUNDOFF * (terms + 8), square = self._customers.squares[customer]
        # Where nothing can cancel, a product of 0 is exact, and so is its cost of 1.
        cdef bint cancels = self._customers.has_negatives or self._centers.has_negatives
        cdef float always = error if cancels else 0
        cdef float unit = min(self._unit, 1e15) if self._unit > 1e-15 else 0
        if self._formula == SETS:
            loops.set_costs(row, square, squares, <Py_ssize_t>self._unit, count)
            return
        if self._formula == COSINE:
            for c in range(count):
                row[c] = max(1 - row[c] - (error if row[c] > 0 else always), <float>0)
        else:
            for c in range(count):
                row[c] = max((square + squares[c]) * (1 - error) - 2 * row[c] - TINY, <float>0)
            loops.scale_roots(row, unit, self._formula == SQEUCLIDEAN, count)
        for c in range(count, (count + 15) & ~15):
            row[c] = INFINITY

    cdef double cost(self, int32_t customer, int32_t center, char* scratch) noexcept nogil:
        cdef double* spread_out = <double*>scratch
        cdef const int64_t* ours = &self._customers.starts[customer]
        cdef const int64_t* theirs = &self._centers.starts[center]
        cdef double square = self._customers.squares[customer]
        cdef double other = self._centers.squares[center], product = 0
        cdef Py_ssize_t e
        for e in range(ours[0], ours[1]):
            spread_out[self._customers.columns[e]] = self._customers.value(customer, e)
        for e in range(theirs[0], theirs[1]):
            product += spread_out[self._centers.columns[e]] * self._centers.value(center, e)
        for e in range(ours[0], ours[1]):
            spread_out[self._customers.columns[e]] = 0
        if self._formula == SETS:
            return set_cost(product, square, other, <Py_ssize_t>self._unit)
        cdef double spread = 2 - 2 * product
        if self._formula != COSINE:
            spread = square + other - 2 * product
        if 4 * product > square + other:  # the difference would lose digits
            spread = self._spread(customer, center)
        if self._formula == EUCLIDEAN:
            return sqrt(spread) * self._unit
        return spread / 2 if self._formula == COSINE else spread * self._unit * self._unit

    cdef double _spread(self, int32_t customer, int32_t center) noexcept nogil:
        """The sum of the squared differences, column by column."""
        cdef int64_t a = self._customers.starts[customer], b = self._centers.starts[center]
        cdef int64_t our_end = self._customers.starts[customer + 1]
        cdef int64_t their_end = self._centers.starts[center + 1]
        cdef Py_ssize_t ours, theirs
        cdef double step, total = 0
        while a < our_end or b < their_end:
            ours = self._customers.columns[a] if a < our_end else self._n_columns
            theirs = self._centers.columns[b] if b < their_end else self._n_columns
            step = self._customers.value(customer, a) if ours <= theirs else 0
            step -= self._centers.value(center, b) if theirs <= ours else 0
            total, a, b = total + step * step, a + (ours <= theirs), b + (theirs <= ours)
        return total
