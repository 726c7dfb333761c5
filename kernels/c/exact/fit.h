/* Prediction by weighted least squares, fitted as the group is coded.
 *
 * Most of the work is done for a whole stretch at once, with its columns in a vector's lanes. */
#pragma once
#include "exact/doubles.h"
#include "exact/history.h"

/* An observation is the terms, and then what they should have predicted. */
enum { OBSERVED = TERM_COUNT + 1, MOMENT_STRIDE = (OBSERVED + LANES - 1) / LANES * LANES };
enum { MOMENT_VECTORS = MOMENT_STRIDE / LANES };

/* The moments are symmetric, so a row is kept only from the vector that holds its diagonal. */
typedef struct {
    int32_t moments[OBSERVED][MOMENT_STRIDE];
    int32_t weights[MOMENT_STRIDE];
} Stretch;

/* A term is twice the difference between two values. These are their places for column 0. */
typedef struct {
    const int32_t *farther, *nearer;
    bool is_above; /* both are in earlier rows */
} Term;

INLINE Term term_of(const History *histories, int plane, int i) {
    const int *term = TERMS[plane][i];
    const int32_t *values = histories[term[0]].values + VALUES;
    return (Term){values + term[1] * PITCH + term[2], values + term[3] * PITCH + term[4],
                  term[1] && term[3]};
}

/* Half the weighted sum of the terms above, for each column of the stretch at `left`. */
INLINE void sum_terms_above(const Term *terms, const int32_t *weights, ptrdiff_t left,
                            double *sums) {
    Doubles sum[STRETCH / LANES];
    FOR_UNROLLED(int j = 0; j < STRETCH / LANES; j++) sum[j] = (Doubles){0};
    for (int i = 0; i < TERM_COUNT; i++) {
        if (!terms[i].is_above) continue;
        const Ints *farther = &AT(terms[i].farther + left), *nearer = &AT(terms[i].nearer + left);
        FOR_UNROLLED(int j = 0; j < STRETCH / LANES; j++)
            sum[j] = add_multiple(sum[j], weights[i], to_doubles(farther[j] - nearer[j]));
    }
    FOR_UNROLLED(int j = 0; j < STRETCH / LANES; j++) {
        *(HalfDoubles *)(sums + j * LANES) = sum[j].low;
        *(HalfDoubles *)(sums + j * LANES + LANES / 2) = sum[j].high;
    }
}

/* The same of the other terms, for one pixel. `plane` should be a constant. */
INLINE int64_t sum_terms_beside(const History *histories, int plane, const int32_t *weights,
                                ptrdiff_t x) {
    int64_t sum = 0;
    UNROLL(32) for (int i = 0; i < TERM_COUNT; i++) {
        Term term = term_of(histories, plane, i);
        if (!term.is_above) sum += (int64_t)weights[i] * (term.farther[x] - term.nearer[x]);
    }
    return sum;
}

/* One plane's progress through a sweep. */
typedef struct {
    Doubles before[MOMENT_VECTORS];  /* the weights at the start; the target has one of −1 */
    Doubles carried[MOMENT_VECTORS]; /* for each row: what the earlier rows add to its sum */
} Refit;

/* Solves row i for its weight. Its diagonal lies in vector `first`. The row's sum is taken with the
 * weights from before the sweep, and symmetry lets each row pass on to the later ones what that
 * misses: the change in its weight, or the whole weight where its column is not kept. */
INLINE void refit_weight(Stretch *own, Refit *refit, ptrdiff_t i, int first) {
    Doubles row[MOMENT_VECTORS];
    HalfDoubles products = {0};
    FOR_UNROLLED(int j = first; j < MOMENT_VECTORS; j++) {
        row[j] =
            to_doubles(AT(own[-1].moments[i] + j * LANES) + 2 * AT(own->moments[i] + j * LANES) +
                       AT(own[1].moments[i] + j * LANES));
        products += row[j].low * refit->before[j].low;
        products += row[j].high * refit->before[j].high;
    }
    int diagonal = own[-1].moments[i][i] + 2 * own->moments[i][i] + own[1].moments[i][i];
    int before = own->weights[i];
    double excess = sum_doubles(products) + RIDGE * before + lane_of(refit->carried, i);
    /* Below 2⁵³, the whole part of this quotient is that of the integers'. */
    int weight = clamp64(before - (int64_t)(excess / (diagonal + RIDGE)), -FIT_LIMIT, FIT_LIMIT);
    own->weights[i] = weight;
    FOR_UNROLLED(int j = first; j < MOMENT_VECTORS; j++)
        refit->carried[j] =
            add_multiple(refit->carried[j], j == first ? weight - before : weight, row[j]);
}

