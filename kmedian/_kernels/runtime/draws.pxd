# A small seeded generator for kernels (Steele, Lea and Flood's SplitMix64).

from libc.stdint cimport uint64_t


cdef inline uint64_t draw_bits(uint64_t* state) noexcept nogil:
    state[0] += 0x9E3779B97F4A7C15ULL
    cdef uint64_t bits = (state[0] ^ state[0] >> 30) * 0xBF58476D1CE4E5B9ULL
    bits = (bits ^ bits >> 27) * 0x94D049BB133111EBULL
    return bits ^ bits >> 31


cdef inline Py_ssize_t draw_below(uint64_t* state, Py_ssize_t count) noexcept nogil:
    return <Py_ssize_t>((draw_bits(state) >> 32) * <uint64_t>count >> 32)
