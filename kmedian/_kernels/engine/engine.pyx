"""The root's search on a table, without Python between rounds: swap, ascend, and round."""

import numpy as np

cimport cython
from libc.math cimport INFINITY, sqrt
from libc.stdint cimport int32_t, int64_t, uint16_t, uint64_t
from libc.stdlib cimport qsort
from libc.string cimport memcpy

from kmedian._kernels.costs.dense_model cimport DenseModel, true_cost
from kmedian._kernels.costs.table cimport Table
from kmedian._kernels.engine.areas cimport Areas, Ranked, by_falling_key
from kmedian._kernels.engine.relaxation cimport TableRelaxation
from kmedian._kernels.engine.seeds cimport Seeds, by_slot
from kmedian._kernels.engine.swaps cimport Swaps
from kmedian._kernels.lagrangian.stall cimport is_out_of_reach
from kmedian._kernels.runtime.arena cimport Arena
from kmedian._kernels.runtime.draws cimport draw_below
from kmedian._kernels.vector.shorts cimport TOP, Limits, ShortLoops, column_of
from kmedian._kernels.vector.simd cimport short_loops

cdef const ShortLoops* loops = short_loops()
# The smoothing holds a price this far under the end of its entries.
cdef int NEAR_TOP = TOP - TOP // 32


cdef struct Tuning:  # as in `Params`
    double hot, warm, cooling, slow_cooling, horizon, leak, widening, band, fresh, rough
    double default_gap, wide_gap, weak_gap, move_heat, heat, worthwhile
    int sample, spare, rounds, evaluations, repeats, sweeps


