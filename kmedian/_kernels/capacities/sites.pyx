"""Anneals the choice of centers in a small table of costs, as if customers could be split.

Each choice is a transportation problem, solved by shortest paths from the flows of the last. Its
dual rises with every path, so a bad choice is given up early. Spare room is filled by one more
customer, who costs nothing anywhere, and seat 0 takes whoever is left out.
"""

import numpy as np

from libc.math cimport INFINITY
from libc.stdint cimport int32_t, uint8_t, uint64_t
from libc.string cimport memcpy

from kmedian._kernels.capacities.knapsack cimport Item, critical_rate
from kmedian._kernels.runtime.draws cimport draw_below, draw_bits
from kmedian._kernels.runtime.threads cimport ThreadPool

cdef enum:
    CHANGES = 3    # the most centers that open in one move, and that close
    KEPT = 6       # of the cheapest choices

cdef double TINY = 1e-9   # a typical demand is 1


cdef struct Flow:
    double amount
    int32_t customer, next     # in its seat's list, or in that of the unused


cdef struct Seat:
    double rent, excess
    int32_t center, first      # a center of -1 leaves it empty


cdef struct Totals:
    double cost, capacity, size
    int32_t unused, count


cdef inline bint _is_repeated(const int32_t* drawn, Py_ssize_t last) noexcept nogil:
    return last > 0 and (drawn[last] == drawn[0] or drawn[last] == drawn[last - 1])


