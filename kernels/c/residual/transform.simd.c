/* The residual's orthonormal transforms. */
#include "simd/block.h"

enum { HALF_BASIS = 1 << (BASIS_BITS - 1) };

/* As slope_at. */
INLINE Ints slopes_of(int rise, Ints frequencies) {
    return (1 << SLOPE_BITS) + (rise * frequencies >> 8);
}

INLINE void forward_of(int n, const Tables *tables, int transform, Block residual, Block out) {
    if (transform == IDENTITY) {
        FOR_VECTORS(n, y, x) AT(out[y] + x) = AT(residual[y] + x);
        return;
    }
    const int32_t (*down)[MAX_SIDE] =
        tables->paired_bases[TRANSFORM_BASES[transform][0]][size_class(n)];
    const int32_t (*across)[MAX_SIDE] =
        tables->paired_bases[TRANSFORM_BASES[transform][1]][size_class(n)];
    union {
        int16_t samples[MAX_SIDE][MAX_SIDE]; /* fits: √32 · PEAK < 2¹⁵ */
        int32_t pairs[MAX_SIDE][MAX_SIDE / 2];
    } between;
    const int together = MIN(n, 8);
    for (int x = 0; x < n; x += LANES) {
        Ints rows[MAX_SIDE / 2];
        FOR_UNROLLED(int i = 0; i < n / 2; i++)
            rows[i] = pair_up(AT(residual[2 * i] + x), AT(residual[2 * i + 1] + x));
        for (int v = 0; v < n; v += together) {
            Ints sums[8];
            FOR_UP_TO(j, together, 8) sums[j] = splat(HALF_BASIS);
            FOR_IN_FOURS(int i = 0; i < n / 2; i++)
                FOR_UP_TO(j, together, 8)
                    sums[j] = dot_pairs(sums[j], rows[i], splat(down[i][v + j]));
            FOR_UP_TO(j, together, 8)
                *(HalfShorts *)(between.samples[v + j] + x) = narrow(sums[j] >> BASIS_BITS);
        }
    }
    for (int u = 0; u < n; u += LANES)
        for (int v = 0; v < n; v += together) {
            Ints sums[8];
            FOR_UP_TO(j, together, 8) sums[j] = splat(HALF_BASIS);
            FOR_IN_FOURS(int i = 0; i < n / 2; i++)
                FOR_UP_TO(j, together, 8)
                    sums[j] = dot_pairs(sums[j], AT(across[i] + u), splat(between.pairs[v + j][i]));
            FOR_UP_TO(j, together, 8) AT(out[v + j] + u) = sums[j] >> BASIS_BITS;
        }
}

void KERNEL(forward)(int side, const Tables *tables, int transform, int rise, Block residual,
                     Block out) {
    WITH_SIDE(forward_of, side, tables, transform, residual, out);
    if (!rise) return;
    const int32_t (*frequencies)[MAX_SIDE] = tables->frequencies[size_class(side)];
    Ints middling = splat(frequencies[side / 4][side / 4]);
    for (int v = 0; v < side; v++)
        for (int u = 0; u < side; u += LANES) {
            Ints frequency = transform == IDENTITY ? middling : AT(frequencies[v] + u);
            Floats slope = to_floats(slopes_of(rise, frequency));
            /* Below 2²⁴, a rounded quotient never reaches the next whole number. */
            Floats scaled = to_floats(clamp_ints(AT(out[v] + u), -(1 << 17), 1 << 17)) *
                            (float)(1 << SLOPE_BITS);
            AT(out[v] + u) = __builtin_convertvector(scaled / slope, Ints);
        }
}

/* The logarithm is interpolated linearly between powers of two, which is how a float's bits run. */
INLINE int sum_logarithms(int n, int knee, Block coefficients) {
    int limit = knee * 200, scale = (1 << 20) / knee;
    Ints sum = {0};
    FOR_VECTORS(n, y, x) {
        Ints t = min_ints(abs_ints(AT(coefficients[y] + x)), splat(limit)) * scale >> 16;
        sum += ((Ints)to_floats(dot_pairs(splat(256), t, t)) >> 15) - ((127 + 8) << 8);
    }
    return sum_lanes(sum, n);
}

int KERNEL(estimate)(int side, const Tables *tables, int transform, int rise, int knee,
                     Block residual) {
    Block coefficients;
    KERNEL(forward)(side, tables, transform, rise, residual, coefficients);
    return WITH_SIDE(sum_logarithms, side, knee, coefficients);
}

/* How many rows, and how many diagonals, it takes to hold a block's non-zero levels. */
typedef struct {
    int rows, diagonals;
} Extent;

INLINE Extent extent_of(int n, const int16_t *levels, ptrdiff_t stride) {
    Ints rows = {0}, diagonals = {0};
    for (int x = 0; x < n; x += LANES) {
        Ints heights = {0}, height = {0};
        FOR_IN_FOURS(int y = 0; y < n; y++) {
            height += 1;
            heights = max_ints(heights, height & (load_lanes(n, levels + y * stride + x) != 0));
        }
        rows = max_ints(rows, heights);
        diagonals = max_ints(diagonals, (heights + lane_numbers() + x) & (heights > 0));
    }
    return (Extent){n == UNIT ? n : max_lane(rows), max_lane(diagonals)};
}

