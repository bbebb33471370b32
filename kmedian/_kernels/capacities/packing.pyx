"""Gains where centers have capacities and take customers whole: a 0-1 knapsack for each."""

import numpy as np

from kmedian._kernels.capacities.knapsack cimport pack


cdef class Packings:
    """Center i has the edges from `starts[i]` on, to `slots`, at weighted `costs`.

    A knapsack that takes more than `nodes` to search gets a bound in place of its optimum.
    """

    def __init__(self, starts, slots, costs, demands, capacities, int64_t nodes, ThreadPool pool):
        self.starts, self.slots, self.costs, self.pool = starts, slots, costs, pool
        self.demands, self.capacities, self.size = demands, capacities, len(capacities)
        self.rents, self.taken = np.zeros(self.size), np.zeros(len(slots) + 1, np.uint8)
        self._storage = np.empty((len(demands) + 1) * sizeof(Item), np.uint8)
        self.nodes, self.items = nodes, <Item*>&self._storage[0]

    @property
    def edges(self):
        """The starts, slots and costs."""
        return np.asarray(self.starts), np.asarray(self.slots), np.asarray(self.costs)

    def part(
        self, const int32_t[::1] positions, const double[::1] ceilings, const int32_t[::1] rows,
        const uint8_t[:, :] barred, const uint8_t[:, :] balls,
    ):
        """Those of some centers, with the edges that cost no more than their slot's ceiling.

        A slot whose row is not -1 lacks the edges that are `barred` there. Each of the `balls`
        becomes one more slot, of no demand, that its centers serve for nothing.
        """
        cdef Py_ssize_t p, i, e, b, count = 0, n = self.demands.shape[0]
        cdef int32_t j
        for p in range(positions.shape[0]):
            count += self.starts[positions[p] + 1] - self.starts[positions[p]] + balls.shape[0]
        arrays = np.zeros(positions.shape[0] + 1, np.intp), np.empty(count + 1, np.int32)
        arrays += (np.empty(count + 1),)
        cdef Py_ssize_t[::1] starts = arrays[0]
        cdef int32_t[::1] slots = arrays[1]
        cdef double[::1] costs = arrays[2]
        with nogil:
            self.pool.edges += count
            count = 0
            for p in range(positions.shape[0]):
                i = positions[p]
                for e in range(self.starts[i], self.starts[i + 1]):
                    j = self.slots[e]
                    slots[count], costs[count] = j, self.costs[e]
                    count += self.costs[e] <= ceilings[j] and (
                        rows[j] < 0 or not barred[rows[j], p]
                    )
                for b in range(balls.shape[0]):
                    slots[count], costs[count] = <int32_t>(n + b), 0
                    count += balls[b, p]
                starts[p + 1] = count
        return Packings(
            arrays[0], arrays[1][:count], arrays[2][:count],
            np.append(self.demands, np.zeros(balls.shape[0])),
            np.asarray(self.capacities)[positions], self.nodes, self.pool,
        )

    def gains(self, const double[::1] prices):
        """Each center's gain at weighted prices, never too low but for a rounding of each."""
        result = np.empty(self.size)
        cdef double[::1] gains = result
        cdef Py_ssize_t i
        with nogil:
            for i in range(self.size):
                gains[i] = self.solve(i, &prices[0])
                if i % 64 == 63:
                    self.pool.poll()
        return result

    cdef double ceiling(self, Py_ssize_t i, const double* prices) noexcept nogil:
        """A quick bound on a gain, from the rent at which its knapsack was last solved."""
        cdef Py_ssize_t e
        cdef double rent = self.rents[i], gain = rent * self.capacities[i] if rent else 0
        cdef const int32_t* slots = &self.slots[0] if self.slots.shape[0] else NULL
        for e in range(self.starts[i], self.starts[i + 1]):
            gain += max(prices[slots[e]] - self.costs[e] - rent * self.demands[slots[e]], 0.0)
        return gain

    cdef double solve(self, Py_ssize_t i, const double* prices) noexcept nogil:
        """The gain. Marks the edges that are `taken`."""
        cdef Py_ssize_t e, t, count = 0, kept = 0
        cdef double profit, size, unsized = 0, load = 0, total = 0
        cdef int64_t nodes = self.nodes
        cdef Item* items = self.items
        for e in range(self.starts[i], self.starts[i + 1]):
            self.taken[e], items[count].name = 0, e
            count += prices[self.slots[e]] > self.costs[e]
        for t in range(count):
            e = items[t].name
            profit, size = prices[self.slots[e]] - self.costs[e], self.demands[self.slots[e]]
            if size:
                items[kept] = Item(profit / size, profit, size, e)
                kept, load, total = kept + 1, load + size, total + profit
            else:
                self.taken[e], unsized = 1, unsized + profit
        if load <= self.capacities[i]:
            for t in range(kept):
                self.taken[items[t].name] = 1
            self.rents[i] = 0
        else:
            total = pack(items, kept, self.capacities[i], &nodes, &self.taken[0], &self.rents[i])
        self.pool.edges += 16 * (self.nodes - nodes + 2 * count)
        return unsized + total
