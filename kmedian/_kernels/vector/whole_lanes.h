/* Sixteen 32-bit whole numbers (i16), each of which may be read as a pair of 16-bit ones. Sums
 * wrap around. */
#ifndef KMEDIAN_WHOLE_LANES_H
#define KMEDIAN_WHOLE_LANES_H

#include <stdint.h>
#include <string.h>

#include "lanes.h"

#if defined(LANES_AVX2)
#if defined(__AVX512BW__)
typedef __m512i i_part;
#define I_WIDTH 16
#define I_OP(name) _mm512_##name
#define I_LOAD(p) _mm512_loadu_si512(p)
#define I_STORE(p, a) _mm512_storeu_si512(p, a)
#else
typedef __m256i i_part;
#define I_OP(name) _mm256_##name
#define I_LOAD(p) _mm256_loadu_si256((const __m256i *)(p))
#define I_STORE(p, a) _mm256_storeu_si256((__m256i *)(p), a)
#endif
#define F_OF_WHOLE(p) _mm256_cvtepi32_ps(_mm256_loadu_si256((const __m256i *)(p)))
#define D_OF_WHOLE(p) _mm256_cvtepi32_pd(_mm_loadu_si128((const __m128i *)(p)))
#elif defined(LANES_SSE2)
typedef __m128i i_part;
#define I_OP(name) _mm_##name
#define I_LOAD(p) _mm_loadu_si128((const __m128i *)(p))
#define I_STORE(p, a) _mm_storeu_si128((__m128i *)(p), a)
#define F_OF_WHOLE(p) _mm_cvtepi32_ps(I_LOAD(p))
#define D_OF_WHOLE(p) _mm_cvtepi32_pd(_mm_loadl_epi64((const __m128i *)(p)))
#endif

#if defined(I_OP)
#define I_SET(x) I_OP(set1_epi32)(x)
#define I_PRODUCTS(t, a, b) I_OP(add_epi32)(t, I_OP(madd_epi16)(a, b))
#define I_DISTANCES(t, a, b) I_PRODUCTS( \
    t, I_OP(sub_epi16)(I_OP(max_epi16)(a, b), I_OP(min_epi16)(a, b)), I_OP(set1_epi16)(1))

#elif defined(LANES_NEON)
typedef int32x4_t i_part;
#define I_HALVES(a) vreinterpretq_s16_s32(a)
#define I_LOAD(p) vreinterpretq_s32_s16(vld1q_s16(p))
#define I_STORE(p, a) vst1q_s32(p, a)
#define F_OF_WHOLE(p) vcvtq_f32_s32(vld1q_s32(p))
#define D_OF_WHOLE(p) vcvtq_f64_s64(vmovl_s32(vld1_s32(p)))
#define I_SET(x) vdupq_n_s32(x)
#define I_PRODUCTS(t, a, b) vaddq_s32(t, vpaddq_s32( \
    vmull_s16(vget_low_s16(I_HALVES(a)), vget_low_s16(I_HALVES(b))), \
    vmull_high_s16(I_HALVES(a), I_HALVES(b))))
#define I_DISTANCES(t, a, b) vpadalq_s16(t, vabdq_s16(I_HALVES(a), I_HALVES(b)))

#else
typedef union { uint32_t whole; int16_t half[2]; } i_part;
LANE_FN i_part I_SET(int32_t x) { i_part r; r.whole = (uint32_t)x; return r; }
LANE_FN i_part I_LOAD(const int16_t *p) { i_part r; memcpy(&r, p, 4); return r; }
LANE_FN i_part I_PRODUCTS(i_part t, i_part a, i_part b) {
    t.whole += (uint32_t)(a.half[0] * b.half[0]) + (uint32_t)(a.half[1] * b.half[1]);
    return t;
}
LANE_FN i_part I_DISTANCES(i_part t, i_part a, i_part b) {
    int first = a.half[0] - b.half[0], second = a.half[1] - b.half[1];
    t.whole += (uint32_t)((first < 0 ? -first : first) + (second < 0 ? -second : second));
    return t;
}
#define I_STORE(p, a) memcpy(p, &(a), 4)
#define F_OF_WHOLE(p) ((float)*(p))
#define D_OF_WHOLE(p) ((double)*(p))
#endif

#if !defined(I_WIDTH)
#define I_WIDTH F_WIDTH
#endif
#define I_EACH(statement) { int q; for (q = 0; q < 16 / I_WIDTH; q++) { statement; } }
/* The registers hold the sums of so many rows with so many blocks of 16. */
#define I_ROWS (I_WIDTH == 16 ? 8 : 4)
#define I_BLOCKS (I_WIDTH == 16 ? 2 : 1)

typedef struct { i_part part[16 / I_WIDTH]; } i16;

LANE_FN i16 i16_zero(void) { i16 r; I_EACH(r.part[q] = I_SET(0)) return r; }

/* the same pair in every lane */
LANE_FN i16 i16_pair(const int16_t *p) {
    int32_t pair;
    i16 r;
    memcpy(&pair, p, 4);
    I_EACH(r.part[q] = I_SET(pair))
    return r;
}

LANE_FN i16 i16_load(const int16_t *p) {
    i16 r; I_EACH(r.part[q] = I_LOAD(p + 2 * q * I_WIDTH)) return r;
}

LANE_FN void i16_store(int32_t *p, i16 a) { I_EACH(I_STORE(p + q * I_WIDTH, a.part[q])) }

LANE_FN i16 i16_add_products(i16 t, i16 a, i16 b) {
    I_EACH(t.part[q] = I_PRODUCTS(t.part[q], a.part[q], b.part[q])) return t;
}

/* No half may be negative. */
LANE_FN i16 i16_add_distances(i16 t, i16 a, i16 b) {
    I_EACH(t.part[q] = I_DISTANCES(t.part[q], a.part[q], b.part[q])) return t;
}

LANE_FN f8 f8_of_whole(const int32_t *p) {
    f8 r; EACH(F_WIDTH, r.part[q] = F_OF_WHOLE(p + q * F_WIDTH)) return r;
}

LANE_FN d8 d8_of_whole(const int32_t *p) {
    d8 r; EACH(D_WIDTH, r.part[q] = D_OF_WHOLE(p + q * D_WIDTH)) return r;
}

#endif
