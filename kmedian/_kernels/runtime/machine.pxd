cdef extern from "machine.h" nogil:
    void prefetch "machine_prefetch"(const void*)
    double seconds "machine_seconds"()
    int vector_level "machine_vector_level"()
    int lowest_bit "machine_lowest_bit"(unsigned)
    unsigned bytes_at_most "machine_bytes_at_most"(const unsigned char*, unsigned char)
    int count_bits "machine_count_bits"(unsigned long long)
