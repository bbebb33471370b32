cdef extern from "machine.h" nogil:
    void prefetch "machine_prefetch"(const void*)
    double seconds "machine_seconds"()
    bint has_avx2 "machine_has_avx2"()
    int lowest_bit "machine_lowest_bit"(unsigned)
    unsigned bytes_at_most "machine_bytes_at_most"(const unsigned char*, unsigned char)
