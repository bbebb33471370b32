"""A hash table that numbers the distinct cells of a column."""

from libc.stdint cimport int32_t, int64_t, uint8_t, uint32_t, uint64_t
from libc.string cimport memcpy

import numpy as np


cdef struct Table:
    int32_t* slots  # a code, or -1; never more than half full
    uint8_t* store  # cell c is store[ends[c]:ends[c + 1]]
    int64_t* ends
    uint64_t mask, seed


cdef class Numbering:
    """Numbers distinct cells in the order in which they first appear, by open addressing."""

    cdef Table table
    cdef int32_t count
    cdef int32_t[::1] slots
    cdef uint8_t[::1] store
    cdef int64_t[::1] ends

    def __init__(self):
        self.slots = np.empty(0, np.int32)
        self.store = np.empty(0, np.uint8)
        self.ends = np.zeros(1, np.int64)
        # Differs between processes, so that no file collides in all. Codes do not depend on it.
        self.table.seed = hash(b"kmedian") & 0xFFFFFFFFFFFFFFFF

    def cells(self):
        """Return the distinct cells so far, by code."""
        cdef const char* store = <const char*> self.table.store
        cdef Py_ssize_t c
        return [store[self.ends[c]:self.ends[c + 1]].decode("utf-8") for c in range(self.count)]

    def encode(
        self,
        const uint8_t[::1] text,
        const int64_t[:] starts,
        const int64_t[:] lengths,
        int32_t[::1] codes,
    ):
        """Write each cell's code, in expected time linear in their bytes."""
        self.reserve(starts.shape[0], np.sum(lengths))
        cdef Table table = self.table
        cdef Py_ssize_t row, length
        cdef int32_t code = -1, count = self.count
        cdef int32_t* slot
        cdef const uint8_t* cell
        cdef const uint8_t* first = &text[0]
        with nogil:
            for row in range(starts.shape[0]):
                cell, length = first + starts[row], lengths[row]
                if code < 0 or not holds(&table, code, cell, length):  # files are often sorted
                    slot = find(&table, cell, length)
                    if slot[0] < 0:
                        memcpy(table.store + table.ends[count], cell, length)
                        table.ends[count + 1] = table.ends[count] + length
                        slot[0] = count
                        count += 1
                    code = slot[0]
                codes[row] = code
        self.count = count

    cdef reserve(self, Py_ssize_t cells, Py_ssize_t size):
        """Make room for this many new cells of this many bytes."""
        cdef int32_t code
        cdef Table* table = &self.table
        size += self.ends[self.count] + 1
        if size > self.store.shape[0]:
            self.store = np.pad(self.store, (0, size))
            table.store = &self.store[0]
        cells += self.count
        if 2 * cells >= self.slots.shape[0]:
            self.slots = np.full(4 << int(cells).bit_length(), -1, np.int32)
            self.ends = np.pad(self.ends[:self.count + 1], (0, self.slots.shape[0] // 2))
            table.slots, table.ends = &self.slots[0], &self.ends[0]
            table.mask = self.slots.shape[0] - 1
            for code in range(self.count):
                size = table.ends[code + 1] - table.ends[code]
                find(table, table.store + table.ends[code], size)[0] = code


cdef inline uint64_t word_at(const uint8_t* cell) noexcept nogil:
    cdef uint64_t word
    memcpy(&word, cell, 8)
    return word


cdef inline uint64_t last_word(const uint8_t* cell, Py_ssize_t length) noexcept nogil:
    """Return a word that holds each of the last 8 bytes, or every byte of a shorter cell."""
    cdef uint32_t low, high
    if length >= 8:
        return word_at(cell + length - 8)
    if length >= 4:
        memcpy(&low, cell, 4)
        memcpy(&high, cell + length - 4, 4)
        return (<uint64_t> high << 32) | low
    return cell[0] | cell[length // 2] << 8 | cell[length - 1] << 16 if length else 0


cdef inline bint holds(
    const Table* table, int32_t code, const uint8_t* cell, Py_ssize_t length
) noexcept nogil:
    cdef const uint8_t* stored = table.store + table.ends[code]
    cdef Py_ssize_t i
    if table.ends[code + 1] - table.ends[code] != length:
        return False
    for i in range(0, length - 8, 8):
        if word_at(stored + i) != word_at(cell + i):
            return False
    return last_word(stored, length) == last_word(cell, length)


cdef inline uint64_t mix(uint64_t value) noexcept nogil:
    value *= 0x9E3779B97F4A7C15ULL
    return value ^ (value >> 32)


cdef inline int32_t* find(
    const Table* table, const uint8_t* cell, Py_ssize_t length
) noexcept nogil:
    """Return the slot that holds this cell, or the empty one where it belongs."""
    cdef uint64_t slot = table.seed + length
    cdef Py_ssize_t i
    for i in range(0, length - 8, 8):
        slot = mix(slot ^ word_at(cell + i))
    slot = mix(mix(slot ^ last_word(cell, length))) & table.mask
    while table.slots[slot] >= 0 and not holds(table, table.slots[slot], cell, length):
        slot = (slot + 1) & table.mask
    return table.slots + slot