/* One sweep of Gauss–Seidel, on the moments of each plane's stretch and of the two beside it. Each
 * step waits for the last, so the planes take turns. */
APART void refit_stretches(Stretch *const *own, int planes) {
    Refit refits[3] __attribute__((aligned(64)));
    for (int plane = 0; plane < planes; plane++)
        FOR_UNROLLED(int j = 0; j < MOMENT_VECTORS; j++) {
            Ints target = (lane_numbers() + j * LANES == TERM_COUNT) & -(1 << FIT_BITS);
            refits[plane].before[j] = to_doubles(AT(own[plane]->weights + j * LANES) + target);
            refits[plane].carried[j] = (Doubles){0};
        }
    FOR_UNROLLED(int first = 0; first < MOMENT_VECTORS; first++)
        for (ptrdiff_t i = first * LANES; i < MIN((first + 1) * LANES, TERM_COUNT); i++)
            for (int plane = 0; plane < planes; plane++)
                refit_weight(own[plane], &refits[plane], i, first);
}

typedef int32_t PairedObservations[STRETCH / 2][MOMENT_STRIDE];

/* The observations of the columns whose bits are set in `predicted`, two to a row of `paired`.
 * Each is scaled so that it counts for less where errors are large, and so that it fits 16 bits.
 * Returns how many rows there are. */
INLINE int observe(const Term *terms, const int32_t *values, const int32_t *spreads, ptrdiff_t left,
                   unsigned predicted, PairedObservations paired) {
    int16_t scaled[OBSERVED][STRETCH];
    for (int x = 0; x < STRETCH; x += LANES) {
        const int32_t *at = values + left + x;
        Ints observed[OBSERVED], largest = splat(1);
        FOR_IN_EIGHTS(int i = 0; i < TERM_COUNT; i++) {
            observed[i] = 2 * (AT(terms[i].farther + left + x) - AT(terms[i].nearer + left + x));
            largest = max_ints(largest, abs_ints(observed[i]));
        }
        observed[TERM_COUNT] = 2 * AT(at) - AT(at - 1) - AT(at - PITCH);
        largest = max_ints(largest, abs_ints(observed[TERM_COUNT]));
        Ints gain = min_ints(divide_by(1 << GAIN_BITS, AT(spreads + x) + SPREAD_FLOOR),
                             divide_by(OBSERVED_LIMIT << 20, largest));
        gain &= -(splat(predicted >> x) >> lane_numbers() & 1);
        FOR_IN_FOURS(int i = 0; i < OBSERVED; i++)
            *(HalfShorts *)&scaled[i][x] = narrow((observed[i] * gain + (1 << 19)) >> 20);
    }
    int pairs = 0;
    /* A bit for the even column of each pair that has an observation. */
    for (unsigned rest = (predicted | predicted >> 1) & 0x5555; rest; rest &= rest - 1) {
        int x = __builtin_ctz(rest);
        UNROLL(32) for (int i = 0; i < OBSERVED; i++) memcpy(&paired[pairs][i], &scaled[i][x], 4);
        for (int i = OBSERVED; i < MOMENT_STRIDE; i++) paired[pairs][i] = 0;
        pairs++;
    }
    return pairs;
}

/* Fades the moments, and adds the products of the observations. */
INLINE void absorb(Stretch *stretch, PairedObservations paired, int pairs) {
    enum { ROWS_AT_ONCE = 8 };
    for (size_t top = 0; top < OBSERVED; top += ROWS_AT_ONCE)
        for (size_t j = top / LANES * LANES; j < OBSERVED; j += LANES) {
            int32_t (*moments)[MOMENT_STRIDE] = stretch->moments + top;
            Ints sums[ROWS_AT_ONCE];
            FOR_UNROLLED(int i = 0; i < ROWS_AT_ONCE; i++)
                sums[i] = AT(moments[i] + j) - (AT(moments[i] + j) >> FADE_BITS);
            for (int k = 0; k < pairs; k++)
                FOR_UNROLLED(int i = 0; i < ROWS_AT_ONCE; i++)
                    sums[i] = dot_pairs(sums[i], splat((paired[k] + top)[i]), AT(paired[k] + j));
            FOR_UNROLLED(int i = 0; i < ROWS_AT_ONCE; i++) AT(moments[i] + j) = sums[i];
        }
}
