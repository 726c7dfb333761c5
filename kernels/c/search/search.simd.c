/* docs/architecture.md explains the fold and the bound.
 *
 * Domains are folded one batch at a time and tried against every range that can see them, so no
 * pool is ever stored. A batch is a run of one grid row: its even domains lie across the lanes of
 * one vector and its odd ones across another. */
#include "simd/block.h"

enum { BATCH = 2 * LANES, PARTS = 4, MAX_PAIRS = MAX_BLOCK * MAX_BLOCK / 8 };

typedef struct {
    Ints parts[MAX_PAIRS][PARTS][2]; /* two samples a lane, centred on the rounded mean */
    Ints sum[2], squares[2];         /* of the centred samples; squares are times four */
    Floats slope[2], curve[2]; /* the gain is q·(covariance − q·curve), at most at slope */
    Floats rounding[2];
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
        UNROLL for (int part = 0; part < PARTS; part++) {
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

/* One sample of each domain in a batch. Beyond the grid's last column, lanes hold zero. */
INLINE Shorts load_samples(const Search *s, const int16_t *first, int count) {
    bool within_plane = s->shrunk.samples + s->shrunk.height * s->shrunk.width - first >= BATCH;
    if (s->stride == 1 && within_plane) return *(const Shorts *)first;
    int16_t samples[BATCH];
    gather(first, s->stride, count, samples);
    return *(Shorts *)samples;
}

INLINE void fold_batch(const Search *s, int side, int row, int column, Batch *batch) {
    ptrdiff_t width = s->shrunk.width;
    const int16_t *block = s->shrunk.samples + (row * width + column) * s->stride;
    int area = side * side, half = side / 2, count = MIN(BATCH, s->columns - column);
    Ints ones = splat(pair(1, side > 2)), sum[2] = {0};

    for (int i = 0; i < pairs_in_part(side); i++) {
        int y = 2 * i / half;
        const int16_t *upper = block + y * width, *lower = block + (side - 1 - y) * width;
        Shorts folded[2][PARTS] = {0};
        UNROLL for (int j = 0; j < MIN(half, 2); j++) {
            int x = 2 * i % half + j;
            Shorts upper_left = load_samples(s, upper + x, count);
            Shorts upper_right = load_samples(s, upper + side - 1 - x, count);
            Shorts lower_left = load_samples(s, lower + x, count);
            Shorts lower_right = load_samples(s, lower + side - 1 - x, count);
            FOLD(folded[j], upper_left, upper_right, lower_left, lower_right);
        }
        UNROLL for (int part = 0; part < PARTS; part++) {
            Words low = (Words)folded[0][part], high = (Words)folded[1][part];
            batch->parts[i][part][0] = (Ints)((low & 0xffff) | high << 16);
            batch->parts[i][part][1] = (Ints)(low >> 16 | (high & 0xffff0000));
        }
        UNROLL for (int odd = 0; odd < 2; odd++) sum[odd] =
            dot_pairs(sum[odd], batch->parts[i][0][odd], ones);
    }

    for (int odd = 0; odd < 2; odd++) {
        Ints mean = (sum[odd] + area / 2) >> log2_of(area), squares[PARTS] = {0};
        Shorts centre = (Shorts)(4 * mean * ones);
        for (int i = 0; i < pairs_in_part(side); i++) {
            batch->parts[i][0][odd] = (Ints)((Shorts)batch->parts[i][0][odd] - centre);
            UNROLL for (int part = 0; part < PARTS; part++) {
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
    for (int i = 0; i < count; i++) lowest = MIN(lowest, s->ranks[batch->first + i]);
    batch->lowest_rank = lowest;
}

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
    UNROLL for (int transposed = 0; transposed < 2; transposed++)
        UNROLL for (int mirror = 0; mirror < 4; mirror++) {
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
    /* The slack is far more than the bound's rounding error, so no winner is turned away. */
    range->threshold = s->gain[last] * (0.99999f / (2 * s->denominator * area));
}

INLINE void try_batch(const Search *s, int side, int index, FoldedRange *range,
                      const Batch *batch) {
    Products products;
    UNROLL for (int part = 0; part < 2; part++) {
        Ints dots[2][2][2] = {0}; /* part or its opposite, odd, transposed */
        _Pragma("GCC unroll 8") for (int i = 0; i < pairs_in_part(side); i++)
            UNROLL for (int n = 0; n < 8; n++) {
            int opposite = n >> 2, odd = n >> 1 & 1, transposed = n & 1;
            int which = opposite ? 3 - part : part;
            dots[opposite][odd][transposed] =
                dot_pairs(dots[opposite][odd][transposed], batch->parts[i][which][odd],
                          splat(range->parts[i][which][transposed]));
        }
        UNROLL for (int n = 0; n < 4; n++) {
            Ints *out = products[n >> 1][n & 1] + 2 * part;
            out[0] = dots[0][n >> 1][n & 1] + dots[1][n >> 1][n & 1];
            out[1] = dots[0][n >> 1][n & 1] - dots[1][n >> 1][n & 1];
        }
    }

    /* Floats that are not negative, as these bounds are, order as their bits do. */
    Floats bound[2];
    unsigned passed[2];
    UNROLL for (int odd = 0; odd < 2; odd++) {
        Ints mirrored[4];
        UNROLL for (int n = 0; n < 4; n++) {
            const Ints *pairs = products[odd][n >> 1] + (n & 1);
            mirrored[n] = abs_ints(pairs[0]) + abs_ints(pairs[2]);
        }
        Ints largest =
            max_ints(max_ints(mirrored[0], mirrored[1]), max_ints(mirrored[2], mirrored[3]));
        Floats covariance = to_floats(largest) + range->rounding * batch->rounding[odd];
        Floats q = (Floats)min_ints((Ints)(covariance * batch->slope[odd]),
                                    (Ints)to_floats(splat(s->contrast_limit)));
        bound[odd] = q * (covariance - q * batch->curve[odd]);
        passed[odd] = lanes_above((Ints)bound[odd], (Ints)(range->threshold - (Floats){0}));
    }
    if (__builtin_expect(!(passed[0] | passed[1]), 1)) return;

    Products kept; /* a copy, so that the common case never stores them */
    UNROLL for (int n = 0; n < 16; n++) kept[n >> 3][n >> 2 & 1][n & 3] =
        products[n >> 3][n >> 2 & 1][n & 3];
    uint32_t domains = spread_bits(passed[0]) | spread_bits(passed[1]) << 1;
    int left = MAX(range->window.left - batch->column, 0);
    int right = MIN(range->window.right - batch->column, BATCH);
    domains &= (uint32_t)((1ull << right) - (1ull << left));
    for (; domains; domains &= domains - 1) {
        int offset = __builtin_ctz(domains), lane = offset >> 1, odd = offset & 1;
        if (bound[odd][lane] > range->threshold && s->ranks[batch->first + offset] < range->limit)
            consider(s, side, index, range, batch, kept, lane, odd);
    }
}

INLINE void search_side(const Search *s, int side, Batch *batch, FoldedRange *ranges,
                        int32_t (*parts)[PARTS][2], int *active) {
    int top = INT32_MAX, bottom = 0;
    for (int i = 0; i < s->count; i++) {
        ranges[i] = fold_range(s, side, i, parts + (ptrdiff_t)i * pairs_in_part(side));
        top = MIN(top, s->windows[i].top), bottom = MAX(bottom, s->windows[i].bottom);
    }
    for (int row = top; row < bottom; row++) {
        int count = 0, left = INT32_MAX, right = 0;
        for (int i = 0; i < s->count; i++) {
            Window window = s->windows[i];
            if (row < window.top || row >= window.bottom || window.left >= window.right) continue;
            active[count++] = i;
            left = MIN(left, window.left), right = MAX(right, window.right);
        }
        for (int column = left; column < right; column += BATCH) {
            fold_batch(s, side, row, column, batch);
            for (int i = 0; i < count; i++) {
                FoldedRange *range = &ranges[active[i]];
                if (range->window.left < column + BATCH && range->window.right > column &&
                    batch->lowest_rank < range->limit)
                    try_batch(s, side, active[i], range, batch);
            }
        }
    }
}

bool KERNEL(search)(const Search *s) {
    Batch *batch = allocate(sizeof *batch);
    FoldedRange *ranges = allocate(s->count * sizeof *ranges);
    int32_t(*parts)[PARTS][2] = allocate(sizeof *parts * s->count * pairs_in_part(s->side));
    int *active = allocate(s->count * sizeof *active);
    bool allocated = batch && ranges && parts && active;
    if (allocated) switch (s->side) {
        case 2: search_side(s, 2, batch, ranges, parts, active); break;
        case 4: search_side(s, 4, batch, ranges, parts, active); break;
        case 8: search_side(s, 8, batch, ranges, parts, active); break;
        case 16: search_side(s, 16, batch, ranges, parts, active); break;
        case 32: search_side(s, 32, batch, ranges, parts, active); break;
        }
    release(batch), release(ranges), release(parts), release(active);
    return allocated;
}
