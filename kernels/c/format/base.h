/* What every stage uses: the generated constants, scalar arithmetic and memory. */
#pragma once
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>
#include <stdlib.h>
#include <string.h>

#include "format/generated.h"

#if defined(COMPACT) /* under sanitizers, the unrolled kernels take minutes to compile */
#define INLINE static inline
#define UNROLL
#else
#define INLINE static inline __attribute__((always_inline))
#define UNROLL _Pragma("GCC unroll 16")
#endif

/* Inlined, these would only slow the build. */
#define APART static __attribute__((noinline))

#define MIN(a, b) ((a) < (b) ? (a) : (b))
#define MAX(a, b) ((a) > (b) ? (a) : (b))

INLINE int clamp(int value, int least, int most) { return MIN(MAX(value, least), most); }
INLINE int64_t clamp64(int64_t value, int64_t least, int64_t most) {
    return MIN(MAX(value, least), most);
}
INLINE int sign_of(int value) { return (value > 0) - (value < 0); }
INLINE int log2_of(uint32_t value) { return 31 - __builtin_clz(value); }

/* Rounds down, as Python does; the divisor is positive. */
INLINE int64_t floor_divide(int64_t a, int64_t b) { return a / b - (a % b < 0); }

/* Memory on a cache line's edge, so that whole vectors do not straddle two. */
#if defined(_WIN32)
#include <malloc.h>
INLINE void *allocate(size_t bytes) { return _aligned_malloc(bytes | 63, 64); }
INLINE void release(void *memory) { _aligned_free(memory); }
#else
INLINE void *allocate(size_t bytes) {
    void *memory;
    return posix_memalign(&memory, 64, (bytes | 63) + 1) ? NULL : memory;
}
INLINE void release(void *memory) { free(memory); }
#endif

typedef struct {
    int16_t *samples;
    ptrdiff_t height, width;
} Plane;

enum { MAX_LANES = 16 }; /* of 32 bits, in the widest vector */

/* Samples or coefficients in flight. What lies beyond the block's side means nothing. */
typedef int32_t Block[CELL][CELL] __attribute__((aligned(64)));

/* An isometry, as flips and then a transposition. */
typedef struct {
    bool flip_rows, flip_columns, transposed;
} Turn;

INLINE Turn turn_of(int isometry) {
    return (Turn){0x6c >> isometry & 1, 0xc6 >> isometry & 1, 0x5a >> isometry & 1};
}
