"""The LP for settled centers, a transportation problem, by shortest paths between the centers.

An arc from one center to another moves the customer that loses least by it, for each unit of its
demand. The rents are the LP's duals. From rents that are nearly right, few paths are needed. At the
optimum, fewer customers are split than there are centers.
"""

import numpy as np

from libc.math cimport INFINITY
from libc.stdint cimport int32_t, uint8_t
from libc.stdlib cimport free, realloc

from kmedian._kernels.capacities.network cimport Options
from kmedian._kernels.runtime.arena cimport Arena
from kmedian._kernels.runtime.heap cimport Entry, Heap, pop, push

# Loads are summed as they come, so one within this share of a capacity is taken to meet it.
cdef double DRIFT = 1e-9
# Of paths that tie, that of fewest steps is taken, or a crumb could go to and fro for ever (Edmonds
# and Karp). So in ranking paths, a step is longer by this share of the rents, and by this much.
cdef double STEP_SHARE = 1e-13, STEP_LENGTH = 1e-290


cdef struct Arc:
    int32_t head
    Heap moves             # options at the tail; one is stale if it has no flow, or is pinned


cdef struct Site:
    Arc* arcs
    Py_ssize_t n_arcs, visit
    double load, pinned, room, rent, distance
    double rank                # the distance, with a little more for each step
    int32_t previous, option   # the last step of the shortest path to it
    int32_t waiting            # the first of its options with flow whose moves are not yet listed
    bint is_reached


