// Quantisation, as in kernels/c/residual/trellis.simd.c. A level's context lies wholly on earlier
// diagonals, so the lanes price a diagonal's coefficients at once. Only adding up the paths is
// serial.
#include "residual/branches.h"

inline int low_level(int value, int odd) { return (value + odd * WHOLE_STEP) / (2 * WHOLE_STEP); }

// The magnitude that a path into a state ends in.
inline int level_of(int path, int value) { return level_on(path, low_level(value, path & 1)); }

inline Priced priced_in(const Tables *tables, const Quantiser *q, Context context, int value,
                        int odd) {
    Row logits;
    const int low = low_level(value, odd);
    for (int i = 0; i <= bracket_of(low + 1); i++) logits[i] = logit_index(logit_of(context, i));
    FOR_UNROLLED(int i = END_LANE; i < END_LANE + 2; i++)
        logits[i] = logit_index(logit_of(context, i));
    const Branches branches = make_branches(tables, q, logits, value, odd, low);
    return {value, {branches.moves[0], branches.moves[1]}, branches.ending};
}

// A lane finds each coefficient's context, and then two lanes price it, one for each quantiser.
inline void price_diagonal(const Tables *tables, const Quantiser *q, const Scan &s,
                           const int32_t *values, Walk &walk) {
    if (const int y = s.top + lane(); y <= s.bottom) {
        find_context(s.diagonal, y, y, walk.diagonals + (s.diagonal + 1) % 3,
                     walk.diagonals + (s.diagonal + 2) % 3, walk.diagonals + s.diagonal % 3,
                     &walk.contexts);
        if (s.first) walk.contexts.hint[y] = ROW * class_by_first(&s, y, s.diagonal - y);
    }
    if (const int i = lane(); i < ROW)
        walk.common[i] = s.common[0][i] + s.common[1][i] + s.common[2][i] + s.common[3][i];
    __syncwarp();
    for (int y = s.top + lane() / 2, odd = lane() % 2; y <= s.bottom; y += WARP / 2) {
        Context context = context_in(&s, &walk.contexts, y, odd);
        context.common = walk.common;
        walk.priced[y][odd] =
            priced_in(tables, q, context, values[y * s.side + s.diagonal - y], odd);
    }
    __syncwarp();
}

// The cheapest path into each state. Every lane has the same.
struct Paths {
    int into[STATES];
    int best, ending; // of those that went on through the last coefficient, and that ended in it
    uint32_t ways;    // where each came from, in four bits

    void extend(const Priced (&priced)[2]) {
        int next[STATES];
        FOR_UNROLLED(int state = 0; state < STATES; state++) next[state] = INT32_MAX;
        best = ending = INT32_MAX, ways = 0;
        FOR_UNROLLED(int state = 0; state < STATES; state++) {
            ending = min(ending, into[state] + priced[state & 1].ending);
            FOR_UNROLLED(int parity = 0; parity < 2; parity++) {
                int &least = next[TRANSITIONS[state][parity]];
                least = min(least, into[state] + priced[state & 1].moves[parity]);
            }
        }
        FOR_UNROLLED(int state = 0; state < STATES; state++) {
            best = min(best, next[state]), ways |= (next[state] & 15u) << 4 * state;
            into[state] = (next[state] & ~15) | state;
        }
    }
};

inline int scan_order(int y, int x) { return (x + y) * MAX_SIDE + y; }

struct Ending {
    int64_t cost;
    int order, way;
};

// `values` are magnitudes in 64ths of a step. Each that is reached is replaced by its `ways`.
inline Ending walk_trellis(const Tables *tables, Quantiser q, Scan s, int32_t *values, int64_t rest,
                           int last, int64_t ceiling, Walk &walk) {
    Ending end = {NEVER};
    Paths paths;
    FOR_UNROLLED(int state = 0; state < STATES; state++)
        paths.into[state] = (state ? 1 << 30 : 0) | state;
    if (lane() < 12) {
        Diagonal &before = walk.diagonals[lane() / 4];
        before.near[lane() % 4] = before.wide[lane() % 4] = 0;
    }
    __syncwarp();
    find_families(&s);
    while (next_diagonal(&s)) {
        price_diagonal(tables, &q, s, values, walk);
        Diagonal *own = walk.diagonals + s.diagonal % 3;
        for (int y = s.top; y <= s.bottom; y++) {
            const Priced priced[2] = {walk.priced[y][0], walk.priced[y][1]};
            const int value = priced[0].value, order = scan_order(y, s.diagonal - y);
            paths.extend(priced);
            rest -= (int64_t)value * value;
            const int64_t total = (paths.ending >> 4) + (rest * q.weight >> 8);
            if (total < end.cost) end = {total, order, paths.ending & 15};
            const int near = min(level_of(paths.best, value), 63);
            s.sum += near;
            if (!lane()) own->near[y + 2] = near, values[y * s.side + s.diagonal - y] = paths.ways;
            if (order == last || paths.best >> 4 >= MIN(ceiling, end.cost)) return end;
        }
        if (!lane()) pad_diagonal(&s, own);
        __syncwarp();
    }
    return end;
}

// Replace each of the `ways` up to the ending by the one that the best path took.
inline void trace_back(int n, Ending end, int32_t *ways) {
    int way = end.way, y = end.order % MAX_SIDE;
    bool is_last = true;
    for (int diagonal = end.order / MAX_SIDE; diagonal >= 0; y = min(--diagonal, n - 1))
        for (; y >= max(0, diagonal - n + 1); y--, is_last = false) {
            int32_t &own = ways[y * n + diagonal - y];
            own = way = is_last ? way : own >> 4 * (way & 7) & 15;
        }
}

__noinline__ Quantised Dsp::quantise(const Tables *tables, Quantiser quantiser, int qstep,
                                     const Scan *scan, Block coefficients, int64_t budget,
                                     int16_t *levels) {
    Exchange &shared = exchange();
    const int n = scan->side;
    const uint32_t reciprocal = ((int64_t)WHOLE_STEP << 24) / qstep;
    auto value_of = [&](int slot) -> int {
        return (uint64_t)abs(coefficients[slot]) * reciprocal >> 20;
    };
    int64_t energy = 0;
    int last = -1;
    FOR_SAMPLES(n, slot, y, x) {
        int value = shared.values[y * n + x] = value_of(slot);
        energy += (int64_t)value * value;
        if (value >= quantiser.threshold) last = max(last, scan_order(y, x));
    }
    energy = warp_sum(energy), last = warp_max(last);
    const int64_t uncoded = energy * quantiser.weight >> 8,
                  ceiling = MIN(budget, uncoded + 8 * BIT);
    if (last < 0) return {uncoded, NEVER};

    const Ending end =
        walk_trellis(tables, quantiser, *scan, shared.values, energy, last, ceiling, shared.walk);
    if (end.cost >= ceiling) return {uncoded, NEVER};
    if (!lane()) trace_back(n, end, shared.values);
    __syncwarp();
    int sum = 0;
    FOR_SAMPLES(n, slot, y, x) {
        const bool is_coded = scan_order(y, x) <= end.order;
        const int level = is_coded ? level_of(shared.values[y * n + x], value_of(slot)) : 0;
        sum += level, levels[y * MAX_SIDE + x] = coefficients[slot] < 0 ? -level : level;
    }
    __syncwarp();
    return {uncoded, end.cost, activity_of(warp_sum(sum), n)};
}
