"""The one question that kernels ask of costs: which edges of these centers are within radius?"""

import numpy as np


cdef class Reach:
    """A radius for each slot, with the `limits` by which one source skips what lies beyond.

    It belongs to one call, and carries any exception that reading raised.
    """

    def __init__(self, radii, limits):
        self.radii_array = radii
        self.radii = radii
        self.limits = limits


cdef class Source:
    """Costs, read a batch of centers at a time. Immutable, so that calls can share it.

    Columns have `width` customers to a tile and `itemsize` bytes to a cost. `ranks`, if set,
    is each center's place in an order that is faster to read.
    """

    def reach(self, radii):
        """Prepare to read the edges with cost < radius. `radii` must not change afterwards."""
        return Reach(radii, block_maxima(radii) if self.width == 8 else radii)

    def reach_of_all(self, radii, budget, pool):
        """The same, to read every center once. It may take up to `budget` bytes to be quicker."""
        return self.reach(radii)

    cdef int read(
        self, Reach reach, const int32_t* centers, int count, Column* out, char* scratch
    ) noexcept nogil:
        """Fill the empty out[c] with every tile of centers[c] that has an edge within reach.

        Other lanes of a tile hold their cost or infinity. `count` is at most `batch`; `scratch`
        is the worker's own and starts as zeros. Returns -1 on failure.
        """
        return -1


def block_maxima(const double[::1] values):
    """The largest of each 8 values."""
    result = np.empty(values.shape[0] // 8)
    cdef double[::1] maxima = result
    cdef Py_ssize_t block, lane
    for block in range(maxima.shape[0]):
        maxima[block] = values[8 * block]
        for lane in range(1, 8):
            maxima[block] = max(maxima[block], values[8 * block + lane])
    return result
