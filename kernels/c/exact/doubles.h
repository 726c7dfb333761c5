/* Vectors of doubles, which hold whole numbers below 2⁵³ exactly, and so may be summed in any
 * order. Processors multiply and divide them far faster than 64-bit integers. */
#pragma once
#include "simd/vectors.h"

typedef double HalfDoubles VECTOR(4 * LANES);

/* As many lanes as Ints. Compilers would keep one vector of this size in memory. */
typedef struct {
    HalfDoubles low, high;
} Doubles;

typedef double WideDoubles VECTOR(8 * LANES);

INLINE Doubles to_doubles(Ints a) {
#if defined(OPERATIONS) && LANES == 8
    return (Doubles){(HalfDoubles)_mm256_cvtepi32_pd(_mm256_castsi256_si128((__m256i)a)),
                     (HalfDoubles)_mm256_cvtepi32_pd(_mm256_extracti128_si256((__m256i)a, 1))};
#elif defined(OPERATIONS) && LANES == 16 /* without optimisation, GCC 12 fails on the general way \
                                          */
    return (Doubles){(HalfDoubles)_mm512_cvtepi32_pd(_mm512_castsi512_si256((__m512i)a)),
                     (HalfDoubles)_mm512_cvtepi32_pd(_mm512_extracti64x4_epi64((__m512i)a, 1))};
#else
    union {
        WideDoubles whole;
        Doubles halves;
    } converted = {__builtin_convertvector(a, WideDoubles)};
    return converted.halves;
#endif
}

INLINE Doubles add_multiple(Doubles sum, double factor, Doubles a) {
    return (Doubles){sum.low + factor * a.low, sum.high + factor * a.high};
}

INLINE double lane_of(const Doubles *vectors, size_t lane) {
    double value;
    memcpy(&value, (const char *)vectors + lane * sizeof value, sizeof value);
    return value;
}

INLINE double sum_doubles(HalfDoubles a) {
    double sum = a[0];
    FOR_UNROLLED(int i = 1; i < LANES / 2; i++) sum += a[i];
    return sum;
}

/* Rounds down: the quotient of such small numbers is never rounded up to a whole one. */
INLINE Ints divide_by(int dividend, Ints divisors) {
#if defined(OPERATIONS) && LANES == 16
    Doubles wide = to_doubles(divisors);
    __m256i low = _mm512_cvttpd_epi32((double)dividend / wide.low);
    __m256i high = _mm512_cvttpd_epi32((double)dividend / wide.high);
    return (Ints)_mm512_inserti64x4(_mm512_castsi256_si512(low), high, 1);
#else
    WideDoubles quotients = (double)dividend / __builtin_convertvector(divisors, WideDoubles);
    return __builtin_convertvector(quotients, Ints);
#endif
}
