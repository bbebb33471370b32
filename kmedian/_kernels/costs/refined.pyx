"""Exact costs between points, computed only where rough ones may be within radius."""

from libc.stdint cimport int32_t, uint32_t
from libc.stdlib cimport free
from libc.string cimport memcpy

from kmedian._kernels.costs.points cimport PointSource
from kmedian._kernels.costs.source cimport Reach, Source
from kmedian._kernels.runtime.column cimport Column, empty_column, reserve
from kmedian._kernels.runtime.machine cimport lowest_bit
from kmedian._kernels.vector.loops cimport Loops
from kmedian._kernels.vector.simd cimport vector_loops

cdef const Loops* loops = vector_loops()

cdef enum:
    BATCH = 32  # a bit for each in a word


cdef class RefinedReach(Reach):
    cdef Reach rough


cdef class RefinedSource(Source):
    """The tiles of `exact`, bit for bit. No cost is further above them in `rough` than `slack`."""

    cdef PointSource _exact
    cdef Source _rough
    cdef object _slack

    def __init__(self, PointSource exact, Source rough, slack):
        self._exact, self._rough, self._slack, self.ranks = exact, rough, slack, exact.ranks
        self.n_slots, self.n_centers = exact.n_slots, exact.n_centers
        self.width, self.itemsize, self.batch = 8, 8, BATCH
        self.scratch_bytes = self.n_slots // 2 + rough.scratch_bytes

    def reach(self, radii):
        cdef RefinedReach reach = RefinedReach(radii, radii)
        reach.rough = self._rough.reach(radii + self._slack(radii) * (radii > 0))
        return reach

    cdef int read(
        self, Reach reach, const int32_t* centers, int count, Column* out, char* scratch
    ) noexcept nogil:
        cdef uint32_t* wanted = <uint32_t*>scratch
        cdef Column rough[BATCH]
        cdef Py_ssize_t c, t, block
        for c in range(count):
            rough[c] = empty_column(8, 4)
        cdef int status = self._rough.read(
            (<RefinedReach>reach).rough, centers, count, rough, scratch + self.n_slots // 2
        )
        for c in range(count):
            status |= reserve(out + c, rough[c].count)
            for t in range(rough[c].count):
                wanted[rough[c].blocks[t]] |= <uint32_t>1 << c
            free(rough[c].costs)
        for block in range(self.n_slots // 8):
            if status == 0:
                self._refine(block, wanted[block], &reach.radii[8 * block], centers, out)
            wanted[block] = 0
        return status

    cdef void _refine(
        self, Py_ssize_t block, uint32_t wanted, const double* radii, const int32_t* centers,
        Column* out,
    ) noexcept nogil:
        cdef const double* places[4]
        cdef Column* columns[4]
        cdef double tiles[32]
        cdef Py_ssize_t c, lane, count, position = 0
        cdef bint within
        while wanted:
            count = 0
            for c in range(4):
                if wanted:
                    position, wanted, count = lowest_bit(wanted), wanted & (wanted - 1), count + 1
                places[c] = &self._exact.candidates[centers[position], 0]
                columns[c] = out + position
            loops.four_tiles(&self._exact.tree, block, places, tiles)
            for c in range(count):
                within = False
                for lane in range(8):
                    within |= tiles[8 * c + lane] < radii[lane]
                memcpy(columns[c].costs + 64 * <Py_ssize_t>columns[c].count, tiles + 8 * c, 64)
                columns[c].blocks[columns[c].count] = <int32_t>block
                columns[c].count += within
