// What the kernels use of CUDA, for a host compiler. device.cpp supplies the threads and barriers.
// Blocks run one after another, so a static variable serves as a block's shared memory.
#pragma once

#define __global__
#define __noinline__
#define __forceinline__ inline
#define __shared__ static
#define __launch_bounds__(...)
typedef __SIZE_TYPE__ size_t;
typedef __PTRDIFF_TYPE__ ptrdiff_t;

struct alignas(16) int4 {
    int x, y, z, w;
};
struct alignas(8) short4 {
    short x, y, z, w;
};
struct Index {
    unsigned x;
};

// A sanitizer must see real threads. Otherwise they are coroutines, which are far quicker.
#if defined(__SANITIZE_ADDRESS__) || defined(__SANITIZE_THREAD__)
#define REAL_THREADS
extern thread_local Index threadIdx, blockIdx;
#else
extern Index threadIdx, blockIdx;
#endif

void run_grid(unsigned blocks, unsigned threads, void (*kernel)(void **), void **arguments);
int __syncthreads_or(int predicate);
inline void __syncthreads() { __syncthreads_or(0); }
void __syncwarp();
// Every lane's word. As on the device, this orders no other access to memory.
void exchange_words(long long own, long long all[32]);

template <class T>
T __shfl_sync(unsigned, T value, int lane) {
    long long all[32];
    exchange_words(value, all);
    return all[lane];
}
template <class T>
T __shfl_xor_sync(unsigned mask, T value, int bits) {
    return __shfl_sync(mask, value, (threadIdx.x ^ bits) % 32);
}
int __any_sync(unsigned, int predicate);

// Relaxed, as on the device: an atomic must not hide a missing barrier from ThreadSanitizer.
template <class T>
T atomicAdd(T *at, T v) {
    return __atomic_fetch_add(at, v, __ATOMIC_RELAXED);
}
template <class T>
T atomicOr(T *at, T v) {
    return __atomic_fetch_or(at, v, __ATOMIC_RELAXED);
}
template <class T>
T min(T a, T b) {
    return a < b ? a : b;
}
template <class T>
T max(T a, T b) {
    return a > b ? a : b;
}
#define __builtin_assume(condition) // a hint about address spaces, of which the host has one
inline int __float_as_int(float value) { return __builtin_bit_cast(int, value); }
#define abs __builtin_abs
#define llabs __builtin_llabs
#define fabsf __builtin_fabsf
#define fminf __builtin_fminf
#define memcpy __builtin_memcpy
#define memset __builtin_memset
#define __clz __builtin_clz
#define __ffs __builtin_ffs

// In place of kernels/cuda/search/mma.cuh. A half here is only its value, which must be exact.
unsigned short to_half(int value);
inline int from_half(unsigned short half) { return (short)half; }
void mma(float (&c)[4], int upper, int lower, int b);

// How the emulator learns a kernel's parameters: a kind and a size for each.
template <class T>
struct Parameter {
    static constexpr int kind = 's', size = sizeof(T);
};
template <class T>
struct Parameter<const T> : Parameter<T> {};
template <class T>
struct Parameter<T *> {
    static constexpr int kind = Parameter<T>::kind - 'a' + 'A', size = sizeof(T);
};
#define NUMBER(T, letter)                                     \
    template <>                                               \
    struct Parameter<T> {                                     \
        static constexpr int kind = letter, size = sizeof(T); \
    }
NUMBER(signed char, 'i');
NUMBER(short, 'i');
NUMBER(int, 'i');
NUMBER(long long, 'i');
NUMBER(unsigned char, 'u');
NUMBER(unsigned short, 'u');
template <>
struct Parameter<void> {
    static constexpr int kind = 'v', size = 1;
};

template <class... T>
const int *parameters_of(void (*)(int block, T...)) {
    static int found[2 * sizeof...(T) + 1], *next;
    next = found, ((*next++ = Parameter<T>::kind, *next++ = Parameter<T>::size), ...);
    return found;
}