/* The parities of the levels so far decide the state, and an odd state has the odd quantiser.
 * This gives four times each state, which is where its successors lie in `next`. */
INLINE void trace_states(int n, const int16_t *levels, ptrdiff_t stride, int diagonals, Block out) {
    uint64_t next[2] = {0}; /* a shift is quicker than a load */
    FOR_UNROLLED(int i = 0; i < 2 * STATES; i++)
        next[i & 1] |= (uint64_t)(4 * TRANSITIONS[i / 2][i & 1]) << 4 * (i / 2);
    for (ptrdiff_t d = 0, state = 0; d < diagonals; d++)
        for (ptrdiff_t v = MAX(0, d - n + 1); v <= MIN(d, n - 1); v++) {
            out[v][d - v] = state;
            state = next[levels[v * stride + d - v] & 1] >> state & 4 * (STATES - 1);
        }
}

/* As coefficient_of. Beyond `most` steps it saturates anyway, and up to there the product fits. */
INLINE Ints dequantise(Ints levels, Ints odd, Ints step, int most) {
    Ints steps = clamp_ints(2 * abs_ints(levels) - odd, 0, most), sign = levels >> 31;
    return (min_ints((steps * step + 8) >> QSTEP_BITS, splat(MAX_COEFFICIENT)) ^ sign) - sign;
}

INLINE void add_residual_of(int n, const Tables *tables, int transform, int rise, int qstep,
                            const int16_t *levels, ptrdiff_t stride, int least, Block block) {
    const int32_t (*down)[MAX_SIDE] = tables->bases[TRANSFORM_BASES[transform][0]][size_class(n)];
    const int32_t (*across)[MAX_SIDE] = tables->bases[TRANSFORM_BASES[transform][1]][size_class(n)];
    const int32_t (*frequencies)[MAX_SIDE] = tables->frequencies[size_class(n)];
    Extent extent = extent_of(n, levels, stride);
    int pairs = (extent.rows + 1) / 2, most = MAX_COEFFICIENT << QSTEP_BITS >> log2_of(qstep);
    Block coefficients;
    for (int v = 0; v < 2 * pairs; v++)
        FOR_UNROLLED(int u = 0; u < n; u += LANES) AT(coefficients[v] + u) = splat(0);
    trace_states(n, levels, stride, extent.diagonals, coefficients);
    for (int v = 0; v < 2 * pairs; v++)
        FOR_UNROLLED(int u = 0; u < n; u += LANES) {
            Ints step = splat(qstep), odd = AT(coefficients[v] + u) >> 2 & 1;
            if (rise) {
                Ints frequency = transform == IDENTITY ? splat(frequencies[n / 4][n / 4])
                                                       : AT(frequencies[v] + u);
                step = step * slopes_of(rise, frequency) >> SLOPE_BITS;
            }
            AT(coefficients[v] + u) =
                dequantise(load_lanes(n, levels + v * stride + u), odd, step, most);
        }

    /* Across, two rows at a time. They then share lanes, and so do their bases. */
    Block between, paired_down;
    for (int i = 0; i < pairs; i++) {
        Words sums[2][MAX_SIDE / LANES]; /* they wrap only in a damaged file */
        FOR_UNROLLED(int x = 0; x < n; x += LANES)
            sums[0][x / LANES] = sums[1][x / LANES] = (Words)splat(HALF_BASIS);
        int columns = n <= 8 ? n : MIN(n, extent.diagonals - 2 * i);
        FOR_IN_FOURS(ptrdiff_t u = 0; u < columns; u++)
            FOR_UNROLLED(int x = 0; x < n; x += LANES)
                FOR_UNROLLED(int j = 0; j < 2; j++)
                    sums[j][x / LANES] +=
                        (Words)AT(across[u] + x) * (uint32_t)coefficients[2 * i + j][u];
        FOR_UNROLLED(int x = 0; x < n; x += LANES) {
            AT(between[i] + x) =
                pair_up(clamp_ints((Ints)sums[0][x / LANES] >> BASIS_BITS, -32767, 32767),
                        clamp_ints((Ints)sums[1][x / LANES] >> BASIS_BITS, -32767, 32767));
            AT(paired_down[i] + x) = pair_up(AT(down[2 * i] + x), AT(down[2 * i + 1] + x));
        }
    }
    const int together = MIN(n, 8);
    for (int x = 0; x < n; x += LANES)
        for (ptrdiff_t y = 0; y < n; y += together) {
            Ints sums[8];
            FOR_UP_TO(j, together, 8) sums[j] = splat(HALF_BASIS);
            for (int i = 0; i < pairs; i++)
                FOR_UP_TO(j, together, 8)
                    sums[j] = dot_pairs(sums[j], AT(between[i] + x), splat(paired_down[i][y + j]));
            FOR_UP_TO(j, together, 8)
                AT(block[y + j] + x) =
                    clamp_ints(AT(block[y + j] + x) + (sums[j] >> BASIS_BITS), least, PEAK);
        }
}

void KERNEL(add_residual)(int side, const Tables *tables, int transform, int rise, int qstep,
                          const int16_t *levels, int stride, int least, Block block) {
    WITH_SIDE(add_residual_of, side, tables, transform, rise, qstep, levels, stride, least, block);
}
