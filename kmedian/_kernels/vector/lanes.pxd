from libc.stdint cimport int16_t, int32_t


cdef extern from "lanes.h" nogil:
    ctypedef struct d8:
        pass
    ctypedef struct f8:
        pass
    d8 d8_set(double)
    d8 d8_load(const double*)
    d8 d8_widen(const float*)
    void d8_store(double*, d8)
    void d8_narrow(float*, d8)
    d8 d8_add(d8, d8)
    d8 d8_sub(d8, d8)
    d8 d8_mul(d8, d8)
    d8 d8_div(d8, d8)
    d8 d8_min(d8, d8)
    d8 d8_max(d8, d8)
    d8 d8_sqrt(d8)
    d8 d8_if_less(d8, d8, d8)
    unsigned d8_less(d8, d8)
    double d8_sum(d8)
    f8 f8_set(float)
    f8 f8_load(const float*)
    void f8_store(float*, f8)
    f8 f8_add(f8, f8)
    f8 f8_sub(f8, f8)
    f8 f8_mul(f8, f8)
    f8 f8_min(f8, f8)
    f8 f8_max(f8, f8)
    double f8_sum(f8)
    f8 f8_sqrt(f8)
    f8 f8_narrow(d8)
    unsigned f8_less(f8, f8)
    void f8_transpose(f8*)


cdef extern from "whole_lanes.h" nogil:
    enum: I_ROWS, I_BLOCKS
    ctypedef struct i16:
        pass
    i16 i16_zero()
    i16 i16_pair(const int16_t*)
    i16 i16_load(const int16_t*)
    void i16_store(int32_t*, i16)
    i16 i16_add_products(i16, i16, i16)
    i16 i16_add_distances(i16, i16, i16)
    f8 f8_of_whole(const int32_t*)
    d8 d8_of_whole(const int32_t*)
