// The shared memory through which a warp's lanes pass values. Its users never run at once.
#include "entropy/diagonal.h"

// What a coefficient adds to the trellis's paths under one quantiser, as in `Branches`.
struct alignas(16) Priced {
    int value, moves[2], ending;
};

// The trellis's work on one diagonal.
struct Walk {
    Priced priced[MAX_SIDE][2];
    Row common;
    Diagonal diagonals[3];
    DiagonalContexts contexts;
};

struct Exchange {
    int32_t values[MAX_SIDE * MAX_SIDE];
    union {
        int16_t between[MAX_SIDE * MAX_SIDE];
        Walk walk;
    };
};

// For kernels whose block is one warp.
inline Exchange &exchange() {
    __shared__ Exchange own;
    __syncwarp(); // its last user is done
    return own;
}

// A block of 16-bit samples, which is all that the sweeps' many warps have room for.
inline int16_t *exchanged_samples() {
#if THREADS == 32
    return exchange().between;
#else
    __shared__ int16_t samples[WARPS][MAX_SIDE * MAX_SIDE];
    return samples[warp()];
#endif
}
