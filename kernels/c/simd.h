/* Vectors of LANES 32-bit lanes, and the few operations that C's operators lack. */
#pragma once

#if defined(COMPACT) /* under sanitizers, the unrolled kernels take ten minutes to compile */
#define INLINE static inline
#define UNROLL
#else
#define INLINE static inline __attribute__((always_inline))
#define UNROLL _Pragma("GCC unroll 16")
#endif
/* Any vector may be read from, or written to, any address of an array of its lanes. */
#define VECTOR(bytes) __attribute__((vector_size(bytes), aligned(2), may_alias))

typedef int16_t Shorts VECTOR(4 * LANES);
typedef int32_t Ints VECTOR(4 * LANES);
typedef uint32_t Words VECTOR(4 * LANES);
typedef float Floats VECTOR(4 * LANES);

/* dot_pairs: sum + a[2i]·b[2i] + a[2i+1]·b[2i+1] in lane i, for 16-bit a and b.
 * lanes_above: bit i is set where a[i] > b[i]. */
#if LANES == 16
INLINE Ints dot_pairs(Ints sum, Ints a, Ints b) {
    /* With the intrinsic, GCC 12 copies the accumulator before and after every use. */
    __asm__("vpdpwssd %2, %1, %0" : "+v"(sum) : "v"(a), "v"(b));
    return sum;
}
INLINE Ints abs_ints(Ints a) { return (Ints)_mm512_abs_epi32((__m512i)a); }
INLINE Ints max_ints(Ints a, Ints b) { return (Ints)_mm512_max_epi32((__m512i)a, (__m512i)b); }
INLINE Ints min_ints(Ints a, Ints b) { return (Ints)_mm512_min_epi32((__m512i)a, (__m512i)b); }
INLINE unsigned lanes_above(Ints a, Ints b) {
    return _mm512_cmpgt_epi32_mask((__m512i)a, (__m512i)b);
}
#elif LANES == 8
INLINE Ints dot_pairs(Ints sum, Ints a, Ints b) {
    sum += (Ints)_mm256_madd_epi16((__m256i)a, (__m256i)b);
    __asm__("" : "+x"(sum)); /* or GCC regroups long sums into trees, which spill */
    return sum;
}
INLINE Ints abs_ints(Ints a) { return (Ints)_mm256_abs_epi32((__m256i)a); }
INLINE Ints max_ints(Ints a, Ints b) { return (Ints)_mm256_max_epi32((__m256i)a, (__m256i)b); }
INLINE Ints min_ints(Ints a, Ints b) { return (Ints)_mm256_min_epi32((__m256i)a, (__m256i)b); }
INLINE unsigned lanes_above(Ints a, Ints b) { return _mm256_movemask_ps((__m256)(a > b)); }
#else
INLINE Ints dot_pairs(Ints sum, Ints a, Ints b) {
#if defined(__SSE2__) /* plain x86-64 has this, but no multiply of 32-bit lanes */
    return sum + (Ints)__builtin_ia32_pmaddwd128((Shorts)a, (Shorts)b);
#else
    Ints a_low = (Ints)((Words)a << 16) >> 16, b_low = (Ints)((Words)b << 16) >> 16;
    return sum + a_low * b_low + (a >> 16) * (b >> 16);
#endif
}
INLINE Ints max_ints(Ints a, Ints b) { return b ^ ((a ^ b) & (a > b)); }
INLINE Ints min_ints(Ints a, Ints b) { return a ^ ((a ^ b) & (a > b)); }
INLINE Ints abs_ints(Ints a) { return max_ints(a, -a); }
INLINE unsigned lanes_above(Ints a, Ints b) {
    Ints bits = (a > b) & (Ints){1, 2, 4, 8};
    return bits[0] | bits[1] | bits[2] | bits[3];
}
#endif

INLINE Ints splat(int32_t value) { return (Ints){0} + value; }
INLINE Floats to_floats(Ints a) { return __builtin_convertvector(a, Floats); }
INLINE int32_t pair(int low, int high) { return (int32_t)((uint16_t)low | (uint32_t)high << 16); }
INLINE int clamp(int value, int least, int most) { return MIN(MAX(value, least), most); }
INLINE int log2_of(uint32_t value) { return 31 - __builtin_clz(value); }

/* Rounds down, as Python does; the divisor is positive. */
INLINE int64_t floor_divide(int64_t a, int64_t b) { return a / b - (a % b < 0); }

/* Memory on a cache line's edge, so that whole vectors do not straddle two. */
INLINE void *allocate(size_t bytes) { return aligned_alloc(64, (bytes | 63) + 1); }

/* Bit i of 16 moves to bit 2i. */
INLINE uint32_t spread_bits(uint32_t bits) {
    bits = (bits | bits << 8) & 0x00ff00ff, bits = (bits | bits << 4) & 0x0f0f0f0f;
    bits = (bits | bits << 2) & 0x33333333;
    return (bits | bits << 1) & 0x55555555;
}
