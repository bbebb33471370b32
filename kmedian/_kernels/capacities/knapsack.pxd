# The items of a knapsack, and what it holds if they may be split.


cdef struct Item:
    double rate, profit, size   # a positive profit for each unit of a positive size
    Py_ssize_t name


cdef inline double critical_rate(Item* items, Py_ssize_t count, double room) noexcept nogil:
    """The rate of the item at which the best ones run out of room, or 0. Reorders the items."""
    cdef Py_ssize_t above, at, below, first = 0
    cdef double pivot, better, equal
    while first < count:
        pivot, above, at, below = items[(first + count) // 2].rate, first, first, count
        better = equal = 0
        while at < below:
            if items[at].rate > pivot:
                better += items[at].size
                items[at], items[above] = items[above], items[at]
                at, above = at + 1, above + 1
            elif items[at].rate < pivot:
                below -= 1
                items[at], items[below] = items[below], items[at]
            else:
                equal += items[at].size
                at += 1
        if better > room:
            count = above
        elif better + equal > room:
            return pivot
        else:
            first, room = below, room - better - equal
    return 0


cdef inline double rented(
    const Item* items, Py_ssize_t count, double room, double rent
) noexcept nogil:
    """The bound that any rent gives. At the critical rate it is Dantzig's."""
    cdef double gain = rent * room if rent else 0
    cdef Py_ssize_t t
    for t in range(count):
        gain += max(items[t].profit - rent * items[t].size, 0.0)
    return gain


cdef inline void sort_by_rate(Item* items, Py_ssize_t count) noexcept nogil:
    """Shell's sort, falling."""
    cdef Py_ssize_t t, at, step = 1
    cdef Item item
    while step < count // 12:
        step = 3 * step + 1
    while step:
        for t in range(step, count):
            item, at = items[t], t
            while at >= step and items[at - step].rate < item.rate:
                items[at] = items[at - step]
                at -= step
            items[at] = item
        step //= 3
