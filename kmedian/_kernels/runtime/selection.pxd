# Finds the k-th largest of some numbers without sorting them.


cdef inline double kth_largest(double* values, Py_ssize_t count, Py_ssize_t k) noexcept nogil:
    """Move the k largest values to the front, and return the least of them (Hoare's selection)."""
    cdef Py_ssize_t at, larger, equal, first = 0
    cdef double pivot, value
    while True:
        pivot, larger = values[first + (count - first) * 5 // 13], first
        for at in range(first, count):  # without a branch, which could not be foreseen
            value = values[at]
            values[at], values[larger] = values[larger], value
            larger += value > pivot
        if k <= larger:
            count = larger
            continue
        equal = larger
        for at in range(larger, count):
            value = values[at]
            values[at], values[equal] = values[equal], value
            equal += not value < pivot
        if k <= equal:
            return pivot
        first = equal
