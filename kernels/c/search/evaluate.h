/* A range against a batch in 16 bits, and then exactly against the domains that may be its best. */
#pragma once
#include "search/fold.h"

/* Far more than the relative error of the bounds' floats, so no winner is turned away. */
#define FLOAT_SLACK 1e-5f

/* The places of the set bits, lowest first. */
#define FOR_BITS(bit, bits) \
    for (uint64_t rest = bits, bit; rest && (bit = __builtin_ctzll(rest), true); rest &= rest - 1)

/* Bit i of 16 moves to bit 2i. */
INLINE uint32_t spread_bits(uint32_t bits) {
    bits = (bits | bits << 8) & 0x00ff00ff, bits = (bits | bits << 4) & 0x0f0f0f0f;
    bits = (bits | bits << 2) & 0x33333333;
    return (bits | bits << 1) & 0x55555555;
}

/* The dot products of matching parts, as sums and differences: 0 ± 3, then 1 ± 2. */
typedef Ints Products[2 /* odd */][2 /* transposed */][PARTS];

/* Evaluate one domain exactly, and keep it if it is among the range's best. */
APART void consider(const Search *s, int side, int index, FoldedRange *range, const Batch *batch,
                    Products products, int lane, int odd) {
    static const int isometries[2][4] = {{0, 2, 5, 7}, {4, 6, 3, 1}};
    int64_t area = side * side, sum = batch->sum[odd][lane];
    int64_t variance = batch->squares[odd][lane] * (area / 4) - sum * sum;
    int64_t mean_term = range->sum * sum, best = 0;
    /* Covariances are compared as one number: magnitude, then lowest isometry, then sign. */
    FOR_UNROLLED(int transposed = 0; transposed < 2; transposed++)
        FOR_UNROLLED(int mirror = 0; mirror < 4; mirror++) {
            const Ints *pairs = products[odd][transposed];
            int outer = pairs[mirror >> 1][lane], inner = pairs[2 + (mirror >> 1)][lane];
            int64_t c = (mirror & 1 ? outer - inner : outer + inner) * (area / 4) - mean_term;
            best = MAX(best, llabs(c) << 4 | (7 - isometries[transposed][mirror]) << 1 | (c < 0));
        }

    int64_t scaled = 8 * s->denominator * (best >> 4);
    int64_t q = MIN((scaled + variance) / MAX(2 * variance, 1), s->contrast_limit);
    int64_t gain = q * (scaled - q * variance);
    ptrdiff_t first = (ptrdiff_t)index * s->k, last = first + s->k - 1, at = last;
    if (gain <= s->gain[last]) return;
    if (!gain) { /* every isometry ties, so the first wins, with its own q */
        int64_t c =
            (products[odd][0][0][lane] + products[odd][0][2][lane]) * (area / 4) - mean_term;
        best = 7 << 1 | (c < 0);
        q = llabs(c) * 8 * s->denominator == variance ? q : 0;
    }
    for (; at > first && gain > s->gain[at - 1]; at--) {
        s->domain[at] = s->domain[at - 1], s->isometry[at] = s->isometry[at - 1];
        s->contrast[at] = s->contrast[at - 1], s->gain[at] = s->gain[at - 1];
    }
    s->domain[at] = batch->first + 2 * lane + odd, s->isometry[at] = 7 - (best >> 1 & 7);
    s->contrast[at] = best & 1 ? -q : q, s->gain[at] = gain;
    range->threshold = s->gain[last] * ((1 - FLOAT_SLACK) / (2 * s->denominator * area));
}

/* Or zero, if all are negative. */
INLINE float largest_lane(Floats a) {
    int32_t bits[LANES], largest = 0;
    AT(bits) = (Ints)a;
    for (int i = 0; i < LANES; i++) largest = MAX(largest, bits[i]);
    return ((Floats)splat(largest))[0];
}

/* Bound each gain from both sides, now with whole q, and consider the domains that neither the
 * range's best nor k others of this batch are sure to beat. */
