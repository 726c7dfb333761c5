// A thread for each CUDA thread of a block, and the barrier between them.
#include <barrier>
#include <thread>
#include <vector>

#include "device.h"

thread_local Index threadIdx, blockIdx;

static int votes, outcome;
struct CountVotes {
    void operator()() noexcept { outcome = votes, votes = 0; }
};
static std::barrier<CountVotes> *barrier;

int __syncthreads_or(int predicate) {
    if (predicate) atomicOr(&votes, 1);
    barrier->arrive_and_wait();
    return outcome;
}

void run_grid(unsigned blocks, unsigned threads, void (*kernel)(void **), void **arguments) {
    std::barrier<CountVotes> block_barrier(threads);
    barrier = &block_barrier;
    std::vector<std::thread> block;
    for (unsigned thread = 0; thread < threads; thread++)
        block.emplace_back([=] {
            threadIdx.x = thread;
            for (blockIdx.x = 0; blockIdx.x < blocks; blockIdx.x++) {
                kernel(arguments);
                __syncthreads();  // the next block reuses the shared memory
            }
        });
    for (std::thread &thread : block) thread.join();
}
