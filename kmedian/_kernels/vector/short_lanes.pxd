from libc.stdint cimport int32_t, int64_t, uint16_t, uint32_t

from kmedian._kernels.vector.lanes cimport f8


cdef extern from "short_lanes.h" nogil:
    enum: S_WIDTH
    ctypedef struct s16:
        pass
    ctypedef struct s32:
        pass
    s16 s_load(const uint16_t*)
    void s_store(uint16_t*, s16)
    void s_stream(uint16_t*, s16)
    void s_end_streams()
    s16 s_set(int)
    s16 s_add(s16, s16)
    s16 s_excess(s16, s16)
    s16 s_min(s16, s16)
    s16 s_max(s16, s16)
    s16 s_low(s16, s16)
    s16 s_high(s16, s16)
    s16 s_zip_low(s16, s16)
    s16 s_zip_high(s16, s16)
    s16 s_if_less(s16, s16, s16, s16)
    s16 s_if_equal(s16, s16, s16)
    s32 s_zero()
    s32 s_add_products(s32, s16, s16)
    int64_t s_total(s32)
    uint32_t s_less(const uint16_t*, const uint16_t*)
    void s_prepare()
    int32_t* s_append(int32_t*, uint32_t, int32_t)
    s16 s_whole(const f8*)
    s16 s_gather(const uint16_t*, const int32_t*)
    void s_store_least(uint16_t*, s16)
