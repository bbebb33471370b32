"""The 0-1 knapsack, by dynamic programming on the items from the largest down.

A state is a packing of the items so far that no other beats in both size and profit. It is dropped
unless it could beat the best if the items that are left might be split. Those are ever smaller, so
that bound soon becomes tight, however much the sizes differ.
"""

from libc.math cimport INFINITY, fabs

from kmedian._kernels.capacities.knapsack cimport critical_rate, rented, sort_by_rate


cdef class Packer(Arena):
    """Packs up to `most_items`, with up to `most_states` in all. It counts its `work`.

    Its methods reorder the items, set `taken` for each by its name, and set `rent` to the rate of
    the item at which the best ones run out of room.
    """

    def __init__(self, Py_ssize_t most_items, Py_ssize_t most_states):
        self.most_states = most_states
        self.states = <State*>self.take(most_states + 1, sizeof(State))
        self.rest = <int32_t*>self.take(most_items + 1, 4)
        self.levels = <int32_t*>self.take(most_items + 1, 4)

    cdef double split(
        self, Item* items, Py_ssize_t count, double room, uint8_t* taken
    ) noexcept nogil:
        """The most profit if items may be split. A `share` of the one named `partial` is taken."""
        cdef Py_ssize_t t
        cdef double profit = 0
        self.rent, self.share = critical_rate(items, count, room), 0
        self.work += 16 * count
        for t in range(count):  # the better items come first
            if items[t].size > room:
                self.partial, self.share = items[t].name, room / items[t].size
                return profit + self.share * items[t].profit
            room, profit, taken[items[t].name] = room - items[t].size, profit + items[t].profit, 1
        return profit

    cdef double pack(
        self, Item* items, Py_ssize_t count, double room, double slack, uint8_t* taken
    ) noexcept nogil:
        """No less than the most profit that fits, but for a rounding of each item.

        The packing that is taken is within `slack` of that, unless the states run out.
        """
        cdef Py_ssize_t t, n_core = 0
        cdef double rate = critical_rate(items, count, room), profit = 0, size = 0, margin
        cdef double most = rented(items, count, room, rate)
        cdef bint fits
        self.rent, self.work = rate, self.work + 16 * count
        for t in range(count):  # the better items come first
            fits = size + items[t].size <= room
            profit, size = profit + fits * items[t].profit, size + fits * items[t].size
            taken[items[t].name] = fits
        if most <= profit + slack:
            return max(most, profit)
        # A better packing differs from the fractional one only in items of a small reduced cost.
        self.best, margin, profit, size = profit, most - profit, 0, 0
        for t in range(count):
            if fabs(items[t].profit - rate * items[t].size) <= margin:
                items[t], items[n_core] = items[n_core], items[t]
                n_core += 1
            elif items[t].rate > rate:
                profit, size = profit + items[t].profit, size + items[t].size
        sort_by_rate(items, n_core)
        self.work += 4 * count + 40 * n_core
        self.states[0], self.best_state = State(size, profit, -1, -1), -1
        most = min(most, self._search(items, n_core, room, slack))
        if self.best_state >= 0:
            for t in range(n_core):
                taken[items[t].name] = t < self.best_end and self.levels[t] > self.best_level
            for t in range(n_core, count):
                taken[items[t].name] = items[t].rate > rate
            t = self.best_state
            while t > 0:
                if self.states[t].item >= 0:
                    taken[items[self.states[t].item].name] = True
                t = self.states[t].parent
        return max(most, self.best)

    cdef double _search(
        self, const Item* items, Py_ssize_t count, double room, double slack
    ) noexcept nogil:
        """Return the most that a dropped state may lead to. The items go by falling rate.

        The best packing is `best_state`, with the items before `best_end` that were left then.
        """
        cdef const int32_t* rest = self.rest
        cdef Py_ssize_t t, level, left, end, top, first = 0, last = 1
        cdef double bound, filled, earned, dropped = 0, highest = INFINITY
        cdef State state
        cdef int32_t largest
        cdef bint is_best
        for t in range(count):
            self.rest[t], self.levels[t] = <int32_t>t, <int32_t>count
        for level in range(count):
            if first == last:
                break
            if last + 2 * (last - first) > self.most_states:
                return max(dropped, highest)
            left = count - level - 1
            largest = self._take_largest(items, left)
            self.levels[largest] = <int32_t>level
            top = self._extend(first, last, items, largest, room)
            self.work += 12 * (top - last) + 3 * left
            # The fullest state has room for the fewest of the rest, so the bounds take one pass.
            filled, earned, end, highest, first = 0, 0, 0, 0, top
            for t in range(top - 1, last - 1, -1):
                state = self.states[t]
                while end < left and state.size + filled + items[rest[end]].size <= room:
                    filled += items[rest[end]].size
                    earned += items[rest[end]].profit
                    end += 1
                bound = state.profit + earned
                is_best = bound > self.best
                if is_best:
                    self.best, self.best_state, self.best_level = bound, first - 1, level
                    self.best_end = rest[end] if end < left else count
                if end < left:
                    bound += (room - state.size - filled) * items[rest[end]].rate
                if is_best or bound > self.best + slack:
                    self.states[first - 1], first, highest = state, first - 1, max(highest, bound)
                else:
                    dropped = max(dropped, bound)
            last = top
        return dropped

    cdef int32_t _take_largest(self, const Item* items, Py_ssize_t left) noexcept nogil:
        """Remove the largest item from the `rest`, so that so many are left, and return it."""
        cdef Py_ssize_t t, at = 0
        cdef int32_t largest
        for t in range(1, left + 1):
            if items[self.rest[t]].size > items[self.rest[at]].size:
                at = t
        largest = self.rest[at]
        for t in range(at, left):
            self.rest[t] = self.rest[t + 1]
        return largest

    cdef Py_ssize_t _extend(
        self, Py_ssize_t first, Py_ssize_t last, const Item* items, int32_t added, double room
    ) noexcept nogil:
        """Append these states without the item and with it, by size. Return where they end."""
        cdef State* states = self.states
        cdef Py_ssize_t without = first, within = first, top = last
        cdef double size = items[added].size, profit = items[added].profit, least = -1
        cdef State state
        while without < last or within < last:
            if within == last or (
                without < last and states[without].size <= states[within].size + size
            ):
                state = State(states[without].size, states[without].profit, <int32_t>without, -1)
                without += 1
            else:
                state = states[within]
                state = State(state.size + size, state.profit + profit, <int32_t>within, added)
                within += 1
            if state.size > room:
                break
            states[top] = state
            top += state.profit > least
            least = max(least, state.profit)
        return top
