/* Blocks split into their even and odd parts under the two mirrors: a range alone, and domains in
 * batches. A batch is a run of one grid row. Its even domains lie across the lanes of one vector
 * and its odd ones across another. */
#pragma once
#include "simd/block.h"

enum { BATCH = 2 * LANES, PARTS = 4, MAX_PAIRS = MAX_BLOCK * MAX_BLOCK / 8 };

typedef struct {
    Ints parts[MAX_PAIRS][PARTS][2]; /* two samples a lane, centred on the rounded mean */
    Ints sum[2], squares[2];         /* of the centred samples; squares are times four */
    Floats slope[2], curve[2];       /* the gain is q·(covariance − q·curve), at most at slope */
    Floats rounding[2];
    Ints ranks[2];
    int32_t first, lowest_rank; /* the number of the first domain */
    int column;
} Batch;

typedef struct {
    const int32_t (*parts)[PARTS][2]; /* as in Batch; the last axis is upright or transposed */
    Window window;
    int32_t limit, sum;
    float rounding, threshold;
} FoldedRange;

/* The samples in a part, two at a time. A range of side 2 has one, and a zero beside it. */
INLINE int pairs_in_part(int side) { return MAX(side * side / 8, 1); }

#define FOLD(parts, upper_left, upper_right, lower_left, lower_right) \
    do {                                                              \
        __auto_type even_up = upper_left + upper_right;               \
        __auto_type odd_up = upper_left - upper_right;                \
        __auto_type even_down = lower_left + lower_right;             \
        __auto_type odd_down = lower_left - lower_right;              \
        parts[0] = even_up + even_down, parts[1] = odd_up + odd_down; \
        parts[2] = even_up - even_down, parts[3] = odd_up - odd_down; \
    } while (0)

APART FoldedRange fold_range(const Search *s, int side, int index, int32_t (*parts)[PARTS][2]) {
    const uint8_t *block = s->plane + s->corners[index].y * s->width + s->corners[index].x;
    int area = side * side, half = side / 2, sum = 0;
    for (int y = 0; y < side; y++)
        for (int x = 0; x < side; x++) sum += block[y * s->width + x];
    int mean = (sum + area / 2) / area;

    int folded[MAX_BLOCK / 2][MAX_BLOCK / 2][PARTS];
    for (int y = 0; y < half; y++) {
        const uint8_t *upper = block + y * s->width, *lower = block + (side - 1 - y) * s->width;
        for (int x = 0; x < half; x++) {
            FOLD(folded[y][x], upper[x], upper[side - 1 - x], lower[x], lower[side - 1 - x]);
            folded[y][x][0] -= 4 * mean;
        }
    }
    for (int i = 0; i < pairs_in_part(side); i++) {
        int y = 2 * i / half, x = 2 * i % half;
        FOR_UNROLLED(int part = 0; part < PARTS; part++) {
            int swapped = part >> 1 | (part & 1) << 1; /* transposing swaps odd in x and in y */
            parts[i][part][0] = pair(folded[y][x][part], side > 2 ? folded[y][x + 1][part] : 0);
            parts[i][part][1] =
                pair(folded[x][y][swapped], side > 2 ? folded[x + 1][y][swapped] : 0);
        }
    }
    sum -= mean * area;
    return (FoldedRange){parts, s->windows[index], s->limits[index], sum, abs(sum), -1};
}

APART void gather(const int16_t *first, ptrdiff_t stride, int count, int16_t samples[BATCH]) {
    memset(samples, 0, BATCH * sizeof *samples);
    for (int lane = 0; lane < count; lane++) samples[lane] = first[lane * stride];
}

/* One sample of each domain in a batch. Beyond the grid's last column, lanes mean nothing. */
INLINE Shorts load_samples(const Search *s, const int16_t *first, int count, bool in_one_load) {
    if (__builtin_expect(in_one_load, 1)) return *(const Shorts *)first;
    int16_t samples[BATCH];
    gather(first, s->stride, count, samples);
    return *(Shorts *)samples;
}

