/* As many 16-bit whole numbers as one register holds (s16), and 32-bit sums of their products
 * (s32). The arithmetic is exact, so the width changes no result. Comparisons, min, max and
 * products take only numbers under 2**15. Addresses are aligned to a register. */
#ifndef KMEDIAN_SHORT_LANES_H
#define KMEDIAN_SHORT_LANES_H

#include <stdint.h>

#include "lanes.h"
#include "machine.h"

#if defined(LANES_AVX2) && defined(__AVX512BW__)
typedef __m512i s16;
#define S_WIDTH 32
#define S_OP(name) _mm512_##name
#define S_BITS(name) _mm512_##name##_si512
#elif defined(LANES_AVX2)
typedef __m256i s16;
#define S_WIDTH 16
#define S_OP(name) _mm256_##name
#define S_BITS(name) _mm256_##name##_si256
#elif defined(LANES_SSE2)
typedef __m128i s16;
#define S_WIDTH 8
#define S_OP(name) _mm_##name
#define S_BITS(name) _mm_##name##_si128
#else
#define S_WIDTH 8
#endif

/* s_excess is a - b but at least 0. s_low and s_high are the halves of an unsigned product.
 * s_zip_low and s_zip_high interleave the halves of each 8 lanes. */
#if defined(S_OP)
typedef s16 s32;
#define s_load(p) S_BITS(load)((const s16 *)(p))
#define s_store(p, a) S_BITS(store)((s16 *)(p), a)
#define s_stream(p, a) S_BITS(stream)((s16 *)(p), a)
#define s_end_streams() _mm_sfence()
#define s_set(x) S_OP(set1_epi16)((short)(x))
#define s_add S_OP(adds_epu16)
#define s_excess S_OP(subs_epu16)
#define s_min S_OP(min_epi16)
#define s_max S_OP(max_epi16)
#define s_low S_OP(mullo_epi16)
#define s_high S_OP(mulhi_epu16)
#define s_zip_low S_OP(unpacklo_epi16)
#define s_zip_high S_OP(unpackhi_epi16)
#define s_zero S_BITS(setzero)
#define s_add_products(t, a, b) S_OP(add_epi32)(t, S_OP(madd_epi16)(a, b))
#if S_WIDTH == 32
#define s_if_less(a, b, x, y) _mm512_mask_blend_epi16(_mm512_cmplt_epi16_mask(a, b), y, x)
#define s_if_equal(a, b, x) _mm512_maskz_mov_epi16(_mm512_cmpeq_epi16_mask(a, b), x)
#else
LANE_FN s16 s_if_less(s16 a, s16 b, s16 x, s16 y) {
    s16 less = S_OP(cmpgt_epi16)(b, a);
    return S_BITS(or)(S_BITS(and)(less, x), S_BITS(andnot)(less, y));
}
#define s_if_equal(a, b, x) S_BITS(and)(S_OP(cmpeq_epi16)(a, b), x)
#endif

LANE_FN int64_t s_total(s32 t) {
    s32 wide = S_OP(add_epi64)(S_OP(unpacklo_epi32)(t, s_zero()), S_OP(unpackhi_epi32)(t, s_zero()));
#if S_WIDTH == 32
    return _mm512_reduce_add_epi64(wide);
#else
#if S_WIDTH == 16
    __m128i two = _mm_add_epi64(_mm256_castsi256_si128(wide), _mm256_extracti128_si256(wide, 1));
#else
    __m128i two = wide;
#endif
    int64_t total;
    _mm_storel_epi64((__m128i *)&total, _mm_add_epi64(two, _mm_unpackhi_epi64(two, two)));
    return total;
#endif
}

#elif defined(LANES_NEON)
typedef uint16x8_t s16;
typedef uint32x4_t s32;
#define s_load vld1q_u16
#define s_store vst1q_u16
#define s_set(x) vdupq_n_u16((uint16_t)(x))
#define s_add vqaddq_u16
#define s_excess vqsubq_u16
#define s_min vminq_u16
#define s_max vmaxq_u16
#define s_low vmulq_u16
#define s_zip_low vzip1q_u16
#define s_zip_high vzip2q_u16
#define s_zero() vdupq_n_u32(0)
#define s_if_less(a, b, x, y) vbslq_u16(vcltq_u16(a, b), x, y)
#define s_if_equal(a, b, x) vandq_u16(vceqq_u16(a, b), x)
#define s_total(t) ((int64_t)vaddlvq_u32(t))
LANE_FN s16 s_high(s16 a, s16 b) {
    return vuzp2q_u16(vreinterpretq_u16_u32(vmull_u16(vget_low_u16(a), vget_low_u16(b))),
                      vreinterpretq_u16_u32(vmull_high_u16(a, b)));
}
LANE_FN s32 s_add_products(s32 t, s16 a, s16 b) {
    return vmlal_high_u16(vmlal_u16(t, vget_low_u16(a), vget_low_u16(b)), a, b);
}