APART void bound_and_consider(const Search *s, int side, int index, FoldedRange *range,
                              const Batch *batch, Products products, const Floats covariance[2]) {
    Floats most[2], least[2];
    Ints allowed[2];
    FOR_UNROLLED(int odd = 0; odd < 2; odd++) {
        Ints column = batch->column + odd + 2 * lane_numbers();
        allowed[odd] = (column >= range->window.left) & (column < range->window.right) &
                       (batch->ranks[odd] < range->limit);
        Floats high = covariance[odd] * (1 + FLOAT_SLACK);
        Floats low =
            covariance[odd] * (1 - FLOAT_SLACK) - 2 * range->rounding * batch->rounding[odd];
        Floats q = to_floats(to_ints(best_contrast(s, batch, odd, high) + 0.5f));
        most[odd] = max_floats(gain_at(batch, odd, high, q), (Floats){0});
        least[odd] = (Floats)((Ints)gain_at(batch, odd, low, q) & allowed[odd]);
    }
    float needed = 0;
    if (s->k == 1) needed = largest_lane(max_floats(least[0], least[1]));
    if (s->k == 2) needed = MIN(largest_lane(least[0]), largest_lane(least[1]));
    uint32_t domains = 0;
    FOR_UNROLLED(int odd = 0; odd < 2; odd++) {
        Ints passed = allowed[odd] & (most[odd] >= needed) & (most[odd] > range->threshold);
        domains |= spread_bits(true_lanes(passed)) << odd;
    }
    FOR_BITS(offset, domains) {
        int lane = offset >> 1, odd = offset & 1;
        if (most[odd][lane] > range->threshold)
            consider(s, side, index, range, batch, products, lane, odd);
    }
}

INLINE void try_batch(const Search *s, int side, int index, FoldedRange *range,
                      const Batch *batch) {
    Products products;
    FOR_UNROLLED(int part = 0; part < 2; part++) {
        Ints dots[2][2][2] = {0}; /* part or its opposite, odd, transposed */
        FOR_IN_EIGHTS(int i = 0; i < pairs_in_part(side); i++)
            FOR_UNROLLED(int n = 0; n < 8; n++) {
                int opposite = n >> 2, odd = n >> 1 & 1, transposed = n & 1;
                int which = opposite ? 3 - part : part;
                dots[opposite][odd][transposed] =
                    dot_pairs(dots[opposite][odd][transposed], batch->parts[i][which][odd],
                              splat(range->parts[i][which][transposed]));
            }
        FOR_UNROLLED(int n = 0; n < 4; n++) {
            Ints *out = products[n >> 1][n & 1] + 2 * part;
            out[0] = dots[0][n >> 1][n & 1] + dots[1][n >> 1][n & 1];
            out[1] = dots[0][n >> 1][n & 1] - dots[1][n >> 1][n & 1];
        }
    }

    Floats covariance[2];
    FOR_UNROLLED(int odd = 0; odd < 2; odd++) {
        Ints mirrored[4];
        FOR_UNROLLED(int n = 0; n < 4; n++) {
            const Ints *pairs = products[odd][n >> 1] + (n & 1);
            mirrored[n] = abs_ints(pairs[0]) + abs_ints(pairs[2]);
        }
        Ints largest =
            max_ints(max_ints(mirrored[0], mirrored[1]), max_ints(mirrored[2], mirrored[3]));
        covariance[odd] = to_floats(largest) + range->rounding * batch->rounding[odd];
    }
    if (__builtin_expect(!might_improve(s, range, batch, covariance), 1)) return;

    Products kept; /* a copy, so that the common case never stores them */
    FOR_UNROLLED(int n = 0; n < 16; n++)
        kept[n >> 3][n >> 2 & 1][n & 3] = products[n >> 3][n >> 2 & 1][n & 3];
    bound_and_consider(s, side, index, range, batch, kept,
                       (Floats[]){covariance[0], covariance[1]});
}
