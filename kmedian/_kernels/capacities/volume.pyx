"""Raises the bound of knapsacks by subgradient steps towards a level, as the volume algorithm does.

Such gains cannot be smoothed cheaply. Two planes bound the dual from above: the newest, and a mean
of the earlier ones. A step goes to the nearest prices at which both reach the level (Brännlund,
Kiwiel and Lindberg). A mean of the choices tends to LP values (Barahona and Anbil).

A rent moves the prices of all its center's customers at once, along a ridge that single prices
would climb only slowly. So "nearest" is measured in a way that makes those moves short.
"""

import numpy as np

from libc.math cimport INFINITY
from libc.stdint cimport int32_t, uint8_t

from kmedian._kernels.capacities.network cimport Options
from kmedian._kernels.capacities.packing cimport Offer, Packings
from kmedian._kernels.runtime.arena cimport Arena

cdef enum:
    PERIOD = 7      # the steps after which the level is set anew
    HORIZON = 10    # an ascent has stalled when its cutoff is so many periods away
    MEMORY = 100    # the newest plane has a share of at least 1 in so many of the mean

# How much more easily the prices of one center's customers move together, and those of all.
cdef double TOGETHER = 5, ALL_TOGETHER = 20
# Offers are listed up to this share of a scale above each price.
cdef double MARGIN = 0.2


cdef struct Group:          # the customers that go mostly to one center
    double ease
    double slope, direction     # the sums of theirs, weighted by demand


