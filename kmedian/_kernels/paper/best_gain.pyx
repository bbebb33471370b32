"""Finds the center with the largest capped gain, scanning as few lists as it can."""

import numpy as np

from libc.math cimport INFINITY

from kmedian._kernels.runtime.column cimport Column
from kmedian._kernels.vector.loops cimport Capped, Loops, Offers
from kmedian._kernels.costs.screen cimport SMALLEST_GROUP
from kmedian._kernels.runtime.selection cimport kth_largest
from kmedian._kernels.vector.shorts cimport LARGEST_UNIT, TOP, ShortLoops
from kmedian._kernels.vector.simd cimport short_loops, vector_loops

cdef const Loops* loops = vector_loops()
cdef const ShortLoops* table_loops = short_loops()

cdef enum:
    CHUNK = 16       # columns of a table that a thread takes at a time
    SHARED = 200000  # fewer entries are read before threads have passed on the job

# So many columns of a table are scanned one by one, before the rest are in batches.
cdef Py_ssize_t SINGLE_SCANS = 40
# Reading one in so many columns of a matrix, one by one, takes about as long as a pass.
cdef Py_ssize_t READS_PER_PASS = 30


cdef inline Py_ssize_t fan(int level) noexcept nogil:
    """The children of a node at this level. The lowest nodes are a screen's groups."""
    return SMALLEST_GROUP if level == 1 else 8


cdef inline double height(const Line* line, double radius) noexcept nogil:
    return line.value + line.slope * max(radius - line.start, 0.0)


cdef inline int entry_above(double cost, double scale) noexcept nogil:
    return <int>min(cost * scale * (1 + 2.0 ** -40) + 1, TOP + 1.0) if cost > 0 else 0


