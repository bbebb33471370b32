# A binary min-heap that grows. An entry that has gone stale stays until it reaches the top.

from libc.stdint cimport int32_t
from libc.stdlib cimport realloc


cdef struct Entry:
    double key
    int32_t item


cdef struct Heap:
    Entry* entries     # the owner frees it
    Py_ssize_t count, capacity


cdef inline int push(Heap* heap, double key, int32_t item) noexcept nogil:
    """Return -1 if there is no memory."""
    cdef Py_ssize_t at = heap.count
    cdef Entry* entries
    if at == heap.capacity:
        entries = <Entry*>realloc(heap.entries, (2 * at + 64) * sizeof(Entry))
        if entries == NULL:
            return -1
        heap.entries, heap.capacity = entries, 2 * at + 64
    heap.count += 1
    while at and key < heap.entries[(at - 1) // 2].key:
        heap.entries[at] = heap.entries[(at - 1) // 2]
        at = (at - 1) // 2
    heap.entries[at] = Entry(key, item)
    return 0


cdef inline Entry pop(Heap* heap) noexcept nogil:
    cdef Entry top = heap.entries[0], last = heap.entries[heap.count - 1]
    cdef Py_ssize_t child = 1, at = 0
    heap.count -= 1
    while child < heap.count:
        child += heap.entries[child + 1].key < heap.entries[child].key
        if last.key <= heap.entries[child].key:
            break
        heap.entries[at] = heap.entries[child]
        at, child = child, 2 * child + 1
    heap.entries[at] = last
    return top
