// Takes the place of kernels/c/platform.h, so that a warp can run the C's scalar code. All its
// lanes run that code alike, each with its own locals, and they share out the samples of every
// block. The launch code defines THREADS.
#pragma once
#pragma nv_diag_suppress 177  // each program uses only a part of what it includes
#pragma nv_diag_suppress 2361 // C lets an initialiser narrow

typedef signed char int8_t;
typedef unsigned char uint8_t;
typedef short int16_t;
typedef unsigned short uint16_t;
typedef int int32_t;
typedef unsigned uint32_t;
typedef long long int64_t;
typedef unsigned long long uint64_t;
#define INT32_MAX 0x7fffffff
#define UINT32_MAX 0xffffffffu
#undef NULL
#define NULL nullptr
#define restrict __restrict__

#include "calls.cuh"
#include "format/generated.h"

#define INLINE inline
#define APART static __noinline__
#define MAKE(Type, ...) (Type{__VA_ARGS__})
#define FOR_UNROLLED(...) _Pragma("unroll") for (__VA_ARGS__)
#define FOR_IN_FOURS(...) for (__VA_ARGS__)

constexpr int WARP = 32, MAX_LANES = WARP, WARPS = THREADS / WARP, AT_ONCE = 1;
constexpr unsigned ALL_LANES = ~0u;

inline int log2_of(uint32_t value) { return 31 - __clz(value); }
inline int lane() { return threadIdx.x % WARP; }
inline int warp() { return threadIdx.x / WARP; }
inline int64_t thread_number(int block) { return (int64_t)block * THREADS + threadIdx.x; }

template <class T>
T warp_sum(T value) {
    FOR_UNROLLED(int i = 1; i < WARP; i *= 2) value += __shfl_xor_sync(ALL_LANES, value, i);
    return value;
}

template <class T>
T warp_max(T value) {
    FOR_UNROLLED(int i = 1; i < WARP; i *= 2)
        value = max(value, __shfl_xor_sync(ALL_LANES, value, i));
    return value;
}

// Add what every lane has to a total that other warps add to as well.
inline void add_to_total(int64_t *total, int64_t value) {
    value = warp_sum(value);
    if (!lane()) atomicAdd((uint64_t *)total, (uint64_t)value);
}

// A lane's share of a block: every 32nd sample, row by row. No other lane sees it.
typedef int32_t Block[MAX_SIDE * MAX_SIDE / WARP];
#define FOR_SAMPLES(side, slot, y, x)                                                      \
    for (int slot = 0, y = lane() >> log2_of(side), x = lane() & ((side) - 1); y < (side); \
         slot++, y += WARP >> log2_of(side))
#define FOR_SLOTS(side, slot) for (int slot = 0; slot * WARP + lane() < (side) * (side); slot++)

inline void clear_levels(int side, int16_t *levels) {
    __syncwarp();
    FOR_SAMPLES(side, slot, y, x) levels[y * MAX_SIDE + x] = 0;
    __syncwarp();
}

inline void copy_levels(int side, const int16_t *from, int16_t *to) {
    FOR_SAMPLES(side, slot, y, x) to[y * MAX_SIDE + x] = from[y * MAX_SIDE + x];
    __syncwarp();
}
