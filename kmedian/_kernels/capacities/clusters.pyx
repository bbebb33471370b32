"""Anneals clusters of customers in a small table of costs.

A cluster's center is implicit: it is the free candidate that serves its members for least. Overload
is allowed at a penalty, which each cluster steers so that it is overloaded ever less often.
"""

import numpy as np

from kmedian._kernels.runtime.quantiles import QUANTILES

from libc.math cimport INFINITY
from libc.stdint cimport int32_t, uint8_t, uint64_t

from kmedian._kernels.runtime.draws cimport draw_below, draw_bits
from kmedian._kernels.runtime.threads cimport ThreadPool

cdef enum:
    TRIALS = 8     # the most candidates that are weighed for a cluster when a move is judged
    NEAR = 6       # clusters that a customer may move to
    HOMES = 3      # candidates at which it may found one
    LEVELS = 256   # of the threshold for accepting a move

cdef const double[::1] THRESHOLDS = QUANTILES.reshape(LEVELS, -1).mean(axis=1)


cdef struct Cluster:
    double* sums           # the members' cost to each candidate, with its charge
    int32_t* members
    int32_t count, center, n_trials
    int32_t trials[TRIALS]
    double load, penalty
    double cost, overload  # at its center
    bint is_fixed


cdef class Clusters:
    """`table` has a row for each customer, and `caps` what each pays if it is left out.

    At most `most` candidates are open, among them the `fixed` ones, and their `sizes` add up to at
    most `room`. An owner is a column, or -1.
    """

    cdef const float[:, ::1] table
    cdef const double[::1] caps, demands, capacities, charges, sizes
    cdef const uint8_t[::1] fixed
    cdef double[:, ::1] _sums
    cdef int32_t[:, ::1] _members, near, homes
    cdef int32_t[::1] cluster_of, place, user, best
    cdef uint8_t[::1] _storage
    cdef Cluster* clusters     # the last one holds those who are left out
    cdef Py_ssize_t n, m, most, n_near, n_trials, n_overloaded, n_open
    cdef double room, cost, least, surcharge
    cdef uint64_t seed
    cdef ThreadPool pool

    def __init__(
        self, table, caps, demands, capacities, charges, sizes, fixed, double room, Py_ssize_t most,
        ThreadPool pool,
    ):
        self.table, self.caps, self.demands, self.capacities = table, caps, demands, capacities
        self.charges, self.sizes, self.fixed, self.room = charges, sizes, fixed, room
        (self.n, self.m), self.most, self.pool = table.shape, most, pool
        self._sums = np.tile(charges, (most, 1))
        self._members = np.empty((most + 1, self.n), np.int32)
        self._storage = np.zeros((most + 1) * sizeof(Cluster), np.uint8)
        self.clusters = <Cluster*>&self._storage[0]
        self.cluster_of, self.place, self.best = np.full((3, self.n), -1, np.int32)
        self.user, self.near = np.full(self.m, -1, np.int32), np.zeros((self.n, NEAR), np.int32)
        self.homes, self.least = np.zeros((self.n, HOMES), np.int32), INFINITY

    def start(self, const int32_t[::1] centers, const int32_t[::1] owner, double penalty):
        """Open the centers, which hold the fixed ones, and give them their customers. Once only."""
        cdef Py_ssize_t a, j
        for a in range(self.most + 1):
            self.clusters[a].members, self.clusters[a].center = &self._members[a, 0], -1
            self.clusters[a].sums = &self._sums[a, 0] if a < self.most else NULL
            self.clusters[a].penalty = penalty
        for a in range(centers.shape[0]):
            self._seat(a, centers[a])
            self.clusters[a].is_fixed = self.fixed[centers[a]]
        for j in range(self.n):
            self._join(j, self.most if owner[j] < 0 else self.user[owner[j]])
            self._find_homes(j)

    def anneal(
        self, const double[::1] temperatures, Py_ssize_t sweeps, double surcharge,
        Py_ssize_t trials, double overloaded, double steering, uint64_t seed,
    ):
        """Return the owners of the cheapest state found that overloads nobody.

        Each temperature lasts `sweeps` tries for each customer. A move may lose its temperature
        times one of the `THRESHOLDS`. Where the clusters are counted, each pays a `surcharge` at
        first, so that one may vanish and another be founded. A cluster is at first `overloaded`
        for that share of the time, and its penalty moves by the share `steering` in a sweep.
        """
        cdef Py_ssize_t a, stage, _sweep, stages = temperatures.shape[0]
        cdef double left
        self.seed, self.n_trials = seed, min(trials, <Py_ssize_t>TRIALS)
        with nogil:
            for a in range(self.most):
                self._recenter(a)
            self._record()
            for stage in range(stages + 24):
                left = max(1 - <double>stage / stages, 0.0)
                self.surcharge = surcharge * min(4 * left, 1.0)
                self._find_near()
                for _sweep in range(sweeps):
                    self._sweep(temperatures[stage] if left else 0, &THRESHOLDS[0])
                    self._steer(overloaded * left, steering if left else 0.5)
                self.pool.edges += 100 * sweeps * self.n
                self.pool.poll()
                if stage > stages and not self.n_overloaded:
                    break
            self._shed()
        return np.asarray(self.best)

    cdef void _sweep(self, double temperature, const double* thresholds) noexcept nogil:
        cdef Py_ssize_t j, b, other, rank
        cdef uint64_t bits
        cdef double allowed
        for j in range(self.n):
            bits = draw_bits(&self.seed)
            allowed = temperature * thresholds[bits & (LEVELS - 1)] - 1e-9
            if bits >> 8 & 15 == 0 and self.n_open < self.most:
                self._try_founding(j, allowed)
                continue
            rank = min(bits >> 12 & 255, bits >> 20 & 255) * (self.n_near - 1) >> 8
            b = self.near[j, rank]
            if b == self.cluster_of[j]:
                b = self.near[j, self.n_near - 1 if bits >> 28 & 7 == 0 else rank + 1]
            if b == self.cluster_of[j] or (self.clusters[b].center < 0 and b < self.most):
                continue
            other = -1
            if bits >> 31 & 1 and self.clusters[b].count:
                other = self.clusters[b].members[(bits >> 32) * self.clusters[b].count >> 32]
            if self._change(b, j, other) + self._change(self.cluster_of[j], other, j) < allowed:
                self._move(j, b, other)

    cdef inline double _change(
        self, Py_ssize_t a, Py_ssize_t joining, Py_ssize_t leaving
    ) noexcept nogil:
        """What it costs the cluster if one customer joins and one leaves. Either may be -1."""
        cdef Cluster* cluster = self.clusters + a
        cdef double cost, least = INFINITY, plus = joining >= 0, minus = leaving >= 0
        cdef double now = cluster.cost + cluster.penalty * cluster.overload
        cdef Py_ssize_t r, i
        if not plus and cluster.count == 1 and cluster.center >= 0 and not cluster.is_fixed:
            return -now - self.surcharge
        joining, leaving = max(joining, 0), max(leaving, 0)
        if a == self.most:
            return plus * self.caps[joining] - minus * self.caps[leaving]
        cdef double load = cluster.load + plus * self.demands[joining]
        cdef const float* added = &self.table[joining, 0]
        cdef const float* removed = &self.table[leaving, 0]
        load -= minus * self.demands[leaving]
        for r in range(cluster.n_trials):
            i = cluster.trials[r]
            cost = cluster.sums[i] + plus * added[i] - minus * removed[i]
            least = min(least, cost + cluster.penalty * max(load - self.capacities[i], 0.0))
        return least - now

    cdef void _try_founding(self, Py_ssize_t j, double allowed) noexcept nogil:
        cdef Py_ssize_t b = 0, i = self.homes[j, draw_below(&self.seed, HOMES)]
        if self.user[i] >= 0 or self.sizes[i] > self.room or self.demands[j] > self.capacities[i]:
            return
        allowed -= self.table[j, i] + self.charges[i] + self.surcharge
        if self._change(self.cluster_of[j], -1, j) < allowed:
            while self.clusters[b].center >= 0:
                b += 1
            self._seat(b, i)
            self._move(j, b, -1)

    cdef void _move(self, Py_ssize_t j, Py_ssize_t b, Py_ssize_t other) noexcept nogil:
        cdef Py_ssize_t a = self.cluster_of[j]
        self._leave(j)
        self._join(j, b)
        if other >= 0:
            self._leave(other)
            self._join(other, a)
        self._recenter(a)
        self._recenter(b)
        self._record()

    cdef void _join(self, Py_ssize_t j, Py_ssize_t a) noexcept nogil:
        cdef Cluster* cluster = self.clusters + a
        self.cluster_of[j], self.place[j] = <int32_t>a, cluster.count
        cluster.members[cluster.count] = <int32_t>j
        self._count(cluster, j, 1)

    cdef void _leave(self, Py_ssize_t j) noexcept nogil:
        cdef Cluster* cluster = self.clusters + self.cluster_of[j]
        cdef int32_t last = cluster.members[cluster.count - 1]
        cluster.members[self.place[j]], self.place[last] = last, self.place[j]
        self._count(cluster, j, -1)

    cdef inline void _count(self, Cluster* cluster, Py_ssize_t j, int sign) noexcept nogil:
        cdef const float* row = &self.table[j, 0]
        cdef double* sums = cluster.sums
        cdef Py_ssize_t i
        cluster.count += sign
        cluster.load += sign * self.demands[j]
        if sums == NULL:
            self.cost += sign * self.caps[j]
            return
        for i in range(self.m):
            sums[i] += sign * row[i]

    cdef void _seat(self, Py_ssize_t a, Py_ssize_t center) noexcept nogil:
        """Give the cluster this center, or none."""
        cdef int32_t old = self.clusters[a].center
        if old >= 0:
            self.user[old], self.room = -1, self.room + self.sizes[old]
        if center >= 0:
            self.user[center], self.room = <int32_t>a, self.room - self.sizes[center]
        self.n_open += (center >= 0) - (old >= 0)
        self.clusters[a].center = <int32_t>center

    cdef void _recenter(self, Py_ssize_t a) noexcept nogil:
        """Rank the candidates that the cluster may have, and seat it at the best."""
        cdef Cluster* cluster = self.clusters + a
        cdef double costs[TRIALS]
        cdef double cost, room, worst = INFINITY
        cdef Py_ssize_t i, r, count = 0, center = cluster.center
        if center < 0:
            return
        self.cost -= cluster.cost
        self.n_overloaded -= cluster.overload > 0
        cluster.cost = cluster.overload = 0
        if not (cluster.count or cluster.is_fixed):
            self._seat(a, -1)
            return
        room, cluster.trials[0] = max(self.room, 0.0) + self.sizes[center], <int32_t>center
        for i in range(0 if cluster.is_fixed else self.m):
            if cluster.sums[i] >= worst:
                continue
            if (self.user[i] >= 0 and i != center) or self.sizes[i] > room:
                continue
            cost = cluster.sums[i] + cluster.penalty * max(cluster.load - self.capacities[i], 0.0)
            if cost < worst:
                r, count = min(count, self.n_trials - 1), min(count + 1, self.n_trials)
                while r and costs[r - 1] > cost:
                    costs[r], cluster.trials[r] = costs[r - 1], cluster.trials[r - 1]
                    r -= 1
                costs[r], cluster.trials[r] = cost, <int32_t>i
                worst = costs[count - 1] if count == self.n_trials else INFINITY
        cluster.n_trials, center = <int32_t>max(count, 1), cluster.trials[0]
        self._seat(a, center)
        cluster.cost = cluster.sums[center]
        cluster.overload = max(cluster.load - self.capacities[center], 0.0)
        self.cost += cluster.cost
        self.n_overloaded += cluster.overload > 0

    cdef void _record(self) noexcept nogil:
        cdef Py_ssize_t j
        if not self.n_overloaded and self.cost < self.least - 1e-9:
            self.least = self.cost
            for j in range(self.n):
                self.best[j] = self.clusters[self.cluster_of[j]].center

    cdef void _steer(self, double overloaded, double pace) noexcept nogil:
        cdef Py_ssize_t a
        cdef Cluster* cluster
        for a in range(self.most):
            cluster = self.clusters + a
            cluster.penalty *= 1 + pace * ((cluster.overload > 0) - overloaded)
            cluster.penalty = min(max(cluster.penalty, 1e-9), 1e12)

    cdef void _shed(self) noexcept nogil:
        """Leave out the smallest customers that end each overload."""
        cdef Py_ssize_t a, t, j, chosen
        cdef double misfit, least
        cdef Cluster* cluster
        for a in range(self.most):
            cluster = self.clusters + a
            while cluster.overload > 0 and cluster.count:
                least, chosen = INFINITY, cluster.members[0]
                for t in range(cluster.count):
                    j = cluster.members[t]
                    misfit = self.demands[j] - cluster.overload
                    misfit = misfit if misfit >= 0 else -1e6 * misfit
                    if misfit < least:
                        least, chosen = misfit, j
                self._move(chosen, self.most, -1)

    cdef void _find_near(self) noexcept nogil:
        """Each customer's cheapest clusters. Being left out ranks as one of them."""
        cdef double costs[NEAR]
        cdef double cost
        cdef Py_ssize_t a, j, r, count = 0
        for a in range(self.most):
            self._recenter(a)  # penalties have moved, and trials may have been taken
        self._record()
        for j in range(self.n):
            count = 0
            for a in range(self.most + 1):
                if self.clusters[a].center < 0 and a < self.most:
                    continue
                cost = self.table[j, self.clusters[a].center] if a < self.most else self.caps[j]
                if count < NEAR or cost < costs[NEAR - 1]:
                    r, count = min(count, NEAR - 1), min(count + 1, <Py_ssize_t>NEAR)
                    while r and costs[r - 1] > cost:
                        costs[r], self.near[j, r] = costs[r - 1], self.near[j, r - 1]
                        r -= 1
                    costs[r], self.near[j, r] = cost, <int32_t>a
            if count == 1:
                self.near[j, 1] = self.near[j, 0]
        self.n_near = max(count, 2)

    cdef void _find_homes(self, Py_ssize_t j) noexcept nogil:
        cdef double costs[HOMES]
        cdef double cost
        cdef Py_ssize_t i, r
        for r in range(HOMES):
            costs[r] = INFINITY
        for i in range(self.m):
            cost, r = self.table[j, i] + self.charges[i], HOMES - 1
            if cost < costs[r] and self.demands[j] <= self.capacities[i]:
                while r and costs[r - 1] > cost:
                    costs[r], self.homes[j, r] = costs[r - 1], self.homes[j, r - 1]
                    r -= 1
                costs[r], self.homes[j, r] = cost, <int32_t>i
