// Quantisation, as in kernels/c/residual/trellis.simd.c. A level's price depends on the path so
// far, so one lane walks the trellis; the device is filled by the thousands of nodes that do so at
// once.
#include "residual/branches.h"

struct Walk {
    Quantised result;
    LevelGrid grid;
    uint32_t ways[SCRATCH_SIDE * SCRATCH_SIDE]; // into each state, in four bits each
};

inline int low_level(int value, int odd) { return (value + odd * WHOLE_STEP) / (2 * WHOLE_STEP); }

inline Branches branches_for(const Tables *tables, const Quantiser *q, const Context &context,
                             const Row common, int value, int odd) {
    Row logits;
    auto fill = [&](int i) {
        logits[i] = logit_index(common[i] + context.rows[0][odd * ODD_NEAR + i] +
                                context.rows[1][odd * ODD_WIDE + i] + context.rows[2][i] +
                                context.rows[3][i] + context.rows[4][i]);
    };
    int low = low_level(value, odd);
    for (int i = 0; i <= bracket_of(low + 1); i++) fill(i);
    fill(END_LANE), fill(END_LANE + 1);
    return make_branches(tables, q, logits, value, odd, low);
}

// `values` are magnitudes in 64ths of a step, and `last` is the last place worth a level.
inline Quantised walk_trellis(const Tables *tables, Quantiser q, Scan scan, const int32_t *values,
                              int64_t rest, int last, int64_t budget, Walk &walk, int16_t *places,
                              int16_t *levels) {
    Quantised result = {rest * q.weight >> 8, NEVER};
    const int64_t ceiling = MIN(budget, result.uncoded + 8 * BIT);
    int paths[STATES], count = 0, end = -1, end_way = 0;
    FOR_UNROLLED(int state = 0; state < STATES; state++)
        paths[state] = (state ? 1 << 30 : 0) | state;
    begin_scan(&scan, walk.grid);
    for (bool is_done = false; !is_done && next_diagonal(&scan);) {
        Row common;
        sum_common_rows(&scan, common);
        for (int y = scan.top; !is_done && y <= scan.bottom; y++, count++) {
            const int x = scan.diagonal - y, value = values[y * scan.side + x];
            const Context context = level_context(&scan, walk.grid, y, 0);
            const Branches branches[2] = {branches_for(tables, &q, context, common, value, 0),
                                          branches_for(tables, &q, context, common, value, 1)};
            int next[STATES], ending = INT32_MAX, best = INT32_MAX;
            FOR_UNROLLED(int state = 0; state < STATES; state++) next[state] = INT32_MAX;
            FOR_UNROLLED(int state = 0; state < STATES; state++) {
                ending = min(ending, paths[state] + branches[state & 1].ending);
                FOR_UNROLLED(int parity = 0; parity < 2; parity++) {
                    int &into = next[TRANSITIONS[state][parity]];
                    into = min(into, paths[state] + branches[state & 1].moves[parity]);
                }
            }
            uint32_t ways = 0;
            FOR_UNROLLED(int state = 0; state < STATES; state++) {
                best = min(best, next[state]), ways |= (next[state] & 15u) << 4 * state;
                paths[state] = (next[state] & ~15) | state;
            }
            walk.ways[count] = ways, places[count] = y * MAX_SIDE + x;

            rest -= (int64_t)value * value;
            int64_t total = (ending >> 4) + (rest * q.weight >> 8);
            if (total < result.coded) result.coded = total, end = count, end_way = ending & 15;
            note_level(&scan, walk.grid, y, level_on(best, low_level(value, best & 1)));
            is_done =
                scan.diagonal * MAX_SIDE + y == last || best >> 4 >= MIN(ceiling, result.coded);
        }
    }
    if (result.coded >= ceiling) return {result.uncoded, NEVER};
    int sum = 0;
    for (int i = end, way = end_way; i >= 0; i--) {
        int place = places[i], value = values[place / MAX_SIDE * scan.side + place % MAX_SIDE];
        sum += levels[place] = level_on(way, low_level(value, way & 1));
        if (i) way = walk.ways[i - 1] >> 4 * (way & 7) & 15;
    }
    result.activity = activity_of(sum, scan.side);
    return result;
}

__noinline__ Quantised Dsp::quantise(const Tables *tables, Quantiser quantiser, int qstep,
                                     const Scan *scan, Block coefficients, int64_t budget,
                                     int16_t *levels) {
    SCRATCH Walk walk;
    auto &[values, places] = exchange();
    const int n = scan->side;
    const uint32_t reciprocal = ((int64_t)WHOLE_STEP << 24) / qstep;
    int64_t energy = 0;
    int last = -1;
    FOR_SAMPLES(n, slot, y, x) {
        int value = values[y * n + x] = (uint64_t)abs(coefficients[slot]) * reciprocal >> 20;
        energy += (int64_t)value * value;
        if (value >= quantiser.threshold) last = max(last, (x + y) * MAX_SIDE + y);
    }
    energy = warp_sum(energy), last = warp_max(last);
    if (last < 0) return {energy * quantiser.weight >> 8, NEVER};

    clear_levels(n, levels);
    if (!lane())
        walk.result = walk_trellis(tables, quantiser, *scan, values, energy, last, budget, walk,
                                   places, levels);
    __syncwarp();
    FOR_SAMPLES(n, slot, y, x) levels[y * MAX_SIDE + x] *= coefficients[slot] < 0 ? -1 : 1;
    __syncwarp();
    return walk.result;
}
