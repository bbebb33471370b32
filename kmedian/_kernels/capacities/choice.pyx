"""The choice of centers that gains most, with each center taken whole.

That is a knapsack under a budget. Where any number may open it is one too, since those that stay
closed must leave room for all demand.
"""

from libc.math cimport INFINITY, fabs

from kmedian._kernels.runtime.selection cimport kth_largest


cdef class Chooser(Arena):
    """Chooses among the places of some options, each of which is `FREE`, `OPEN` or `SHUT`.

    `rounding` is more than the relative error of any sum. A knapsack is searched to within `slack`.
    """

    def __init__(self, Options options, double rounding, double slack):
        cdef Py_ssize_t p
        self.m, self.count = options.m, options.network.count
        self.budget, self.is_split, self.partial = options.network.budget, options.is_split, -1
        self.needed = 0 if self.is_split else options.network.needed
        self.rounding, self.slack, self.packer = rounding, slack, options.network.packer
        self.sizes, self.rooms = <double*>self.take(self.m, 8), <double*>self.take(self.m, 8)
        self.keys, self.states = <double*>self.take(self.m, 8), <uint8_t*>self.take(self.m, 1)
        self.items = <Item*>self.take(self.m, sizeof(Item))
        for p in range(self.m):
            self.sizes[p] = options.network.sizes[options.centers[p]]
            self.rooms[p] = options.network.rooms[options.centers[p]]
            self.states[p] = OPEN if options.forced[p] else FREE

    cdef double best(self, const double* net, uint8_t* chosen) noexcept nogil:
        """No less than the most that a choice's `net` gains add up to, or -inf if there is none."""
        cdef Py_ssize_t p
        cdef double total = 0
        for p in range(self.m):
            chosen[p] = self.states[p] == OPEN
            if chosen[p]:
                total += net[p] + self.rounding * fabs(net[p])
        self.packer.work += 8 * self.m
        if self.count >= 0:
            return total + self._counted(net, chosen)
        if self.budget < INFINITY:
            return total + self._budgeted(net, chosen)
        return total + self._roomy(net, chosen)

    cdef double _counted(self, const double* net, uint8_t* chosen) noexcept nogil:
        """The largest gains. Sets the least that is taken, and the largest that is not."""
        cdef Py_ssize_t p, n_free = 0, left = self.count
        cdef double total = 0
        for p in range(self.m):
            self.keys[n_free] = net[p]
            n_free += self.states[p] == FREE
            left -= chosen[p]
        if not 0 <= left <= n_free:
            return -INFINITY
        self.last_in = kth_largest(self.keys, n_free, left) if left else INFINITY
        self.first_out = -INFINITY
        for p in range(left, n_free):
            self.first_out = max(self.first_out, self.keys[p])
        for p in range(left):
            total += self.keys[p] + self.rounding * fabs(self.keys[p])
        for p in range(self.m):
            if self.states[p] == FREE and net[p] > self.last_in:
                chosen[p], left = True, left - 1
        for p in range(self.m):
            if left and self.states[p] == FREE and net[p] == self.last_in:
                chosen[p], left = True, left - 1
        return total

    cdef double _budgeted(self, const double* net, uint8_t* chosen) noexcept nogil:
        cdef Py_ssize_t p, count = 0
        cdef double total = 0, room = self.budget * (1 + self.rounding)
        for p in range(self.m):
            room -= self.sizes[p] if chosen[p] else 0
        if room < 0:
            return -INFINITY
        for p in range(self.m):
            if self.states[p] == FREE and net[p] > 0 and (self.is_split or self.sizes[p] <= room):
                if self.sizes[p]:
                    self.items[count] = Item(net[p] / self.sizes[p], net[p], self.sizes[p], p)
                    count += 1
                else:
                    chosen[p], total = True, total + net[p]
        if self.is_split:
            total += self.packer.split(self.items, count, room, chosen)
            self.share = self.packer.share
            self.partial = self.packer.partial if self.share else -1
            return total
        total += self.packer.pack(self.items, count, room, self.slack, chosen)
        return total * (1 + self.rounding)

    cdef double _roomy(self, const double* net, uint8_t* chosen) noexcept nogil:
        """All that gain and, if those lack room, the others but for a knapsack of the dearest."""
        cdef Py_ssize_t p, t, count = 0
        cdef double spare, saved, gained = 0, lost = 0, held = 0, offered = 0
        for p in range(self.m):
            if self.states[p] == FREE and net[p] >= 0:
                chosen[p], gained = True, gained + net[p]
            held += self.rooms[p] if chosen[p] else 0
            offered += self.rooms[p] if self.states[p] != SHUT else 0
        gained *= 1 + self.rounding
        if held * (1 + self.rounding) >= self.needed:
            return gained
        spare = offered * (1 + self.rounding) - self.needed
        if spare < 0:
            return -INFINITY
        for p in range(self.m):
            if self.states[p] == FREE and not chosen[p] and self.rooms[p]:
                chosen[p], lost = True, lost - net[p]
                if self.rooms[p] <= spare:
                    self.items[count] = Item(-net[p] / self.rooms[p], -net[p], self.rooms[p], p)
                    count += 1
        saved = self.packer.pack(self.items, count, spare, self.slack, chosen)
        for t in range(count):
            chosen[self.items[t].name] ^= 1
        return gained - max(lost * (1 - 2 * self.rounding) - saved, 0.0)

    cdef bint has_room(self) noexcept nogil:
        """Whether, for all that a quick look shows, some choice holds the demand."""
        cdef Py_ssize_t p, n_free = 0, left = self.count
        cdef double held = 0
        for p in range(self.m):
            self.keys[n_free] = self.rooms[p]
            n_free += self.states[p] == FREE
            if self.states[p] == OPEN:
                held, left = held + self.rooms[p], left - 1
        if self.count >= 0 and left < n_free:
            if left > 0:
                kth_largest(self.keys, n_free, left)
            n_free = left
        for p in range(n_free):
            held += self.keys[p]
        return held * (1 + self.rounding) >= self.needed
