// The threads of a block, the barriers between them, and a tensor core.
#undef _FORTIFY_SOURCE // it takes a jump to another stack for a fault
#include <setjmp.h>
#include <ucontext.h>

#include <atomic>
#include <cmath>
#include <cstdlib>
#include <memory>
#include <thread>
#include <vector>

#include "device.h"

constexpr unsigned WARP = 32, MOST_THREADS = 1024;
constexpr auto RELAXED = std::memory_order_relaxed;

static struct {
    unsigned blocks, threads;
    void (*kernel)(void **);
    void **arguments;
} grid;

static void run_thread() {
    for (blockIdx.x = 0; blockIdx.x < grid.blocks; blockIdx.x++) {
        grid.kernel(grid.arguments);
        __syncthreads(); // the next block reuses the shared memory
    }
}

#if defined(REAL_THREADS)
thread_local Index threadIdx, blockIdx;

static void give_way(unsigned) { std::this_thread::yield(); }

static void run_threads() {
    std::vector<std::jthread> threads;
    for (unsigned number = 0; number < grid.threads; number++)
        threads.emplace_back([=] { threadIdx.x = number, run_thread(); });
}
#else
Index threadIdx, blockIdx;

constexpr size_t STACK = 1 << 16;
static struct Coroutine {
    bool has_started;
    jmp_buf where;
} coroutines[MOST_THREADS];
static char *stacks;
static jmp_buf caller;
static unsigned running;

static void resume(unsigned number);

static void run_coroutine() {
    run_thread();
    if (!--running) _longjmp(caller, 1);
    for (;;)
        if (!_setjmp(coroutines[threadIdx.x].where)) resume((threadIdx.x + 1) % grid.threads);
}

// `swapcontext` would make a system call every time, so a context only starts each one.
static void resume(unsigned number) {
    threadIdx.x = number;
    if (coroutines[number].has_started) _longjmp(coroutines[number].where, 1);
    coroutines[number].has_started = true;
    static ucontext_t context;
    getcontext(&context);
    context.uc_stack = {.ss_sp = stacks + number * STACK, .ss_size = STACK};
    makecontext(&context, run_coroutine, 0);
    setcontext(&context);
}

// To the next thread among the `group` that this one is in.
static void give_way(unsigned group) {
    const unsigned own = threadIdx.x, block = blockIdx.x;
    if (!_setjmp(coroutines[own].where)) resume(own / group * group + (own + 1) % group);
    blockIdx.x = block;
}

static void run_threads() {
    std::unique_ptr<char[]> memory(stacks = new char[grid.threads * STACK]);
    for (Coroutine &coroutine : coroutines) coroutine.has_started = false;
    running = grid.threads;
    if (!_setjmp(caller)) resume(0);
}
#endif

struct Barrier {
    std::atomic<unsigned long> arrivals;

    // Which meeting this is, before it. Values that are passed alternate between two places.
    unsigned long meeting(unsigned group) { return arrivals.load(RELAXED) / group; }
    void wait(unsigned group, bool orders_memory) {
        std::atomic_thread_fence(std::memory_order_release); // which ThreadSanitizer does not heed
        auto own =
            arrivals.fetch_add(1, orders_memory ? std::memory_order_acq_rel : RELAXED) / group;
        while (meeting(group) == own) give_way(group);
        if (orders_memory) arrivals.load(std::memory_order_acquire);
        std::atomic_thread_fence(std::memory_order_acquire);
    }
};

static Barrier block_barrier;
static std::atomic<unsigned long> voted[2]; // the last meeting with a vote, plus one
static struct {
    Barrier barrier, exchange;
    std::atomic<long long> words[2][WARP];
} warps[MOST_THREADS / WARP];

void run_grid(unsigned blocks, unsigned threads, void (*kernel)(void **), void **arguments) {
    grid = {blocks, threads, kernel, arguments};
    block_barrier.arrivals = voted[0] = voted[1] = 0;
    run_threads();
}

int __syncthreads_or(int predicate) {
    const auto meeting = block_barrier.meeting(grid.threads);
    if (predicate) voted[meeting % 2].store(meeting + 1, RELAXED);
    block_barrier.wait(grid.threads, true);
    return voted[meeting % 2].load(RELAXED) == meeting + 1;
}

void __syncwarp() { warps[threadIdx.x / WARP].barrier.wait(WARP, true); }

void exchange_words(long long own, long long all[WARP]) {
    auto &warp = warps[threadIdx.x / WARP];
    auto &words = warp.words[warp.exchange.meeting(WARP) % 2];
    words[threadIdx.x % WARP].store(own, RELAXED);
    warp.exchange.wait(WARP, false);
    for (unsigned lane = 0; lane < WARP; lane++) all[lane] = words[lane].load(RELAXED);
}

int __any_sync(unsigned, int predicate) {
    long long all[WARP], any = 0;
    exchange_words(predicate, all);
    for (long long vote : all) any |= vote;
    return any != 0;
}

unsigned short to_half(int value) {
    if (abs(value) > 2048) std::abort();
    return value;
}

// With the fragments as the PTX manual lays them out, and every sum cut towards zero.
void mma(float (&c)[4], int upper, int lower, int b) {
    long long a_words[WARP], b_words[WARP];
    exchange_words((unsigned)upper | (long long)lower << 32, a_words), exchange_words(b, b_words);
    const unsigned lane = threadIdx.x % WARP;
    for (int i = 0; i < 4; i++) {
        const int row = lane / 4 + 8 * (i / 2), column = lane % 4 * 2 + i % 2;
        for (int k = 0; k < 8; k++) {
            const short x = a_words[row % 8 * 4 + k / 2] >> (row / 8 * 32 + k % 2 * 16);
            const short y = b_words[4 * column + k / 2] >> k % 2 * 16;
            const double exact = (double)c[i] + x * y;
            c[i] = std::fabs((float)exact) > std::fabs(exact) ? std::nextafterf(exact, 0) : exact;
        }
    }
}
