"""Each customer's best few edges, from edges that come in batches."""

from libc.stdint cimport int32_t


def shortlist(
    double[:, ::1] keys, int32_t[:, ::1] places, double[:, ::1] paid, const int32_t[::1] rows,
    const int32_t[::1] new_places, const double[::1] new_paid, const double[::1] new_keys,
):
    """Keep in each row the edges of least key, ascending."""
    cdef Py_ssize_t e, j, r
    with nogil:
        for e in range(rows.shape[0]):
            j, r = rows[e], keys.shape[1] - 1
            if new_keys[e] < keys[j, r]:
                while r and keys[j, r - 1] > new_keys[e]:
                    keys[j, r], places[j, r] = keys[j, r - 1], places[j, r - 1]
                    paid[j, r], r = paid[j, r - 1], r - 1
                keys[j, r], places[j, r], paid[j, r] = new_keys[e], new_places[e], new_paid[e]
