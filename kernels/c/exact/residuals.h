/* A sample as its difference from the prediction, in the light of the errors around it. */
#pragma once
#include "exact/canvas.h"
#include "exact/decisions.h"

enum { LARGEST_ERROR = 1 << 24 };

/* About 4·log₂(1 + value / 4). */
INLINE int level_of(int value) {
    int octave = log2_of(value + 4) - 2;
    return 4 * octave + ((value + 4) >> octave) - 4;
}

/* Contexts are found four at a time. GCC reads such a constant from memory, where it would spend
 * three instructions on a `splat`. */
INLINE Ints four(int value) { return (Ints){value, value, value, value}; }

/* A level is also a float's exponent and the first two bits of its fraction. */
INLINE Words ratios_of(Ints values, Ints levels) {
    values += four(4);
    values &= ~(values >> 8); /* or rounding could carry into those bits */
    Ints own = ((Ints)to_floats(values) >> 21) - four(4 * (127 + 2));
    return (Words)min_ints(max_ints((own + four(2 * 10) - levels) >> 1, four(0)), four(RATIOS - 1));
}

/* 3, and up to 3 more for a distance with the sign of `offset`, or up to 3 less for another. */
INLINE Words sides_of(Ints distances, int offset, int shift) {
    Ints sizes = abs_ints(distances), is_behind = (distances ^ offset) >> 31;
    Ints steps = min_ints(sizes, four(1)) + min_ints(sizes >> shift >> 1, four(2));
    return (Words)(four(3) + (steps ^ is_behind) - is_behind);
}

/* Before a stretch's first prediction. In row 0 all terms are 0, so there is nothing to fit. */
APART void begin_stretch(Canvas *c, int y, ptrdiff_t left) {
    if (y) refit_stretches(c->stretches, c->group.planes);
    for (int plane = 0; plane < c->group.planes; plane++) {
        const History *history = &c->histories[plane];
        StretchSums *sums = &c->sums[plane];
        sum_terms_above(c->terms[plane], c->stretches[plane]->weights, left, sums->fitted);
        for (int x = 0; x < STRETCH; x += LANES) {
            const int32_t *north = history->values + VALUES - PITCH + left + x;
            const int32_t *errors = history->errors + ERRORS - PITCH + left + x;
            const int32_t *columns = history->columns + COLUMNS + left + x;
            AT(sums->around + x) = AT(errors - 1) + AT(errors + 1) + AT(errors - PITCH);
            AT(sums->wide + x) =
                AT(columns) + AT(columns + 1) + AT(columns + 2) + AT(columns + 3) + AT(columns + 4);
            AT(sums->slope + x) = abs_ints(AT(north - 1) - AT(north)) +
                                  abs_ints(AT(north + 1) - AT(north)) +
                                  abs_ints(AT(north - PITCH) - AT(north));
        }
    }
}

/* After a stretch in which any pixel was predicted. */
APART void end_stretch(Canvas *c, ptrdiff_t left) {
    for (int plane = 0; plane < c->group.planes; plane++) {
        PairedObservations paired;
        int pairs = observe(c->terms[plane], c->histories[plane].values + VALUES,
                            c->sums[plane].spreads, left, c->predicted, paired);
        absorb(c->stretches[plane], paired, pairs);
    }
}

/* `first` is the pixel's first sample, or 0 for that one. With `is_known`, only learns. */
INLINE int code_sample(Canvas *c, ptrdiff_t plane, int y, ptrdiff_t x, int first, int sample,
                       bool is_known) {
    int top = c->group.top;
    size_t column = (size_t)x % STRETCH;
    History *history = &c->histories[plane];
    StretchSums *sums = &c->sums[plane];
    int32_t *values = history->values + VALUES + x, *errors = history->errors + ERRORS + x;
    int32_t *columns = history->columns + COLUMNS + x;
    int west = values[-1] + first, north = y ? values[-PITCH] + first : west;
    /* The terms were summed without their factor of 2. */
    int64_t half_sum = (int64_t)sums->fitted[column] +
                       sum_terms_beside(c->histories, plane, c->stretches[plane]->weights, x);
    int64_t fitted = (half_sum + (1 << (FIT_BITS - 5))) >> (FIT_BITS - 4);
    int fine = clamp64(8 * (west + north) + fitted, 0, 16 * top), prediction = (fine + 8) >> 4;

    /* Each sum is completed with what the current row gives. */
    int nearest = errors[-1] + errors[-PITCH], around = sums->around[column] + errors[-2];
    int wide = (columns[-3] + columns[-2] + columns[-1] + sums->wide[column]) >> 3;
    int across =
        plane ? history[-1].errors[ERRORS + x] : (errors[-PITCH + 2] + errors[-2 * PITCH + 1]) >> 1;
    int slope = y ? 2 * (sums->slope[column] + abs(values[-PITCH - 1] - values[-1]) +
                         abs(values[-2] - values[-1]))
                  : 0;
    int spread = (5 * nearest + 2 * around + 12 * wide + 2 * across + slope) >> 5;
    sums->spreads[column] = spread;
    if (!is_known) {
        /* Beyond a shift of 2, distributions differ only in scale, so they share their rows. */
        int level = level_of(2 * spread), shift = MAX((level >> 2) - 4, 0);
        size_t folded = MIN(level, LEVELS - 4 + (level & 3)), octave = folded / 4;
        int offset = fine - 16 * prediction, sign = offset >> 31 | 1;
        size_t is_negative = offset < 0;
        Words ratios =
            ratios_of((Ints){nearest, 2 * wide, 2 * across, slope}, level - (Ints){0, 2});
        /* To two neighbours, and to the two ends of the range. */
        Ints distances = (Ints){west, north, 0, top} - prediction;
        Words sides = sides_of(distances, offset, shift);
        Words rooms = (Words)min_ints(abs_ints(distances) >> shift, four(3));
        ExactModel *model = c->group.model;
        int32_t *rows[RESIDUAL_ROWS] = {
            model->level[plane][folded][(unsigned)(sign * offset)],
            model->nearest[plane][octave][ratios[0]],
            model->wide[plane][octave][ratios[1]],
            model->across[plane][octave][ratios[2]],
            model->slope[plane][octave][ratios[3]],
            model->beside[plane][octave][sides[0]][sides[1]],
            model->room[plane][octave][rooms[2 + is_negative]][rooms[3 - is_negative]],
            model->value[plane][is_negative][(unsigned)prediction >> c->value_shift],
        };
        sample = clamp(
            prediction + sign * code_residual(&c->coder, rows, shift, sign * (sample - prediction)),
            0, top);
    }
    *values = sample - first;
    *errors = MIN(abs(16 * sample - fine), LARGEST_ERROR);
    *columns += (*errors - *columns) >> 2;
    return sample;
}
