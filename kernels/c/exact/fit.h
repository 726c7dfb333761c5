/* Prediction by weighted least squares, fitted as the group is coded. */
#pragma once
#include "simd/vectors.h"

/* An observation is the terms, and then what they should have predicted. Lists of terms and of
 * weights have a zero in that place, so that they fill whole vectors. */
enum { OBSERVED = TERM_COUNT + 1, MOMENT_STRIDE = (OBSERVED + LANES - 1) / LANES * LANES };

typedef struct {
    int32_t moments[TERM_COUNT][MOMENT_STRIDE];
    int32_t weights[MOMENT_STRIDE];
} Stretch;

/* The observations of one stretch of one row. */
typedef struct {
    int count;
    int32_t rows[STRETCH + 1][MOMENT_STRIDE];
} Observations;

INLINE int64_t weighted_sum(const int32_t *values, const int32_t *weights) {
    int64_t sum = 0;
    for (int i = 0; i < OBSERVED; i++) sum += (int64_t)values[i] * weights[i];
    return sum;
}

/* One sweep of Gauss–Seidel, on the moments of this stretch and of the two beside it. */
APART void refit_stretch(Stretch *own) {
    int32_t moments[TERM_COUNT][MOMENT_STRIDE], *weights = own->weights;
    for (int i = 0; i < TERM_COUNT; i++) {
        for (int j = 0; j < OBSERVED; j += LANES)
            AT(&moments[i][j]) = AT(&own[-1].moments[i][j]) + 2 * AT(&own->moments[i][j]) +
                                 AT(&own[1].moments[i][j]);
    }
    for (int i = 0; i < TERM_COUNT; i++) {
        int64_t wanted = (int64_t)moments[i][TERM_COUNT] * (1 << FIT_BITS) -
                         weighted_sum(moments[i], weights) - (int64_t)RIDGE * weights[i];
        /* Many processors divide doubles far faster. Below 2⁵³, the whole quotient is the same. */
        int64_t change = (double)wanted / (moments[i][i] + RIDGE);
        weights[i] = clamp64(weights[i] + change, -FIT_LIMIT, FIT_LIMIT);
    }
}

/* Scaled so that a sample counts for less where errors are large, and so that it fits 16 bits. */
INLINE void observe(Observations *seen, const int32_t *terms, int target, int spread) {
    int largest = MAX(abs(target), 1);
    for (int i = 0; i < OBSERVED; i++) largest = MAX(largest, abs(terms[i]));
    int gain = MIN((1u << GAIN_BITS) / (spread + SPREAD_FLOOR),
                   ((unsigned)OBSERVED_LIMIT << 20) / largest);
    int32_t *row = seen->rows[seen->count++];
    for (int i = 0; i < OBSERVED; i++) row[i] = (terms[i] * gain + (1 << 19)) >> 20;
    row[TERM_COUNT] = (target * gain + (1 << 19)) >> 20;
}

APART void absorb(Stretch *stretch, Observations *seen) {
    int pairs = (seen->count + 1) / 2;
    int32_t paired[STRETCH / 2][MOMENT_STRIDE];
    memset(seen->rows[seen->count], 0, sizeof *seen->rows);
    for (int k = 0; k < pairs; k++)
        for (int j = 0; j < OBSERVED; j += LANES)
            AT(&paired[k][j]) = pair_up(AT(&seen->rows[2 * k][j]), AT(&seen->rows[2 * k + 1][j]));
    for (int i = 0; i < TERM_COUNT; i++) {
        Ints sums[MOMENT_STRIDE / LANES], *moments = (Ints *)stretch->moments[i];
        FOR_UNROLLED(int j = 0; j < MOMENT_STRIDE / LANES; j++)
            sums[j] = moments[j] - (moments[j] >> FADE_BITS);
        for (int k = 0; k < pairs; k++)
            FOR_UNROLLED(int j = 0; j < MOMENT_STRIDE / LANES; j++)
                sums[j] = dot_pairs(sums[j], splat(paired[k][i]), AT(&paired[k][j * LANES]));
        FOR_UNROLLED(int j = 0; j < MOMENT_STRIDE / LANES; j++) moments[j] = sums[j];
    }
    seen->count = 0;
}
