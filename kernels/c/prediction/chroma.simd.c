/* Chroma from luma: chroma adds a multiple, alpha, of the detail that luma has. */
#include "simd/block.h"

INLINE void add_detail_of(int n, int alpha, Block detail, int least, Block block) {
    FOR_VECTORS(n, y, x) {
        Ints scaled = (alpha * AT(detail[y] + x) + (1 << (CFL_BITS - 1))) >> CFL_BITS;
        AT(block[y] + x) = clamp_ints(AT(block[y] + x) + scaled, least, PEAK);
    }
}

void KERNEL(add_detail)(int side, int alpha, Block detail, int least, Block block) {
    WITH_SIDE(add_detail_of, side, alpha, detail, least, block);
}

int KERNEL(fit_alpha)(int side, const Edges *luma, const Edges *chroma) {
    int64_t n = 2 * side, l = 0, c = 0, ll = 0, lc = 0;
    for (int edge = 0; edge < 2; edge++) {
        Ints sums[4] = {0}; /* fits: 32 · PEAK² < 2³¹ */
        for (int i = 1; i <= side; i += LANES) {
            Ints theirs = AT(luma->samples[edge] + i), own = AT(chroma->samples[edge] + i);
            sums[0] += theirs, sums[1] += own;
            sums[2] = dot_pairs(sums[2], theirs, theirs), sums[3] = dot_pairs(sums[3], theirs, own);
        }
        l += sum_lanes(sums[0], side), c += sum_lanes(sums[1], side);
        ll += sum_lanes(sums[2], side), lc += sum_lanes(sums[3], side);
    }
    int64_t variance = n * ll - l * l + n * n * 256, covariance = n * lc - l * c;
    return clamp(floor_divide(covariance * (2 << CFL_BITS) + variance, 2 * variance), -255, 255);
}
