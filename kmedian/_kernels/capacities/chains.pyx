"""Assigns customers whole to settled centers, by annealing with ejection chains.

A move sends a customer to another center. If that is then overloaded, one of its customers moves
on, and so forth. Overload is allowed at a penalty, which each center steers so that it is
overloaded ever less often (Yagiura, Ibaraki and Glover).
"""

import numpy as np

from kmedian._kernels.runtime.quantiles import QUANTILES

from libc.math cimport INFINITY
from libc.stdint cimport int32_t, uint64_t

from kmedian._kernels.capacities.network cimport Options
from kmedian._kernels.runtime.arena cimport Arena
from kmedian._kernels.runtime.draws cimport draw_bits
from kmedian._kernels.runtime.selection cimport kth_largest

cdef enum:
    WAYS = 6       # the most centers that a customer may go to
    LINKS = 4      # the most moves in a chain
    LOOKS = 3      # so many customers are looked at to find one to eject
    LEVELS = 256   # of the threshold for accepting a move

cdef const double[::1] THRESHOLDS = QUANTILES.reshape(LEVELS, -1).mean(axis=1)


cdef struct Mover:
    double demand
    double costs[WAYS]
    int32_t places[WAYS]
    int32_t options[WAYS]
    int32_t n_ways, way, customer, seat    # its seat is its position among its center's members


cdef struct Site:
    double excess, penalty     # the load less the room, and what each unit of overload costs
    int32_t* members
    int32_t count


