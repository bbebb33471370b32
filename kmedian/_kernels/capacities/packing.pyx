"""The bound where centers have capacities and take customers whole: a 0-1 knapsack for each."""

from libc.math cimport INFINITY
from libc.string cimport memset


cdef class Packings(Arena):
    """The knapsacks of some options. Prices are weighted, and go by the options' customers.

    A knapsack is searched to within `slack`, and its gain is never too
    low but for rounding. `rounding` is more than the relative error of any sum.
    """

    def __init__(self, Options options, double rounding, double slack):
        cdef Py_ssize_t p, n = options.n, m = options.m
        self.options, self.n, self.m = options, n, m
        self.rounding, self.slack, self.packer = rounding, slack, options.network.packer
        self.chooser = Chooser(options, rounding, slack)
        self.ceilings = <double*>self.take(n, 8)
        self.ends = <Py_ssize_t*>self.take(n, sizeof(Py_ssize_t))
        self.starts = <Py_ssize_t*>self.take(m + 3, sizeof(Py_ssize_t))
        self.offers = <Offer*>self.take(options.size, sizeof(Offer))
        self.taken = <uint8_t*>self.take(options.size, 1)
        self.items = <Item*>self.take(n + 1, sizeof(Item))
        self.charges, self.rents = <double*>self.take(m + 1, 8), <double*>self.take(m + 1, 8)
        self.net, self.shares = <double*>self.take(m + 1, 8), <double*>self.take(m + 1, 8)
        self.partials = <Py_ssize_t*>self.take(m + 1, sizeof(Py_ssize_t))
        self.is_split = options.is_split
        self.chosen, self.is_exact = <uint8_t*>self.take(m + 1, 1), <uint8_t*>self.take(m + 1, 1)
        self.chosen[m], self.rewards = True, <double*>self.take(m + 1, 8)
        for p in range(m):
            self.charges[p] = options.network.charges[options.centers[p]]

    cdef void cover(self, const double* reach) noexcept nogil:
        """List each customer's options within its reach by center, as offers.

        Its ceiling is the cost of the first that is left out.
        """
        cdef Py_ssize_t j, p, o, last
        cdef const Py_ssize_t* firsts = self.options.starts
        cdef const int32_t* places = self.options.places
        cdef const double* costs = self.options.costs
        cdef const double* demands = self.options.demands
        memset(self.starts, 0, (self.m + 3) * sizeof(Py_ssize_t))
        for j in range(self.n):
            o, last = firsts[j], firsts[j + 1]
            while o < last and costs[o] <= reach[j]:
                self.starts[places[o] + 2] += 1
                o += 1
            self.ends[j], self.ceilings[j] = o, costs[o] if o < last else INFINITY
        for p in range(self.m + 1):
            self.starts[p + 2] += self.starts[p + 1]
        for j in range(self.n):
            for o in range(firsts[j], self.ends[j]):
                p = places[o] + 1
                self.offers[self.starts[p]] = Offer(costs[o], demands[j], <int32_t>j, <int32_t>o)
                self.starts[p] += 1
        self.options.pool.edges += 8 * self.starts[self.m + 1]

    cdef double reward(self, const double* prices) noexcept nogil:
        """Set what the tallies' multipliers add to each gain, and return what they add in all."""
        cdef Py_ssize_t p, t, first = self.n - self.options.n_tallies
        cdef double paid = 0
        memset(self.rewards, 0, self.m * sizeof(double))
        for t in range(self.options.n_tallies):
            paid += prices[first + t] * self.options.least[t]
            for p in range(self.m):
                self.rewards[p] += prices[first + t] * self.options.signs[t * self.m + p]
        return paid

    cdef double evaluate(self, const double* prices) noexcept nogil:
        """About the bound. Only the knapsacks of centers that would be `chosen` are solved."""
        cdef Py_ssize_t p, j
        cdef double gain = 0, paid = self.options.settled_cost + self.reward(prices)
        cdef bint is_settled = False
        for p in range(self.m + 1):
            self.is_exact[p] = self.chosen[p]
            self.net[p] = self.solve(p, prices) if self.chosen[p] else self.ceiling(p, prices)
            self.net[p] += self.rewards[p] - self.charges[p]
        while not is_settled:
            gain, is_settled = self.chooser.best(self.net, self.chosen), True
            for p in range(self.m):
                if (self.chosen[p] or p == self.chooser.partial) and not self.is_exact[p]:
                    self.net[p] = self.solve(p, prices) + self.rewards[p] - self.charges[p]
                    self.is_exact[p], is_settled = True, False
        for j in range(self.n - self.options.n_tallies):
            paid += prices[j]
        self.options.pool.edges += 2 * self.starts[self.m + 1] + 8 * self.n + self.packer.work
        self.packer.work = 0
        return paid - gain - self.net[self.m]

    cdef double ceiling(self, Py_ssize_t p, const double* prices) noexcept nogil:
        """A quick bound on a gain, from the rent at which its knapsack was last solved."""
        cdef Py_ssize_t e
        cdef const Offer* offer
        cdef double rent = self.rents[p], gain = rent * self.options.rooms[p] if rent else 0
        cdef double profit
        for e in range(self.starts[p], self.starts[p + 1]):
            offer = self.offers + e
            profit = prices[offer.customer] - offer.cost - rent * offer.demand
            gain += 0.5 * (profit + abs(profit))
        return gain

    cdef Py_ssize_t gather(
        self, Py_ssize_t p, const double* prices, Item* items, double* unsized
    ) noexcept nogil:
        """List the offers that fit and pay. Those of no demand are just taken, and summed."""
        cdef Py_ssize_t e, t, count = 0, kept = 0
        cdef const Offer* offers = self.offers
        cdef uint8_t* taken = self.taken
        cdef double profit, size, room = INFINITY if self.is_split else self.options.rooms[p]
        memset(taken + self.starts[p], 0, self.starts[p + 1] - self.starts[p])
        for e in range(self.starts[p], self.starts[p + 1]):
            items[count].name = e
            count += (prices[offers[e].customer] > offers[e].cost) & (offers[e].demand <= room)
        unsized[0] = 0
        for t in range(count):
            e = items[t].name
            profit, size = prices[offers[e].customer] - offers[e].cost, offers[e].demand
            if size:
                items[kept] = Item(profit / size, profit, size, e)
                kept += 1
            else:
                taken[e], unsized[0] = 1, unsized[0] + profit
        return kept

    cdef double solve(self, Py_ssize_t p, const double* prices) noexcept nogil:
        """The gain. Marks the offers that are `taken`."""
        cdef double unsized, load = 0, total = 0, room = self.options.rooms[p]
        cdef Item* items = self.items
        cdef Py_ssize_t t, count = self.gather(p, prices, items, &unsized)
        for t in range(count):
            load, total = load + items[t].size, total + items[t].profit
        if load <= room:
            for t in range(count):
                self.taken[items[t].name] = 1
            self.rents[p] = self.shares[p] = 0
        elif self.is_split:
            total = self.packer.split(items, count, room, self.taken)
            self.rents[p], self.shares[p] = self.packer.rent, self.packer.share
            self.partials[p] = self.packer.partial
        else:
            total = self.packer.pack(items, count, room, self.slack, self.taken)
            self.rents[p] = self.packer.rent
        self.options.pool.edges += 4 * count
        return unsized + total
