"""Raises the bound of 0-1 knapsacks by the volume algorithm (Barahona and Anbil).

Such gains cannot be smoothed cheaply. Steps follow a running mean of the subgradients instead, and
the same mean of the choices tends to LP values.
"""

import numpy as np

from libc.math cimport INFINITY
from libc.stdint cimport int32_t, uint8_t

from kmedian._kernels.capacities.knapsack cimport Item, critical_rate
from kmedian._kernels.capacities.packing cimport Packings


cdef class Volume:
    """Chooses the `forced` centers and others: `total` in all if there are no `sizes`, any number
    if it is infinite, and else any whose sizes add up to it.

    Attributes:
        values, flows: The mean choice of each center, and of each edge.
        owner: The cheapest assignment that came up in which each slot is served or pays its
            `cap`, as positions and -1. None if there was none.
    """

    cdef readonly object values, flows
    cdef Packings packings
    cdef const double[::1] charges, sizes, caps
    cdef const uint8_t[::1] forced
    cdef double total, least_cost
    cdef double[::1] net, chosen, served, paid, _values, _flows
    cdef uint8_t[::1] exact, _storage
    cdef int32_t[::1] _owner
    cdef Item* ranks

    def __init__(self, Packings packings, charges, sizes, double total, forced, caps):
        self.packings, self.charges, self.sizes, self.total = packings, charges, sizes, total
        self.forced, self.caps, self.least_cost = forced, caps, INFINITY
        self.net, self.chosen = np.zeros((2, packings.size))
        self._values = self.values = np.zeros(packings.size)
        self.served, self.paid = np.zeros((2, len(caps)))
        self._flows = self.flows = np.zeros(len(packings.slots))
        self.exact = np.zeros(packings.size, np.uint8)
        self._owner = np.empty(len(caps), np.int32)
        self._storage = np.empty((packings.size + 1) * sizeof(Item), np.uint8)
        self.ranks = <Item*>&self._storage[0]

    @property
    def owner(self):
        return np.asarray(self._owner) if self.least_cost < INFINITY else None

    def ascend(
        self, double[::1] best, const double[::1] ceilings, const double[::1] scales,
        double target, double cutoff, double stride, double memory, int evaluations,
    ):
        """Move the `best` prices uphill, between 0 and their ceilings, until the cutoff.

        A step goes `stride` times as far as would reach the `target`, each price in proportion to
        its scale. The newest subgradient has a share of at least 1 / `memory` in the direction.
        """
        cdef Py_ssize_t j, n = best.shape[0]
        cdef double[::1] prices = np.array(best), direction = np.zeros(n)
        cdef double value, share, length, record = -INFINITY
        cdef int step
        with nogil:
            for step in range(evaluations):
                self.packings.pool.poll()
                value = self._evaluate(&prices[0])
                self._note_solution()
                self._average(max(1.0 / (step + 1), 4.0 / evaluations))
                if value > record:
                    record = value
                    best[:] = prices
                share, length = max(1.0 / (step + 1), 1 / memory), 0
                for j in range(n):
                    direction[j] += share * (1 - self.served[j] - direction[j])
                    if prices[j] < ceilings[j] if direction[j] > 0 else prices[j] > 0:
                        length += scales[j] * direction[j] * direction[j]
                if record >= cutoff or not length > 0:
                    break
                length = stride * share * (target - record) / length
                for j in range(n):
                    prices[j] += length * scales[j] * direction[j]
                    prices[j] = min(max(prices[j], 0.0), ceilings[j])
        return record

    cdef double _evaluate(self, const double* prices) noexcept nogil:
        """The bound. Only the knapsacks of centers that would be chosen are solved."""
        cdef Py_ssize_t i, e, j
        cdef double value = 0
        cdef bint is_settled = False
        for i in range(self.packings.size):
            self.exact[i] = self.chosen[i] > 0
            self.net[i] = (
                self.packings.solve(i, prices) if self.exact[i]
                else self.packings.ceiling(i, prices)
            ) - self.charges[i]
        self.packings.pool.edges += 4 * self._flows.shape[0]
        while not is_settled:
            self._choose()
            is_settled = True
            for i in range(self.packings.size):
                if self.chosen[i] and not self.exact[i]:
                    self.net[i] = self.packings.solve(i, prices) - self.charges[i]
                    self.exact[i], is_settled = True, False
        for j in range(self.served.shape[0]):
            value += prices[j]
            self.served[j] = 0
        for i in range(self.packings.size):
            if self.chosen[i]:
                value -= self.chosen[i] * self.net[i]
                for e in range(self.packings.starts[i], self.packings.starts[i + 1]):
                    self.served[self.packings.slots[e]] += self.chosen[i] * self.packings.taken[e]
        return value

    cdef void _choose(self) noexcept nogil:
        """Set how far each center is chosen. Only a budget's last one is a fraction."""
        cdef Py_ssize_t i, count = 0
        cdef double size, rate, room = self.total
        cdef bint is_counted = self.sizes is None and room < INFINITY
        for i in range(self.packings.size):
            size = 1 if self.sizes is None else self.sizes[i]
            self.chosen[i] = self.forced[i] or (
                self.net[i] > 0 and (room == INFINITY or size == 0)
            )
            if self.chosen[i]:
                room -= size
            elif is_counted or self.net[i] > 0:
                self.ranks[count] = Item(self.net[i] / size, 0, size, i)
                count += 1
        rate = critical_rate(self.ranks, count, max(room, 0.0))
        if is_counted and count <= room:
            rate = -INFINITY
        for i in range(count):
            if self.ranks[i].rate > rate:
                self.chosen[self.ranks[i].name] = 1
                room -= self.ranks[i].size
        for i in range(count):
            if self.ranks[i].rate == rate and room > 0:
                self.chosen[self.ranks[i].name] = min(room / self.ranks[i].size, 1.0)
                room -= self.ranks[i].size

    cdef void _average(self, double share) noexcept nogil:
        cdef Py_ssize_t i, e
        for i in range(self.packings.size):
            if self._values[i] or self.chosen[i]:
                self._values[i] += share * (self.chosen[i] - self._values[i])
                for e in range(self.packings.starts[i], self.packings.starts[i + 1]):
                    self._flows[e] += share * (
                        self.chosen[i] * self.packings.taken[e] - self._flows[e]
                    )

    cdef void _note_solution(self) noexcept nogil:
        """Keep the centers that are wholly chosen, if they leave out nobody who must be served."""
        cdef Py_ssize_t i, e, j
        cdef double cost = 0
        for j in range(self.served.shape[0]):
            if self.served[j] < 1 and self.caps[j] == INFINITY:
                return
        self.paid[:] = self.caps
        for i in range(self.packings.size):
            if self.chosen[i] == 1:
                cost += self.charges[i]
                for e in range(self.packings.starts[i], self.packings.starts[i + 1]):
                    j = self.packings.slots[e]
                    if self.packings.taken[e]:
                        self.paid[j] = min(self.paid[j], self.packings.costs[e])
        for j in range(self.served.shape[0]):
            cost += self.paid[j]
        if cost < self.least_cost:
            self.least_cost = cost
            self._owner[:] = -1
            for i in range(self.packings.size):
                if self.chosen[i] == 1:
                    for e in range(self.packings.starts[i], self.packings.starts[i + 1]):
                        j = self.packings.slots[e]
                        if self.packings.taken[e] and self.packings.costs[e] == self.paid[j]:
                            self._owner[j] = <int32_t>i