#else
typedef struct { uint16_t at[8]; } s16;
typedef int64_t s32;
#define S_EACH(name, parameters, value) LANE_FN s16 s_##name parameters { \
    s16 r; EACH(1, r.at[q] = (uint16_t)(value)) return r; }
S_EACH(load, (const uint16_t *p), p[q])
S_EACH(set, (int x), x)
S_EACH(add, (s16 a, s16 b), plain_min(a.at[q] + b.at[q], 65535))
S_EACH(excess, (s16 a, s16 b), plain_max(a.at[q] - b.at[q], 0))
S_EACH(min, (s16 a, s16 b), plain_min(a.at[q], b.at[q]))
S_EACH(max, (s16 a, s16 b), plain_max(a.at[q], b.at[q]))
S_EACH(low, (s16 a, s16 b), (uint32_t)a.at[q] * b.at[q])
S_EACH(high, (s16 a, s16 b), (uint32_t)a.at[q] * b.at[q] >> 16)
S_EACH(zip_low, (s16 a, s16 b), (q % 2 ? b : a).at[q / 2])
S_EACH(zip_high, (s16 a, s16 b), (q % 2 ? b : a).at[4 + q / 2])
S_EACH(if_less, (s16 a, s16 b, s16 x, s16 y), a.at[q] < b.at[q] ? x.at[q] : y.at[q])
S_EACH(if_equal, (s16 a, s16 b, s16 x), a.at[q] == b.at[q] ? x.at[q] : 0)
#define s_zero() 0
#define s_total(t) (t)
LANE_FN void s_store(uint16_t *p, s16 a) { EACH(1, p[q] = a.at[q]) }
LANE_FN s32 s_add_products(s32 t, s16 a, s16 b) { EACH(1, t += a.at[q] * b.at[q]) return t; }
#endif

#if !defined(S_OP)
#define s_stream s_store
#define s_end_streams() ((void)0)
#endif

/* One bit for each of 32 places at which a is less than b. */
LANE_FN uint32_t s_less(const uint16_t *a, const uint16_t *b) {
#if S_WIDTH == 32
    return _mm512_cmplt_epi16_mask(s_load(a), s_load(b));
#elif defined(S_OP)
#define S_LESS_BYTES(at) S_OP(packs_epi16)(S_OP(cmpgt_epi16)(s_load(b + at), s_load(a + at)), \
    S_OP(cmpgt_epi16)(s_load(b + at + S_WIDTH), s_load(a + at + S_WIDTH)))
#if S_WIDTH == 16
    return (uint32_t)_mm256_movemask_epi8(_mm256_permute4x64_epi64(S_LESS_BYTES(0), 0xD8));
#else
    return (uint32_t)_mm_movemask_epi8(S_LESS_BYTES(0))
         | (uint32_t)_mm_movemask_epi8(S_LESS_BYTES(16)) << 16;
#endif
#else
    uint32_t bits = 0;
    int at;
#if defined(LANES_NEON)
    const uint16_t places[8] = {1, 2, 4, 8, 16, 32, 64, 128};
    for (at = 0; at < 32; at += 8)
        bits |= (uint32_t)vaddvq_u16(
            vandq_u16(vcltq_u16(s_load(a + at), s_load(b + at)), s_load(places))) << at;
#else
    for (at = 0; at < 32; at++) bits |= (uint32_t)(a[at] < b[at]) << at;
#endif
    return bits;
#endif
}

/* For each byte, the places of its bits. `s_prepare` writes them, before any other call. */
static uint8_t s_places[256][8];

