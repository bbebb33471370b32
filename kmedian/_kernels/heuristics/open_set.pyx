"""A set of open centers in a core, and what each customer pays, kept up under changes.

This is the bookkeeping of FasterPAM (Schubert and Rousseeuw) in the sparse form of Resende and
Werneck: a change, and the value of a swap, cost time in the lists of the centers concerned.
"""

import numpy as np

from libc.math cimport INFINITY
from libc.stdlib cimport free, realloc

from kmedian._kernels.runtime.column cimport Column
from kmedian._kernels.vector.loops cimport Loops
from kmedian._kernels.vector.simd cimport vector_loops

cdef const Loops* loops = vector_loops()


cdef class OpenSet:
    """Centers are positions in the core. No customer pays more than its cap.

    `loss[center]` is what closing an open center would add to `cost`. The position after the
    last stands for the caps. `spent` is the sum of the open centers' `sizes`, by default 1 each,
    and no swap is proposed that would take it beyond `room`.
    """

    def __init__(self, Core core, caps, sizes=None, double room=INFINITY):
        cdef Py_ssize_t n = core.n_slots, size = core.size + 1
        self.sizes, self.room = np.ones(size) if sizes is None else np.append(sizes, [0]), room
        self._charges = np.zeros(size)
        self.core, self._caps, self.cost = core, caps, caps.sum()
        self._arrays = (
            np.array([caps, caps]), np.full((2, n), core.size, np.int32), np.zeros((2, size)),
            np.full((3, size + 1), -1, np.int32), np.zeros(size, np.uint8),
        )
        cdef double[:, ::1] paid = self._arrays[0], amounts = self._arrays[2]
        cdef int32_t[:, ::1] owners = self._arrays[1], places = self._arrays[3]
        cdef uint8_t[::1] seen = self._arrays[4]
        self.service = Service(&paid[0, 0], &paid[1, 0], &owners[0, 0], &owners[1, 0])
        self._savings = Savings(&amounts[0, 0], &seen[0], &places[0, 0], 0, False)
        self.loss, self.members, self.place = amounts[1], places[1], places[2]
        self._heads = np.full(n // core.width, -1, np.int32)
        self._spare_link, self._weakest = -1, -1

    def __dealloc__(self):
        free(self._links)

    @property
    def positions(self):
        """The open centers, ascending."""
        return np.sort(self._arrays[3][1, :self.count])

    @property
    def paid(self):
        """Each slot's least and second least cost, as two rows."""
        return self._arrays[0]

    def charge(self, const double[::1] charges):
        """From here on, `cost` includes these charges for the centers that are open."""
        cdef Py_ssize_t center
        for center in range(self.core.size):
            if self.place[center] >= 0:
                self.loss[center] -= charges[center] - self._charges[center]
                self.cost += charges[center] - self._charges[center]
            self._charges[center] = charges[center]
        self._weakest, self._least_loss = -1, -INFINITY

    def assign(self, const int32_t[::1] centers):
        """Have exactly these centers open."""
        cdef uint8_t[::1] wanted = np.zeros(self.core.size, np.uint8)
        cdef Py_ssize_t c
        with nogil:
            for c in range(centers.shape[0]):
                wanted[centers[c]] = True
                if self.place[centers[c]] < 0:
                    self.open(centers[c])
                    self.core.pool.poll()
            for c in range(self.count - 1, -1, -1):
                if not wanted[self.members[c]]:
                    self.close(self.members[c])

    cdef int open(self, int32_t center) except -1 nogil:
        cdef const Column* column = self.core.columns + center
        cdef const float* costs = <const float*>column.costs
        cdef Py_ssize_t t, lane, j, block
        cdef int32_t link
        cdef bint moved
        self.members[self.count], self.place[center] = center, <int32_t>self.count
        self.count += 1
        self.loss[center] = -self._charges[center]
        self.cost += self._charges[center]
        self.spent += self.sizes[center]
        for t in range(column.count):
            if self._spare_link < 0:
                self._add_links()
            link, block, moved = self._spare_link, column.blocks[t], False
            self._spare_link = self._links[link].next
            self._links[link], self._heads[block] = Link(costs, center, self._heads[block]), link
            for lane in range(column.width):
                j = block * column.width + lane
                if costs[lane] < self.service.first[j]:
                    self._set(j, costs[lane], self.service.first[j], center)
                    moved = True
                elif costs[lane] < self.service.second[j]:
                    self._set(j, self.service.first[j], costs[lane], self.service.owner[j])
            if moved:
                self._note_owner(block)
            costs += column.width
        self._weakest, self._least_loss = -1, min(self._least_loss, self.loss[center])
        return 0

    cdef void close(self, int32_t center) noexcept nogil:
        cdef const Column* column = self.core.columns + center
        cdef int32_t* link
        cdef int32_t found
        cdef Py_ssize_t t
        self.count -= 1
        self.cost -= self._charges[center]
        self.spent = self.spent - self.sizes[center] if self.count else 0
        self.members[self.place[center]] = self.members[self.count]
        self.place[self.members[self.count]] = self.place[center]
        self.place[center], self._weakest = -1, -1
        for t in range(column.count):
            link = &self._heads[column.blocks[t]]
            while self._links[link[0]].center != center:
                link = &self._links[link[0]].next
            found, link[0] = link[0], self._links[link[0]].next
            self._links[found].next, self._spare_link = self._spare_link, found
            self._refresh(column.blocks[t])

    cdef int32_t weakest(self) noexcept nogil:
        """The open center of least loss. While it is unknown, `_least_loss` is a lower bound."""
        cdef Py_ssize_t c
        if self._weakest < 0:
            self._least_loss = INFINITY
            for c in range(self.count):
                if self.loss[self.members[c]] < self._least_loss:
                    self._weakest, self._least_loss = self.members[c], self.loss[self.members[c]]
        return self._weakest

    cdef Move best_swap(self, int32_t center, bint only_near) noexcept nogil:
        """The best center to close on opening this one, or -1.

        One that shares no customer with it is considered if that gains, unless `only_near`.
        """
        self.core.pool.edges += self.core.columns[center].count * self.core.width
        cdef Savings* savings = &self._savings
        cdef double change, gain, needed = self.spent + self.sizes[center] - self.room
        cdef Move move
        cdef Py_ssize_t s
        cdef int32_t other
        savings.count = 0
        savings.untracked = self.count <= 2 * self.core.columns[center].count
        gain = loops.swap_gain(self.core.columns + center, &self.service, savings)
        gain -= self._charges[center]
        move = Move(INFINITY, gain, -1)
        if not only_near and gain > self._least_loss and self.weakest() >= 0:
            if self.sizes[self._weakest] >= needed:
                move.change, move.closing = self._least_loss - gain, self._weakest
        savings.seen[self.core.size] = False
        for s in range(self.count if savings.untracked else savings.count):
            other = self.members[s] if savings.untracked else savings.owners[s]
            change = self.loss[other] - savings.amounts[other] - gain
            if change < move.change and other < self.core.size and self.sizes[other] >= needed:
                if savings.amounts[other] > 0 or not only_near:
                    move.change, move.closing = change, other
            savings.amounts[other], savings.seen[other] = 0, False
        return move

    cdef void _refresh(self, Py_ssize_t block) noexcept nogil:
        cdef double first[8]
        cdef double second[8]
        cdef int32_t owner[8]
        cdef Py_ssize_t lane, j, width = self.core.width
        cdef int32_t link = self._heads[block], center
        cdef double cost
        for lane in range(width):
            first[lane] = second[lane] = self._caps[block * width + lane]
            owner[lane] = <int32_t>self.core.size
        while link >= 0:
            center = self._links[link].center
            for lane in range(width):
                cost = self._links[link].costs[lane]
                owner[lane] = center if cost < first[lane] else owner[lane]
                second[lane] = min(second[lane], max(first[lane], cost))
                first[lane] = min(first[lane], cost)
            link = self._links[link].next
        for lane in range(width):
            j = block * width + lane
            if second[lane] != self.service.second[j] or owner[lane] != self.service.owner[j]:
                self._set(j, first[lane], second[lane], owner[lane])
        self._note_owner(block)

    cdef inline void _set(
        self, Py_ssize_t slot, double first, double second, int32_t owner
    ) noexcept nogil:
        cdef int32_t before = self.service.owner[slot]
        self.cost += first - self.service.first[slot]
        self.loss[before] -= self.service.second[slot] - self.service.first[slot]
        self.loss[owner] += second - first
        if self.place[before] >= 0:
            self._least_loss = min(self._least_loss, self.loss[before])
        self.service.first[slot], self.service.second[slot] = first, second
        self.service.owner[slot] = owner

    cdef inline void _note_owner(self, Py_ssize_t block) noexcept nogil:
        cdef const int32_t* owners = self.service.owner + block * self.core.width
        cdef int32_t differs = 0
        cdef int lane
        for lane in range(self.core.width):
            differs |= owners[lane] ^ owners[0]
        self.service.block_owner[block] = -1 if differs else owners[0]

    cdef int _add_links(self) except -1 nogil:
        cdef Py_ssize_t link, total = min(2 * self._n_links + 256, 2147483647)
        cdef Link* links = <Link*>realloc(self._links, total * sizeof(Link))
        if links != NULL:
            self._links = links
        if links == NULL or total == self._n_links:
            with gil:
                raise MemoryError
        for link in range(self._n_links, total):
            links[link].next = <int32_t>(link + 1 if link + 1 < total else -1)
        self._spare_link, self._n_links = <int32_t>self._n_links, total
        return 0
