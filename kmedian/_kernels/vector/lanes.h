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
#define LANES_AVX2
typedef __m256d d_part;
typedef __m256 f_part;
#define D_WIDTH 4
#define F_WIDTH 8
#define D_OP(name) _mm256_##name##_pd
#define F_OP(name) _mm256_##name##_ps
#define D_LESS(a, b) _mm256_cmp_pd(a, b, _CMP_LT_OQ)
#define F_LESS(a, b) _mm256_cmp_ps(a, b, _CMP_LT_OQ)
#define D_WIDEN(p) _mm256_cvtps_pd(_mm_loadu_ps(p))
#define D_NARROW(p, a) _mm_storeu_ps(p, _mm256_cvtpd_ps(a))

#elif (defined(__SSE2__) || defined(_M_X64)) && !defined(KMEDIAN_PLAIN_LANES)
#include <emmintrin.h>
#define LANES_SSE2
typedef __m128d d_part;
typedef __m128 f_part;
#define D_WIDTH 2
#define F_WIDTH 4
#define D_OP(name) _mm_##name##_pd
#define F_OP(name) _mm_##name##_ps
#define D_LESS(a, b) _mm_cmplt_pd(a, b)
#define F_LESS(a, b) _mm_cmplt_ps(a, b)
#define D_WIDEN(p) _mm_cvtps_pd(_mm_castsi128_ps(_mm_loadl_epi64((const __m128i *)(p))))
#define D_NARROW(p, a) _mm_storel_epi64((__m128i *)(p), _mm_castps_si128(_mm_cvtpd_ps(a)))

#elif (defined(__aarch64__) || defined(_M_ARM64)) && !defined(KMEDIAN_PLAIN_LANES)
#include <arm_neon.h>
#define LANES_NEON
typedef float64x2_t d_part;
typedef float32x4_t f_part;
#define D_WIDTH 2
#define F_WIDTH 4
#define D_OP(name) neon_##name##_f64
#define F_OP(name) neon_##name##_f32
#define D_LESS(a, b) vcltq_f64(a, b)
#define F_LESS(a, b) vcltq_f32(a, b)
#define D_WIDEN(p) vcvt_f64_f32(vld1_f32(p))
#define D_NARROW(p, a) vst1_f32(p, vcvt_f32_f64(a))
#define NEON_BINARY(name, T, S) LANE_FN T neon_##name##_##S(T a, T b) { return v##name##q_##S(a, b); }
/* NEON's own minimum and maximum treat NaN and the sign of zero unlike the other sets'. */
#define NEON_TYPE(T, scalar, S) \
    NEON_BINARY(add, T, S) NEON_BINARY(sub, T, S) NEON_BINARY(mul, T, S) NEON_BINARY(div, T, S) \
    LANE_FN T neon_min_##S(T a, T b) { return vbslq_##S(vcltq_##S(a, b), a, b); } \
    LANE_FN T neon_max_##S(T a, T b) { return vbslq_##S(vcgtq_##S(a, b), a, b); } \
    LANE_FN T neon_sqrt_##S(T a) { return vsqrtq_##S(a); } \
    LANE_FN T neon_set1_##S(scalar x) { return vdupq_n_##S(x); } \
    LANE_FN T neon_loadu_##S(const scalar *p) { return vld1q_##S(p); } \
    LANE_FN void neon_storeu_##S(scalar *p, T a) { vst1q_##S(p, a); }
NEON_TYPE(d_part, double, f64)
NEON_TYPE(f_part, float, f32)
LANE_FN d_part neon_and_f64(uint64x2_t mask, d_part a) { return vbslq_f64(mask, a, vdupq_n_f64(0)); }
LANE_FN unsigned neon_movemask_f64(uint64x2_t mask) {
    const uint64_t bits[2] = {1, 2};
    return (unsigned)vaddvq_u64(vandq_u64(mask, vld1q_u64(bits)));
}
LANE_FN unsigned neon_movemask_f32(uint32x4_t mask) {
    const uint32_t bits[4] = {1, 2, 4, 8};
    return vaddvq_u32(vandq_u32(mask, vld1q_u32(bits)));
}

#else /* One lane a part. The compiler is left to pair them up. */
typedef double d_part;
typedef float f_part;
#define D_WIDTH 1
#define F_WIDTH 1
#define D_OP(name) plain_##name
#define F_OP(name) plain_##name
#define D_LESS(a, b) ((a) < (b) ? 1.0 : 0.0)
#define F_LESS(a, b) D_LESS(a, b)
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

LANE_FN f8 f8_narrow(d8 a) {
#if defined(LANES_AVX2)
    f8 r;
    r.part[0] = _mm256_insertf128_ps(
        _mm256_castps128_ps256(_mm256_cvtpd_ps(a.part[0])), _mm256_cvtpd_ps(a.part[1]), 1);
    return r;
#else
    float values[8];
    d8_narrow(values, a);
    return f8_load(values);
#endif
}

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

LANE_FN unsigned f8_less(f8 a, f8 b) {
    unsigned bits = 0;
    EACH(F_WIDTH, bits |= (unsigned)F_OP(movemask)(F_LESS(a.part[q], b.part[q])) << (q * F_WIDTH))
    return bits;
}

LANE_FN void f8_transpose(f8 *rows) {
    int r;
#if defined(LANES_AVX2)
    __m256 pairs[8], fours[8];
    for (r = 0; r < 8; r += 2) {
        pairs[r] = _mm256_unpacklo_ps(rows[r].part[0], rows[r + 1].part[0]);
        pairs[r + 1] = _mm256_unpackhi_ps(rows[r].part[0], rows[r + 1].part[0]);
    }
    for (r = 0; r < 4; r++) {
        int first = 4 * (r / 2) + r % 2;
        fours[2 * r] = _mm256_shuffle_ps(pairs[first], pairs[first + 2], 0x44);
        fours[2 * r + 1] = _mm256_shuffle_ps(pairs[first], pairs[first + 2], 0xEE);
    }
    for (r = 0; r < 4; r++) {
        rows[r].part[0] = _mm256_permute2f128_ps(fours[r], fours[r + 4], 0x20);
        rows[r + 4].part[0] = _mm256_permute2f128_ps(fours[r], fours[r + 4], 0x31);
    }
#else
    float values[8][8], column[8];
    int c;
    for (r = 0; r < 8; r++) f8_store(values[r], rows[r]);
    for (c = 0; c < 8; c++) {
        for (r = 0; r < 8; r++) column[r] = values[r][c];
        rows[c] = f8_load(column);
    }
#endif
}

#endif
