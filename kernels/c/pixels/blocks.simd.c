#include "simd/block.h"

INLINE void load_of(int n, const int16_t *samples, int stride, Block out) {
    FOR_VECTORS(n, y, x) AT(out[y] + x) = load_lanes(n, samples + y * stride + x);
}

void KERNEL(load_block)(int side, const int16_t *samples, int stride, Block out) {
    WITH_SIDE(load_of, side, samples, stride, out);
}

INLINE void store_of(int n, Block block, int16_t *samples, int stride) {
    FOR_VECTORS(n, y, x) store_lanes(n, samples + y * stride + x, AT(block[y] + x));
}

void KERNEL(store_block)(int side, Block block, int16_t *samples, int stride) {
    WITH_SIDE(store_of, side, block, samples, stride);
}

INLINE void subtract_of(int n, Block a, Block b, Block out) {
    FOR_VECTORS(n, y, x) AT(out[y] + x) = AT(a[y] + x) - AT(b[y] + x);
}

void KERNEL(subtract)(int side, Block a, Block b, Block out) {
    WITH_SIDE(subtract_of, side, a, b, out);
}

INLINE int64_t dot_of(int n, Block a, Block b) {
    Ints sum = {0}; /* fits: a lane adds up to 256 products of 12-bit values, less two bits */
    FOR_VECTORS(n, y, x) sum += AT(a[y] + x) * AT(b[y] + x) >> 2;
    int64_t total = 0;
    for (int i = 0; i < MIN(n, LANES); i++) total += sum[i];
    return 4 * total;
}

int64_t KERNEL(dot)(int side, Block a, Block b) { return WITH_SIDE(dot_of, side, a, b); }
