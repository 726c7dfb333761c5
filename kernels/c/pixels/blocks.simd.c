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
    FOR_VECTORS(n, y, x) AT(out[y] + x) = clamp_ints(AT(a[y] + x) - AT(b[y] + x), -PEAK, PEAK);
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

INLINE void load_domain_of(int n, const int16_t *samples, int stride, bool doubled, int isometry,
                           Block out) {
    Isometry iso = isometry_of(isometry);
    Block oriented;
    int32_t (*rows)[MAX_SIDE] = iso.transposed ? oriented : out;
    FOR_VECTORS(n, y, x) {
        const int16_t *row = samples + ((iso.flip_rows ? n - 1 - y : y) << doubled) * stride;
        if (doubled) {
            Shorts sums =
                load_shorts(2 * n, row + 2 * x) + load_shorts(2 * n, row + stride + 2 * x);
            AT(rows[y] + x) = dot_pairs(splat(2), (Ints)sums, splat(pair(1, 1))) >> 2;
        } else {
            AT(rows[y] + x) = load_lanes(n, row + x);
        }
    }
    for (int y = 0; y < n && iso.flip_columns; y++)
        for (int x = 0; x < n / 2; x += 4) {
            Four left = *(Four *)(rows[y] + x), right = *(Four *)(rows[y] + n - 4 - x);
            *(Four *)(rows[y] + x) = SHUFFLE(right, right, 3, 2, 1, 0);
            *(Four *)(rows[y] + n - 4 - x) = SHUFFLE(left, left, 3, 2, 1, 0);
        }
    if (iso.transposed) transpose(n, oriented, out);
}

void KERNEL(load_domain)(int side, const int16_t *samples, int stride, bool doubled, int isometry,
                         Block out) {
    WITH_SIDE(load_domain_of, side, samples, stride, doubled, isometry, out);
}

void KERNEL(fill)(int side, int value, Block out) {
    FOR_VECTORS(side, y, x) AT(out[y] + x) = splat(value);
}

int KERNEL(sum_block)(int side, Block block) {
    Ints sums = {0};
    FOR_VECTORS(side, y, x) sums += AT(block[y] + x);
    return sum_lanes(sums, side);
}
