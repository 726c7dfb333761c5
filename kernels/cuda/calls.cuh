// One launch makes many calls of a kernel, each with its own arguments and its own run of blocks.
// So a kernel is written for one tile, and a launch covers all the tiles of a batch.
//
// The calls are the rows of a table: the number of the first block, and then each argument, in
// whole words of 64 bits. fraccodec/backends/cuda/queue.py writes them.
#pragma once

template <class T>
constexpr int WORDS = (sizeof(T) + 7) / 8;

template <class T>
struct Argument {
    static T at(const int64_t *word) { return *(const T *)word; }
};

template <class T>
struct Argument<T *> { // told that it is global, the compiler knows that it is not shared or local
    static T *at(const int64_t *word) {
        T *pointer = (T *)*word;
        __builtin_assume(__isGlobal(pointer)); // NVRTC 12 hangs on __cvta_global_to_generic
        return pointer;
    }
};

template <auto BODY, class Next, class... Rest>
void unpack(const int64_t *word, auto... known) {
    if constexpr (sizeof...(Rest) > 0)
        unpack<BODY, Rest...>(word + WORDS<Next>, known..., Argument<Next>::at(word));
    else
        BODY(known..., Argument<Next>::at(word));
}

template <auto BODY, class... T>
void find_call(void (*)(int, T...), const int64_t *calls, int count, int block) {
    constexpr int STRIDE = (1 + ... + WORDS<T>);
    while (count > 1) {
        const int half = count / 2;
        if ((int)calls[half * STRIDE] <= block) calls += half * STRIDE;
        count -= half;
    }
    unpack<BODY, T...>(calls + 1, block - (int)calls[0]);
}

// Within a kernel, `block` counts from the call's first. `first` lets a launch be cut into several.
// Asking for one block a multiprocessor keeps the compiler from spilling to fit more.
#define KERNEL(name, ...)                                                      \
    __forceinline__ void name##_call(int block, __VA_ARGS__);                  \
    extern "C" __global__ void __launch_bounds__(THREADS, 1)                   \
        name(const int64_t *calls, int count, int first) {                     \
        find_call<name##_call>(name##_call, calls, count, first + blockIdx.x); \
    }                                                                          \
    __forceinline__ void name##_call(int block, __VA_ARGS__)
