/* Loops over a block in vectors. */
#pragma once
#include "simd/dsp.h"
#include "simd/vectors.h"

/* Kernels of one instruction set call each other directly. */
#define DECLARE(Type, name) Type KERNEL(name);
VECTOR_KERNELS(DECLARE)

/* They run to a multiple of LANES, which may be beyond the side. */
#define FOR_VECTORS(side, y, x)      \
    for (int y = 0; y < (side); y++) \
        FOR_UNROLLED(int x = 0; x < (side); x += LANES)

/* From 0 to `count`, which only inlining makes a constant. Clang needs the bound of `most` to keep
 * arrays in registers. */
#define FOR_UP_TO(i, count, most)            \
    FOR_UNROLLED(int i = 0; i < (most); i++) \
        if (i < (count))

/* Run an INLINE function with its first argument, the side, as a constant. */
#define WITH_SIDE(function, side, ...)          \
    ((side) == 4    ? function(4, __VA_ARGS__)  \
     : (side) == 8  ? function(8, __VA_ARGS__)  \
     : (side) == 16 ? function(16, __VA_ARGS__) \
                    : function(32, __VA_ARGS__))

/* The lanes that lie within a side, as 16-bit samples. */
INLINE void store_lanes(int side, int16_t *samples, Ints a) {
    HalfShorts narrowed = narrow(a);
    memcpy(samples, &narrowed, MIN(side, LANES) * sizeof *samples);
}

/* A multiple of four samples, and then zeros. Put together in memory, they would stall the load. */
INLINE Shorts load_shorts(int count, const int16_t *samples) {
    if (count >= 2 * LANES) return (Shorts)AT(samples);
    typedef int64_t Longs VECTOR(4 * LANES);
    int64_t fours[4] = {0};
    memcpy(fours, samples, count * sizeof *samples);
#if LANES == 4
    return (Shorts)(Longs){fours[0]};
#else
    return (Shorts)(Longs){fours[0], fours[1], fours[2], fours[3]};
#endif
}

INLINE Ints load_lanes(int side, const int16_t *samples) {
    if (side >= LANES) return widen(samples);
    Shorts padded = load_shorts(side, samples);
    return widen((const int16_t *)&padded);
}

/* For small vectors that are not of LANES lanes. */
#if defined(__clang__)
#define SHUFFLE(a, b, ...) __builtin_shufflevector(a, b, __VA_ARGS__)
#else
#define SHUFFLE(a, b, ...) __builtin_shuffle(a, b, (__typeof__(a)){__VA_ARGS__})
#endif

typedef int32_t Four VECTOR(16);

INLINE void transpose_four(Four rows[4]) {
    Four mixed[4];
    FOR_UNROLLED(int i = 0; i < 2; i++) {
        mixed[i] = SHUFFLE(rows[2 * i], rows[2 * i + 1], 0, 4, 1, 5);
        mixed[2 + i] = SHUFFLE(rows[2 * i], rows[2 * i + 1], 2, 6, 3, 7);
    }
    FOR_UNROLLED(int i = 0; i < 4; i += 2) {
        rows[i] = SHUFFLE(mixed[i], mixed[i + 1], 0, 1, 4, 5);
        rows[i + 1] = SHUFFLE(mixed[i], mixed[i + 1], 2, 3, 6, 7);
    }
}

INLINE void transpose(int side, Block in, Block out) {
    for (ptrdiff_t y = 0; y < side; y += 4)
        for (ptrdiff_t x = 0; x < side; x += 4) {
            Four rows[4];
            FOR_UNROLLED(int i = 0; i < 4; i++) rows[i] = *(Four *)(in[y + i] + x);
            transpose_four(rows);
            FOR_UNROLLED(int i = 0; i < 4; i++) *(Four *)(out[x + i] + y) = rows[i];
        }
}