cdef class BestGain(Arena):
    """A tree of upper bounds on the centers' gains.

    Opening a center only lowers gains, and a rise of the radius lifts one by at most its number
    of listed customers that are not yet covered. So an old scan bounds the gain until the lists'
    reach grows, and only centers whose bound reaches the best gain are scanned again. A `screen`,
    if set, must cover the lists' radii; it rules most of those out a group at a time. And
    `ceilings(radius)`, if set, bounds every gain in about the time of reading a few lists anew.
    While the tree `streams`, it goes by those almost alone, or else by a `table`. All its rows must
    resolve normalized costs alike, and up to the reach.
    """

    def __init__(self, CappedCost state, order, Table table=None):
        cdef Py_ssize_t position, total = len(order)
        cdef int level
        self.state, self._order, self._sizes[0] = state, order, total
        if table is not None:
            self._table, self._rivals = table, <int32_t*>self.take(total, sizeof(int32_t))
            self._entries = <uint16_t*>self.take(table.columns.n + table.columns.bands, 2)
            self._heights = <double*>self.take(total, sizeof(double))
        while self._top == 0 or self._sizes[self._top] > 1:
            self._top += 1
            self._sizes[self._top] = (self._sizes[self._top - 1] - 1) // fan(self._top) + 1
            total += self._sizes[self._top]
        self._storage = np.zeros(total * sizeof(Line), np.int8)
        self._levels[0] = <Line*>&self._storage[0]
        for level in range(self._top):
            self._levels[level + 1] = self._levels[level] + self._sizes[level]
        for position in range(self._sizes[0]):
            self._levels[0][position].lowest = self._order[position]

    def rescan(self):
        """Renew every bound, as is needed after the reach has grown."""
        cdef Py_ssize_t node
        cdef Line* lines = self._levels[0]
        self._radius, self._paid_at = self.state.radius, -1
        if self.streams:
            for node in range(self._sizes[0]):
                lines[node] = Line(INFINITY, self.state.n, self._radius, lines[node].lowest)
        elif self.screen is None:
            self.state.lists.sweep(self._order, visit_center, <void*>self, True)
        else:
            with nogil:
                self.state.lists.pool.run(visit_group, <void*>self, self._sizes[1], True)
        self._summarize_all()

    def best_center(self):
        """Return the center of largest gain at the present radius."""
        with nogil:
            self.find(self.state.radius)
        return self.center

    cdef int find(self, double radius) except -1 nogil:
        """Set `center` and `gain` to the best at this radius; on a tie, the lowest center."""
        self._radius, self.center, self.gain = radius, -1, -1
        self._reads_left = -1 if self.ceilings is None else 8
        if self._reads_left > 0 and not self.streams:
            self._reads_left += self._sizes[0] // READS_PER_PASS
        self._ceilings = NULL
        if self.streams and self._table is not None:
            return self._descend_on_table()
        self._descend(self._top, 0)
        if self._reads_left == 0:
            with gil:
                self._descend_under_ceilings()
        return 0

    cdef int _descend_on_table(self) except -1 nogil:
        """Find the leader by entries alone, and then read the true costs of it and its rivals."""
        cdef Py_ssize_t j
        cdef double least
        if self._paid_at != self.state.n_open:
            self._paid_at, self._scale = self.state.n_open, 1 / (self._table.base * LARGEST_UNIT)
            for j in range(self._table.model.n):
                least = min(self.state.records[3 * j], self.state.reach)
                self._entries[j] = entry_above(least, self._scale)
            self._paid = table_loops.limits(
                &self._table.columns, self._entries, self._entries + self._table.columns.n
            )
        self._is_rough, self._reads_left = True, SINGLE_SCANS
        self._descend(self._top, 0)
        if self._reads_left == 0:
            self._scan_in_batches()
        self._is_rough, self._reads_left, self.gain = False, -1, -1
        self._scan(self._levels[0] + self.center)
        return self._descend(self._top, 0)

    cdef int _scan_in_batches(self) except -1 nogil:
        """Scan the entries of the best center's rivals: the highest first, ever more at once."""
        cdef Py_ssize_t j, r, count, node, batch = 4 * CHUNK
        cdef Line* lines = self._levels[0]
        cdef double least
        self._n_rivals = 0
        self._gather(self._top, 0)
        while self._n_rivals:
            count, least = 0, -INFINITY
            if self._n_rivals > batch:
                for r in range(self._n_rivals):
                    self._heights[r] = height(lines + self._rivals[r], self._radius)
                least = kth_largest(self._heights, self._n_rivals, batch)
            for r in range(self._n_rivals):
                if height(lines + self._rivals[r], self._radius) >= least:
                    self._rivals[count], self._rivals[r] = self._rivals[r], self._rivals[count]
                    count += 1
            self._scan_rivals(count)
            j, self._n_rivals, batch = self._n_rivals, 0, 3 * batch
            for r in range(count, j):
                node = self._rivals[self._n_rivals] = self._rivals[r]
                self._n_rivals += height(lines + node, self._radius) > self.gain
        self._summarize_all()
        return 0

    cdef void _gather(self, int level, Py_ssize_t node) noexcept nogil:
        """List as rivals the lines under this node that are above the best gain."""
        cdef Py_ssize_t c, first = fan(level) * node
        for c in range(first, min(first + fan(level), self._sizes[level - 1])):
            if height(self._levels[level - 1] + c, self._radius) > self.gain:
                if level > 1:
                    self._gather(level - 1, c)
                else:
                    self._rivals[self._n_rivals], self._n_rivals = <int32_t>c, self._n_rivals + 1

    cdef int _scan_rivals(self, Py_ssize_t count) except -1 nogil:
        """Scan the entries of the first so many rivals, and note the best."""
        cdef Py_ssize_t r, size = count * self._table.columns.n
        cdef Line* line
        self._batch = count
        self.state.lists.pool.edges += size // 16
        self.state.lists.pool.run(scan_chunk, <void*>self, (count - 1) // CHUNK + 1, size > SHARED)
        for r in range(count):
            line = self._levels[0] + self._rivals[r]
            if line.value > self.gain:
                self.center, self.gain = line.lowest, line.value
        return 0

    cdef void _scan_entries(self, const int32_t* positions, Py_ssize_t count) noexcept nogil:
        """Renew up to a chunk of lines from the table."""
        cdef int32_t centers[CHUNK]
        cdef double gains[CHUNK]
        cdef double slopes[CHUNK]
        cdef Py_ssize_t c
        for c in range(count):
            centers[c] = self._levels[0][positions[c]].lowest
        table_loops.capped_gains(
            &self._table.columns, centers, count, self._paid,
            entry_above(self._radius, self._scale), gains, slopes,
        )
        for c in range(count):
            self._levels[0][positions[c]] = Line(
                gains[c] * (1 + 2.0 ** -20) / self._scale, slopes[c], self._radius, centers[c]
            )

    cdef int _descend_under_ceilings(self) except -1:
        cdef const double[::1] ceilings = self.ceilings(self._radius)
        cdef Line* best = self._levels[0]
        cdef Line* line
        cdef Py_ssize_t node
        cdef double slope = self.state.now.uncovered
        for node in range(self._sizes[0]):
            line = self._levels[0] + node
            best = line if ceilings[line.lowest] > ceilings[best.lowest] else best
            # A slope that was counted at a larger radius misses customers at this one.
            if self.streams:
                line.value, line.slope, line.start = ceilings[line.lowest], slope, self._radius
            elif line.start <= self._radius and ceilings[line.lowest] < height(line, self._radius):
                line.value, line.start = ceilings[line.lowest], self._radius
        self._reads_left, self._ceilings = -1, &ceilings[0]
        self._scan(best)
        self._summarize_all()
        return self._descend(self._top, 0)

    cdef int _scan(self, Line* line) except -1 nogil:
        cdef int32_t position = <int32_t>(line - self._levels[0])
        if self.streams and self._table is not None:
            self._scan_entries(&position, 1)
            self.state.lists.pool.edges += self._table.columns.n // 16
            self._reads_left -= self._is_rough
            if line.value < self.gain:
                return 0
        if not self._is_rough:
            self._reads_left -= not self.state.lists._stored[line.lowest]
            scan(self.state, self.state.lists.column(line.lowest), self._radius, line)
        if line.value > self.gain or (line.value == self.gain and line.lowest < self.center):
            self.center, self.gain = line.lowest, line.value
        return 0

    cdef void _summarize_all(self) noexcept nogil:
        cdef int level
        cdef Py_ssize_t node
        for level in range(1, self._top + 1):
            for node in range(self._sizes[level]):
                self._summarize(level, node)

    cdef int _descend(self, int level, Py_ssize_t node) except -1 nogil:
        cdef double heights[SMALLEST_GROUP]
        cdef double top
        cdef Py_ssize_t c, best, first = fan(level) * node
        cdef Py_ssize_t count = min(fan(level), self._sizes[level - 1] - first)
        cdef Line* children = self._levels[level - 1] + first
        cdef int screenings = 2 if level == 1 and self.screen is not None else 0
        for c in range(count):
            heights[c] = height(children + c, self._radius)
        while True:
            best, top = 0, heights[0]
            for c in range(1, count):
                best, top = (c, heights[c]) if heights[c] > top else (best, top)
            if top < self.gain or self._reads_left == 0:
                break
            if screenings:
                screenings -= 1
                self._screen_group(node, screenings == 0, False)
                for c in range(count):
                    heights[c] = children[c].value
                continue
            heights[best] = -2
            if top == self.gain and children[best].lowest > self.center:
                continue
            if level > 1:
                self._descend(level - 1, first + best)
                continue
            if self._ceilings == NULL or not self._ceilings[children[best].lowest] < self.gain:
                self._scan(children + best)
        self._summarize(level, node)
        if level == 1:
            self.state.lists.pool.poll()
        return 0

    cdef void _screen_group(self, Py_ssize_t group, bint tight, bint anew) noexcept nogil:
        cdef double bounds[SMALLEST_GROUP]
        cdef Py_ssize_t c, first = SMALLEST_GROUP * group
        cdef Py_ssize_t count = min(<Py_ssize_t>SMALLEST_GROUP, self._sizes[0] - first)
        cdef Line* lines = self._levels[0] + first
        cdef Offers offers = self.screen.offers
        offers.records, offers.radius = &self.state.records[0], self._radius
        for c in range(count):
            bounds[c] = INFINITY if anew else height(lines + c, self._radius)
        cdef double slope = self.screen.lower(&offers, first, count, tight, bounds)
        for c in range(count):
            # A slope that was counted at a larger radius misses customers at this one.
            if anew or lines[c].start > self._radius or slope < lines[c].slope:
                lines[c].slope = slope
            lines[c].value, lines[c].start = bounds[c], self._radius

    cdef void _summarize(self, int level, Py_ssize_t node) noexcept nogil:
        cdef Line line = Line(0, 0, self._radius, 2147483647)
        cdef const Line* children = self._levels[level - 1]
        cdef Py_ssize_t c
        for c in range(fan(level) * node, min(fan(level) * (node + 1), self._sizes[level - 1])):
            line.value = max(line.value, height(children + c, self._radius))
            line.slope = max(line.slope, children[c].slope)
            line.lowest = min(line.lowest, children[c].lowest)
        self._levels[level][node] = line


cdef inline void scan(
    CappedCost state, const Column* column, double radius, Line* line
) noexcept nogil:
    cdef Capped capped = loops.capped_gain(
        column, &state.records[0], radius, state.reach, state.plain
    )
    line.value, line.slope, line.start = capped.gain, capped.slope, radius


cdef int scan_chunk(void* tree, Py_ssize_t chunk, int _worker) noexcept nogil:
    cdef Py_ssize_t count = min(<Py_ssize_t>CHUNK, (<BestGain>tree)._batch - chunk * CHUNK)
    (<BestGain>tree)._scan_entries((<BestGain>tree)._rivals + chunk * CHUNK, count)
    return 0


cdef int visit_center(void* tree, Py_ssize_t position, const Column* column) noexcept nogil:
    cdef Line* line = (<BestGain>tree)._levels[0] + position
    scan((<BestGain>tree).state, column, (<BestGain>tree)._radius, line)
    return 0


cdef int visit_group(void* tree, Py_ssize_t group, int _worker) noexcept nogil:
    (<BestGain>tree)._screen_group(group, False, True)
    return 0