INLINE void fold_batch(const Search *s, int side, int row, int column, Batch *batch) {
    ptrdiff_t width = s->shrunk.width;
    const int16_t *block = s->shrunk.samples + (row * width + column) * s->stride;
    int area = side * side, half = side / 2, count = MIN(BATCH, s->columns - column);
    ptrdiff_t last = block - s->shrunk.samples + (side - 1) * (width + 1);
    bool in_one_load = s->stride == 1 && last + BATCH <= s->shrunk.height * width;
    Ints ones = splat(pair(1, side > 2)), sum[2] = {0};

    for (int i = 0; i < pairs_in_part(side); i++) {
        int y = 2 * i / half;
        const int16_t *upper = block + y * width, *lower = block + (side - 1 - y) * width;
        Shorts folded[2][PARTS] = {0};
        FOR_UNROLLED(int j = 0; j < MIN(half, 2); j++) {
            int x = 2 * i % half + j;
            Shorts upper_left = load_samples(s, upper + x, count, in_one_load);
            Shorts upper_right = load_samples(s, upper + side - 1 - x, count, in_one_load);
            Shorts lower_left = load_samples(s, lower + x, count, in_one_load);
            Shorts lower_right = load_samples(s, lower + side - 1 - x, count, in_one_load);
            FOLD(folded[j], upper_left, upper_right, lower_left, lower_right);
        }
        FOR_UNROLLED(int part = 0; part < PARTS; part++) {
            Words low = (Words)folded[0][part], high = (Words)folded[1][part];
            batch->parts[i][part][0] = (Ints)((low & 0xffff) | high << 16);
            batch->parts[i][part][1] = (Ints)(low >> 16 | (high & 0xffff0000));
        }
        FOR_UNROLLED(int odd = 0; odd < 2; odd++)
            sum[odd] = dot_pairs(sum[odd], batch->parts[i][0][odd], ones);
    }

    for (int odd = 0; odd < 2; odd++) {
        Ints mean = (sum[odd] + area / 2) >> log2_of(area), squares[PARTS] = {0};
        Shorts centre = (Shorts)(4 * mean * ones);
        for (int i = 0; i < pairs_in_part(side); i++) {
            batch->parts[i][0][odd] = (Ints)((Shorts)batch->parts[i][0][odd] - centre);
            FOR_UNROLLED(int part = 0; part < PARTS; part++) {
                Ints samples = batch->parts[i][part][odd];
                squares[part] = dot_pairs(squares[part], samples, samples);
            }
        }
        /* Fits int32: 4 · 1024 · 510² < 2³¹. */
        batch->squares[odd] = squares[0] + squares[1] + squares[2] + squares[3];
        batch->sum[odd] = sum[odd] - mean * area;
        Floats left_over = to_floats(batch->sum[odd]);
        Floats variance = to_floats(batch->squares[odd]) / 4 - left_over * left_over / (float)area;
        batch->slope[odd] = (float)s->denominator / (variance + 1e-9f);
        batch->curve[odd] = variance / (float)(2 * s->denominator);
        batch->rounding[odd] = to_floats(abs_ints(batch->sum[odd])) * (4.0f / area);
    }

    batch->column = column;
    batch->first = row * s->columns + column;
    int32_t lowest = INT32_MAX;
    for (int i = 0; i < count; i++) {
        int32_t rank = batch->ranks[i & 1][i >> 1] = s->ranks[batch->first + i];
        lowest = MIN(lowest, rank);
    }
    batch->lowest_rank = lowest;
}

/* Floats that are not negative order as their bits do, and above any that are. */
INLINE Floats min_floats(Floats a, Floats b) { return (Floats)min_ints((Ints)a, (Ints)b); }
INLINE Floats max_floats(Floats a, Floats b) { return (Floats)max_ints((Ints)a, (Ints)b); }

INLINE Floats best_contrast(const Search *s, const Batch *batch, int odd, Floats covariance) {
    return min_floats(covariance * batch->slope[odd], to_floats(splat(s->contrast_limit)));
}

INLINE Floats gain_at(const Batch *batch, int odd, Floats covariance, Floats q) {
    return q * (covariance - q * batch->curve[odd]);
}

/* Whether a domain would be among the range's best at this covariance, were q not whole. */
INLINE bool might_improve(const Search *s, const FoldedRange *range, const Batch *batch,
                          const Floats covariance[2]) {
    Floats gain[2];
    FOR_UNROLLED(int odd = 0; odd < 2; odd++)
        gain[odd] =
            gain_at(batch, odd, covariance[odd], best_contrast(s, batch, odd, covariance[odd]));
    return lanes_above((Ints)max_floats(gain[0], gain[1]), (Ints)(range->threshold - (Floats){0}));
}
