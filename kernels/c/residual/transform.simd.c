/* The residual's orthonormal transforms. */
#include "simd/block.h"

enum { HALF_BASIS = 1 << (BASIS_BITS - 1) };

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
            FOR_UNROLLED(int j = 0; j < together; j++) sums[j] = splat(HALF_BASIS);
            FOR_IN_FOURS(int i = 0; i < n / 2; i++)
                FOR_UNROLLED(int j = 0; j < together; j++)
                    sums[j] = dot_pairs(sums[j], rows[i], splat(down[i][v + j]));
            FOR_UNROLLED(int j = 0; j < together; j++)
                *(HalfShorts *)(between.samples[v + j] + x) = narrow(sums[j] >> BASIS_BITS);
        }
    }
    for (int u = 0; u < n; u += LANES)
        for (int v = 0; v < n; v += together) {
            Ints sums[8];
            FOR_UNROLLED(int j = 0; j < together; j++) sums[j] = splat(HALF_BASIS);
            FOR_IN_FOURS(int i = 0; i < n / 2; i++)
                FOR_UNROLLED(int j = 0; j < together; j++)
                    sums[j] = dot_pairs(sums[j], AT(across[i] + u), splat(between.pairs[v + j][i]));
            FOR_UNROLLED(int j = 0; j < together; j++) AT(out[v + j] + u) = sums[j] >> BASIS_BITS;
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
            Floats slope = to_floats((1 << SLOPE_BITS) + (rise * frequency >> 8));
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

/* The parities of the levels so far decide which quantiser is in use. */
INLINE void add_residual_of(int n, const Tables *tables, int transform, int rise, int qstep,
                            const int16_t *levels, int stride, int least, Block block) {
    const int32_t (*down)[MAX_SIDE] = tables->bases[TRANSFORM_BASES[transform][0]][size_class(n)];
    const int32_t (*across)[MAX_SIDE] = tables->bases[TRANSFORM_BASES[transform][1]][size_class(n)];
    Ints counts = {0};
    FOR_VECTORS(n, y, x) counts -= load_lanes(n, levels + y * stride + x) != 0;
    int count = sum_lanes(counts, n), rows = 0;
    /* They are listed first, without a branch: where the zeros lie cannot be predicted. */
    struct {
        int16_t level;
        int8_t v, u, odd;
    } found[MAX_SIDE * MAX_SIDE + 1];
    for (int d = 0, state = 0, listed = 0; listed < count; d++)
        for (int v = MAX(0, d - n + 1); v <= MIN(d, n - 1); v++) {
            int level = found[listed].level = levels[v * stride + d - v];
            found[listed].v = v, found[listed].u = d - v, found[listed].odd = state & 1;
            listed += level != 0, state = TRANSITIONS[state][level & 1];
        }
    for (int i = 0; i < count; i++) rows = MAX(rows, found[i].v + 1);
    Block between; /* sums wrap at 32 bits, which only a damaged file can make them do */
    for (int v = 0; v < rows; v++)
        for (int x = 0; x < n; x += LANES) AT(between[v] + x) = splat(HALF_BASIS);
    for (int i = 0; i < count; i++) {
        int step = rise ? qstep * slope_at(tables, rise, transform, n, found[i].v, found[i].u) >>
                              SLOPE_BITS
                        : qstep;
        uint32_t value = coefficient_of(found[i].level, found[i].odd, step);
        for (int x = 0; x < n; x += LANES)
            *(Words *)(between[found[i].v] + x) += (Words)AT(across[found[i].u] + x) * value;
    }
    for (int v = 0; v < rows; v++)
        for (int x = 0; x < n; x += LANES)
            AT(between[v] + x) =
                clamp_ints(AT(between[v] + x) >> BASIS_BITS, -32767, 32767) & 0xffff;
    for (int x = 0; x < n; x += LANES)
        for (int y = 0; y < n; y += 4) {
            Ints sums[4] = {0};
            for (int v = 0; v < rows; v++)
                FOR_UNROLLED(int j = 0; j < 4; j++)
                    sums[j] = dot_pairs(sums[j], AT(between[v] + x), splat(down[v][y + j]));
            FOR_UNROLLED(int j = 0; j < 4; j++)
                AT(block[y + j] + x) = clamp_ints(
                    AT(block[y + j] + x) + ((sums[j] + HALF_BASIS) >> BASIS_BITS), least, PEAK);
        }
}

void KERNEL(add_residual)(int side, const Tables *tables, int transform, int rise, int qstep,
                          const int16_t *levels, int stride, int least, Block block) {
    WITH_SIDE(add_residual_of, side, tables, transform, rise, qstep, levels, stride, least, block);
}
