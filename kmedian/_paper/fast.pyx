"""The fast algorithm (Young, section 4), which finds lambda as it goes and solves no LP.

It is compiled so that its thousands of short steps need not each wait for Python's lock.
"""

cimport cython
from libc.math cimport sqrt
from libc.stdint cimport int32_t

from kmedian._kernels.paper.best_gain cimport BestGain
from kmedian._kernels.paper.capped cimport CappedCost, Split
from kmedian._kernels.runtime.column cimport Column

from kmedian._common.trace import phase
from kmedian._paper.lists import GreedyLists
from kmedian._paper.polish import polish

# Newton steps allowed in one step of the greedy before it falls back on bisection.
NEWTON_STEPS = 120
# A Newton step lowers the radius by at most this factor, so that its rounding error, which is
# relative to where it starts, stays small beside where it lands.
cdef double LARGEST_FALL = 1e-4


def run_fast(problem, k, report=None, newton_steps=NEWTON_STEPS):
    """Open at most T + 2k centers, at no more than the LP's cost; for 2 <= k < n / 2."""
    lists = GreedyLists(problem, k)
    cdef CappedCost state = lists.state
    cdef LambdaSearch search = LambdaSearch(lists, report, newton_steps)
    with phase("greedy", problem.pool, lists.totals), nogil:
        while not state.is_below_one():
            center = search.raise_lambda_to_reach(state.next_target())
            state.open(center)
    return polish(lists)


@cython.final
cdef class LambdaSearch:
    """The step of the paper's greedy' (theorem 4.1). `report` hears how many centers are open."""

    cdef object _lists, _report
    cdef BestGain _best
    cdef int _newton_steps
    cdef Py_ssize_t _steps_until_pruning

    def __init__(self, lists, report, int newton_steps):
        self._lists = lists
        self._report = report
        self._best = lists.best
        self._newton_steps = newton_steps

    cpdef int32_t raise_lambda_to_reach(self, double target) except -1 nogil:
        """Raise lambda to the least at which some center meets the target. Return the best one."""
        if self._steps_until_pruning == 0:
            self._renew_lists(False)
        while not raise_radius(self._best, target, self._newton_steps):
            self._renew_lists(True)
        self._steps_until_pruning -= 1
        self._best.state.note_prices(self._best.gain)
        return self._best.center

    cdef int _renew_lists(self, bint are_short) except -1 with gil:
        self._steps_until_pruning = self._lists.lengthen() if are_short else self._lists.prune()
        if self._report is not None:
            self._report(self._best.state.n_open)
        return 0


cdef int meets_target(BestGain best, double radius, double target) except -1 nogil:
    """Whether the best center at this radius brings the capped sum down to target * radius."""
    cdef Split split = best.state.split_at(radius)
    best.find(radius)
    return split.covered + (split.uncovered - target) * radius <= best.gain


cdef int raise_radius(BestGain best, double target, int steps) except -1 nogil:
    """Raise the radius to the least that meets the target, and leave its best center in `best`.

    Return False if the lists do not reach that far. After so many Newton `steps`, it bisects.
    """
    cdef double high = best.state.reach
    cdef int32_t center
    cdef Split split
    cdef bint bracketed = False
    # At radius 0 all gains may tie, which no bound can see. The search then comes from above.
    if (best.screen is None and not best.streams) or best.state.n_open:
        if meets_target(best, best.state.radius, target):
            return True
        # The tangent here overstates the capped sum, so its root, if within reach, is high enough.
        split = best.state.split_with(best.state.lists.column(best.center), best.state.radius)
        bracketed = split.covered < (target - split.uncovered) * high
        if bracketed:
            high = max(split.covered / (target - split.uncovered), best.state.radius)
    if not bracketed and not meets_target(best, high, target):
        return False
    center = best.center
    while steps > 0:
        high = newton_root(best.state, center, high, target, &steps)
        best.find(high)
        if best.center == center:
            break
        center = best.center
    if steps <= 0:
        high = bisect(best, high, target)
    best.state.raise_to(high)
    return True


cdef double newton_root(
    CappedCost state, int32_t center, double radius, double target, int* steps
) except -1 nogil:
    """The least radius at which this center meets the target, from one at which it does.

    The capped sum less target * radius is concave and piecewise linear. The paper's closed form
    is the root of one piece, so repeating it closes in from above and ends on the right piece.
    """
    cdef const Column* column = state.lists.column(center)
    cdef Split split
    cdef double root, piece = -1
    while steps[0] > 0:
        steps[0] -= 1
        split = state.split_with(column, radius)
        root = split.covered / (target - split.uncovered) if target > split.uncovered else radius
        root = min(max(root, state.radius), state.reach)
        if root < radius * LARGEST_FALL:
            radius, piece = radius * LARGEST_FALL, -1
            continue
        if split.uncovered == piece or root == radius:
            return root
        radius, piece = root, split.uncovered
    return radius


cdef double bisect(BestGain best, double high, double target) except -1 nogil:
    """The paper's binary search, over float64 instead of the costs: about 64 scans at most."""
    cdef double low = best.state.radius, middle = sqrt(low) * sqrt(high)
    while low < middle < high:
        if meets_target(best, middle, target):
            high = middle
        else:
            low = middle
        middle = sqrt(low) * sqrt(high)
    best.find(high)
    return high
