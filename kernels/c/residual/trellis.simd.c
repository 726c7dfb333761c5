/* Quantisation: the cheapest path of levels through the eight states of the two quantisers.
 *
 * Costs are in 1/256 bits, with distortion converted at the encoder's rate of exchange. Each
 * level is priced by the real model, its neighbours being those of the best path at the time. */
#include "residual/branches.h"
#include "simd/block.h"

typedef int32_t Paths VECTOR(4 * STATES);

#if LANES == STATES
#define KEEP_LEAST(a, b) a = min_ints(a, b)
#else
#define KEEP_LEAST(a, b)                                             \
    do {                                                             \
        Paths other = b;                                             \
        for (int i = 0; i < STATES; i++) a[i] = MIN(a[i], other[i]); \
    } while (0)
#endif

/* Magnitudes in 64ths of a step. */
typedef struct {
    Block values;
    int64_t energy;
    int last; /* diagonal · MAX_SIDE + row of the last to reach the threshold; −1 if none does */
} Scaled;

INLINE void scale_of(int n, int qstep, int threshold, Block coefficients, Scaled *out) {
    uint32_t reciprocal = ((int64_t)WHOLE_STEP << 24) / qstep;
    int64_t energy = 0;
    int last = -1;
    for (int y = 0; y < n; y++)
        for (int x = 0; x < n; x++) {
            uint32_t t = out->values[y][x] =
                (uint64_t)(uint32_t)abs(coefficients[y][x]) * reciprocal >> 20;
            energy += (uint64_t)t * t;
            last = MAX(last, (int)t >= threshold ? (x + y) * MAX_SIDE + y : -1);
        }
    out->energy = energy, out->last = last;
}

Quantised KERNEL(quantise)(const Tables *tables, Quantiser quantiser, int qstep, const Scan *start,
                           Block coefficients, int64_t budget, int16_t *levels) {
    const Quantiser *q = &quantiser;
    Scan scan = *start; /* a copy can live in registers */
    Scaled scaled;
    WITH_SIDE(scale_of, scan.side, qstep, q->threshold, coefficients, &scaled);
    int64_t rest = scaled.energy;
    Quantised result = {.uncoded = rest * q->weight >> 8, .coded = NEVER};
    if (scaled.last < 0) return result;

    struct {
        Paths ways;
        int place, low[2];
    } traceback[MAX_SIDE * MAX_SIDE];
    const Paths states = {0, 1, 2, 3, 4, 5, 6, 7};
    Paths paths =
        states + ((states > 0) & 1 << 30); /* costs fit: 1024 · 200 bits · 256 · 16 < 2³⁰ */
    int least[2] = {0, 1 << 30 | 1};       /* among the even and the odd states */
    int64_t ceiling = MIN(budget, result.uncoded + 8 * BIT);
    int count = 0, end = -1, end_way = 0;
    LevelGrid grid;
    begin_scan(&scan, grid);
    while (next_diagonal(&scan)) {
        Row base;
        sum_common_rows(&scan, base);
        for (int y = scan.top; y <= scan.bottom; y++, count++) {
            int x = scan.diagonal - y, value = scaled.values[y][x];
            Context context = level_context(&scan, grid, y, 0);
            int32_t logits[2][ROW] __attribute__((aligned(64)));
            FOR_UNROLLED(int i = 0; i < ROW; i += LANES) {
                Ints shared = AT(base + i) + AT(context.rows[2] + i) + AT(context.rows[3] + i) +
                              AT(context.rows[4] + i);
                FOR_UNROLLED(int odd = 0; odd < 2; odd++) {
                    Ints sum = shared + AT(context.rows[0] + odd * ODD_NEAR + i) +
                               AT(context.rows[1] + odd * ODD_WIDE + i);
                    AT(logits[odd] + i) = clamp_ints(sum >> 10, -LOGIT_LIMIT, LOGIT_LIMIT);
                }
            }
            Branches even, odd;
#define BRANCH(even_low, odd_low)                                   \
    even = make_branches(tables, q, logits[0], value, 0, even_low), \
    odd = make_branches(tables, q, logits[1], value, 1, odd_low)
            if (value < WHOLE_STEP)
                BRANCH(0, 0); /* the usual cases, with their loops unrolled */
            else if (value < 2 * WHOLE_STEP)
                BRANCH(0, 1);
            else
                BRANCH(value / (2 * WHOLE_STEP), (value + WHOLE_STEP) / (2 * WHOLE_STEP));

            rest -= (int64_t)value * value;
            int ending = MIN(least[0] + even.ending, least[1] + odd.ending);
            int64_t total = (ending >> 4) + (rest * q->weight >> 8);
            if (total < result.coded) result.coded = total, end = count, end_way = ending & 15;

            /* Each state has one way in by each parity: these shuffles invert TRANSITIONS. */
            Paths zeros = {0},
                  by_even = paths + SHUFFLE(zeros + even.moves[0], zeros + odd.moves[0], 0, 9, 2,
                                            11, 4, 13, 6, 15);
            Paths by_odd = paths + SHUFFLE(zeros + even.moves[1], zeros + odd.moves[1], 0, 9, 2, 11,
                                           4, 13, 6, 15);
            Paths next = SHUFFLE(by_even, by_even, 0, 2, 4, 6, 5, 1, 3, 7);
            KEEP_LEAST(next, SHUFFLE(by_odd, by_odd, 4, 6, 0, 2, 3, 7, 5, 1));
            traceback[count].ways = next, traceback[count].place = y * MAX_SIDE + x;
            traceback[count].low[0] = even.low, traceback[count].low[1] = odd.low;

            int best = MIN(least[0] + MIN(even.moves[0], even.moves[1]),
                           least[1] + MIN(odd.moves[0], odd.moves[1]));
            note_level(&scan, grid, y, level_on(best, best & 1 ? odd.low : even.low));
            if (scan.diagonal * MAX_SIDE + y == scaled.last ||
                best >> 4 >= MIN(ceiling, result.coded))
                goto done;

            next = paths = (next & ~15) | states;
            KEEP_LEAST(next, SHUFFLE(next, next, 4, 5, 6, 7, 0, 1, 2, 3));
            KEEP_LEAST(next, SHUFFLE(next, next, 2, 3, 0, 1, 6, 7, 4, 5));
            least[0] = next[0], least[1] = next[1];
        }
    }
done:
    if (result.coded >= ceiling) return (Quantised){.uncoded = result.uncoded, .coded = NEVER};
    clear_levels(scan.side, levels);
    int sum = 0;
    for (int i = end, way = end_way; i >= 0; i--) {
        int magnitude = level_on(way, traceback[i].low[way & 1]), place = traceback[i].place;
        levels[place] =
            coefficients[place / MAX_SIDE][place % MAX_SIDE] < 0 ? -magnitude : magnitude;
        sum += magnitude;
        if (i) way = traceback[i - 1].ways[way & 7] & 15;
    }
    result.activity = activity_of(sum, scan.side);
    return result;
}