LANE_FN void s_prepare(void) {
    int byte, bit, count;
    for (byte = 0; byte < 256; byte++)
        for (bit = count = 0; bit < 8; bit++)
            if (byte >> bit & 1) s_places[byte][count++] = (uint8_t)bit;
}

/* Write first + the place of each bit, and return the end. Up to 32 places are overwritten. */
LANE_FN int32_t *s_append(int32_t *out, uint32_t bits, int32_t first) {
#if S_WIDTH == 32
    __m512i places = _mm512_add_epi32(_mm512_set1_epi32(first),
        _mm512_setr_epi32(0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15));
    _mm512_storeu_si512(out, _mm512_maskz_compress_epi32((__mmask16)bits, places));
    _mm512_storeu_si512(out + _mm_popcnt_u32(bits & 0xFFFF), _mm512_maskz_compress_epi32(
        (__mmask16)(bits >> 16), _mm512_add_epi32(places, _mm512_set1_epi32(16))));
    return out + _mm_popcnt_u32(bits);
#elif S_WIDTH == 16
    int at;
    for (at = 0; at < 32; at += 8) {
        __m128i places = _mm_loadl_epi64((const __m128i *)s_places[bits >> at & 255]);
        _mm256_storeu_si256((__m256i *)out,
            _mm256_add_epi32(_mm256_cvtepu8_epi32(places), _mm256_set1_epi32(first + at)));
        out += _mm_popcnt_u32(bits >> at & 255);
    }
    return out;
#else
    /* Three at a time, since the processor cannot foresee how many there are. */
#define S_APPEND_ONE *out = first + machine_lowest_bit(bits | 1u << 31); out += bits != 0; \
    bits &= bits - 1;
    do { S_APPEND_ONE S_APPEND_ONE S_APPEND_ONE } while (bits);
    return out;
#endif
}

/* The whole parts of S_WIDTH numbers that are at most 32,767. Negative ones give 0. */
LANE_FN s16 s_whole(const f8 *a) {
#if defined(LANES_AVX2)
#define S_WHOLE(at) _mm256_permute4x64_epi64(_mm256_packus_epi32( \
    _mm256_cvttps_epi32(a[at].part[0]), _mm256_cvttps_epi32(a[at + 1].part[0])), 0xD8)
#if S_WIDTH == 32
    return _mm512_inserti64x4(_mm512_castsi256_si512(S_WHOLE(0)), S_WHOLE(2), 1);
#else
    return S_WHOLE(0);
#endif
#elif defined(LANES_SSE2)
    return s_max(s_zero(),
        _mm_packs_epi32(_mm_cvttps_epi32(a->part[0]), _mm_cvttps_epi32(a->part[1])));
#elif defined(LANES_NEON)
    return vmovn_high_u32(vmovn_u32(vcvtq_u32_f32(a->part[0])), vcvtq_u32_f32(a->part[1]));
#else
    s16 r;
    EACH(1, r.at[q] = (uint16_t)plain_max(a->part[q], 0))
    return r;
#endif
}

/* Eight numbers from each of S_WIDTH / 8 places. Those are every eighth of `offsets` from p. */
LANE_FN s16 s_gather(const uint16_t *p, const int32_t *offsets) {
#define S_EIGHT(at) _mm_load_si128((const __m128i *)(p + offsets[8 * (at)]))
#define S_SIXTEEN(at) _mm256_inserti128_si256(_mm256_castsi128_si256(S_EIGHT(at)), S_EIGHT(at + 1), 1)
#if S_WIDTH == 32
    return _mm512_inserti64x4(_mm512_castsi256_si512(S_SIXTEEN(0)), S_SIXTEEN(2), 1);
#elif S_WIDTH == 16
    return S_SIXTEEN(0);
#else
    return s_load(p + offsets[0]);
#endif
}

/* Store 8 numbers: at each place, the least of that place in all eights of a register. */
LANE_FN void s_store_least(uint16_t *p, s16 a) {
#if S_WIDTH == 8
    s_store(p, a);
#else
#if S_WIDTH == 32
    __m256i two = _mm256_min_epi16(_mm512_castsi512_si256(a), _mm512_extracti64x4_epi64(a, 1));
#else
    __m256i two = a;
#endif
    _mm_store_si128((__m128i *)p,
        _mm_min_epi16(_mm256_castsi256_si128(two), _mm256_extracti128_si256(two, 1)));
#endif
}

#endif
