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
    left is settled, unless customers are split: its center is forced, and has so much less room.
    The others are numbered anew, and their edges are their options.

    A tally is some centers and a number: at least so many of them open or, if it is negative, at
    most minus so many. Each counts among the `n` customers, as one without options.
    """

    def __init__(
        self, Network network, const int32_t[::1] centers, const uint8_t[::1] forced,
        const int32_t[::1] edges, tallies=(), bint is_split=False,
    ):
        cdef Py_ssize_t p, m = centers.shape[0], outside = network.rooms.shape[0] - 1
        cdef Py_ssize_t n = network.n_customers + len(tallies), most = edges.shape[0] + 1
        cdef int32_t* place_of = <int32_t*>self.take(outside + 1, 4)
        self.network, self.pool, self.m = network, network.pool, m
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
        self.least = <double*>self.take(len(tallies), 8)
        self.signs = <int8_t*>self.take(len(tallies) * m, 1)
        for members, least in tallies:
            add_tally(self, members, least, place_of)

    @property
    def listed_centers(self):
        """The center at each place."""
        result = np.empty(self.m, np.int32)
        cdef int32_t[::1] centers = result
        cdef Py_ssize_t p
        for p in range(self.m):
            centers[p] = self.centers[p]
        return result

    @property
    def first_edges(self):
        """For each customer that has a choice, its cheapest edge."""
        result = np.empty(self.n - self.n_tallies, np.int32)
        cdef int32_t[::1] edges = result
        cdef Py_ssize_t j
        for j in range(edges.shape[0]):
            edges[j] = self.edges[self.starts[j]]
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

    def edges_of(self, const int32_t[::1] chosen not None):
        """The edges of all customers, given an option for each that has a choice."""
        result = np.empty(self.n_settled + self.n - self.n_tallies, np.int32)
        cdef int32_t[::1] edges = result
        cdef Py_ssize_t j
        for j in range(self.n_settled):
            edges[j] = self.settled[j]
        for j in range(self.n - self.n_tallies):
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


cdef void add_tally(
    Options options, const int32_t[::1] members, Py_ssize_t least, const int32_t* place_of
) noexcept:
    cdef Py_ssize_t t, p, reachable = 0, tally = options.n_tallies
    for t in range(members.shape[0]):
        p = place_of[members[t]] - 1
        if p >= 0:
            options.signs[tally * options.m + p] = 1 if least > 0 else -1
            reachable += 1 if least > 0 else -<int>options.forced[p]
    options.least[tally], options.is_empty = least, options.is_empty or reachable < least
    options.slots[options.n] = <int32_t>(options.network.demands.shape[0] + tally)
    options.n, options.n_tallies = options.n + 1, tally + 1
    options.starts[options.n] = options.size