@cython.final
cdef class Engine(Arena):
    """Its best solution and prices can be asked for at any time, also after an exception.

    Attributes:
        has_stalled: Whether the ascent has ended short of its aim.
    """

    cdef readonly Table table
    cdef readonly bint has_stalled
    cdef DenseModel _model
    cdef Tuning _tuning
    cdef TableRelaxation _relaxation
    cdef Swaps _best, _trial
    cdef Areas _areas
    cdef float* _best_prices
    cdef double _bound, _proximal
    cdef double _earlier  # the bound two rounds ago
    cdef int _rounds
    cdef bint _is_rounded, _lags, _prices_all
    cdef uint64_t _random
    cdef int32_t* _order
    cdef int32_t* _chosen
    cdef Ranked* _ranked
    cdef uint16_t* _left

    def __init__(self, Table table, Seeds seeds, params):
        cdef Py_ssize_t m = table.n_centers
        ascent, cores, local, stopping = params.ascent, params.cores, params.local, params.stopping
        self._tuning = Tuning(
            ascent.hot, ascent.warm, ascent.cooling, ascent.slow_cooling, ascent.horizon,
            cores.leak, cores.widening, 2 * (1 - cores.least_gain), local.fresh, local.rough,
            stopping.default_gap, stopping.wide_gap, stopping.weak_gap, local.move_heat,
            local.hot / 2, stopping.progress**2, local.sample // 2, cores.spare // 2,
            ascent.rounds, ascent.evaluations, stopping.repeats, local.sweeps,
        )
        self.table, self._model, self._random = table, table.model, seeds.random
        self._relaxation, self._best = TableRelaxation(table, params), Swaps(table)
        self._trial, self._areas, self._proximal = Swaps(table), Areas(table), self._tuning.hot
        self._best.charges = self._trial.charges = self._relaxation.charges
        self._best_prices = <float*>self.take(table.columns.n, sizeof(float))
        self._left = <uint16_t*>self.take(table.columns.n, sizeof(uint16_t))
        self._order = <int32_t*>self.take(2 * m + 1 + table.model.n, sizeof(int32_t))
        self._chosen, self._ranked = self._order + m + 1, <Ranked*>self.take(m, sizeof(Ranked))
        self._best.assign(seeds.centers, seeds.count)

    @property
    def changes(self):
        """Two numbers, which change when the best solution does and when the best prices do."""
        return self._best.cost, self._bound

    @property
    def has_converged(self):
        """Whether the ascent needed fewer rounds than it may take."""
        return self._rounds < self._tuning.rounds

    @property
    def cost(self):
        """The best solution's avoidable cost, going by the entries."""
        return self._best.cost * self.table.base

    @property
    def gap(self):
        """The gap, going by the entries."""
        return self._gap()

    cdef double _gap(self) noexcept nogil:
        return 1 - self._bound / max(self._best.cost, 1.0)

    def swap(self, bint with_sample):
        """Swap with a sample of the candidates, and then with those that prices point to."""
        cdef Py_ssize_t count = self._tuning.sample * self._best.count + self._tuning.spare
        with nogil:
            if with_sample:
                count = self._shuffle(self._model.candidates, self._model.n_candidates, count)
                self._best.descend(self._order, count, 1, self._tolerance(self._tuning.rough))
            self._relaxation.start_at(self._best)
            self._price(INFINITY)
            self._swap_in_core(1, 1, self._tuning.rough / 2)
            self._relaxation.start_at(self._best)
            self._relaxation.set_margins()
            self._proximal *= sqrt(self._relaxation.crowding)

    def start_at(self, const double[::1] prices):
        """After `swap`, go on from a similar problem's prices: by slot, counted from the floors."""
        cdef Py_ssize_t j
        cdef double entry
        for j in range(self._model.n):
            entry = min(prices[self._model.slots[j]] * self.table.scales[j], self.table.tops[j])
            self._relaxation.prices[j] = <float>(entry * self.table.columns.units[j])

    def price_all(self):
        """Price every candidate from now on, since skipping some has misled the ascent."""
        self.has_stalled, self._prices_all, self._bound, self._earlier = False, True, 0, 0
        with nogil:
            self._price(INFINITY)
        # The further the prices have strayed, the more the ascent is like a new one.
        cdef double gap = min(self._gap(), self._tuning.hot)
        self._proximal = max(self._proximal, self._tuning.warm / 2, gap)
        self._rounds = 0 if gap > self._tuning.weak_gap else self._rounds

    cpdef bint has_ended(self, double gap, double least_gap) noexcept nogil:
        """Whether the ascent has stalled, or is within this share of the cost or `least_gap`."""
        return self.has_stalled or self._bound >= self._aim(gap, least_gap)

    def ascend(self, double gap, double least_gap, int64_t work):
        """Take rounds until the ascent `has_ended`, or for about so much work."""
        cdef int64_t until = self._model.pool.edges + work
        with nogil:
            while not self.has_ended(gap, least_gap) and self._model.pool.edges < until:
                self._take_round(self._aim(gap, least_gap))

    cdef double _aim(self, double gap, double least_gap) noexcept nogil:
        return self._best.cost - max(gap * self._best.cost, least_gap / self.table.base)

    cdef int _take_round(self, double aim) except -1 nogil:
        cdef Tuning* tuning = &self._tuning
        cdef double earlier = self._earlier, proximal = self._proximal, cost = self._best.cost
        self._earlier, self._rounds = self._bound, self._rounds + 1
        # Gains move less and less, by about the proximal parameter or the gap.
        cdef double gap = 1 - self._relaxation.estimate / max(cost, 1.0)
        cdef double band = min(max(2 * proximal, tuning.horizon * gap), tuning.band)
        self._relaxation.choose_core(self._best, 1, band)
        cdef int evaluations = tuning.evaluations - (0 if self._lags else tuning.evaluations // 3)
        self._relaxation.step(proximal, evaluations, gap)
        self._price(INFINITY if self._prices_all else min(proximal, band))
        cdef double estimate = self._relaxation.estimate, leak = self._relaxation.leak
        if leak <= tuning.leak * max(cost - estimate, tuning.default_gap * cost):
            leak = 0
        elif proximal * tuning.slow_cooling < tuning.warm:
            self._relaxation.breadth *= tuning.widening
        # A wide gap is not blamed on the LP while the step is further than that from converged.
        self._lags = self._relaxation.residual > cost - estimate > 2 * tuning.wide_gap * cost
        self._lags &= self._rounds < tuning.rounds / 3
        if not self._lags:
            self._proximal *= tuning.slow_cooling if leak else tuning.cooling
        cdef double pace = (self._bound - earlier) / 2 + leak
        self.has_stalled = self._stalls(proximal, pace, cost - aim)
        self._is_rounded = self.has_stalled or (proximal < tuning.hot / 2 and not self._is_rounded)
        if self._is_rounded and self._bound < aim:
            self._round(False)
            # Beside a cheaper solution, the same pace may be worth going on with.
            self.has_stalled &= self._stalls(proximal, pace, cost - aim)
        return 0

    cdef bint _stalls(self, double proximal, double pace, double allowed) noexcept nogil:
        """Whether the bound will not come within `allowed` of the cost."""
        cdef Tuning* tuning = &self._tuning
        if self._rounds >= tuning.rounds:
            return True
        # The LP is not blamed for a gap that the smoothing could explain.
        cdef double cool = min(tuning.warm, tuning.horizon * self._gap() / 2)
        if self._rounds <= 2 or self._lags or proximal >= cool:
            return False
        return is_out_of_reach(
            self._relaxation.estimate, self._best.cost - allowed, pace, tuning.horizon,
            2 * tuning.default_gap, tuning.weak_gap,
        )

    def improve(self, double gap, int64_t work, int64_t patience, bint anneals, bint rounds):
        """Round the LP values with noise, and anneal where they lie, in turn while either pays.

        Each annealing that pays is followed by a longer one. No turn starts after so much `work`.
        Until the work reaches `patience`, turns go on even if none pays. They end at this `gap`.
        """
        cdef int64_t allowed, begun = self._model.pool.edges
        cdef int turn, failures = 0, sweeps = 2
        cdef double before
        with nogil:
            for turn in range(2 * self._tuning.repeats):
                before = self._best.cost
                if anneals and (turn % 2 or not rounds):
                    self._anneal_support(sweeps)
                else:
                    self._round(True)
                if before - self._best.cost > self._tuning.worthwhile * (before - self._bound):
                    failures, sweeps = 0, min(2 * sweeps, self._tuning.sweeps)
                else:
                    failures += 1
                allowed = work if failures < anneals + rounds else patience
                if self._model.pool.edges - begun >= allowed:
                    break
                if self._bound >= (1 - gap) * self._best.cost:
                    break

    def swap_widely(self):
        """Swap among more centers than a core has."""
        with nogil:
            self._swap_in_core(2, self._tuning.repeats, 0)

    def anneal(self, int64_t work):
        """Take the best of some short annealings among many centers, where the LP is no guide."""
        cdef Py_ssize_t sweep, count, sweeps = self._tuning.sweeps // self._tuning.repeats
        cdef int64_t until = self._model.pool.edges + work
        cdef double heat
        cdef int _turn
        with nogil:
            self._relaxation.choose_core(self._best, self._tuning.repeats, 1)
            count = self._relaxation.core_size
            self._shuffle(self._relaxation.core, count, count)
            self._trial.assign(self._chosen, self._best.list_centers(self._chosen))
            for _turn in range(2 * self._tuning.repeats):
                heat = self._tuning.move_heat * self._trial.small_loss(self._order, count)
                for sweep in range(sweeps):
                    self._trial.shake(
                        self._order, count, heat * (1 - 0.5 * sweep / sweeps), &self._random
                    )
                self._trial.descend(self._order, count, self._tuning.repeats, self._tolerance(0))
                if self._trial.cost < self._best.cost:
                    self._best.assign(self._chosen, self._trial.list_centers(self._chosen))
                if self._model.pool.edges >= until:
                    break

    cdef int _anneal_support(self, int sweeps) except -1 nogil:
        cdef Py_ssize_t c, sweep, count = 0
        cdef double heat = self._tuning.heat * self._relaxation.entry_gain
        cdef int32_t center
        for c in range(self._relaxation.core_size):
            center = self._chosen[count] = self._relaxation.core[c]
            count += self._relaxation.values[center] > 0 or self._best.places[center] != 0
        self._shuffle(self._chosen, count, count)
        self._trial.assign(self._chosen, self._best.list_centers(self._chosen))
        for sweep in range(sweeps):
            self._trial.shake(self._order, count, heat * (sweeps - sweep) / sweeps, &self._random)
        self._trial.descend(self._order, count, self._tuning.repeats, self._tolerance(0))
        return self._recombine()

    cdef int _price(self, double band) except -1 nogil:
        self._relaxation.price(self._best, band)
        if self._relaxation.estimate > self._bound:
            self._bound = self._relaxation.estimate
            memcpy(self._best_prices, self._relaxation.prices, self.table.columns.n * sizeof(float))
        return 0

    cdef int _swap_in_core(self, double widening, int passes, double share) except -1 nogil:
        self._relaxation.choose_core(self._best, widening, self._tuning.band)
        cdef Py_ssize_t count = self._relaxation.core_size
        self._shuffle(self._relaxation.core, count, count)
        return self._best.descend(self._order, count, passes, self._tolerance(share))

    cdef int _round(self, bint with_noise) except -1 nogil:
        """Open centers by falling LP value, first those whose gain is still to be had, and swap."""
        cdef Py_ssize_t c, turn, size = self._relaxation.core_size, count = 0, support = 0
        cdef Py_ssize_t most = self._model.k or size
        cdef const uint16_t* column
        cdef double key, gain
        cdef int32_t center
        for c in range(size):
            center = self._relaxation.core[c]
            key = self._relaxation.values[center]
            if with_noise:
                key *= (1 + draw_below(&self._random, 1024)) / 1024.0
            if key:
                self._ranked[support], support = Ranked(key, center), support + 1
            else:
                self._order[size - 1 - (c - support)] = center
        qsort(self._ranked, support, sizeof(Ranked), by_falling_key)
        for c in range(support):
            self._order[c] = self._ranked[c].center
        memcpy(self._left, self._relaxation.entries, self.table.columns.n * sizeof(uint16_t))
        cdef Limits left = self.table.limits(self._left)
        for c in range(size):
            self._ranked[c].key = 1  # now says that the center in this turn is not yet taken
        for turn in range(3 if self._model.k else 1):
            for c in range(size if turn == 2 else support):
                center = self._order[c]
                if count == most or not self._ranked[c].key:
                    continue
                loops.gains(&self.table.columns, &center, 1, left, &gain)
                key = self._relaxation.nets[center] + self._relaxation.charges[center]
                if gain >= self._tuning.fresh * (2 - turn) / 2 * key:
                    self._chosen[count], self._ranked[c].key, count = center, 0, count + 1
                    column = column_of(&self.table.columns, center)
                    loops.withdraw(column, self._left, self.table.columns.n)
        self._trial.assign(self._chosen, count)
        if not self.has_stalled:  # the centers without a value seldom help
            size = min(size, support + self._tuning.spare)
        self._trial.descend(self._order, size, self._tuning.repeats, self._tolerance(0))
        return self._recombine()

    cdef int _recombine(self) except -1 nogil:
        """Keep the better of the trial and the best solution, with what the other does better."""
        cdef Py_ssize_t count
        if self._trial.cost < self._best.cost:
            with gil:
                self._best, self._trial = self._trial, self._best
        count = self._areas.recombine(self._best, self._trial, self._chosen)
        if count >= 0:
            self._best.assign(self._chosen, count)
        count = self._relaxation.list_overlooked(self._best, self._order)
        return self._best.descend(self._order, count, 1, self._tolerance(0))

    cdef double _tolerance(self, double share) noexcept nogil:
        """What a swap must gain: this share of a center's part of the cost, and above rounding."""
        return max(share * self._best.cost / max(self._best.count, 1), 1e-9 * self._best.cost)

    cdef Py_ssize_t _shuffle(
        self, const int32_t* centers, Py_ssize_t count, Py_ssize_t wanted
    ) noexcept nogil:
        """Put up to so many of the centers first in the order, at random. Return how many."""
        cdef Py_ssize_t c, other
        memcpy(self._order, centers, count * sizeof(int32_t))
        for c in range(min(wanted, count)):
            other = c + draw_below(&self._random, count - c)
            self._order[c], self._order[other] = self._order[other], self._order[c]
        return min(wanted, count)

    def solution(self):
        """The best centers in order, and by slot the cheapest of them and its true cost."""
        cdef Py_ssize_t j, c, count = self._best.list_centers(self._chosen)
        cdef int32_t* owner = self._chosen + self.table.n_centers
        cdef double cost, least, reach
        for j in range(self._model.n):
            owner[j], least, reach = -1, INFINITY, self._reach_of_nearest(j)
            if reach < self._best.near.second[j]:
                owner[j] = self._best.centers[self._best.near.owner[j]]
                continue
            for c in range(count if self._model.weights[j] else 0):  # the entries cannot tell
                if column_of(&self.table.columns, self._chosen[c])[j] > reach:
                    continue
                cost = true_cost(self._model, self._model.rows[j], self._chosen[c])
                if cost < least or (cost == least and self._chosen[c] < owner[j]):
                    owner[j], least = self._chosen[c], cost
        return by_slot(self._model, self._chosen, count, owner)

    cdef double _reach_of_nearest(self, Py_ssize_t j) noexcept:
        """The row's truly cheapest center has no larger entry than this.

        A matrix's entries keep the order of its costs. Those from bounds may not.
        """
        cdef double first = self._best.near.first[j]
        if self._model.pairs is None or first >= self.table.tops[j]:
            return first
        cdef int32_t center = self._best.centers[self._best.near.owner[j]]
        cdef double cost = true_cost(self._model, self._model.rows[j], center)
        return (cost - self._model.floors[j]) * self.table.scales[j] + 1

    def prices(self):
        """The best prices by slot, unweighted and counted from the floors."""
        result = np.zeros(self._model.n_slots)
        cdef double[::1] prices = result
        cdef double entry
        cdef Py_ssize_t j
        for j in range(self._model.n):
            if self._best_prices[j] > 0:  # an entry is half of its unit too low, on average
                entry = self._best_prices[j] / self.table.columns.units[j] + 0.5
                prices[self._model.slots[j]] = min(
                    entry / self.table.scales[j], self._model.rooms[j]
                )
        return result

    def values(self):
        """The last LP value of each center."""
        return np.array(<double[:self.table.n_centers]>self._relaxation.values)

    def cramped(self, bint by_price):
        """The rows whose cost, or price, nears the end of their entries short of their cap."""
        cdef Py_ssize_t j
        return [
            self._model.rows[j] for j in range(self._model.n)
            if max(self._best.near.first[j], by_price * self._relaxation.entries[j]) >= NEAR_TOP
            and self._model.rooms[j] * self.table.scales[j] > TOP + 1
        ]