cdef class Volume(Arena):
    """An ascent on some packings, for a choice of about `count` centers.

    Attributes:
        steps: How many have been taken.
        cost: That of the cheapest assignment that came up and serves everyone, if any did.
    """

    cdef readonly Options options
    cdef readonly Py_ssize_t steps
    cdef readonly double cost
    cdef Packings packings
    cdef Py_ssize_t n, m
    cdef double count, weight, demand, ease
    cdef double height      # of the mean plane, at the prices
    cdef Group* groups
    cdef double* _values
    cdef double* _flows
    # By customer.
    cdef double* prices
    cdef double* best
    cdef double* slopes
    cdef double* direction
    cdef double* scales
    cdef double* scratch
    cdef int32_t* homes
    cdef int32_t[::1] chosen

    def __init__(self, Packings packings, double count):
        cdef Py_ssize_t j, n = packings.n, m = packings.m
        self.packings, self.options, self.count = packings, packings.options, count
        self.n, self.m, self.cost = n, m, INFINITY
        self.prices, self.best = <double*>self.take(n, 8), <double*>self.take(n, 8)
        self.direction, self.slopes = <double*>self.take(n, 8), <double*>self.take(n, 8)
        self.scales, self.scratch = <double*>self.take(n, 8), <double*>self.take(n, 8)
        self.homes, self.groups = <int32_t*>self.take(n, 4), <Group*>self.take(m + 1, sizeof(Group))
        self._values, self.chosen = <double*>self.take(m + 1, 8), np.empty(n, np.int32)
        self._flows = <double*>self.take(self.options.size, 8)
        for j in range(n):
            self.demand += self.options.demands[j]

    def ascend(
        self, double[::1] prices, double target, double cutoff, double finest, Py_ssize_t most_steps
    ):
        """Move the prices, which go by slot and then by tally, uphill. Return about their bound.

        The level is a share of the way from the best bound to the `target`: the stride. That
        shrinks while the bound stays far short. Once it is under the `finest`, a stall ends it all.
        """
        cdef Py_ssize_t j, step
        cdef double value, rise, stride = 0.5, pace = 0, record = -INFINITY, before = -INFINITY
        cdef bint is_covered = False
        if self.options.is_empty or not self.packings.chooser.has_room():
            return INFINITY
        with nogil:
            for j in range(self.n):
                self.best[j] = self.prices[j] = prices[self.options.slots[j]]
            for step in range(most_steps):
                if step % PERIOD == 0:
                    self._rescale(target)
                if not is_covered:
                    for j in range(self.n):
                        self.scratch[j] = max(self.prices[j], self.best[j])
                        self.scratch[j] += MARGIN * self.scales[j]
                    self.packings.cover(self.scratch)
                value = self.packings.evaluate(self.prices)
                self.options.pool.poll()
                if value > record:
                    record = value
                    for j in range(self.n):
                        self.best[j] = self.prices[j]
                if not -INFINITY < value < INFINITY:
                    break
                self._note_choice()
                if record >= cutoff:
                    break
                if step % PERIOD == 0:
                    self._regroup()
                    if step:
                        rise = record - before
                        pace = (pace + rise) / 2 if step > PERIOD else rise
                        if stride < finest and HORIZON * pace < cutoff - record:
                            break
                        stride = next_stride(stride, rise / (target - before))
                    before = record
                if not self._step(value, record + stride * (target - record)):
                    break
                is_covered = True
                for j in range(self.n):
                    is_covered &= self.prices[j] <= self.packings.ceilings[j]
            for j in range(self.n):
                prices[self.options.slots[j]] = self.best[j]
        return record

    @property
    def assignment(self):
        """The edges of the assignment that has the `cost`."""
        return self.options.edges_of(self.chosen)

    @property
    def values(self):
        """By place, how far each center is open."""
        return mean_of(self._values, self.m, self.weight)

    @property
    def flows(self):
        """By option, how far it is used."""
        return mean_of(self._flows, self.options.size, self.weight)

    @property
    def rents(self):
        """By place, the rent at which each knapsack was last solved."""
        return mean_of(self.packings.rents, self.m, 1)

    def choice(self, const double[::1] keys=None):
        """By place, the allowed choice whose keys add up to most, or else the last one made."""
        result = np.zeros(self.m + 1, bool)
        cdef uint8_t[::1] chosen = result
        cdef Py_ssize_t p
        if keys is not None and self.m:
            self.packings.chooser.best(&keys[0], &chosen[0])
        for p in range(self.m if keys is None else 0):
            chosen[p] = self.packings.chosen[p]
        return result[:self.m]

    cdef void _rescale(self, double target) noexcept nogil:
        """A price is likely to move by as much as it is, and more so the larger its demand."""
        cdef Py_ssize_t j, first_tally = self.n - self.options.n_tallies
        cdef double total = 0
        for j in range(self.n):
            total += self.best[j]
        total = max(total, 0.1 * (target - self.options.settled_cost))
        self.ease = total / (self.demand or 1)
        for j in range(self.n):
            self.scales[j] = self.best[j] + self.ease * self.options.demands[j]
            self.scales[j] += 0.3 * total / self.n if j < first_tally else total / self.count

    cdef void _regroup(self) noexcept nogil:
        cdef Py_ssize_t j, o, p, top
        for p in range(self.m + 1):
            self.groups[p].ease = 0
        for j in range(self.n - self.options.n_tallies):
            top = self.options.starts[j]
            for o in range(top, self.packings.ends[j]):
                top = o if self._flows[o] > self._flows[top] else top
            self.homes[j] = self.options.places[top]
            self.groups[self.homes[j]].ease += self.options.demands[j]
        for p in range(self.m + 1):
            if self.groups[p].ease:
                self.groups[p].ease = TOGETHER * self.ease / self.groups[p].ease * (p < self.m)

    cdef bint _step(self, double value, double level) noexcept nogil:
        """Merge the newest plane into the mean, and go to where that has the level, if anywhere."""
        cdef Py_ssize_t j, p
        cdef const double* demands = self.options.demands
        cdef double* slopes = self.slopes
        cdef double* direction = self.direction
        cdef Group* group
        cdef Group everyone = Group(ALL_TOGETHER * self.ease / (self.demand or 1), 0, 0)
        cdef double share, length, shift
        cdef double new = 0, mixed = 0, old = 0   # the products of the two planes' slopes
        for p in range(self.m + 1):
            self.groups[p].slope = self.groups[p].direction = 0
        for j in range(self.n):
            if self.prices[j] <= 0 and slopes[j] < 0:
                slopes[j] = 0
            new += self.scales[j] * slopes[j] * slopes[j]
            mixed += self.scales[j] * slopes[j] * direction[j]
            old += self.scales[j] * direction[j] * direction[j]
            group = self.groups + self.homes[j]
            group.slope += demands[j] * slopes[j]
            group.direction += demands[j] * direction[j]
        for p in range(self.m + 2):
            group = self.groups + p if p <= self.m else &everyone
            new += group.ease * group.slope * group.slope
            mixed += group.ease * group.slope * group.direction
            old += group.ease * group.direction * group.direction
            if p <= self.m:
                everyone.slope += group.slope
                everyone.direction += group.direction
        if not 0 < new < INFINITY:
            return False
        share = newest_share(mixed / new, old / new, level - value, level - self.height)
        length = share * share * new + (1 - share) * (2 * share * mixed + (1 - share) * old)
        self.height += share * (value - self.height)
        length, self.height = max(level - self.height, 0.0) / length, max(level, self.height)
        if not 0 <= length < INFINITY:
            return False
        shift = everyone.ease * (everyone.direction + share * (everyone.slope - everyone.direction))
        for p in range(self.m + 1):
            group = self.groups + p
            group.direction += share * (group.slope - group.direction)
            group.direction = shift + group.ease * group.direction
        for j in range(self.n):
            direction[j] += share * (slopes[j] - direction[j])
            shift = demands[j] * self.groups[self.homes[j]].direction
            shift += self.scales[j] * direction[j]
            self.prices[j] = max(self.prices[j] + length * shift, 0.0)
        return True

    cdef void _note_choice(self) noexcept nogil:
        """Set the slopes, and add the choice to the means, in which later ones weigh far more."""
        cdef Py_ssize_t j, p, e, n = self.n - self.options.n_tallies
        cdef const Offer* offers = self.packings.offers
        cdef const uint8_t* taken = self.packings.taken
        cdef double* slopes = self.slopes
        cdef double* flows = self._flows
        cdef double share, weight
        cdef bint serves_all = not self.options.is_split
        self.steps += 1
        weight = (self.steps + 1.0) * (self.steps + 2.0)
        weight *= weight
        self.weight += weight
        for j in range(self.n):
            slopes[j] = 1 if j < n else self.options.least[j - n]
        for p in range(self.m + 1):
            share = self.packings.chosen[p]
            if p == self.packings.chooser.partial:
                share = self.packings.chooser.share
            if not share:
                continue
            self._values[p] += weight * share
            for j in range(n, self.n if p < self.m else n):
                slopes[j] -= share * self.options.signs[(j - n) * self.m + p]
            for e in range(self.packings.starts[p], self.packings.starts[p + 1]):
                slopes[offers[e].customer] -= share * taken[e]
                flows[offers[e].option] += weight * share * taken[e]
            if self.packings.shares[p]:
                e, share = self.packings.partials[p], share * self.packings.shares[p]
                slopes[offers[e].customer] -= share
                flows[offers[e].option] += weight * share
        for j in range(n):
            serves_all &= slopes[j] <= 0
        if serves_all:
            self._note_assignment()

    cdef void _note_assignment(self) noexcept nogil:
        """Each customer goes to the cheapest of the centers that took it."""
        cdef Py_ssize_t j, p, e, n = self.n - self.options.n_tallies
        cdef const Offer* offers = self.packings.offers
        cdef double cost = self.options.settled_cost
        for j in range(n):
            self.scratch[j] = self.options.size
        for p in range(self.m + 1):
            if self.packings.chosen[p]:
                cost += self.packings.charges[p]
                for e in range(self.packings.starts[p], self.packings.starts[p + 1]):
                    if self.packings.taken[e]:
                        j = offers[e].customer
                        self.scratch[j] = min(self.scratch[j], <double>offers[e].option)
        for j in range(n):
            cost += self.options.costs[<Py_ssize_t>self.scratch[j]]
        if cost < self.cost:
            self.cost = cost
            for j in range(n):
                self.chosen[j] = <int32_t>self.scratch[j]


cdef inline double newest_share(
    double mixed, double old, double to_new, double to_old
) noexcept nogil:
    """The newest plane's share in the nearest point at which both planes have risen so far.

    The products of their slopes are `mixed` and `old`, where the newest one's with itself is 1.
    """
    cdef double of_new = max(to_new * old - to_old * mixed, 0.0), of_old = to_old - to_new * mixed
    if old - mixed * mixed <= 1e-9 * old or not of_old > 0:
        return 1
    return max(of_new / (of_new + of_old), 1.0 / MEMORY)


cdef inline double next_stride(double stride, double reached) noexcept nogil:
    """The stride after a period that has `reached` this share of the way to the target."""
    if reached > stride / 2:
        return min(1.5 * stride, 1.0)
    if reached > stride / 10:
        return stride
    return stride * (0.6 if reached > 0 else 0.3)


cdef mean_of(const double* sums, Py_ssize_t count, double weight):
    result = np.empty(count)
    cdef double[::1] means = result
    cdef Py_ssize_t t
    for t in range(count):
        means[t] = sums[t] / (weight or 1)
    return result
