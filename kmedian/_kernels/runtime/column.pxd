# One center's edges: the unit that every source writes and every kernel reads.
#
# Customers sit in slots, numbered so that neighbours are close, and padded to a multiple of 8.
# A block is `width` consecutive slots, and a tile is a center's costs to one block. Width 8
# needs no gathers and fills a vector register; width 1 wastes nothing on scattered edges.

from libc.stdint cimport int32_t
from libc.stdlib cimport free, malloc
from libc.string cimport memcpy

ctypedef fused real:
    float
    double


cdef struct Column:
    char* costs        # `count` tiles; owns the allocation, which holds `blocks` too
    int32_t* blocks    # ascending
    int32_t count
    int32_t capacity
    int32_t width      # 8 or 1
    int32_t itemsize   # 4 or 8


cdef inline Py_ssize_t tile_bytes(const Column* column) noexcept nogil:
    return column.width * column.itemsize


cdef inline Py_ssize_t column_bytes(const Column* column) noexcept nogil:
    return column.capacity * (tile_bytes(column) + 4)


cdef inline Column empty_column(int width, int itemsize) noexcept nogil:
    cdef Column column
    column.costs, column.blocks = NULL, NULL
    column.count, column.capacity = 0, 0
    column.width, column.itemsize = width, itemsize
    return column


cdef inline void release(Column* column) noexcept nogil:
    free(column.costs)
    column[0] = empty_column(column.width, column.itemsize)


cdef inline int resize(Column* column, Py_ssize_t capacity) noexcept nogil:
    """Make room for exactly `capacity` >= count tiles. Return -1 if there is no memory."""
    cdef Py_ssize_t size = tile_bytes(column)
    cdef char* costs = <char*>malloc(capacity * (size + 4) + 1)
    if costs == NULL:
        return -1
    if column.count:
        memcpy(costs, column.costs, column.count * size)
        memcpy(costs + capacity * size, column.blocks, column.count * sizeof(int32_t))
    free(column.costs)
    column.costs, column.blocks = costs, <int32_t*>(costs + capacity * size)
    column.capacity = <int32_t>capacity
    return 0


cdef inline int reserve(Column* column, Py_ssize_t more) noexcept nogil:
    """Make room for `more` tiles after the last. Return -1 if there is no memory."""
    if column.count + more <= column.capacity:
        return 0
    return resize(column, min(column.count + more + column.count // 2 + 7, 2147483647))


cdef inline double cost_at(const Column* column, Py_ssize_t position) noexcept nogil:
    if column.itemsize == 4:
        return (<const float*>column.costs)[position]
    return (<const double*>column.costs)[position]


cdef inline Py_ssize_t tiles_before(const Column* column, Py_ssize_t block) noexcept nogil:
    cdef Py_ssize_t middle, low = 0, high = column.count
    if high == 0 or column.blocks[0] >= block:
        return 0
    if column.blocks[high - 1] < block:
        return high
    while low < high:
        middle = (low + high) // 2
        low, high = (middle + 1, high) if column.blocks[middle] < block else (low, middle)
    return low
