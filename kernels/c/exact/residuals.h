/* A sample as its difference from the prediction, in the light of the errors around it. */
#pragma once
#include "exact/canvas.h"

enum { ZERO_LANE, SIGN_LANE, HALF_LANE, UNARY_LANE, RESIDUAL_ROWS = 8, LARGEST_ERROR = 1 << 24 };

/* About 4·log₂(1 + value / 4). */
INLINE int level_of(int value) {
    int octave = log2_of(value + 4) - 2;
    return 4 * octave + ((value + 4) >> octave & 3);
}
INLINE int ratio_of(int value, int level) {
    return clamp(((level_of(value) - level) >> 1) + 10, 0, RATIOS - 1);
}
INLINE int side_of(int difference, int shift) {
    int size = abs(difference) >> shift;
    return 3 + sign_of(difference) * (1 + (size > 1) + (size > 3));
}

/* Each lane serves once at most, so the rows are summed before and taught after. */
INLINE int code_residual(Coder *coder, int32_t **rows, int shift, int residual) {
    Row before, logits;
    for (int j = 0; j < ROW; j += LANES) {
        Ints sum = {0};
        FOR_UNROLLED(int i = 0; i < RESIDUAL_ROWS; i++) sum += AT(rows[i] + j);
        AT(before + j) = AT(logits + j) = sum;
    }
    Context context = CONTEXT(logits);
    coder->rate = RESIDUAL_RATE;
    int coded = 0;
    if (code_flag(coder, context, ZERO_LANE, residual != 0)) {
        bool is_negative = code_flag(coder, context, SIGN_LANE, residual < 0);
        int rest = abs(residual) - 1;
        int high = code_unary(coder, CONTEXT(logits + UNARY_LANE), LONGEST_UNARY, rest >> shift);
        if (high == LONGEST_UNARY) {
            int excess = (rest >> shift) - LONGEST_UNARY + 1, bits = 0;
            while (bits < SAMPLE_BITS - shift && code_raw(coder, 1, excess >> (bits + 1) != 0))
                bits++;
            high += (1 << bits) - 1 + code_raw(coder, bits, excess);
        }
        if (shift) {
            high = high << 1 | code_flag(coder, context, HALF_LANE, rest >> (shift - 1) & 1);
            high = high << (shift - 1) | code_raw(coder, shift - 1, rest);
        }
        coded = is_negative ? -high - 1 : high + 1;
    }
    for (int j = 0; j < ROW; j += LANES) {
        Ints change = AT(logits + j) - AT(before + j);
        FOR_UNROLLED(int i = 0; i < RESIDUAL_ROWS; i++) AT(rows[i] + j) += change;
    }
    return coded;
}

/* `first` is the pixel's first sample, or 0 for that one. With `is_known`, only learns. */
INLINE int code_sample(Canvas *c, int plane, int y, int x, int first, int sample, bool is_known) {
    int up = c->stride, place = (y + BORDER) * up + x + BORDER, top = c->group.top;
    int32_t *values = c->values + plane * c->area + place;
    int32_t *errors = c->errors + plane * c->area + place;
    int32_t *columns = c->columns + plane * up + x + BORDER, terms[OBSERVED];
    Stretch *stretch = c->stretches[plane] + x / STRETCH;
    if (!c->seen[plane].count) refit_stretch(stretch);
    int west = values[-1] + first, north = y ? values[-up] + first : west;
    const int (*offsets)[2] = c->offsets[plane];
    for (int i = 0; i < OBSERVED; i++)
        terms[i] = 2 * (values[offsets[i][0]] - values[offsets[i][1]]);
    int64_t fitted =
        (weighted_sum(terms, stretch->weights) + (1 << (FIT_BITS - 4))) >> (FIT_BITS - 3);
    int fine = clamp64(8 * (west + north) + fitted, 0, 16 * top), prediction = (fine + 8) >> 4;

    int nearest = errors[-1] + errors[-up], wide = 0;
    int around = errors[-up - 1] + errors[-up + 1] + errors[-2] + errors[-2 * up];
    for (int i = -3; i <= 4; i++) wide += columns[i];
    wide >>= 3;
    int across = plane ? errors[-c->area] : (errors[-up + 2] + errors[-2 * up + 1]) >> 1;
    int slope = abs(terms[0]) + abs(terms[1]) + abs(terms[2]) + abs(terms[3]) + abs(terms[4]);
    int spread = (5 * nearest + 2 * around + 12 * wide + 2 * across + slope) >> 5;
    if (!is_known) {
        /* Beyond a shift of 2, distributions differ only in scale, so they share their rows. */
        int level = level_of(2 * spread), shift = MAX(level / 4 - 4, 0);
        int folded = level - 4 * MAX(shift - 2, 0), octave = folded / 4;
        int sign = fine < 16 * prediction ? -1 : 1;
        int below = MIN(prediction >> shift, 3), above = MIN((top - prediction) >> shift, 3);
        ExactModel *model = c->group.model;
        int32_t *rows[RESIDUAL_ROWS] = {
            model->level[plane][folded][abs(fine - 16 * prediction)],
            model->nearest[plane][octave][ratio_of(nearest, level)],
            model->wide[plane][octave][ratio_of(2 * wide, level - 2)],
            model->across[plane][octave][ratio_of(2 * across, level)],
            model->slope[plane][octave][ratio_of(slope, level)],
            model->beside[plane][octave][side_of(sign * (west - prediction), shift)]
                         [side_of(sign * (north - prediction), shift)],
            model->room[plane][octave][sign < 0 ? above : below][sign < 0 ? below : above],
            model->value[plane][sign < 0][prediction >> MAX(log2_of(top | 1) - 4, 0)],
        };
        sample = clamp(
            prediction + sign * code_residual(&c->coder, rows, shift, sign * (sample - prediction)),
            0, top);
    }
    *values = sample - first;
    *errors = MIN(abs(16 * sample - fine), LARGEST_ERROR);
    *columns += (*errors - *columns) >> 2;
    observe(&c->seen[plane], terms, 2 * sample - west - north, spread);
    return sample;
}