cdef class Transport(Arena):
    """All centers of the options are open. `rents` go by place, and are those to start from."""

    cdef Options options
    cdef Site* sites
    cdef Py_ssize_t size, visit, n_split
    cdef double* flows
    cdef int32_t* customers
    cdef int32_t* next_waiting     # by option: -1 for none, and -2 if it is not waiting itself
    cdef int32_t* arc_to
    cdef int32_t* reached
    cdef int32_t* split            # all customers that are split, and some that no longer are
    cdef uint8_t* is_listed
    cdef uint8_t* is_pinned
    cdef Heap queue

    def __init__(self, Options options, const double[::1] rents):
        cdef Py_ssize_t p, j, o, best, n = options.n, size = options.m + 1
        cdef double cost, least
        self.options, self.sites = options, <Site*>self.take(size, sizeof(Site))
        self.size, self.flows = size, <double*>self.take(options.size, 8)
        self.customers = <int32_t*>self.take(options.size, 4)
        self.next_waiting = <int32_t*>self.take(options.size, 4)
        self.arc_to, self.reached = <int32_t*>self.take(size, 4), <int32_t*>self.take(size, 4)
        self.split, self.is_listed = <int32_t*>self.take(n, 4), <uint8_t*>self.take(n, 1)
        self.is_pinned = <uint8_t*>self.take(n, 1)
        for p in range(size):
            self.sites[p].room, self.sites[p].waiting, self.arc_to[p] = options.rooms[p], -1, -1
            self.sites[p].rent = rents[p] if p < options.m else 0
        with nogil:
            for j in range(n):
                least, best = INFINITY, options.starts[j]
                for o in range(options.starts[j], options.starts[j + 1]):
                    self.customers[o], self.next_waiting[o] = <int32_t>j, -2
                    p = options.places[o]
                    cost = options.costs[o] + self.sites[p].rent * options.demands[j]
                    if cost < least and options.demands[j] <= options.rooms[p]:
                        least, best = cost, o
                self._add(best, options.demands[j])
            options.pool.edges += 4 * options.size

    def __dealloc__(self):
        cdef Py_ssize_t p, a
        for p in range(self.size):
            for a in range(self.sites[p].n_arcs):
                free(self.sites[p].arcs[a].moves.entries)
            free(self.sites[p].arcs)
        free(self.queue.entries)

    def solve(self):
        """Return the LP's least cost, which is infinite if not even split customers fit."""
        cdef Options options = self.options
        cdef Py_ssize_t j, o
        cdef double total = options.settled_cost
        with nogil:
            if options.is_empty or not self._balance():
                total = INFINITY
            for j in range(options.n):
                if not options.demands[j]:
                    total += options.costs[self._likeliest(j)]
                for o in range(options.starts[j], options.starts[j + 1]):
                    if self.flows[o]:
                        total += options.costs[o] * (self.flows[o] / options.demands[j])
        return total

    def dive(self, Py_ssize_t steps):
        """Pin the largest split customer where most of it goes and solve again, so many times."""
        cdef Py_ssize_t j, _step
        with nogil:
            for _step in range(steps):
                j = self._largest_split()
                if j < 0 or not self._pin(j) or not self._balance():
                    break

    @property
    def rents(self):
        """By place."""
        return np.array([self.sites[p].rent for p in range(self.size - 1)])

    def rounded(self):
        """For each customer, the option that has most of it."""
        result = np.empty(self.options.n, np.int32)
        cdef int32_t[::1] chosen = result
        cdef Py_ssize_t j
        for j in range(self.options.n):
            chosen[j] = <int32_t>self._likeliest(j)
        return result

    cdef Py_ssize_t _likeliest(self, Py_ssize_t j) noexcept nogil:
        """The option with most flow or, for a customer of no demand, the cheapest."""
        cdef Py_ssize_t o, best = self.options.starts[j]
        for o in range(best + 1, self.options.starts[j + 1]):
            if (
                self.flows[o] > self.flows[best] if self.options.demands[j]
                else self.options.costs[o] < self.options.costs[best]
            ):
                best = o
        return best

    cdef Py_ssize_t _largest_split(self) noexcept nogil:
        cdef Py_ssize_t t, j, o, shares, largest = -1, kept = 0
        cdef double most = 0
        for t in range(self.n_split):
            j, shares = self.split[t], 0
            for o in range(self.options.starts[j], self.options.starts[j + 1]):
                shares += self.flows[o] > 1e-6 * self.options.demands[j]
            self.is_listed[j], self.split[kept] = shares > 1, <int32_t>j
            kept += shares > 1
            if shares > 1 and self.options.demands[j] > most:
                largest, most = j, self.options.demands[j]
        self.n_split = kept
        return largest

    cdef bint _pin(self, Py_ssize_t j) noexcept nogil:
        """Say if any center has room for the customer beside those that are pinned there."""
        cdef Py_ssize_t o, best = -1
        cdef double key, most = -INFINITY, demand = self.options.demands[j]
        cdef Site* site
        for o in range(self.options.starts[j], self.options.starts[j + 1]):
            site = self.sites + self.options.places[o]
            key = self.flows[o] or -self.options.costs[o] - site.rent * demand
            if key > most and site.pinned + demand <= site.room:
                most, best = key, o
        if best < 0:
            return False
        for o in range(self.options.starts[j], self.options.starts[j + 1]):
            self.sites[self.options.places[o]].load -= self.flows[o]
            self.flows[o] = 0
        self._add(best, demand)
        self.sites[self.options.places[best]].pinned += demand
        self.is_pinned[j] = True
        return True

    cdef inline void _add(self, Py_ssize_t o, double amount) noexcept nogil:
        cdef Site* site = self.sites + self.options.places[o]
        if amount and not self.flows[o] and self.next_waiting[o] == -2:
            self.next_waiting[o], site.waiting = site.waiting, <int32_t>o
        self.flows[o] += amount
        site.load += amount

    cdef int _balance(self) except -1 nogil:
        """End all overloads, and then all rents of centers with room. Say if that was possible."""
        cdef Py_ssize_t p, turn = 0
        cdef bint is_over = True
        cdef double fall
        while is_over:
            is_over = False
            for p in range(self.size):  # in turns, so that all rents rise together
                if self.sites[p].load > self.sites[p].room * (1 + DRIFT):
                    self.visit, self.queue.count, is_over = self.visit + 1, 0, True
                    self._start(p, 0)
                    if self._augment(False) == INFINITY:
                        return False
            self.options.pool.poll()
        # A path to a center with both room and a rent may start anywhere, for the rent there.
        while True:
            for p in range(self.size):
                if self._is_hollow(p):
                    break
            else:
                return True
            self.visit, self.queue.count, turn = self.visit + 1, 0, turn + 1
            for p in range(self.size):
                self._start(p, self.sites[p].rent)
            fall = self._augment(True)
            for p in range(self.size):
                self.sites[p].rent -= fall
                if self.sites[p].rent <= DRIFT * fall:
                    self.sites[p].rent = 0
            if turn % 64 == 0:
                self.options.pool.poll()

    cdef inline bint _has_room(self, Py_ssize_t p) noexcept nogil:
        return self.sites[p].load < self.sites[p].room * (1 - DRIFT)

    cdef inline bint _is_hollow(self, Py_ssize_t p) noexcept nogil:
        return self.sites[p].rent > 0 and self._has_room(p)

    cdef inline int _start(self, Py_ssize_t p, double distance) except -1 nogil:
        cdef Site* site = self.sites + p
        site.visit, site.distance, site.is_reached, site.option = self.visit, distance, False, -1
        site.rank = distance
        return require(push(&self.queue, distance, <int32_t>p) == 0)

    cdef double _augment(self, bint fills) except -1 nogil:
        """Send what fits along the shortest path to a center with room, or to a hollow one.

        Raises the rents of the nearer centers, and returns the path's length.
        """
        cdef Py_ssize_t s, j, o, count = 0
        cdef int32_t at, end
        cdef Site* site
        cdef Site* nearer
        cdef double length, amount, passable
        while True:
            if self.queue.count == 0:
                return INFINITY
            end = pop(&self.queue).item
            site = self.sites + end
            if site.is_reached:
                continue
            if self._is_hollow(end) if fills else self._has_room(end):
                break
            site.is_reached, self.reached[count] = True, end
            count += 1
            self._scan(end)
        length, amount, passable, at = site.distance, site.room - site.load, INFINITY, end
        for s in range(count):
            nearer = self.sites + self.reached[s]
            nearer.rent += max(length - nearer.distance, 0.0)
        while self.sites[at].option >= 0:
            passable, at = min(passable, self.flows[self.sites[at].option]), self.sites[at].previous
        if not fills:
            amount = min(amount, self.sites[at].load - self.sites[at].room)
        if passable * (1 - DRIFT / 2) <= amount:
            amount = passable
        while site.option >= 0:
            j = self.customers[site.option]
            o = self.options.starts[j]
            while self.options.places[o] != end:
                o += 1
            self._add(o, amount)
            self.flows[site.option] -= amount
            self.sites[site.previous].load -= amount
            if not self.is_listed[j]:
                self.is_listed[j], self.split[self.n_split] = True, <int32_t>j
                self.n_split += 1
            end, site = site.previous, self.sites + site.previous
        return length

    cdef int _scan(self, int32_t tail) except -1 nogil:
        cdef Site* site = self.sites + tail
        cdef Site* head
        cdef Heap* moves
        cdef Py_ssize_t a, j
        cdef Entry move
        cdef double loss, rank
        cdef double stepped = site.rank + STEP_SHARE * (site.rank + site.rent) + STEP_LENGTH
        if site.waiting >= 0:
            self._list_moves(site)
        self.options.pool.edges += 8 * site.n_arcs + 32
        for a in range(site.n_arcs):
            head, moves = self.sites + site.arcs[a].head, &site.arcs[a].moves
            if head.visit != self.visit:
                head.visit, head.rank, head.is_reached = self.visit, INFINITY, False
            while moves.count and not head.is_reached:
                move = moves.entries[0]
                loss = max(move.key + head.rent - site.rent, 0.0)
                rank = stepped + loss + STEP_SHARE * head.rent
                if not rank < head.rank:
                    break
                if self.flows[move.item] and not self.is_pinned[self.customers[move.item]]:
                    head.distance, head.rank = site.distance + loss, rank
                    head.previous, head.option = tail, move.item
                    j = self.customers[move.item]
                    if site.option >= 0 and self.customers[site.option] == j:
                        # One customer moves once, or a crumb of it here would limit every path.
                        head.previous, head.option = site.previous, site.option
                    require(push(&self.queue, rank, site.arcs[a].head) == 0)
                    break
                pop(moves)
        return 0

    cdef int _list_moves(self, Site* site) except -1 nogil:
        """Enter the moves of the customers that have come since the center was last scanned."""
        cdef Py_ssize_t a, j, o, at
        cdef int32_t head
        cdef const double* costs = self.options.costs
        cdef double demand, loss
        cdef Arc* arcs
        for a in range(site.n_arcs):
            self.arc_to[site.arcs[a].head] = <int32_t>a
        while site.waiting >= 0:
            at, j = site.waiting, self.customers[site.waiting]
            site.waiting, self.next_waiting[at] = self.next_waiting[at], -2
            demand = self.options.demands[j]
            self.options.pool.edges += 16 * (self.options.starts[j + 1] - self.options.starts[j])
            for o in range(self.options.starts[j], self.options.starts[j + 1]):
                head = self.options.places[o]
                if o == at or demand > self.sites[head].room:
                    continue
                if self.arc_to[head] < 0:
                    arcs = <Arc*>realloc(site.arcs, (site.n_arcs + 1) * sizeof(Arc))
                    require(arcs != NULL)
                    arcs[site.n_arcs] = Arc(head, Heap(NULL, 0, 0))
                    self.arc_to[head] = <int32_t>site.n_arcs
                    site.arcs, site.n_arcs = arcs, site.n_arcs + 1
                loss = (costs[o] - costs[at]) / demand
                require(push(&site.arcs[self.arc_to[head]].moves, loss, <int32_t>at) == 0)
        for a in range(site.n_arcs):
            self.arc_to[site.arcs[a].head] = -1
        return 0


cdef inline int require(bint has_memory) except -1 nogil:
    if not has_memory:
        with gil:
            raise MemoryError
    return 0
