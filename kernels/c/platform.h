/* What the scalar code needs of a processor. kernels/cuda has a header of the same name, with which
 * a warp runs the same code. */
#pragma once
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>
#include <stdlib.h>
#include <string.h>

#include "format/generated.h"

#if defined(COMPACT) /* under sanitizers, the unrolled kernels take minutes to compile */
#define INLINE static inline
#define UNROLL(times)
#else
#define INLINE static inline __attribute__((always_inline))
#define UNROLL(times) PRAGMA(GCC unroll times)
#define PRAGMA(words) _Pragma(#words)
#endif
#define FOR_UNROLLED(...) UNROLL(16) for (__VA_ARGS__)
#define FOR_IN_FOURS(...) UNROLL(4) for (__VA_ARGS__)
#define FOR_IN_EIGHTS(...) UNROLL(8) for (__VA_ARGS__)

#define MAKE(Type, ...) ((Type){__VA_ARGS__}) /* CUDA has no compound literals */

/* Inlined, these would only slow the build. */
#define APART static __attribute__((noinline))

INLINE int log2_of(uint32_t value) { return 31 - __builtin_clz(value); }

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

enum { MAX_LANES = 16 }; /* of 32 bits, in the widest vector */
enum { AT_ONCE = 8 };    /* 16-bit numbers that a plain loop can take in one vector */

/* Samples or coefficients in flight. What lies beyond the block's side means nothing. */
typedef int32_t Block[MAX_SIDE][MAX_SIDE] __attribute__((aligned(64)));

/* A range's levels in flight have a stride of MAX_SIDE. */
INLINE void clear_levels(int side, int16_t *levels) {
    memset(levels, 0, side * MAX_SIDE * sizeof *levels);
}

INLINE void copy_levels(int side, const int16_t *from, int16_t *to) {
    memcpy(to, from, side * MAX_SIDE * sizeof *to);
}
