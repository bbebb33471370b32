"""Finds the center with the largest capped gain, scanning as few lists as it can."""

import numpy as np

from kmedian._kernels.column cimport Column
from kmedian._kernels.loops cimport Capped, Loops
from kmedian._kernels.simd cimport vector_loops

cdef const Loops* loops = vector_loops()

cdef enum:
    BITS = 3
    FAN = 8  # children of a node


cdef inline double height(const Line* line, double radius) noexcept nogil:
    return line.value + line.slope * max(radius - line.start, 0.0)


cdef class BestGain:
    """A tree of upper bounds on the centers' gains.

    Opening a center only lowers gains, and a rise of the radius lifts one by at most its number
    of listed customers that are not yet covered. So an old scan bounds the gain until the lists'
    reach grows, and only centers whose bound reaches the best gain are scanned again.
    """

    def __init__(self, CappedCost state, order):
        cdef Py_ssize_t total = 0
        cdef int level
        self.state, self._order = state, order
        self._sizes[0] = len(order)
        while self._top == 0 or self._sizes[self._top] > 1:
            self._top += 1
            self._sizes[self._top] = (self._sizes[self._top - 1] + FAN - 1) // FAN
        self._storage = np.zeros((len(order) + len(order) // (FAN - 1) + 16, 3))
        for level in range(self._top + 1):
            self._levels[level] = <Line*>&self._storage[total, 0]
            total += self._sizes[level]

    def rescan(self):
        """Renew every bound, as is needed after the reach has grown."""
        cdef int level
        cdef Py_ssize_t node
        self._radius = self.state.radius
        self.state.lists.sweep(self._order, visit_center, <void*>self, True)
        for level in range(1, self._top + 1):
            for node in range(self._sizes[level]):
                self._summarize(level, node)

    cdef int find(self, double radius) except -1 nogil:
        """Set `center` and `gain` to the best at this radius; on a tie, the lowest center."""
        self._radius, self.center, self.gain = radius, -1, -1
        return self._descend(self._top, 0, 0)

    cdef int _descend(self, int level, Py_ssize_t node, int32_t lowest) except -1 nogil:
        cdef double heights[FAN]
        cdef Py_ssize_t c, best, first = FAN * node
        cdef Py_ssize_t count = min(<Py_ssize_t>FAN, self._sizes[level - 1] - first)
        cdef Line* children = self._levels[level - 1] + first
        cdef int32_t center
        for c in range(count):
            heights[c] = height(children + c, self._radius)
        while True:
            best = 0
            for c in range(1, count):
                if heights[c] > heights[best]:
                    best = c
            center = lowest + <int32_t>(best << (BITS * (level - 1)))
            if heights[best] < self.gain or (heights[best] == self.gain and center > self.center):
                break
            heights[best] = -2
            if level > 1:
                self._descend(level - 1, first + best, center)
                continue
            children[best] = scan(self.state, self.state.lists.column(center), self._radius)
            if children[best].value > self.gain or (
                children[best].value == self.gain and center < self.center
            ):
                self.center, self.gain = center, children[best].value
        self._summarize(level, node)
        if level == 2:
            self.state.lists.team.poll()
        return 0

    cdef void _summarize(self, int level, Py_ssize_t node) noexcept nogil:
        cdef Line line = Line(0, 0, self._radius)
        cdef const Line* children = self._levels[level - 1]
        cdef Py_ssize_t c
        for c in range(FAN * node, min(FAN * node + FAN, self._sizes[level - 1])):
            line.value = max(line.value, height(children + c, self._radius))
            line.slope = max(line.slope, children[c].slope)
        self._levels[level][node] = line


cdef inline Line scan(CappedCost state, const Column* column, double radius) noexcept nogil:
    cdef Capped capped = loops.capped_gain(column, &state.records[0], radius, state.reach)
    return Line(capped.gain, capped.slope, radius)


cdef int visit_center(void* tree, Py_ssize_t position, const Column* column) noexcept nogil:
    (<BestGain>tree)._levels[0][(<BestGain>tree)._order[position]] = scan(
        (<BestGain>tree).state, column, (<BestGain>tree)._radius
    )
    return 0
