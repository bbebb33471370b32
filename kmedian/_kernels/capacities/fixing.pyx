"""What prices prove of a region with capacities: a bound, and what no cheaper solution uses.

A gain is rounded up and a charge down before they are compared, so every bound holds under
rounding error.
"""

import numpy as np

from libc.math cimport INFINITY, fabs
from libc.stdint cimport int32_t, uint8_t

from kmedian._kernels.capacities.choice cimport FREE, OPEN, SHUT, Chooser
from kmedian._kernels.capacities.knapsack cimport Item, sort_by_rate
from kmedian._kernels.capacities.network cimport Options
from kmedian._kernels.capacities.packing cimport Packings
from kmedian._kernels.runtime.arena cimport Arena

# Many times the error of one rounding, which each term of a gain has from its price.
cdef double ROUNDINGS = 2e-15


cdef class Fixing(Arena):
    """The prices go by slot and then by tally, and none is negative.

    Attributes:
        bound: No solution in the region costs less.
        net: By place, the gain less the charge.
        fixed_out: No solution that `centers` and `edges` have ruled out costs less.
    """

    cdef readonly double bound, fixed_out
    cdef readonly object net
    cdef Packings packings
    cdef Options options
    cdef double paid, rounding, margin
    cdef double* prices
    cdef double* gains
    cdef double* if_open
    cdef double[::1] _net
    cdef Item* items    # by center and falling rate, with the profit and size of all before each
    cdef Py_ssize_t* starts

    def __init__(self, Packings packings, const double[::1] prices, double underflow):
        cdef Options options = packings.options
        cdef Py_ssize_t j, p, m = options.m
        cdef double gain, paid = options.settled_cost, of_tallies = 0, rewarded
        self.packings, self.options, self.rounding = packings, options, packings.rounding
        self.prices, self.gains = <double*>self.take(options.n, 8), <double*>self.take(m + 1, 8)
        self.if_open, self.fixed_out = <double*>self.take(m + 1, 8), INFINITY
        self._net = np.empty(m + 1)
        self.net, self.bound = np.asarray(self._net)[:m], INFINITY
        if options.is_empty or not packings.chooser.has_room():
            return
        with nogil:
            for j in range(options.n):
                self.prices[j] = prices[options.slots[j]]
                if j < options.n - options.n_tallies:
                    paid += self.prices[j]
                else:
                    of_tallies += self.prices[j]
            # A tally's terms have either sign, so its rounding goes by the sizes of them all.
            of_tallies *= ROUNDINGS * (options.n_tallies + 1)
            rewarded = packings.reward(self.prices) - of_tallies * (m + 1)
            packings.cover(self.prices)
            self.margin = ROUNDINGS * paid + underflow
            for p in range(m + 1):
                self.gains[p] = self._raised(packings.solve(p, self.prices))
                self._net[p] = self.gains[p] - packings.charges[p] * (1 - self.rounding)
                self._net[p] += packings.rewards[p] + of_tallies
                if p % 64 == 63:
                    options.pool.poll()
            self.paid = paid * (1 - 2 * self.rounding) - self.gains[m] * (1 + self.rounding)
            self.paid += rewarded
            gain = packings.chooser.best(&self._net[0], packings.chosen)
            self.bound = self._bound(gain)

    cdef inline double _raised(self, double gain) noexcept nogil:
        return gain * (1 + self.rounding) + self.margin

    cdef inline double _bound(self, double gain) noexcept nogil:
        """The bound if a choice gains so much. Sums that overflow prove nothing."""
        cdef double bound = self.paid - gain - self.margin
        return bound if fabs(self.paid) < INFINITY and bound == bound else -INFINITY

    def centers(self, double cutoff):
        """By place, whether it is `FREE`, or must be `OPEN` or `SHUT` under the cutoff."""
        cdef Chooser chooser = self.packings.chooser
        cdef Py_ssize_t p, m = self.options.m
        cdef const uint8_t* chosen = self.packings.chosen
        cdef uint8_t* scratch = <uint8_t*>self.take(m, 1)
        cdef double flipped, edge, last_in = chooser.last_in, first_out = chooser.first_out
        result = np.zeros(m + 1, np.uint8)
        cdef uint8_t[::1] states = result
        with nogil:
            for p in range(m + 1):
                self.if_open[p], states[p] = self.bound, OPEN
                if self.options.forced[p]:
                    continue
                chooser.states[p] = SHUT if chosen[p] else OPEN
                if chooser.count >= 0:
                    edge = first_out if chosen[p] else last_in
                    flipped = self.bound + fabs(self._net[p] - edge) * (1 - self.rounding)
                    if fabs(edge) < INFINITY:
                        flipped -= self.rounding * (fabs(edge) + fabs(self._net[p]))
                else:
                    flipped = self._bound(chooser.best(&self._net[0], scratch))
                flipped = max(flipped, self.bound)
                chooser.states[p] = states[p] = FREE
                if not chosen[p]:
                    self.if_open[p] = flipped
                if flipped >= cutoff:
                    states[p] = OPEN if chosen[p] else SHUT
                    self.fixed_out = min(self.fixed_out, flipped)
                if p % 64 == 63:
                    self.options.pool.poll()
        return result[:m]

    def edges(self, double cutoff):
        """The ascending edges that may be used under the cutoff. `centers` must come first.

        To serve a customer, a center may have to give up others, and a forced one that would have
        taken the customer gains less.
        """
        cdef Options options = self.options
        cdef Py_ssize_t j, o, p, count = 0, next_settled = 0
        cdef double lost, bound
        result = np.empty(options.size + options.n_settled + 1, np.int32)
        cdef int32_t[::1] kept = result
        cdef double* losses = <double*>self.take(options.m + 1, 8)
        self._rank_items()
        with nogil:
            for j in range(options.n - options.n_tallies):
                while (
                    next_settled < options.n_settled
                    and options.settled[next_settled] < options.edges[options.starts[j]]
                ):
                    kept[count] = options.settled[next_settled]
                    count, next_settled = count + 1, next_settled + 1
                lost = 0
                for o in range(options.starts[j], self.packings.ends[j]):
                    p = options.places[o]
                    losses[p] = self._loss_without(j, o) if options.forced[p] else 0
                    lost += losses[p]
                for o in range(options.starts[j], options.starts[j + 1]):
                    p = options.places[o]
                    if self.if_open[p] >= cutoff:
                        continue
                    bound = lost * (1 - self.rounding)
                    bound -= losses[p] if o < self.packings.ends[j] else 0
                    bound = self.if_open[p] + max(bound, 0.0)
                    bound += max(options.costs[o] - self.prices[j], 0.0) * (1 - self.rounding)
                    if bound < cutoff:
                        bound += self._loss_with(j, o)
                    if bound >= cutoff:
                        self.fixed_out = min(self.fixed_out, bound)
                    else:
                        kept[count], count = options.edges[o], count + 1
            for j in range(next_settled, options.n_settled):
                kept[count], count = options.settled[j], count + 1
            options.pool.edges += 16 * options.size
        return result[:count].copy()

    cdef int _rank_items(self) except -1:
        cdef Py_ssize_t p, t, count, m = self.options.m
        cdef double profit, size, unsized
        cdef Item* items
        self.items = <Item*>self.take(self.packings.starts[m + 1] + m + 2, sizeof(Item))
        self.starts = <Py_ssize_t*>self.take(m + 2, sizeof(Py_ssize_t))
        for p in range(m + 1):
            items = self.items + self.starts[p]
            count = self.packings.gather(p, self.prices, items, &unsized)
            sort_by_rate(items, count)
            items[count] = Item(0, 0, 0, 0)
            profit, size = unsized, 0
            for t in range(count + 1):
                items[t].profit, profit = profit, profit + items[t].profit
                items[t].size, size = size, size + items[t].size
            self.starts[p + 1] = self.starts[p] + count + 1
        return 0

    cdef inline double _fractional(self, Py_ssize_t p, double room) noexcept nogil:
        """Dantzig's bound on the gain of a center with this room, rounded up."""
        cdef const Item* item = self.items + self.starts[p]
        cdef Py_ssize_t half, count = self.starts[p + 1] - self.starts[p]
        while count > 1:
            half = count // 2
            item += half if item[half].size <= room else 0
            count -= half
        return self._raised(item.profit + ((room - item.size) * item.rate if item.rate else 0))

    cdef inline double _loss_without(self, Py_ssize_t j, Py_ssize_t o) noexcept nogil:
        """What the center loses without the customer. Any packing has room for it in addition."""
        cdef Py_ssize_t p = self.options.places[o]
        cdef double profit = self.prices[j] - self.options.costs[o]
        cdef double demand = self.options.demands[j], room = self.options.rooms[p]
        if demand > room:
            return 0
        return max(self.gains[p] - (self._fractional(p, room + demand) - profit), 0.0)

    cdef inline double _loss_with(self, Py_ssize_t j, Py_ssize_t o) noexcept nogil:
        """What the center loses by the room that the customer takes, beyond any excess cost."""
        cdef Py_ssize_t p = self.options.places[o]
        cdef double profit = max(self.prices[j] - self.options.costs[o], 0.0)
        cdef double room = self.options.rooms[p] - self.options.demands[j]
        if room < 0:
            return INFINITY
        return max(self.gains[p] - (self._fractional(p, room) + profit), 0.0)
