/* The residual's orthonormal transforms. Bases are scaled by 2¹³. */
#pragma once
#include "block.h"

enum { BASIS_BITS = 13, HALF_BASIS = 1 << (BASIS_BITS - 1), STEP_BITS = 4 };

/* Which basis, of cosine, sine and identity, each transform uses down and across. */
static const int BASIS_DOWN[TRANSFORMS] = {0, 1, 1, 0, 2},
                 BASIS_ACROSS[TRANSFORMS] = {0, 1, 0, 1, 2};

/* The bases as 16-bit pairs of neighbouring samples: [pair][frequency]. */
typedef int32_t PairedBases[3][SIDES][CELL / 2][CELL];

static void pair_bases(const Tables *tables, PairedBases paired) {
    for (int basis = 0; basis < 3; basis++)
        for (int size = 0; size < SIDES; size++)
            for (int i = 0; i < CELL / 2; i++)
                for (int frequency = 0; frequency < CELL; frequency++) {
                    const int32_t *samples = tables->bases[basis][size][frequency] + 2 * i;
                    paired[basis][size][i][frequency] = pair(samples[0], samples[1]);
                }
}

INLINE void forward_of(int n, PairedBases paired, int transform, Block residual, Block out) {
    if (transform == IDENTITY) {
        FOR_VECTORS(n, y, x) AT(out[y] + x) = AT(residual[y] + x);
        return;
    }
    int32_t(*down)[CELL] = paired[BASIS_DOWN[transform]][size_class(n)];
    int32_t(*across)[CELL] = paired[BASIS_ACROSS[transform]][size_class(n)];
    union {
        int16_t samples[CELL][CELL]; /* fits: √32 · PEAK < 2¹⁵ */
        int32_t pairs[CELL][CELL / 2];
    } between;
    const int together = MIN(n, 8);
    for (int x = 0; x < n; x += LANES) {
        Ints rows[CELL / 2];
        for (int i = 0; i < n / 2; i++)
            rows[i] = pair_up(AT(residual[2 * i] + x), AT(residual[2 * i + 1] + x));
        for (int v = 0; v < n; v += together) {
            Ints sums[8];
            UNROLL for (int j = 0; j < together; j++) sums[j] = splat(HALF_BASIS);
            for (int i = 0; i < n / 2; i++)
                UNROLL for (int j = 0; j < together; j++) sums[j] =
                    dot_pairs(sums[j], rows[i], splat(down[i][v + j]));
            UNROLL for (int j = 0; j < together; j++) * (HalfShorts *)(between.samples[v + j] + x) =
                __builtin_convertvector(sums[j] >> BASIS_BITS, HalfShorts);
        }
    }
    for (int u = 0; u < n; u += LANES)
        for (int v = 0; v < n; v += together) {
            Ints sums[8];
            UNROLL for (int j = 0; j < together; j++) sums[j] = splat(HALF_BASIS);
            for (int i = 0; i < n / 2; i++)
                UNROLL for (int j = 0; j < together; j++) sums[j] =
                    dot_pairs(sums[j], AT(across[i] + u), splat(between.pairs[v + j][i]));
            UNROLL for (int j = 0; j < together; j++) AT(out[v + j] + u) = sums[j] >> BASIS_BITS;
        }
}

/* Add a block of levels to a prediction. A level counts steps in twos, less one when the
 * quantiser is the odd one; the parities so far decide which it is. */
INLINE void add_residual_of(int n, const Tables *tables, int transform, int step,
                            const int16_t *levels, int stride, Block block) {
    const int32_t(*down)[CELL] = tables->bases[BASIS_DOWN[transform]][size_class(n)];
    const int32_t(*across)[CELL] = tables->bases[BASIS_ACROSS[transform]][size_class(n)];
    int count = 0, rows = 0;
    for (int y = 0; y < n; y++)
        for (int x = 0; x < n; x++) count += levels[y * stride + x] != 0;
    Block between; /* sums wrap at 32 bits, which only a damaged file can make them do */
    for (int d = 0, state = 0; count; d++)
        for (int v = MAX(0, d - n + 1); v <= MIN(d, n - 1); v++) {
            int level = levels[v * stride + d - v], odd = state & 1;
            state = TRANSITIONS[state][level & 1];
            if (!level) continue;
            count--;
            int magnitude = MIN(((int64_t)(2 * abs(level) - odd) * step + 8) >> STEP_BITS, 1 << 18);
            for (; rows <= v; rows++)
                for (int x = 0; x < n; x += LANES) AT(between[rows] + x) = splat(HALF_BASIS);
            for (int x = 0; x < n; x += LANES)
                *(Words *)(between[v] + x) +=
                    (Words)AT(across[d - v] + x) * (uint32_t)(level < 0 ? -magnitude : magnitude);
        }
    for (int v = 0; v < rows; v++)
        for (int x = 0; x < n; x += LANES)
            AT(between[v] + x) =
                clamp_ints(AT(between[v] + x) >> BASIS_BITS, -32767, 32767) & 0xffff;
    for (int x = 0; x < n; x += LANES)
        for (int y = 0; y < n; y += 4) {
            Ints sums[4] = {0};
            for (int v = 0; v < rows; v++)
                UNROLL for (int j = 0; j < 4; j++) sums[j] =
                    dot_pairs(sums[j], AT(between[v] + x), splat(down[v][y + j]));
            UNROLL for (int j = 0; j < 4; j++) AT(block[y + j] + x) =
                clamp_samples(AT(block[y + j] + x) + ((sums[j] + HALF_BASIS) >> BASIS_BITS));
        }
}
