/* Vectors of LANES 32-bit lanes, and the few operations that C's operators lack.
 *
 * A file named *.simd.c is compiled once for each instruction set, whose name is then PATH. The
 * build takes them all in one run, so their static names must differ. */
#pragma once
#include "format/base.h"

/* Each build of a kernel carries its instruction set's name. */
#define KERNEL(name) JOIN(name, PATH)
#define JOIN(name, path) JOINED(name, path)
#define JOINED(name, path) name##_##path

#if defined(LANES) /* given by a test build, to run wide vectors' logic on any processor */
#elif defined(__AVX512BW__) && !defined(PORTABLE)
#define LANES 16
#define OPERATIONS "simd/avx512.h"
#elif defined(__AVX2__) && !defined(PORTABLE)
#define LANES 8
#define OPERATIONS "simd/avx2.h"
#elif defined(__aarch64__) && !defined(PORTABLE)
#define LANES 4
#define OPERATIONS "simd/neon.h"
#else
#define LANES 4
#endif

/* Any vector may be read from, or written to, any address of an array of its lanes. */
#define VECTOR(bytes) __attribute__((vector_size(bytes), aligned(2), may_alias))
#define AT(address) (*(Ints *)(address))

typedef int16_t HalfShorts VECTOR(2 * LANES);
typedef int16_t Shorts VECTOR(4 * LANES);
typedef int32_t Ints VECTOR(4 * LANES);
typedef uint32_t Words VECTOR(4 * LANES);
typedef float Floats VECTOR(4 * LANES);

#if defined(OPERATIONS)
#include OPERATIONS
#else
#include "simd/portable.h"
#endif

/* FAST_BYTES says that dot_bytes outruns dot_pairs. Where it does not, only a test build with wide
 * vectors runs these. */
#if !defined(FAST_BYTES)
#if defined(OPERATIONS)
#define FAST_BYTES false
#else
#define FAST_BYTES (LANES > 4)
#endif
/* sum + a[2i]·b[2i] + a[2i+1]·b[2i+1] in 16-bit lane i, for unsigned bytes a and signed bytes b.
 * The two products together must fit 16 bits; adding them to the sum may wrap. */
INLINE Shorts dot_bytes(Shorts sum, Shorts a, Shorts b) {
    return sum + (a & 0xff) * (((b & 0xff) ^ 0x80) - 0x80) + (a >> 8 & 0xff) * (b >> 8);
}
INLINE Shorts max_shorts(Shorts a, Shorts b) { return b ^ ((a ^ b) & (a > b)); }
INLINE Shorts abs_shorts(Shorts a) { return max_shorts(a, -a); }
#endif

INLINE Ints splat(int32_t value) { return (Ints){0} + value; }
INLINE Floats to_floats(Ints a) { return __builtin_convertvector(a, Floats); }
INLINE Ints to_ints(Floats a) { return __builtin_convertvector(a, Ints); }
INLINE unsigned true_lanes(Ints mask) { return lanes_above(splat(0), mask); }
INLINE int32_t pair(int low, int high) { return (int32_t)((uint16_t)low | (uint32_t)high << 16); }
INLINE Ints clamp_ints(Ints a, int least, int most) {
    return min_ints(max_ints(a, splat(least)), splat(most));
}
INLINE Ints clamp_samples(Ints a) { return clamp_ints(a, 0, PEAK); }
INLINE Ints pair_up(Ints low, Ints high) { return (low & 0xffff) | (Ints)((Words)high << 16); }
#if !defined(FAST_CLAMPED_PAIRS)
INLINE Ints pair_clamped(Ints low, Ints high, int16_t least, int16_t most) {
    return pair_up(clamp_ints(low, least, most), clamp_ints(high, least, most));
}
#endif

INLINE Ints lane_numbers(void) {
    static const int32_t numbers[16] = {0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15};
    return AT(numbers);
}

INLINE int32_t min_lane(Ints a) {
    int32_t least = INT32_MAX;
    for (int i = 0; i < LANES; i++) least = MIN(least, a[i]);
    return least;
}

INLINE int32_t max_lane(Ints a) { return ~min_lane(~a); }

INLINE int32_t sum_lanes(Ints a, int count) {
    int32_t sum = 0;
    for (int i = 0; i < MIN(count, LANES); i++) sum += a[i];
    return sum;
}
