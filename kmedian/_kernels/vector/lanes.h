/* Eight doubles (d8) and eight floats (f8), in as few registers as the instruction set allows.
 * Every operation acts on each lane alone and is correctly rounded, and sums across lanes have a
 * fixed order, so all instruction sets give the same bits. Define KMEDIAN_PLAIN_LANES to build
 * without intrinsics. */
#ifndef KMEDIAN_LANES_H
#define KMEDIAN_LANES_H

#include <math.h>

#if defined(_MSC_VER)
#define LANE_FN static __forceinline
#else
#define LANE_FN static inline __attribute__((always_inline))
#endif

#if defined(__AVX2__) && !defined(KMEDIAN_PLAIN_LANES)
#include <immintrin.h>
typedef __m256d d_part;
typedef __m256 f_part;
#define D_WIDTH 4
#define F_WIDTH 8
#define D_OP(name) _mm256_##name##_pd
#define F_OP(name) _mm256_##name##_ps
#define D_LESS(a, b) _mm256_cmp_pd(a, b, _CMP_LT_OQ)
#define D_WIDEN(p) _mm256_cvtps_pd(_mm_loadu_ps(p))
#define D_NARROW(p, a) _mm_storeu_ps(p, _mm256_cvtpd_ps(a))

#elif (defined(__SSE2__) || defined(_M_X64)) && !defined(KMEDIAN_PLAIN_LANES)
#include <emmintrin.h>
typedef __m128d d_part;
typedef __m128 f_part;
#define D_WIDTH 2
#define F_WIDTH 4
#define D_OP(name) _mm_##name##_pd
#define F_OP(name) _mm_##name##_ps
#define D_LESS(a, b) _mm_cmplt_pd(a, b)
#define D_WIDEN(p) _mm_cvtps_pd(_mm_castsi128_ps(_mm_loadl_epi64((const __m128i *)(p))))
#define D_NARROW(p, a) _mm_storel_epi64((__m128i *)(p), _mm_castps_si128(_mm_cvtpd_ps(a)))

#else /* One lane a part. The compiler is left to pair them up. */
typedef double d_part;
typedef float f_part;
#define D_WIDTH 1
#define F_WIDTH 1
#define D_OP(name) plain_##name
#define F_OP(name) plain_##name
#define D_LESS(a, b) ((a) < (b) ? 1.0 : 0.0)
#define D_WIDEN(p) ((double)*(p))
#define D_NARROW(p, a) (*(p) = (float)(a))
#define plain_loadu(p) (*(p))
#define plain_storeu(p, a) (*(p) = (a))
#define plain_set1(x) (x)
#define plain_add(a, b) ((a) + (b))
#define plain_sub(a, b) ((a) - (b))
#define plain_mul(a, b) ((a) * (b))
#define plain_div(a, b) ((a) / (b))
#define plain_min(a, b) ((a) < (b) ? (a) : (b))
#define plain_max(a, b) ((a) > (b) ? (a) : (b))
#define plain_sqrt(a) (sizeof(a) == sizeof(float) ? sqrtf((float)(a)) : sqrt(a))
#define plain_and(mask, a) ((mask) != 0 ? (a) : 0)
#define plain_movemask(mask) ((mask) != 0)
#endif

typedef struct { d_part part[8 / D_WIDTH]; } d8;
typedef struct { f_part part[8 / F_WIDTH]; } f8;

#define EACH(WIDTH, statement) { int q; for (q = 0; q < 8 / WIDTH; q++) { statement; } }
#define BINARY(T, OP, WIDTH, name) LANE_FN T T##_##name(T a, T b) { \
    EACH(WIDTH, a.part[q] = OP(name)(a.part[q], b.part[q])) return a; }

/* min and max return their second argument if either is NaN. */
#define LANE_TYPE(T, scalar, OP, WIDTH) \
    BINARY(T, OP, WIDTH, add) BINARY(T, OP, WIDTH, sub) BINARY(T, OP, WIDTH, mul) \
    BINARY(T, OP, WIDTH, div) BINARY(T, OP, WIDTH, min) BINARY(T, OP, WIDTH, max) \
    LANE_FN T T##_set(scalar x) { T r; EACH(WIDTH, r.part[q] = OP(set1)(x)) return r; } \
    LANE_FN T T##_load(const scalar *p) { \
        T r; EACH(WIDTH, r.part[q] = OP(loadu)(p + q * WIDTH)) return r; } \
    LANE_FN void T##_store(scalar *p, T a) { EACH(WIDTH, OP(storeu)(p + q * WIDTH, a.part[q])) } \
    LANE_FN double T##_sum(T a) { \
        scalar v[8]; T##_store(v, a); \
        return (((double)v[0] + v[4]) + ((double)v[2] + v[6])) \
             + (((double)v[1] + v[5]) + ((double)v[3] + v[7])); }

LANE_TYPE(d8, double, D_OP, D_WIDTH)
LANE_TYPE(f8, float, F_OP, F_WIDTH)

LANE_FN d8 d8_widen(const float *p) {
    d8 r; EACH(D_WIDTH, r.part[q] = D_WIDEN(p + q * D_WIDTH)) return r;
}

LANE_FN void d8_narrow(float *p, d8 a) { EACH(D_WIDTH, D_NARROW(p + q * D_WIDTH, a.part[q])) }

LANE_FN d8 d8_sqrt(d8 a) { EACH(D_WIDTH, a.part[q] = D_OP(sqrt)(a.part[q])) return a; }

LANE_FN f8 f8_sqrt(f8 a) { EACH(F_WIDTH, a.part[q] = F_OP(sqrt)(a.part[q])) return a; }

/* value where a < b, else 0 */
LANE_FN d8 d8_if_less(d8 a, d8 b, d8 value) {
    EACH(D_WIDTH, a.part[q] = D_OP(and)(D_LESS(a.part[q], b.part[q]), value.part[q])) return a;
}

/* one bit for each lane in which a < b */
LANE_FN unsigned d8_less(d8 a, d8 b) {
    unsigned bits = 0;
    EACH(D_WIDTH, bits |= (unsigned)D_OP(movemask)(D_LESS(a.part[q], b.part[q])) << (q * D_WIDTH))
    return bits;
}

#endif
