"""The greedy first phase: at a fixed lambda (Young, theorem 3.1), or raising it (theorem 4.1)."""

from libc.math cimport sqrt
from libc.stdint cimport int32_t

from kmedian._kernels.paper.best_gain cimport BestGain
from kmedian._kernels.paper.capped cimport CappedCost, Split
from kmedian._kernels.runtime.column cimport Column

# A Newton step lowers the radius by at most this factor, so that its rounding error, which is
# relative to where it starts, stays small beside where it lands.
cdef double LARGEST_FALL = 1e-4


def open_at_fixed_radius(BestGain best, Py_ssize_t steps):
    """Open the center of largest gain until the capped cost is below 1, up to `steps` times."""
    cdef CappedCost state = best.state
    with nogil:
        while steps and not state.is_below_one():
            best.find(state.radius)
            state.open(best.center)
            steps -= 1


def open_raising_radius(BestGain best, Py_ssize_t steps, int newton_steps):
    """Take up to `steps` steps of the paper's greedy'. Return False if `reach` is too short.

    A step that has used up its `newton_steps` finishes by bisection.
    """
    cdef CappedCost state = best.state
    cdef bint found = True
    with nogil:
        while found and steps and not state.is_below_one():
            found = raise_radius(best, state.next_target(), newton_steps)
            if found:
                state.note_prices(best.gain)
                state.open(best.center)
                steps -= 1
    return found


cdef int meets_target(BestGain best, double radius, double target) except -1 nogil:
    """Whether the best center at this radius brings the capped sum down to target * radius."""
    cdef Split split = best.state.split_at(radius)
    best.find(radius)
    return split.covered + (split.uncovered - target) * radius <= best.gain


cdef int raise_radius(BestGain best, double target, int steps) except -1 nogil:
    """Raise the radius to the least that meets the target, and leave its best center in `best`."""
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
