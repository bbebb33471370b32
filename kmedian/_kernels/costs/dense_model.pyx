"""A model with a cost for every pair, in the form that the engine and the table read."""

from libc.string cimport memcpy

from kmedian._kernels.vector.loops cimport describe
from kmedian._kernels.vector.shorts cimport BAND


cdef class DenseModel(Arena):
    """A matrix with the arrays of its model, put from the order of slots into that of rows.

    A row's room is its cap less its floor, and a row without any has a weight of 0 here. `charges`
    are the opening costs, or None. A k of 0 stands for any number of centers. `Pairs` may take the
    place of the matrix, and then only one thread at a time may ask for a cost.
    """

    def __init__(
        self, array, const int32_t[::1] slots, const double[::1] floors, const double[::1] weights,
        const double[::1] caps, const uint8_t[::1] is_free, const double[::1] charges,
        Py_ssize_t k, ThreadPool pool,
    ):
        cdef Py_ssize_t j, i, n = slots.shape[0], n_centers = is_free.shape[0]
        self._array, self.pool = array, pool
        if isinstance(array, Pairs):
            self.pairs, self.matrix = array, Matrix(NULL, 0, 0, n_centers, sizeof(double), 0)
        else:
            self.matrix = describe(array)
        self.n, self.n_slots, self.k = n, floors.shape[0], k
        self._allocate()
        for j in range(n):
            self.slots[j], self.floors[j] = slots[j], floors[slots[j]]
            if floors[slots[j]] < caps[slots[j]]:
                self.weights[j], self.rooms[j] = weights[slots[j]], caps[slots[j]] - self.floors[j]
        for i in range(n_centers):
            self.charges[i] = 0 if charges is None else charges[i]
            self.is_free[i], self.candidates[self.n_candidates] = is_free[i], <int32_t>i
            self.n_candidates += is_free[i] != 0

    cdef int _allocate(self) except -1:
        cdef Py_ssize_t j, n = self.n + BAND, n_centers = self.matrix.n_centers
        self.rows = <int32_t*>self.take(3 * n + n_centers, sizeof(int32_t))
        self.positions, self.slots = self.rows + n, self.rows + 2 * n
        self.floors = <double*>self.take(3 * n + n_centers, sizeof(double))
        self.weights, self.rooms = self.floors + n, self.floors + 2 * n
        self.charges, self.candidates = self.floors + 3 * n, self.slots + n
        self.is_free = <uint8_t*>self.take(n_centers, 1)
        if self.pairs is not None:
            self._scratch = <char*>self.take(self.pairs.scratch_bytes, 1)
        for j in range(n):
            self.rows[j] = self.positions[j] = <int32_t>j
        return 0

    def by_slot(self):
        """The same model, in which each row's position is its slot."""
        cdef Arena arena = Arena()
        cdef int32_t* rows = <int32_t*>arena.take(self.n, sizeof(int32_t))
        cdef Py_ssize_t j
        for j in range(self.n):
            rows[self.slots[j]] = self.rows[j]
        return self.in_order(rows)

    cdef DenseModel in_order(self, const int32_t* rows):
        """The same model, with the matrix's rows in this order."""
        cdef DenseModel other = DenseModel.__new__(DenseModel)
        cdef Py_ssize_t j, at, n_centers = self.matrix.n_centers
        other._array, other.matrix, other.pool = self._array, self.matrix, self.pool
        other.n, other.n_slots, other.k = self.n, self.n_slots, self.k
        other.n_candidates, other.pairs = self.n_candidates, self.pairs
        other._allocate()
        for j in range(self.n):
            other.rows[j], other.positions[rows[j]], at = rows[j], j, self.positions[rows[j]]
            other.slots[j], other.floors[j] = self.slots[at], self.floors[at]
            other.weights[j], other.rooms[j] = self.weights[at], self.rooms[at]
        memcpy(other.charges, self.charges, n_centers * sizeof(double))
        memcpy(other.candidates, self.candidates, n_centers * sizeof(int32_t))
        memcpy(other.is_free, self.is_free, n_centers)
        return other
