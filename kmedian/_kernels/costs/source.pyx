"""The one question that kernels ask of costs: which edges of these centers are within radius?"""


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
        return Reach(radii, radii)

    cdef int read(
        self, Reach reach, const int32_t* centers, int count, Column* out, char* scratch
    ) noexcept nogil:
        """Fill the empty out[c] with every tile of centers[c] that has an edge within reach.

        Other lanes of a tile hold their cost or infinity. `count` is at most `batch`; `scratch`
        is the worker's own and starts as zeros. Returns -1 on failure.
        """
        return -1
