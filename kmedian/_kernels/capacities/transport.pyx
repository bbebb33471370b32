"""Assigns customers to given centers by successive shortest paths between the centers.

An arc from one center to another moves the customer that loses least by it, for each unit of its
demand. With equal demands the outcome is the cheapest assignment that fits. Otherwise a path may
overload the centers on it, which then send others on. From rents that are nearly right, few paths
are needed.
"""

import numpy as np

from libc.math cimport INFINITY
from libc.stdint cimport int32_t
from libc.stdlib cimport calloc, free, realloc

from kmedian._kernels.runtime.heap cimport Entry, Heap, pop, push
from kmedian._kernels.runtime.threads cimport ThreadPool


cdef struct Arc:
    int32_t head
    Heap moves             # edges to the head; one is stale if its customer has left the tail


cdef struct Site:
    Arc* arcs
    Py_ssize_t n_arcs, visit
    double load, rent, distance
    int32_t previous, edge
    bint is_settled


cdef class Transport:
    """Customer j has the edges from `starts[j]` on, to `centers`, at `costs`.

    Each has an edge to a center without limit, which stands for being left out.
    """

    cdef const Py_ssize_t[::1] starts
    cdef const int32_t[::1] centers, customers
    cdef const double[::1] costs, demands, capacities
    cdef int32_t[::1] chosen, settled
    cdef Site* sites
    cdef Py_ssize_t size, visit
    cdef double largest
    cdef Heap queue
    cdef ThreadPool pool

    def __init__(self, starts, centers, costs, demands, capacities, ThreadPool pool):
        self.starts, self.centers, self.costs, self.pool = starts, centers, costs, pool
        self.demands, self.capacities = demands, capacities
        self.customers = np.arange(len(demands), dtype=np.int32).repeat(np.diff(starts))
        self.chosen = np.zeros(len(demands), np.int32)
        self.settled = np.empty(len(capacities), np.int32)
        self.sites = <Site*>calloc(len(capacities), sizeof(Site))
        if self.sites == NULL:
            raise MemoryError
        self.size = len(capacities)

    def __dealloc__(self):
        cdef Py_ssize_t i, a
        for i in range(self.size):
            for a in range(self.sites[i].n_arcs):
                free(self.sites[i].arcs[a].moves.entries)
            free(self.sites[i].arcs)
        free(self.sites)
        free(self.queue.entries)

    def solve(self, const double[::1] rents, int patience):
        """Return each customer's edge and each center's rent, starting from these `rents`.

        After `patience` turns of paths that set no new least overload, single moves end the rest.
        """
        cdef Py_ssize_t i, j, e, best = 0
        cdef double cost, least
        with nogil:
            for i in range(self.size):
                self.sites[i].rent = rents[i]
            for j in range(self.demands.shape[0]):
                least, self.largest = INFINITY, max(self.largest, self.demands[j])
                for e in range(self.starts[j], self.starts[j + 1]):
                    cost = self.costs[e] + rents[self.centers[e]] * self.demands[j]
                    if cost < least or e == self.starts[j]:
                        least, best = cost, e
                self._place(best)
            self._relieve_all(patience)
            for j in range(self.demands.shape[0] + self.size):
                if not self._fill():
                    break
                if j % 256 == 255:
                    self.pool.poll()
            self._relieve_all(patience)
            for i in range(self.size):
                while self.sites[i].load > self.capacities[i]:
                    self._evict(i)
        return np.asarray(self.chosen), np.array([self.sites[i].rent for i in range(self.size)])

    cdef int _evict(self, Py_ssize_t tail) except -1 nogil:
        """Make the move to a center with room that loses least for the overload that it ends."""
        cdef Site* site = self.sites + tail
        cdef Py_ssize_t a, t, j, head, best = -1
        cdef double loss, least = INFINITY, overload = site.load - self.capacities[tail]
        cdef Entry move
        for a in range(site.n_arcs):
            head = site.arcs[a].head
            for t in range(site.arcs[a].moves.count):
                move = site.arcs[a].moves.entries[t]
                j = self.customers[move.item]
                loss = move.key * max(self.demands[j] / overload, 1.0)
                if (loss < least or best < 0) and self.centers[self.chosen[j]] == tail:
                    if self.sites[head].load + self.demands[j] <= self.capacities[head]:
                        least, best = loss, move.item
        if best < 0:  # it has nobody, and its load is what rounding left
            site.load = 0
            return 0
        site.load -= self.demands[self.customers[best]]
        return self._place(best)

    cdef int _place(self, Py_ssize_t edge) except -1 nogil:
        cdef Py_ssize_t e, a, j = self.customers[edge]
        cdef Site* site = self.sites + self.centers[edge]
        cdef Arc* arcs
        self.chosen[j] = <int32_t>edge
        site.load += self.demands[j]
        for e in range(self.starts[j], self.starts[j + 1] if self.demands[j] else 0):
            a = 0
            while a < site.n_arcs and site.arcs[a].head != self.centers[e]:
                a += 1
            if e == edge:
                continue
            if a == site.n_arcs:
                arcs = <Arc*>realloc(site.arcs, (a + 1) * sizeof(Arc))
                require(arcs != NULL)
                arcs[a] = Arc(self.centers[e], Heap(NULL, 0, 0))
                site.arcs, site.n_arcs = arcs, a + 1
            require(0 == push(
                &site.arcs[a].moves, (self.costs[e] - self.costs[edge]) / self.demands[j],
                <int32_t>e,
            ))
        return 0

    cdef int _relieve_all(self, int patience) except -1 nogil:
        cdef Py_ssize_t i
        cdef double overload, least = INFINITY
        while least and patience:
            overload = 0
            for i in range(self.size):  # in turns, so that all rents rise together
                if self.sites[i].load > self.capacities[i]:
                    overload += self.sites[i].load - self.capacities[i]
                    self.visit, self.queue.count = self.visit + 1, 0
                    self._start(i, 0)
                    self._augment(False)
            least, patience = min(least, overload), patience - (overload >= least)
            self.pool.poll()
        return 0

    cdef int _fill(self) except -1 nogil:
        """Send a customer to a center that has both room and a rent, or end its rent, if any has.

        The path may start at any center, at the price of that center's rent.
        """
        cdef Py_ssize_t i
        cdef double fall
        for i in range(self.size):
            if self._is_hollow(i):
                break
        else:
            return 0
        self.visit, self.queue.count = self.visit + 1, 0
        for i in range(self.size):
            self._start(i, self.sites[i].rent)
        fall = self._augment(True)
        for i in range(self.size):
            self.sites[i].rent -= fall
            if self.sites[i].rent <= 1e-12 * fall:
                self.sites[i].rent = 0
        return 1

    cdef inline bint _is_hollow(self, Py_ssize_t i) noexcept nogil:
        return self.sites[i].rent > 0 and self.sites[i].load + self.largest <= self.capacities[i]

    cdef inline int _start(self, Py_ssize_t i, double distance) except -1 nogil:
        cdef Site* site = self.sites + i
        site.visit, site.distance, site.is_settled, site.edge = self.visit, distance, False, -1
        return require(push(&self.queue, distance, <int32_t>i) == 0)

    cdef double _augment(self, bint fills) except -1 nogil:
        """Move customers along the shortest path to a center with room, or to a hollow one.

        Raises the rents of the nearer centers, and returns the path's length.
        """
        cdef Py_ssize_t s, j, count = 0
        cdef int32_t at
        cdef Site* site
        cdef double length
        while True:
            if self.queue.count == 0:
                return 0
            at = pop(&self.queue).item
            site = self.sites + at
            if site.is_settled:
                continue
            if fills:
                if self._is_hollow(at):
                    break
            elif site.edge >= 0:
                if site.load + self.demands[self.customers[site.edge]] <= self.capacities[at]:
                    break
            site.is_settled, self.settled[count] = True, at
            count += 1
            self._scan(at)
        length = site.distance
        for s in range(count):
            self.sites[self.settled[s]].rent += length - self.sites[self.settled[s]].distance
        while site.edge >= 0:
            j = self.customers[site.edge]
            self.sites[site.previous].load -= self.demands[j]
            self._place(site.edge)
            site = self.sites + site.previous
        return length

    cdef int _scan(self, int32_t tail) except -1 nogil:
        cdef Site* site = self.sites + tail
        cdef Site* head
        cdef Heap* moves
        cdef Py_ssize_t a
        cdef Entry move
        cdef double distance
        self.pool.edges += 16 * site.n_arcs
        for a in range(site.n_arcs):
            head, moves = self.sites + site.arcs[a].head, &site.arcs[a].moves
            if head.visit != self.visit:
                head.visit, head.distance, head.is_settled = self.visit, INFINITY, False
            while moves.count and not head.is_settled:
                move = moves.entries[0]
                distance = site.distance + max(move.key + head.rent - site.rent, 0.0)
                if not distance < head.distance:
                    break
                if self.centers[self.chosen[self.customers[move.item]]] == tail:
                    head.distance, head.previous, head.edge = distance, tail, move.item
                    require(push(&self.queue, distance, site.arcs[a].head) == 0)
                    break
                pop(moves)
        return 0


def shortlist(
    double[:, ::1] keys, int32_t[:, ::1] places, double[:, ::1] paid, const int32_t[::1] rows,
    const int32_t[::1] new_places, const double[::1] new_paid, const double[::1] new_keys,
):
    """Keep in each row the edges of least key, ascending."""
    cdef Py_ssize_t e, j, r
    with nogil:
        for e in range(rows.shape[0]):
            j, r = rows[e], keys.shape[1] - 1
            if new_keys[e] < keys[j, r]:
                while r and keys[j, r - 1] > new_keys[e]:
                    keys[j, r], places[j, r] = keys[j, r - 1], places[j, r - 1]
                    paid[j, r], r = paid[j, r - 1], r - 1
                keys[j, r], places[j, r], paid[j, r] = new_keys[e], new_places[e], new_paid[e]


cdef inline int require(bint has_memory) except -1 nogil:
    if not has_memory:
        with gil:
            raise MemoryError
    return 0