cdef class Chains(Arena):
    """Starts from the `chosen` option of each customer, and from `rents` by place.

    Only the `most` customers that lose least by moving at those rents may move.
    """

    cdef Options options
    cdef Mover* movers
    cdef Site* sites
    cdef int32_t* best
    cdef int32_t[::1] chosen
    cdef Py_ssize_t size, n_over
    cdef double cost, least
    cdef double typical    # about what a customer loses by moving
    cdef uint64_t seed

    def __init__(
        self, Options options, const int32_t[::1] chosen, const double[::1] rents, Py_ssize_t most
    ):
        cdef Py_ssize_t j, p, t, n = options.n, m = options.m
        cdef double* rent_at = <double*>self.take(m + 1, 8)
        cdef double demand = 0
        cdef int32_t* seats
        self.options, self.chosen, self.least = options, np.array(chosen), INFINITY
        self.sites, self.cost = <Site*>self.take(m + 1, sizeof(Site)), options.settled_cost
        for p in range(m + 1):
            rent_at[p], self.sites[p].excess = rents[p] if p < m else 0, -options.rooms[p]
        for j in range(n):
            self.sites[options.places[chosen[j]]].excess += options.demands[j]
            self.cost += options.costs[chosen[j]]
        self._list_movers(rent_at, min(n, most))
        for t in range(self.size):
            demand += self.movers[t].demand
            for p in range(self.movers[t].n_ways):
                self.sites[self.movers[t].places[p]].count += 1
        seats = <int32_t*>self.take(WAYS * self.size, 4)
        for p in range(m + 1):
            self.sites[p].members, seats = seats, seats + self.sites[p].count
            self.sites[p].count = 0
            self.sites[p].penalty = rent_at[p] + self.typical * self.size / (demand or 1)
            self.n_over += self.sites[p].excess > 0
        for t in range(self.size):
            self._seat(t)
        options.pool.edges += 16 * options.size

    def anneal(self, const double[::1] heats, double overloaded, double steering, uint64_t seed):
        """Return the cheapest options found that overload nobody, or None.

        Each customer gets two tries at each of the `heats`, which are shares of a typical loss. A
        center is at first `overloaded` for that share of the time, and its penalty moves by the
        share `steering` in a sweep.
        """
        cdef Py_ssize_t t, sweep, sweeps = 2 * heats.shape[0]
        cdef double left
        self.seed = seed
        with nogil:
            self._record()
            for sweep in range(2 * sweeps if self.size else 0):
                left = max(1 - <double>sweep / sweeps, 0.0)
                for t in range(self.size):
                    self._try_chain(t, heats[sweep // 2] * self.typical if left else 0)
                self._steer(overloaded * left, steering if left else 0.5)
                self.options.pool.edges += 60 * self.size
                self.options.pool.poll()
                if sweep > sweeps + 2 and not self.n_over:
                    break
        if self.least == INFINITY:
            return None
        for t in range(self.size):
            self.chosen[self.movers[t].customer] = self.movers[t].options[self.best[t]]
        return np.asarray(self.chosen)

    cdef int _list_movers(self, const double* rents, Py_ssize_t most) except -1:
        cdef Options options = self.options
        cdef Py_ssize_t j, o, n = options.n, spare = most, ties = 0, credit = 0
        cdef double* savings = <double*>self.take(n, 8)
        cdef double* ranked = <double*>self.take(n, 8)
        cdef double offer, other, least, own = 0
        self.movers = <Mover*>self.take(most, sizeof(Mover))
        self.best = <int32_t*>self.take(most, 4)
        for j in range(n):
            other = INFINITY
            for o in range(options.starts[j], options.starts[j + 1]):
                offer = options.costs[o] + rents[options.places[o]] * options.demands[j]
                own, other = (offer, other) if o == self.chosen[j] else (own, min(other, offer))
            savings[j] = own - other if own < INFINITY else INFINITY
            savings[j] = ranked[j] = savings[j] if options.demands[j] else -INFINITY
        least = kth_largest(ranked, n, most) if n > most else -INFINITY
        for j in range(n):
            spare, ties = spare - (savings[j] > least), ties + (savings[j] == least)
        for j in range(n):
            # Ties are taken at even steps, since neighbours in the order share their centers.
            credit += spare * (savings[j] == least)
            if savings[j] > least or (savings[j] == least and credit >= ties):
                credit -= ties * (savings[j] == least)
                if not options.demands[j] or self.size == most:
                    continue
                list_ways(self.movers + self.size, options, j, self.chosen[j], rents)
                ranked[self.size] = abs(savings[j])
                self.size += self.movers[self.size].n_ways > 1
        if self.size:
            self.typical = kth_largest(ranked, self.size, self.size // 2 + 1) or self.cost / n or 1
        return 0

    cdef inline void _try_chain(self, Py_ssize_t first, double temperature) noexcept nogil:
        cdef uint64_t bits = draw_bits(&self.seed)
        cdef double allowed = temperature * THRESHOLDS[bits & (LEVELS - 1)] - 1e-9 * self.typical
        cdef int32_t chain[LINKS]
        cdef int32_t ways[LINKS]
        cdef double saved[2 * LINKS]
        cdef Py_ssize_t link, _look, other, way, length = 0
        cdef double change = 0, step, least
        cdef Mover* mover = self.movers + first
        cdef Site* source
        cdef Site* target
        way = min(bits >> 8 & 255, bits >> 16 & 255) * (mover.n_ways - 1) >> 8
        chain[0], ways[0] = <int32_t>first, <int32_t>(way + (way >= mover.way))
        least = self._change(mover, ways[0])
        while True:
            mover, change = self.movers + chain[length], change + least
            source = self.sites + mover.places[mover.way]
            target = self.sites + mover.places[ways[length]]
            saved[2 * length], saved[2 * length + 1] = source.excess, target.excess
            source.excess -= mover.demand
            target.excess += mover.demand
            length += 1
            if change < allowed or length == LINKS or target.excess <= 0 or not target.count:
                break
            # Even if the next move ended the overload for nothing, the chain would cost too much.
            if change - target.penalty * target.excess > allowed + self.typical:
                break
            bits, least = draw_bits(&self.seed), INFINITY
            for _look in range(LOOKS):
                other, bits = target.members[(bits & 0xFFFFF) * target.count >> 20], bits >> 20
                for link in range(length):
                    if chain[link] == other:
                        break
                else:
                    for way in range(self.movers[other].n_ways):
                        if way != self.movers[other].way:
                            step = self._change(self.movers + other, way)
                            if step < least:
                                least, chain[length] = step, <int32_t>other
                                ways[length] = <int32_t>way
            if least == INFINITY:
                break
        for link in range(length - 1, -1, -1):
            mover = self.movers + chain[link]
            self.sites[mover.places[mover.way]].excess = saved[2 * link]
            self.sites[mover.places[ways[link]]].excess = saved[2 * link + 1]
        if change < allowed:
            for link in range(length):
                self._move(chain[link], ways[link])
            self._record()

    cdef inline double _change(self, const Mover* mover, Py_ssize_t way) noexcept nogil:
        cdef const Site* source = self.sites + mover.places[mover.way]
        cdef const Site* target = self.sites + mover.places[way]
        cdef double relief = min(max(source.excess, 0.0), mover.demand)
        cdef double burden = min(max(target.excess + mover.demand, 0.0), mover.demand)
        return (
            mover.costs[way] - mover.costs[mover.way] + target.penalty * burden
            - source.penalty * relief
        )

    cdef inline void _move(self, Py_ssize_t t, int32_t way) noexcept nogil:
        cdef Mover* mover = self.movers + t
        cdef Site* source = self.sites + mover.places[mover.way]
        cdef Site* target = self.sites + mover.places[way]
        self.n_over -= (source.excess > 0) + (target.excess > 0)
        source.excess, target.excess = source.excess - mover.demand, target.excess + mover.demand
        self.n_over += (source.excess > 0) + (target.excess > 0)
        source.count -= 1
        source.members[mover.seat] = source.members[source.count]
        self.movers[source.members[mover.seat]].seat = mover.seat
        self.cost, mover.way = self.cost + mover.costs[way] - mover.costs[mover.way], way
        self._seat(t)

    cdef inline void _seat(self, Py_ssize_t t) noexcept nogil:
        cdef Site* site = self.sites + self.movers[t].places[self.movers[t].way]
        site.members[site.count], self.movers[t].seat = <int32_t>t, site.count
        site.count += 1

    cdef inline void _record(self) noexcept nogil:
        cdef Py_ssize_t t
        if not self.n_over and self.cost < self.least:
            self.least = self.cost
            for t in range(self.size):
                self.best[t] = self.movers[t].way

    cdef void _steer(self, double overloaded, double pace) noexcept nogil:
        cdef Py_ssize_t p
        for p in range(self.options.m):
            self.sites[p].penalty *= 1 + pace * ((self.sites[p].excess > 0) - overloaded)


cdef void list_ways(
    Mover* mover, Options options, Py_ssize_t j, Py_ssize_t chosen, const double* rents
) noexcept nogil:
    """The chosen option, and then the best others at the rents among those with room enough."""
    cdef double keys[WAYS]
    cdef double key, demand = options.demands[j]
    cdef Py_ssize_t o, at, count = 1
    mover.options[0] = <int32_t>chosen
    for o in range(options.starts[j], options.starts[j + 1]):
        key = options.costs[o] + rents[options.places[o]] * demand
        if o == chosen or demand > options.rooms[options.places[o]]:
            continue
        if count < WAYS or key < keys[WAYS - 1]:
            at, count = min(count, WAYS - 1), min(count + 1, <Py_ssize_t>WAYS)
            while at > 1 and keys[at - 1] > key:
                keys[at], mover.options[at] = keys[at - 1], mover.options[at - 1]
                at -= 1
            keys[at], mover.options[at] = key, <int32_t>o
    mover.demand, mover.n_ways, mover.way, mover.customer = demand, <int32_t>count, 0, <int32_t>j
    for at in range(count):
        mover.costs[at] = options.costs[mover.options[at]]
        mover.places[at] = options.places[mover.options[at]]
