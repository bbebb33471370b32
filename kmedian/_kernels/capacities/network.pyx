"""A problem with capacities as lists of edges, and what a region of the tree leaves of it."""

import numpy as np

from libc.math cimport INFINITY


cdef class Network:
    """Edge e joins `slots[e]` to `centers[e]` at a weighted cost. Slots ascend, and then costs.

    Arrays by center have one more entry, for the outside: a center without limit that is always
    open. An edge to it stands for being left out, or for any edge that is not listed.

    A choice has `count` centers, unless that is -1. Their `sizes` add up to at most `budget`, and
    their `rooms` to at least `needed`.
    """

    def __init__(
        self, slots, centers, costs, demands, rooms, charges, sizes, Py_ssize_t count,
        double budget, double needed, Py_ssize_t n_customers, Py_ssize_t most_states,
        ThreadPool pool,
    ):
        self.slots, self.centers, self.costs, self.demands = slots, centers, costs, demands
        self.rooms, self.charges, self.sizes = rooms, charges, sizes
        self.count, self.budget, self.needed = count, budget, needed
        self.n_customers, self.pool = n_customers, pool
        self.packer = Packer(max(n_customers, len(rooms)), most_states)


cdef class Options(Arena):
    """Those of the ascending `edges` that go to some `centers`, or to the outside.

    A center's place is its position among them, and the outside's is `m`. A customer with one edge
    left is settled: its center is forced, and has so much less room. The other `n` are numbered
    anew, and their edges are their options. Each of the `balls` counts as one more of them, of no
    demand, that its centers serve for nothing.
    """

    def __init__(
        self, Network network, const int32_t[::1] centers, const uint8_t[::1] forced,
        const uint8_t[:, :] balls, const int32_t[::1] edges, bint is_split=False,
    ):
        cdef Py_ssize_t p, b, m = centers.shape[0], outside = network.rooms.shape[0] - 1
        cdef Py_ssize_t n = network.n_customers + balls.shape[0]
        cdef Py_ssize_t most = edges.shape[0] + balls.shape[0] * m + 1
        cdef int32_t* place_of = <int32_t*>self.take(outside + 1, 4)
        self.network, self.pool, self.m, self.n_balls = network, network.pool, m, balls.shape[0]
        self.slots, self.settled = <int32_t*>self.take(n, 4), <int32_t*>self.take(n, 4)
        self.starts = <Py_ssize_t*>self.take(n + 1, sizeof(Py_ssize_t))
        self.demands, self.costs = <double*>self.take(n, 8), <double*>self.take(most, 8)
        self.places, self.edges = <int32_t*>self.take(most, 4), <int32_t*>self.take(most, 4)
        self.centers, self.forced = <int32_t*>self.take(m + 1, 4), <uint8_t*>self.take(m + 1, 1)
        self.is_split = is_split
        self.rooms = <double*>self.take(m + 1, 8)
        for p in range(m + 1):
            self.centers[p] = centers[p] if p < m else <int32_t>outside
            self.forced[p], self.rooms[p] = p == m or forced[p], network.rooms[self.centers[p]]
            place_of[self.centers[p]] = <int32_t>(p + 1)
        with nogil:
            list_options(self, edges, place_of)
        for b in range(balls.shape[0]):
            for p in range(m):
                self.places[self.size], self.edges[self.size] = <int32_t>p, -1
                self.costs[self.size] = 0
                self.size += balls[b, p]
            self.is_empty |= self.size == self.starts[self.n]
            self.slots[self.n] = <int32_t>(network.demands.shape[0] + b)
            self.n += 1
            self.starts[self.n] = self.size

    @property
    def listed_centers(self):
        """The center at each place."""
        result = np.empty(self.m, np.int32)
        cdef int32_t[::1] centers = result
        cdef Py_ssize_t p
        for p in range(self.m):
            centers[p] = self.centers[p]
        return result

    def nearest_to(self, const int32_t[::1] edges, const double[::1] rents):
        """Each customer's option among the ascending edges, or else its best at the rents."""
        result = np.empty(self.n, np.int32)
        cdef int32_t[::1] chosen = result
        cdef Py_ssize_t j, o, p, at = 0
        cdef double cost, least
        for j in range(self.n):
            least = INFINITY
            for o in range(self.starts[j], self.starts[j + 1]):
                while at < edges.shape[0] and edges[at] < self.edges[o]:
                    at += 1
                p = self.places[o]
                cost = self.costs[o] + (rents[p] * self.demands[j] if p < self.m else 0)
                if at < edges.shape[0] and edges[at] == self.edges[o]:
                    cost = -INFINITY
                if cost < least or o == self.starts[j]:
                    chosen[j], least = <int32_t>o, cost
        return result

    def edges_of(self, const int32_t[::1] chosen):
        """The edges of all customers, given an option for each that has a choice."""
        result = np.empty(self.n_settled + self.n - self.n_balls, np.int32)
        cdef int32_t[::1] edges = result
        cdef Py_ssize_t j
        for j in range(self.n_settled):
            edges[j] = self.settled[j]
        for j in range(self.n - self.n_balls):
            edges[self.n_settled + j] = self.edges[chosen[j]]
        return result


cdef void list_options(
    Options options, const int32_t[::1] edges, const int32_t* place_of
) noexcept nogil:
    cdef Py_ssize_t first, p, at = 0, size = 0
    cdef int32_t e, slot
    while at < edges.shape[0]:
        slot, first = options.network.slots[edges[at]], size
        while at < edges.shape[0] and options.network.slots[edges[at]] == slot:
            e, at = edges[at], at + 1
            options.places[size] = place_of[options.network.centers[e]] - 1
            options.edges[size], options.costs[size] = e, options.network.costs[e]
            size += options.places[size] >= 0
        if size == first + 1 and not options.is_split:
            size, p = first, options.places[first]
            options.settled[options.n_settled] = options.edges[first]
            options.n_settled += 1
            options.settled_cost += options.costs[first]
            options.forced[p] = True
            options.rooms[p] -= options.network.demands[slot]
            options.is_empty |= options.rooms[p] < 0
        elif size > first:
            options.slots[options.n] = slot
            options.demands[options.n] = options.network.demands[slot]
            options.n += 1
            options.starts[options.n] = size
    options.size = size
    options.is_empty |= options.n + options.n_settled < options.network.n_customers
    options.pool.edges += 4 * edges.shape[0]
