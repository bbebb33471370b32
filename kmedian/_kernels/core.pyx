"""A core: the few candidates that a search looks at, with costs in a form made for speed."""

from libc.stdlib cimport calloc, free

from kmedian._kernels.column cimport empty_column, resize
from kmedian._kernels.lists cimport NearLists
from kmedian._kernels.loops cimport Loops
from kmedian._kernels.simd cimport vector_loops

cdef const Loops* loops = vector_loops()


cdef class Core:
    """The edges of `centers` within `radii`, as weight * (cost - floor) in float32.

    Kernels name a center by its position in `centers`. The lists must cover the radii.
    """

    def __cinit__(self, NearLists lists, centers, radii, floors, weights):
        cdef Py_ssize_t position
        self.columns = <Column*>calloc(len(centers) + 1, sizeof(Column))
        if self.columns == NULL:
            raise MemoryError
        self.centers, self.size, self.team = centers, len(centers), lists.team
        self.width, self.n_slots = lists.source.width, lists.source.n_slots
        self.radii = radii
        self._radii, self._floors, self._weights = radii, floors, weights
        lists.sweep(centers, copy_column, <void*>self, True)
        for position in range(self.size):
            self.tiles += self.columns[position].count

    def __dealloc__(self):
        cdef Py_ssize_t position
        for position in range(self.size):
            free(self.columns[position].costs)
        free(self.columns)


cdef int copy_column(void* core, Py_ssize_t position, const Column* column) noexcept nogil:
    cdef Column* out = (<Core>core).columns + position
    out[0] = empty_column(column.width, 4)
    if resize(out, column.count) < 0:
        return -1
    loops.normalize(
        column, &(<Core>core)._radii[0], &(<Core>core)._floors[0], &(<Core>core)._weights[0], out
    )
    return resize(out, out.count) if 2 * out.count < out.capacity else 0
