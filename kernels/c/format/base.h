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

#define MIN(a, b) ((a) < (b) ? (a) : (b))
#define MAX(a, b) ((a) > (b) ? (a) : (b))

INLINE int clamp(int value, int least, int most) { return MIN(MAX(value, least), most); }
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

/* How to read a block so that it comes out turned: where to start, and the step for y and x. */
typedef struct {
    ptrdiff_t start, down, across;
} Walk;

INLINE Walk turned_walk(int isometry, int side, ptrdiff_t width) {
    bool transposed = 0x5a >> isometry & 1;
    bool flip_rows = 0x6c >> isometry & 1, flip_columns = 0xc6 >> isometry & 1;
    ptrdiff_t start = (side - 1) * (flip_rows * width + flip_columns);
    ptrdiff_t row = flip_rows ? -width : width, column = flip_columns ? -1 : 1;
    return transposed ? (Walk){start, column, row} : (Walk){start, row, column};
}
