/* The operations of portable.h in AVX2. */
#pragma once
#include <immintrin.h>

INLINE Ints multiply_pairs(Ints a, Ints b) {
    return (Ints)_mm256_madd_epi16((__m256i)a, (__m256i)b);
}
INLINE Ints dot_pairs(Ints sum, Ints a, Ints b) {
    /* Given a plain sum, GCC regroups long ones into trees, which spill, or copies them about. */
    __asm__("vpaddd %1, %0, %0" : "+x"(sum) : "x"(multiply_pairs(a, b)));
    return sum;
}
INLINE Ints abs_ints(Ints a) { return (Ints)_mm256_abs_epi32((__m256i)a); }
INLINE Ints max_ints(Ints a, Ints b) { return (Ints)_mm256_max_epi32((__m256i)a, (__m256i)b); }
INLINE Ints min_ints(Ints a, Ints b) { return (Ints)_mm256_min_epi32((__m256i)a, (__m256i)b); }
INLINE unsigned lanes_above(Ints a, Ints b) { return _mm256_movemask_ps((__m256)(a > b)); }
INLINE Ints widen(const int16_t *samples) {
    return (Ints)_mm256_cvtepi16_epi32((__m128i) * (const HalfShorts *)samples);
}
INLINE HalfShorts narrow(Ints a) {
    return (HalfShorts)_mm_packs_epi32(_mm256_castsi256_si128((__m256i)a),
                                       _mm256_extracti128_si256((__m256i)a, 1));
}

#define FAST_BYTES true
INLINE Shorts dot_bytes(Shorts sum, Shorts a, Shorts b) {
    sum += (Shorts)_mm256_maddubs_epi16((__m256i)a, (__m256i)b);
    __asm__("" : "+x"(sum));
    return sum;
}
INLINE Shorts abs_shorts(Shorts a) { return (Shorts)_mm256_abs_epi16((__m256i)a); }
INLINE Shorts max_shorts(Shorts a, Shorts b) {
    return (Shorts)_mm256_max_epi16((__m256i)a, (__m256i)b);
}

#define FAST_CLAMPED_PAIRS
INLINE Ints pair_clamped(Ints low, Ints high, int16_t least, int16_t most) {
    __m128i order = _mm_setr_epi8(0, 1, 8, 9, 2, 3, 10, 11, 4, 5, 12, 13, 6, 7, 14, 15);
    __m256i pairs = _mm256_shuffle_epi8(_mm256_packs_epi32((__m256i)low, (__m256i)high),
                                        _mm256_broadcastsi128_si256(order));
    return (Ints)_mm256_min_epi16(_mm256_max_epi16(pairs, _mm256_set1_epi16(least)),
                                  _mm256_set1_epi16(most));
}
