# The knapsack of one center: which customers it would take, and no less than what it would gain.

from libc.stdint cimport int32_t, int64_t, uint8_t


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


cdef struct Search:
    const Item* items      # by falling rate
    int32_t* path          # the items that differ from the greedy prefix
    int32_t* best_path
    Py_ssize_t count, depth, best_depth
    int64_t nodes          # that may still be visited
    double room, best, dropped


cdef inline void explore(
    Search* search, Py_ssize_t out, Py_ssize_t into, double profit, double size
) noexcept nogil:
    """Take out items from `out` down while over the room, and add from `into` up while under.

    This is Pisinger's expanding branch and bound. `dropped` is the most that was not looked at.
    """
    cdef bint fits = size <= search.room
    cdef Py_ssize_t t
    cdef double bound
    if fits and profit > search.best:
        search.best, search.best_depth = profit, search.depth
        for t in range(search.depth):
            search.best_path[t] = search.path[t]
    while (into < search.count) if fits else (out >= 0):
        t = into if fits else out
        bound = profit + (search.room - size) * search.items[t].rate
        search.nodes -= 1
        if bound <= search.best * (1 + 1e-11) or search.nodes < 0 or search.depth == 60:
            search.dropped = max(search.dropped, bound)
            return
        search.path[search.depth] = <int32_t>t
        search.depth += 1
        if fits:
            into += 1
            explore(search, out, into, profit + search.items[t].profit, size + search.items[t].size)
        else:
            out -= 1
            explore(search, out, into, profit - search.items[t].profit, size - search.items[t].size)
        search.depth -= 1


cdef inline double pack(
    Item* items, Py_ssize_t count, double room, int64_t* nodes, uint8_t* taken, double* rent
) noexcept nogil:
    """No less than the most profit that fits, and just that unless the `nodes` run out.

    Marks the best items found as `taken`, by name, and gives the critical rate as `rent`.
    """
    cdef int32_t path[64]
    cdef int32_t best_path[64]
    cdef Py_ssize_t t, prefix = 0
    cdef double profit = 0, size = 0
    cdef Search search
    sort_by_rate(items, count)
    while prefix < count and size + items[prefix].size <= room:
        profit, size = profit + items[prefix].profit, size + items[prefix].size
        taken[items[prefix].name] = 1
        prefix += 1
    rent[0] = items[prefix].rate if prefix < count else 0
    search = Search(items, &path[0], &best_path[0], count, 0, 0, nodes[0], room, profit, 0)
    explore(&search, prefix - 1, prefix, profit, size)
    for t in range(search.best_depth):
        taken[items[best_path[t]].name] = best_path[t] >= prefix
    nodes[0] = search.nodes
    return max(search.best, search.dropped)
