/* What differs between compilers and systems: the clock, intrinsics, and asking the CPU. */
#ifndef KMEDIAN_MACHINE_H
#define KMEDIAN_MACHINE_H

#include <time.h>

#if defined(__SSE2__) || defined(_M_X64)
#include <emmintrin.h>
#elif defined(__aarch64__) || defined(_M_ARM64)
#include <arm_neon.h>
#endif

#if defined(_MSC_VER)
#include <intrin.h>
#define machine_prefetch(address) ((void)(address))
static inline int machine_lowest_bit(unsigned bits) {
    unsigned long index; /* the intrinsic's own type */
    _BitScanForward(&index, bits);
    return (int)index;
}
#else
#define machine_prefetch(address) __builtin_prefetch(address)
#define machine_lowest_bit(bits) __builtin_ctz(bits)
#endif

/* The bits that are set in a word. Every processor with AVX2 has an instruction for it. */
static inline int machine_count_bits(unsigned long long bits) {
#if !defined(_MSC_VER) && (defined(__POPCNT__) || defined(__aarch64__))
    return __builtin_popcountll(bits);
#elif defined(_MSC_VER) && defined(__AVX2__)
    return (int)__popcnt64(bits);
#else
    bits -= bits >> 1 & 0x5555555555555555u;
    bits = (bits & 0x3333333333333333u) + (bits >> 2 & 0x3333333333333333u);
    return (int)(((bits + (bits >> 4)) & 0x0F0F0F0F0F0F0F0Fu) * 0x0101010101010101u >> 56);
#endif
}

/* One bit for each of 16 bytes that is at most the limit. */
static inline unsigned machine_bytes_at_most(const unsigned char *bytes, unsigned char limit) {
#if defined(__SSE2__) || defined(_M_X64)
    __m128i values = _mm_loadu_si128((const __m128i *)bytes);
    __m128i capped = _mm_min_epu8(values, _mm_set1_epi8((char)limit));
    return (unsigned)_mm_movemask_epi8(_mm_cmpeq_epi8(capped, values));
#elif defined(__aarch64__) || defined(_M_ARM64)
    const unsigned char places[16] = {1, 2, 4, 8, 16, 32, 64, 128, 1, 2, 4, 8, 16, 32, 64, 128};
    uint8x16_t bits = vandq_u8(vcleq_u8(vld1q_u8(bytes), vdupq_n_u8(limit)), vld1q_u8(places));
    return vaddv_u8(vget_low_u8(bits)) | (unsigned)vaddv_u8(vget_high_u8(bits)) << 8;
#else
    unsigned bits = 0;
    int b;
    for (b = 0; b < 16; b++) bits |= (unsigned)(bytes[b] <= limit) << b;
    return bits;
#endif
}

#if defined(_WIN32)
/* Declared as <windows.h> does, whose macros would clash with the kernels' names. */
union _LARGE_INTEGER;
__declspec(dllimport) int __stdcall QueryPerformanceCounter(union _LARGE_INTEGER *);
__declspec(dllimport) int __stdcall QueryPerformanceFrequency(union _LARGE_INTEGER *);
#endif

/* Seconds from an arbitrary start. */
static inline double machine_seconds(void) {
#if defined(_WIN32)
    long long ticks, rate; /* clock() has 32 bits here, and stops after 24.8 days */
    QueryPerformanceCounter((union _LARGE_INTEGER *)&ticks);
    QueryPerformanceFrequency((union _LARGE_INTEGER *)&rate);
    return (double)ticks / (double)rate;
#else
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    return (double)now.tv_sec + 1e-9 * (double)now.tv_nsec;
#endif
}

/* 2 if the processor and the system run AVX-512 with 16-bit lanes, 1 if only AVX2, and else 0. */
static inline int machine_vector_level(void) {
#if defined(_MSC_VER) && defined(_M_X64)
    int words[4];
    __cpuid(words, 0);
    if (words[0] < 7) return 0;
    __cpuid(words, 1);
    if (!(words[2] & (1 << 27)) || (_xgetbv(0) & 6) != 6) return 0; /* the system saves YMM */
    __cpuidex(words, 7, 0);
    if (!(words[1] & (1 << 5))) return 0;
    /* MSVC may use all of F, DQ, CD, BW and VL. The system must save ZMM and the masks. */
    return 1 + (((unsigned)words[1] & 0xD0030000u) == 0xD0030000u && (_xgetbv(0) & 0xE0) == 0xE0);
#elif defined(__x86_64__)
    if (!__builtin_cpu_supports("avx2")) return 0;
    return 1 + (__builtin_cpu_supports("avx512bw") && __builtin_cpu_supports("avx512vl"));
#else
    return 0;
#endif
}

#endif
