// What the kernels use of CUDA, for a host compiler. device.cpp supplies threads and barriers.
// Blocks run one after another, so a static variable serves as a block's shared memory.
#pragma once

#define __global__
#define __device__
#define __shared__ static
#define __launch_bounds__(...)

struct alignas(16) int4 {
    int x, y, z, w;
};
struct alignas(8) short4 {
    short x, y, z, w;
};
struct Index {
    unsigned x;
};
extern thread_local Index threadIdx, blockIdx;

void run_grid(unsigned blocks, unsigned threads, void (*kernel)(void **), void **arguments);
int __syncthreads_or(int predicate);
inline void __syncthreads() { __syncthreads_or(0); }

// Relaxed, as on the device: an atomic must not hide a missing barrier from ThreadSanitizer.
template <class T> T atomicAdd(T *at, T v) { return __atomic_fetch_add(at, v, __ATOMIC_RELAXED); }
template <class T> T atomicOr(T *at, T v) { return __atomic_fetch_or(at, v, __ATOMIC_RELAXED); }
template <class T> T min(T a, T b) { return a < b ? a : b; }
template <class T> T max(T a, T b) { return a > b ? a : b; }
#define abs __builtin_abs
#define llabs __builtin_llabs
#define fminf __builtin_fminf
#define __ffs __builtin_ffs
