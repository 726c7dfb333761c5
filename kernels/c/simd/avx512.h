/* The operations of portable.h in AVX-512, with or without VNNI. */
#pragma once
#include <immintrin.h>

INLINE Ints multiply_pairs(Ints a, Ints b) {
    return (Ints)_mm512_madd_epi16((__m512i)a, (__m512i)b);
}
INLINE Ints dot_pairs(Ints sum, Ints a, Ints b) {
#if defined(__AVX512VNNI__)
    /* With the intrinsic, GCC 12 copies the accumulator before and after every use. */
    __asm__("vpdpwssd %2, %1, %0" : "+v"(sum) : "v"(a), "v"(b));
#else
    __asm__("vpaddd %1, %0, %0" : "+v"(sum) : "v"(multiply_pairs(a, b)));
#endif
    return sum;
}
INLINE Ints abs_ints(Ints a) { return (Ints)_mm512_abs_epi32((__m512i)a); }
INLINE Ints max_ints(Ints a, Ints b) { return (Ints)_mm512_max_epi32((__m512i)a, (__m512i)b); }
INLINE Ints min_ints(Ints a, Ints b) { return (Ints)_mm512_min_epi32((__m512i)a, (__m512i)b); }
INLINE unsigned lanes_above(Ints a, Ints b) {
    return _mm512_cmpgt_epi32_mask((__m512i)a, (__m512i)b);
}
INLINE Ints widen(const int16_t *samples) {
    return (Ints)_mm512_cvtepi16_epi32((__m256i) * (const HalfShorts *)samples);
}
INLINE HalfShorts narrow(Ints a) { return (HalfShorts)_mm512_cvtepi32_epi16((__m512i)a); }

#if !defined(__AVX512VNNI__) /* with it, dot_pairs makes as many products an instruction */
#define FAST_BYTES true
INLINE Shorts dot_bytes(Shorts sum, Shorts a, Shorts b) {
    sum += (Shorts)_mm512_maddubs_epi16((__m512i)a, (__m512i)b);
    __asm__("" : "+v"(sum));
    return sum;
}
INLINE Shorts abs_shorts(Shorts a) { return (Shorts)_mm512_abs_epi16((__m512i)a); }
INLINE Shorts max_shorts(Shorts a, Shorts b) {
    return (Shorts)_mm512_max_epi16((__m512i)a, (__m512i)b);
}
#endif