cdef class Sites:
    """`table` has the costs for a unit of demand: a row for each customer, and one of zeros.

    Its last column is for being left out. At most `most` centers are open, among them the `fixed`
    ones. Their `sizes` add up to at most `room`, and their capacities to at least `needed`.
    """

    cdef const double[:, ::1] table
    cdef const double[::1] demands, capacities, charges, sizes, merits
    cdef const int32_t[:, ::1] near
    cdef const uint8_t[::1] fixed
    cdef double[:, ::1] seated         # the table's columns, by seat
    cdef double[::1] distances, rents, costs
    cdef int32_t[::1] previous, through
    cdef uint8_t[::1] state, saved, is_open, _items
    cdef uint8_t[:, ::1] kept
    cdef Totals* totals
    cdef Seat* seats
    cdef Flow* flows
    cdef Py_ssize_t n, m, n_seats, n_flows
    cdef double room, needed
    cdef uint64_t seed
    cdef ThreadPool pool

    def __init__(
        self, table, demands, capacities, charges, sizes, fixed, merits, near, double room,
        double needed, Py_ssize_t most, ThreadPool pool,
    ):
        self.table, self.demands, self.capacities, self.pool = table, demands, capacities, pool
        self.charges, self.sizes, self.fixed, self.merits = charges, sizes, fixed, merits
        self.near, self.room, self.needed = near, room, needed
        self.n, self.m, self.n_seats = len(demands), len(capacities), most + CHANGES + 1
        self.n_flows = self.n + 4 * self.n_seats + 16
        self.state, self.saved = np.zeros(
            (2, sizeof(Totals) + self.n_seats * sizeof(Seat) + self.n_flows * sizeof(Flow)),
            np.uint8,
        )
        self.totals = <Totals*>&self.state[0]
        self.seats = <Seat*>(self.totals + 1)
        self.flows = <Flow*>(self.seats + self.n_seats)
        self.seated = np.zeros((self.n + 1, self.n_seats))
        self.distances, self.rents = np.zeros((2, self.n_seats))
        self.previous, self.through = np.zeros((2, self.n_seats), np.int32)
        self.is_open, self.kept = np.zeros(self.m, np.uint8), np.zeros((KEPT, self.m), np.uint8)
        self.costs = np.full(KEPT, np.inf)
        self._items = np.empty(self.n_flows * sizeof(Item), np.uint8)

    def anneal(
        self, const int32_t[::1] centers, const double[::1] allowances, bint is_counted,
        uint64_t seed,
    ):
        """Try a move from these centers for each of the `allowances`, which it may lose.

        Return the cheapest choices that came up, as masks, and their costs.
        """
        cdef Py_ssize_t a, t
        self.seed = seed
        with nogil:
            for t in range(self.n_flows):
                self.flows[t].next = <int32_t>(t + 1 if t + 1 < self.n_flows else -1)
            for a in range(self.n_seats):
                self.seats[a] = Seat(INFINITY, 0, -1, -1)
            self.seats[0] = Seat(0, 0, <int32_t>self.m, -1)
            self._copy_column(0)
            for t in range(self.n):
                self._send(t, 0, self.demands[t])
            self._send(self.n, 0, 1e30)
            self.seats[0].excess = 0
            for t in range(centers.shape[0]):
                self._open(centers[t])
                self.is_open[centers[t]] = True
            for t in range(allowances.shape[0] * self._balance(INFINITY)):
                self._try_move(allowances[t], is_counted)
                if t % 64 == 0:
                    self.pool.poll()
        return np.asarray(self.kept).view(bool), np.asarray(self.costs)

    cdef void _try_move(self, double allowance, bint is_counted) noexcept nogil:
        cdef int32_t opened[CHANGES]
        cdef int32_t closed[CHANGES]
        cdef Py_ssize_t t, a, _attempt, n_in = 0, n_out = 0
        cdef double limit = self.totals.cost + allowance
        for _attempt in range(64):
            n_in = n_out = 1 + draw_below(&self.seed, 3) // 2
            if not is_counted and draw_below(&self.seed, 2):
                n_in = draw_below(&self.seed, CHANGES + 1)
                n_out = n_in + 2 * <Py_ssize_t>draw_below(&self.seed, 2) - 1
            if self._draw(opened, n_in, closed, n_out):
                break
        else:
            return
        memcpy(&self.saved[0], &self.state[0], self.state.shape[0])
        for t in range(n_in):
            self._open(opened[t])
        for t in range(n_out):
            self._close(closed[t])
        if not self._balance(limit):
            memcpy(&self.state[0], &self.saved[0], self.state.shape[0])
            return
        self.is_open[:] = 0
        for a in range(1, self.n_seats):
            if self.seats[a].center >= 0:
                self.is_open[self.seats[a].center] = True
        self._keep()

    cdef bint _draw(
        self, int32_t* opened, Py_ssize_t n_in, int32_t* closed, Py_ssize_t n_out
    ) noexcept nogil:
        """Draw seats to close, and centers to open that are mostly near them. Say if they may."""
        cdef Py_ssize_t t, s, i, other, size = self.near.shape[1]
        cdef double capacity = self.totals.capacity, used = self.totals.size, share
        cdef uint64_t bits
        if self.totals.count + n_in - n_out > self.n_seats - CHANGES - 1:
            return False
        if not 0 <= n_out <= CHANGES:
            return False
        for t in range(n_out):
            closed[t] = <int32_t>(1 + draw_below(&self.seed, self.n_seats - 1))
            i = self.seats[closed[t]].center
            if i < 0 or self.fixed[i] or _is_repeated(closed, t):
                return False
            capacity, used = capacity - self.capacities[i], used - self.sizes[i]
        for t in range(n_in):
            bits = draw_bits(&self.seed)
            i, other = (bits >> 40) * self.m >> 24, (bits >> 16 & 0xFFFFFF) * self.m >> 24
            if n_out and bits & 3:
                s = self.seats[closed[t % n_out]].center
                i, other = self.near[s, i % size], self.near[s, other % size]
            if self.is_open[i] or (self.merits[other] > self.merits[i] and not self.is_open[other]):
                i = other
            opened[t] = <int32_t>i
            if self.is_open[i] or _is_repeated(opened, t):
                return False
            capacity, used = capacity + self.capacities[i], used + self.sizes[i]
        # Room that is paid for seldom pays if it is spare.
        share = draw_below(&self.seed, 1000) / 1000.0
        if n_in and self.charges[opened[0]] > 0 and self.needed:
            if capacity > self.totals.capacity + share**4 * self.capacities[opened[0]]:
                return False
        return capacity >= self.needed and used <= self.room

    cdef void _open(self, int32_t center) noexcept nogil:
        """Seat it at the rent at which it would be full, and move those who then prefer it."""
        cdef Item* items = <Item*>&self._items[0]
        cdef Py_ssize_t a, j, seat = 1, count = 0
        cdef int32_t f, following
        cdef double rate, rent, capacity = self.capacities[center]
        while self.seats[seat].center >= 0:
            seat += 1
        self.seats[seat] = Seat(INFINITY, -capacity, center, -1)
        self.seats[0].excess += capacity
        self._count(center, 1)
        self._copy_column(seat)
        for a in range(self.n_seats):
            f = self.seats[a].first
            while f >= 0:
                j = self.flows[f].customer
                rate = self.seated[j, a] + self.seats[a].rent - self.seated[j, seat]
                items[count] = Item(rate, 0, self.flows[f].amount, 0)
                count += rate >= self.seats[0].rent
                f = self.flows[f].next
        self.seats[seat].rent = rent = critical_rate(items, count, capacity)
        for a in range(self.n_seats):
            f = self.seats[a].first if a != seat else -1
            while f >= 0:
                j, following = self.flows[f].customer, self.flows[f].next
                if self.seated[j, a] + self.seats[a].rent - self.seated[j, seat] > rent:
                    self._shift(f, a, seat, self.flows[f].amount)
                f = following
        self.pool.edges += 16 * self.n

    cdef void _close(self, Py_ssize_t seat) noexcept nogil:
        cdef Py_ssize_t a, best
        cdef const double* row
        self.seats[seat].rent = INFINITY
        while self.seats[seat].first >= 0:
            row, best = &self.seated[self.flows[self.seats[seat].first].customer, 0], 0
            for a in range(1, self.n_seats):
                if row[a] + self.seats[a].rent < row[best] + self.seats[best].rent:
                    best = a
            self._shift(
                self.seats[seat].first, seat, best, self.flows[self.seats[seat].first].amount
            )
        self.seats[0].excess -= self.capacities[self.seats[seat].center]
        self._count(self.seats[seat].center, -1)
        self.seats[seat] = Seat(INFINITY, 0, -1, -1)

    cdef bint _balance(self, double limit) noexcept nogil:
        """Send each excess to where room is left. Give up once the cost must pass the limit."""
        cdef Py_ssize_t a, b, _path
        cdef double bound, amount
        for _path in range(20 * (self.n + self.n_seats)):
            bound = self.totals.cost
            for a in range(self.n_seats):
                self.rents[a] = self.seats[a].rent
                self.distances[a] = 0 if self.seats[a].excess > TINY else INFINITY
                self.through[a] = -1
                if self.seats[a].center >= 0:
                    bound += (self.seats[a].rent - self.seats[0].rent) * self.seats[a].excess
            if not bound <= limit:
                return False
            b = self._find_path()
            if b < 0:
                return True
            a, amount = b, -self.seats[b].excess
            while self.through[a] >= 0:
                amount, a = min(amount, self.flows[self.through[a]].amount), self.previous[a]
            amount = min(amount, self.seats[a].excess)
            while self.through[b] >= 0:
                if self.totals.unused < 0:
                    return False
                self._shift(self.through[b], self.previous[b], b, amount)
                b = self.previous[b]
        return False

    cdef Py_ssize_t _find_path(self) noexcept nogil:
        """Dijkstra's, to the nearest seat with room, or -1. Raises the rents of nearer seats.

        In `rents`, a seat that is empty or settled has an infinite one.
        """
        cdef double* distances = &self.distances[0]
        cdef double* rents = &self.rents[0]
        cdef const double* row
        cdef Py_ssize_t a, b, scanned = 0
        cdef double least, base
        cdef int32_t f
        while True:
            a, least = -1, INFINITY
            for b in range(self.n_seats):
                if distances[b] < least and rents[b] < INFINITY:
                    a, least = b, distances[b]
            if a < 0 or self.seats[a].excess < -TINY:
                break
            rents[a], f = INFINITY, self.seats[a].first
            while f >= 0:
                row = &self.seated[self.flows[f].customer, 0]
                base, scanned = least - row[a] - self.seats[a].rent, scanned + 1
                for b in range(self.n_seats):
                    if base + row[b] + rents[b] < distances[b] and distances[b] > least:
                        distances[b] = max(base + row[b] + rents[b], least)
                        self.previous[b], self.through[b] = <int32_t>a, f
                f = self.flows[f].next
        self.pool.edges += 4 * (scanned + 4) * self.n_seats
        for b in range(self.n_seats if a >= 0 else 0):
            self.seats[b].rent += max(least - distances[b], 0.0)
        least = self.seats[0].rent
        for b in range(self.n_seats):
            self.seats[b].rent -= least
        return a

    cdef void _shift(self, int32_t f, Py_ssize_t a, Py_ssize_t b, double amount) noexcept nogil:
        """Move so much of a flow from one seat to another."""
        cdef Py_ssize_t j = self.flows[f].customer
        cdef int32_t* link = &self.seats[a].first
        self.flows[f].amount -= amount
        self.seats[a].excess -= amount
        self.totals.cost -= amount * self.seated[j, a]
        if self.flows[f].amount <= 0:
            while link[0] != f:
                link = &self.flows[link[0]].next
            link[0], self.flows[f].next = self.flows[f].next, self.totals.unused
            self.totals.unused = f
        self._send(j, b, amount)

    cdef void _send(self, Py_ssize_t j, Py_ssize_t seat, double amount) noexcept nogil:
        cdef int32_t f = self.seats[seat].first
        while f >= 0 and self.flows[f].customer != j:
            f = self.flows[f].next
        if f < 0:
            f = self.totals.unused
            self.totals.unused = self.flows[f].next
            self.flows[f], self.seats[seat].first = Flow(0, <int32_t>j, self.seats[seat].first), f
        self.flows[f].amount += amount
        self.seats[seat].excess += amount
        self.totals.cost += amount * self.seated[j, seat]

    cdef inline void _count(self, Py_ssize_t center, int sign) noexcept nogil:
        self.totals.cost += sign * self.charges[center]
        self.totals.capacity += sign * self.capacities[center]
        self.totals.size += sign * self.sizes[center]
        self.totals.count += sign

    cdef inline void _copy_column(self, Py_ssize_t seat) noexcept nogil:
        cdef Py_ssize_t j
        for j in range(self.n):
            self.seated[j, seat] = self.table[j, self.seats[seat].center]

    cdef void _keep(self) noexcept nogil:
        """Have the choice replace the dearest that is kept, unless one costs just the same."""
        cdef Py_ssize_t t, worst = 0
        for t in range(KEPT):
            if abs(self.costs[t] - self.totals.cost) < 1e-7 * self.totals.cost:
                return
            worst = t if self.costs[t] > self.costs[worst] else worst
        if self.totals.cost < self.costs[worst]:
            self.costs[worst] = self.totals.cost
            self.kept[worst, :] = self.is_open
