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
