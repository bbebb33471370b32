"""The Lagrangian relaxation on a table: pricing, the choice of a core, and a proximal step on it.

It follows `_search/lagrangian/pricing.py`. Prices are weighted, and all is in units of the table's
base. Nothing here is a proof: the prices that it finds are proved with the true costs.
"""

cimport cython
from libc.math cimport INFINITY, fabsf, sqrtf
from libc.string cimport memset

from kmedian._kernels.lagrangian.lbfgs cimport maximize
from kmedian._kernels.runtime.selection cimport kth_largest
from kmedian._kernels.vector.shorts cimport ShortLoops, column_of
from kmedian._kernels.vector.simd cimport short_loops

cdef const ShortLoops* loops = short_loops()

cdef enum:
    SAMPLE = 16  # columns from which the crowding of costs is judged

# A gain outside the core may rise by so many times the most that was seen inside.
cdef double RISE_MARGIN = 3
# Of its margin, a price may use twice what it last used, which keeps its edges few. That share
# falls by no more than the first factor in a round. It is at least the second, and the third times
# the gap, since a wide gap may need all prices to rise far together.
cdef float FASTEST_NARROWING = 0.3, LEAST_ROOM = 0.05, ROOM_PER_GAP = 5


@cython.final
cdef class TableRelaxation(Arena):
    """Its steps are twice as bold as the general search's, since it has no radii to renew.

    `estimate` is the bound at the last pricing, and `leak` what that lost outside the core.
    `residual` is how far the last step was from converged, and `crowding` the share of the usual
    margin that the prices start with.
    """

    def __init__(self, Table table, params):
        cdef Py_ssize_t j, n = table.columns.n, m = table.n_centers
        cdef double total = 0
        ascent, cores = params.ascent, params.cores
        self._tuning = Tuning(
            2 * ascent.corner, ascent.inertia, 2 * ascent.least_scale, ascent.least_entry_gain,
            ascent.least_value / 2, 2 * cores.margin, cores.least_margin, cores.spare / 2,
        )
        self.table, self._dual, self.breadth = table, TableDual(table), 1
        self.prices = <float*>self.take(4 * n, sizeof(float))
        self._rooms = self.prices + 3 * n
        self._margins, self._shares = self.prices + n, self.prices + 2 * n
        self.entries = <uint16_t*>self.take(2 * n, sizeof(uint16_t))
        self._higher, self._ceilings = self.entries + n, <double*>self.take(m, sizeof(double))
        self.charges = <double*>self.take(4 * m + 2, sizeof(double))
        self.nets, self.values = self.charges + m, self.charges + 2 * m
        self._spare = self.charges + 3 * m
        self.core = <int32_t*>self.take(4 * m + 4, sizeof(int32_t))
        self._homes, self._winners = self.core + m, self.core + 2 * m
        self._overs = self._winners + m + 2
        self._is_in_core = <uint8_t*>self.take(m, 1)
        for j in range(m):
            self.charges[j], self._homes[j] = min(table.model.charges[j] / table.base, 1e30), -1
        for j in range(table.model.n):
            total += table.model.weights[j]
        for j in range(table.model.n):
            self._shares[j] = <float>(table.model.weights[j] / total)

    cdef void start_at(self, Swaps solution) noexcept nogil:
        """Take the solution as the LP values, and prices at each row's second center."""
        cdef const uint16_t* units = self.table.columns.units
        cdef Py_ssize_t j, payers = 0, k = self.table.model.k
        cdef double gain = 0, room
        cdef int32_t center
        for j in range(self.table.columns.n):
            self.prices[j] = <float>units[j] * solution.near.first[j]
            payers, gain = payers + (solution.near.first[j] != 0), max(gain, self.prices[j])
        # No row may add much more than a center gains in all. Without a k, that is its charge. With
        # one, it also gains about its share of what the rows pay, and what any one of them pays.
        payers = max(min(solution.count, payers), 1)
        gain = max(gain, self.table.total(solution.near.first) / payers) if k else 0
        for j in range(self.table.columns.n):
            center = solution.centers[solution.near.owner[j]]
            room = <double>units[j] * (solution.near.second[j] - solution.near.first[j])
            self.prices[j] += <float>min(room, gain + (self.charges[center] if center >= 0 else 0))
        for j in range(self.table.n_centers):
            self.values[j] = solution.places[j] != 0

    cdef void set_margins(self) noexcept nogil:
        """Let prices rise in a step by a share that adds as many edges as it would in a plane."""
        cdef Py_ssize_t j, count = min(self.core_size, <Py_ssize_t>SAMPLE), n = self._dual.n
        cdef int32_t sample[SAMPLE]
        cdef double margin = self._tuning.margin
        for j in range(count):
            sample[j] = self.core[j * self.core_size // count]
        cdef double wanted = self._dual.count_edges(sample, count, self.prices)
        wanted *= (1 + margin) * (1 + margin)
        while margin > self._tuning.least_margin:
            for j in range(n):
                self._margins[j] = self.prices[j] * <float>(1 + margin)
            if self._dual.count_edges(sample, count, self._margins) <= wanted:
                break
            margin *= 2.0 / 3
        for j in range(n):
            self._margins[j], self._rooms[j] = <float>margin, 1
        self.crowding = margin / self._tuning.margin

    cdef int price(self, Swaps best, double band) except -1 nogil:
        """Price the candidates whose gain may be within `band` times the entry gain of the level.

        No gain is taken to have risen by much more than any in the core could have.
        """
        cdef Py_ssize_t c, j, count = 0, size = self.core_size
        cdef int32_t* priced = self._winners
        cdef int32_t center
        cdef double of_core = 0, rise = 0, charged = 0, least = -INFINITY
        for j in range(self._dual.n):
            self._higher[j] = self.entries[j]
        loops.to_shorts(self.prices, self._dual.per_unit, self._dual.n, self.entries)
        if size:
            self.table.gains(self.core, size, self.entries, self._spare)
            for c in range(size):
                self._spare[c] -= self.charges[self.core[c]]
                self._ceilings[self.core[c]] = self._spare[c]
            of_core = self._best_choice(size, &least)
            least -= band * self.entry_gain
            for j in range(self._dual.n):
                self._higher[j] = max(self._higher[j], self.entries[j])
            for c from 0 <= c < size by 1 + size // (4 * SAMPLE):
                priced[count], count = self.core[c], count + 1
            self.table.gains(priced, count, self._higher, self._spare)
            for c in range(count):
                rise = max(rise, self._spare[c] - self.charges[priced[c]] - self.nets[priced[c]])
        count = 0
        for c in range(self.table.model.n_candidates):
            center = priced[count] = self.table.model.candidates[c]
            if self._is_in_core[center]:
                self.nets[center] = self._ceilings[center]
            else:
                self._ceilings[center] += RISE_MARGIN * rise
                self.nets[center], count = -INFINITY, count + (not self._ceilings[center] < least)
        self.table.gains(priced, count, self.entries, self._spare)
        for c in range(count):
            self._spare[c] -= self.charges[priced[c]]
            self.nets[priced[c]] = self._ceilings[priced[c]] = self._spare[c]
        for c in range(size):
            self._spare[count + c] = self.nets[self.core[c]]
        self.leak = self._best_choice(count + size, &self.level)
        self.estimate = self.table.total(self.entries) - self.leak
        self.leak -= of_core if size else self.leak
        for j in range(1, best.last + 1):
            charged += self.charges[best.centers[j]] if best.centers[j] >= 0 else 0
        self.entry_gain = max(
            self.level + charged / max(best.count, 1),
            self._tuning.least_entry_gain * max(best.cost, 1.0) / max(best.count, 1),
        )
        return 0

    cdef double _best_choice(self, Py_ssize_t count, double* level) noexcept nogil:
        """The most that a choice gains among so many net gains in the spare array."""
        cdef Py_ssize_t c, k = self.table.model.k
        cdef double total = 0
        level[0] = kth_largest(self._spare, count, k) if k else 0
        for c in range(k or count):
            total += self._spare[c] if k else max(self._spare[c], 0.0)
        return total

    cdef void choose_core(self, Swaps best, double widening, double band) noexcept nogil:
        """The centers in use, those of largest gain, and the best of each neighbourhood.

        The largest gains may all lie in one place, and prices would then run away elsewhere. A
        center's neighbourhood is named by the two open centers that serve its nearest row. Only
        centers within `band` times the entry gain of the level are added.
        """
        cdef Py_ssize_t c, j, cell, count = 0, k = max(best.count, 1), places = best.last + 1
        cdef const int32_t* candidates = self.table.model.candidates
        cdef Py_ssize_t n_candidates = self.table.model.n_candidates
        cdef double least = self.level - band * self.entry_gain
        cdef Py_ssize_t top = <Py_ssize_t>(widening * (k + self._tuning.spare))
        cdef Py_ssize_t cells = <Py_ssize_t>(widening * self.breadth * (2 * k + self._tuning.spare))
        cdef Py_ssize_t parts = max(min(cells, n_candidates) // places, 1)
        cdef int32_t center
        if top + cells >= n_candidates:
            parts, top = 0, n_candidates
        for c in range(n_candidates):
            self._spare[count] = self.nets[candidates[c]]
            count += self._spare[count] >= least
        if count > top:
            least, top = kth_largest(self._spare, count, top), 2 * top
        memset(self._winners, 255, parts * places * sizeof(int32_t))
        self.core_size = 0
        for c in range(n_candidates):
            center = candidates[c]
            self._is_in_core[center] = self.values[center] > 0 or best.places[center] != 0
            if self.nets[center] >= least and top and not self._is_in_core[center]:
                self._is_in_core[center], top = True, top - 1
        least = self.level - band * self.entry_gain
        for c in range(n_candidates if parts else 0):
            center = candidates[c]
            if self.nets[center] >= least and not self._is_in_core[center]:
                j = self._home(center)
                cell = best.near.runner_up[j] + (center % (parts // 4 + 1)) * 4
                cell = best.near.owner[j] * parts + cell % parts
                if self._winners[cell] < 0 or self.nets[center] > self.nets[self._winners[cell]]:
                    self._winners[cell] = center
        for cell in range(parts * places):
            if self._winners[cell] >= 0:
                self._is_in_core[self._winners[cell]] = True
        for c in range(n_candidates):
            if self._is_in_core[candidates[c]]:
                self.core[self.core_size] = candidates[c]
                self.core_size += 1
        if not self.core_size:  # without a k, nothing may be worth opening
            self.core[0], self.core_size = candidates[0], 1

    cdef Py_ssize_t list_overlooked(self, Swaps best, int32_t* out) noexcept nogil:
        """A center for each cluster whose rows pay an entry gain over their prices. Say how many.

        A small group far from all others may be left with prices so low that no core has its
        centers.
        """
        cdef const uint16_t* units = self.table.columns.units
        cdef Py_ssize_t j, place, count = 0
        cdef int32_t* worst = self._winners
        cdef double* excess = self._spare
        cdef int over
        for place in range(best.last + 1):
            worst[place], excess[place] = -1, 0
        for j in range(self.table.model.n):
            place, over = best.near.owner[j], (best.near.first[j] - self.entries[j]) * units[j]
            if over > 0:
                excess[place] += over
                if worst[place] < 0 or over > self._overs[place]:
                    worst[place], self._overs[place] = <int32_t>j, over
        for place in range(best.last + 1):
            if excess[place] > self.entry_gain:
                out[count], count = self.table.least_center(worst[place]), count + 1
        return count

    cdef Py_ssize_t _home(self, int32_t center) noexcept nogil:
        cdef const uint16_t* column = column_of(&self.table.columns, center)
        if self._homes[center] < 0:
            if center < self._dual.n and column[self.table.model.positions[center]] == 0:
                self._homes[center] = self.table.model.positions[center]
            else:
                self._homes[center] = <int32_t>loops.least_row(column, self._dual.n)
        return self._homes[center]

    cdef int step(self, double proximal, int evaluations, double gap) except -1 nogil:
        """Move the prices and the core's LP values."""
        cdef Py_ssize_t j, c, n = self._dual.n, size = self.core_size
        cdef Tuning tuning = self._tuning
        cdef const uint16_t* units = self.table.columns.units
        cdef float* caps = self._dual.caps
        cdef float* tops = self._dual.corners.prices
        cdef float* widths = self._dual.corners.widths
        cdef float scale, price, slope, used, corner = <float>(tuning.corner * proximal)
        cdef float least = <float>(tuning.least_scale * max(
            self.table.total(self.entries), tuning.least_entry_gain * self.entry_gain
        ))
        cdef float least_room = <float>min(max(ROOM_PER_GAP * gap, LEAST_ROOM), 1.0)
        cdef double value, total = 0, dropped = 0, fractions = 0
        for j in range(n):
            scale = max(self.prices[j], least * self._shares[j])
            price = self.prices[j] + self._rooms[j] * self._margins[j] * scale
            caps[j] = min(price, units[j] * self.table.tops[j])
            scale = min(scale, <float>self.entry_gain)
            scale *= sqrtf(self._margins[j] / <float>tuning.margin)
            self._dual.roots[j] = sqrtf(scale) if units[j] else 0
            tops[j], widths[j] = self.prices[j], max(scale * corner, <float>1e-3)
        for c in range(size):
            self._dual.values[c] = self._dual.anchor[c] = self.values[self.core[c]]
            self._spare[c], total = self.charges[self.core[c]], total + self.values[self.core[c]]
        self._dual.prepare(self.core, size)
        self._dual.proximal, self._dual.level = proximal * self.entry_gain, self.level
        self._dual.k, self._dual.charges = self.table.model.k or total, self._spare
        if not self.table.model.k:  # the values' sum is held near its last, as each value is
            self._dual.give = max(total, 1.0) / (tuning.inertia * self._dual.proximal)
        maximize(self._dual, corner, evaluations)
        self.residual = 0
        for j in range(n):
            slope = (1 - self._dual.served[j]) * self._dual.roots[j]
            self.residual += slope * slope
            price = tops[j] - widths[j] / 2
            used = fabsf(price - self.prices[j]) / max(caps[j] - self.prices[j], <float>1e-3)
            used = self._rooms[j] * min(max(2 * used, FASTEST_NARROWING), <float>3)
            self._rooms[j] = max(min(used, <float>1), least_room)
            self.prices[j] = min(price, caps[j]) if price > 0 else 0
            if price >= caps[j]:  # a price that was held back gets more room
                self._margins[j] = min(2 * self._margins[j], <float>tuning.margin)
        for c in range(size):
            value = self._dual.values[c]
            self.values[self.core[c]] = value if value > tuning.least_value else 0
            dropped += value - self.values[self.core[c]]
            fractions += value if tuning.least_value < value < 1 else 0
        # Without a k, what was dropped goes to the other fractions, or the sum would always lag.
        for c in range(size if fractions and not self.table.model.k else 0):
            if self.values[self.core[c]] < 1:
                self.values[self.core[c]] *= 1 + min(dropped / fractions, 1.0)
        return 0
