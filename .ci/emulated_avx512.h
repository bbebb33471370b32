/* Forced into the AVX2 loops over 16-bit costs by .ci/portability, which makes them the AVX-512
 * loops on a processor without it. SIMDe emulates most instructions. Those that it lacks are here,
 * and so are loads and stores, which must stop at an unaligned address as the real ones do. */
#include <Python.h>
#include <immintrin.h>

#define SIMDE_ENABLE_NATIVE_ALIASES
#include <simde/x86/avx512.h>

#define __AVX512BW__ 1

static inline __m512i *emulated_address(const void *address) {
    if ((uintptr_t)address % 64) abort();
    return (__m512i *)address;
}

#undef _mm512_load_si512
#undef _mm512_store_si512
#define _mm512_load_si512(p) (*emulated_address(p))
#define _mm512_store_si512(p, a) (*emulated_address(p) = (a))
#define _mm512_stream_si512 _mm512_store_si512

#define BY_LANES(type, name, start, lanes, step) static inline type name(__m512i x, __m512i y) { \
    simde__m512i_private a = simde__m512i_to_private(x), b = simde__m512i_to_private(y); \
    type r = start; \
    for (int i = 0; i < lanes; i++) step; \
    return r; \
}
BY_LANES(uint32_t, emulated_less, 0, 32, r |= (uint32_t)(a.i16[i] < b.i16[i]) << i)
BY_LANES(uint32_t, emulated_equal, 0, 32, r |= (uint32_t)(a.i16[i] == b.i16[i]) << i)
BY_LANES(int64_t, emulated_sum, 0, 8, r += a.i64[i])
BY_LANES(__v32hu, emulated_high, {0}, 32, r[i] = (uint32_t)a.u16[i] * b.u16[i] >> 16)

#undef _mm512_cmplt_epi16_mask
#undef _mm512_cmpeq_epi16_mask
#undef _mm512_mulhi_epu16
#undef _mm512_madd_epi16 /* the alias in SIMDe 0.7.4 takes the wrong arguments */
#define _mm512_madd_epi16 simde_mm512_madd_epi16
#define _mm512_cmplt_epi16_mask emulated_less
#define _mm512_cmpeq_epi16_mask emulated_equal
#define _mm512_mulhi_epu16(a, b) ((__m512i)emulated_high(a, b))
#define _mm512_reduce_add_epi64(a) emulated_sum(a, a)
