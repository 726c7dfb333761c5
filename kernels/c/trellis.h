/* Quantisation: the cheapest path of levels through the eight states of the two quantisers.
 *
 * Costs are in 1/256 bits, with distortion converted at the encoder's rate of exchange. Each
 * level is priced by the real model, its neighbours being those of the best path at the time. */
#pragma once
#include "block.h"
#include "levels.h"

enum { WHOLE_STEP = 64 };
#define NEVER ((int64_t)1 << 50)

typedef struct {
    int64_t reciprocal; /* coefficient · reciprocal >> 20 is in 64ths of a step */
    int weight;         /* a squared 64th of a step costs weight / 256 */
    int threshold;      /* the scan ends at the last coefficient of this many 64ths */
} Quantiser;

INLINE int64_t distortion_cost(const Quantiser *q, int64_t error) { return error * error * q->weight >> 8; }

/* The price of magnitudes `low` and `low + 1`, with their signs but not the flag for the end. */
INLINE void price_pair(const Tables *tables, const int32_t *logits, int low, int prices[2]) {
    int climb = 0, lane = 0;
    UNROLL for (int i = 0; i < 2; i++) {
        int bracket = bracket_of(low + i);
        for (; lane < bracket; lane++) climb += cost_of(tables, logits[lane], 1);
        prices[i] = climb + (bracket < BRACKETS - 1 ? cost_of(tables, logits[bracket], 0) : 0) +
                    (BRACKET_BITS[bracket] + (bracket > 0)) * BIT;
    }
}

typedef struct {
    int64_t uncoded, coded; /* the cost with no levels at all, and with the best that has some */
} Quantised;

/* Paths are cost << 4 | parity << 3 | previous state, so that the least tells where it came from. */
INLINE Quantised quantise_of(int n, const Tables *tables, const Quantiser *q, Scan *scan, Block coefficients, int64_t budget, int16_t *levels) {
    int32_t scaled[CELL][CELL];
    int64_t rest = 0;
    int last = -1;
    for (int y = 0; y < n; y++)
        for (int x = 0; x < n; x++) {
            int32_t t = scaled[y][x] = (uint64_t)(uint32_t)abs(coefficients[y][x]) * (uint32_t)q->reciprocal >> 20;
            rest += (uint64_t)(uint32_t)t * (uint32_t)t;
            last = MAX(last, t >= q->threshold ? (x + y) * CELL + y : -1);
        }
    Quantised result = {rest * q->weight >> 8, NEVER};
    if (last < 0) return result;

    struct {
        int16_t place, low[2];
        uint8_t way[STATES];
    } trail[CELL * CELL];
    int64_t paths[STATES] = {0}, ceiling = MIN(budget, result.uncoded + 8 * BIT);
    for (int i = 1; i < STATES; i++) paths[i] = NEVER << 4 | i;
    int count = 0, end = -1, end_way = 0;
    while (next_diagonal(scan)) {
        int32_t base[ROW];
        for (int i = 0; i < ROW; i += LANES)
            AT(base + i) = AT(scan->by_busy + i) + AT(scan->by_recent + i) + AT(scan->by_transform + i) + AT(scan->by_step + i);
        for (int y = scan->top; y <= scan->bottom; y++, count++) {
            int x = scan->diagonal - y, t = scaled[y][x];
            Context context = level_context(scan, y, 0);
            int32_t logits[2][ROW];
            for (int i = 0; i < ROW; i += LANES) {
                Ints shared = AT(base + i) + AT(context.rows[2] + i) + AT(context.rows[3] + i) + AT(context.rows[4] + i);
                UNROLL for (int odd = 0; odd < 2; odd++) {
                    Ints sum = shared + AT(context.rows[0] + odd * ODD_NEAR + i) + AT(context.rows[1] + odd * ODD_WIDE + i);
                    AT(logits[odd] + i) = min_ints(max_ints(sum >> 10, splat(-LOGIT_LIMIT)), splat(LOGIT_LIMIT));
                }
            }
            rest -= (int64_t)t * t;
            trail[count].place = y * CELL + x;
            int64_t moves[2][2], ending = INT64_MAX;
            UNROLL for (int odd = 0; odd < 2; odd++) {
                int low = trail[count].low[odd] = (t + odd * WHOLE_STEP) / (2 * WHOLE_STEP), prices[2];
                int64_t from = MIN(MIN(paths[odd], paths[2 + odd]), MIN(paths[4 + odd], paths[6 + odd]));
                price_pair(tables, logits[odd], low, prices);
                UNROLL for (int i = 0; i < 2; i++) {
                    int level = low + i, parity = level & 1, logit = logits[odd][END_LANE + (level > 1)];
                    int64_t cost = prices[i] + distortion_cost(q, t - MAX(2 * level - odd, 0) * WHOLE_STEP);
                    moves[odd][parity] = (cost + (level ? cost_of(tables, logit, 0) : 0)) << 4 | parity << 3;
                    int64_t ended = from + ((cost + cost_of(tables, logit, 1)) << 4 | parity << 3);
                    ending = MIN(ending, level ? ended : INT64_MAX);
                }
            }
            int64_t total = (ending >> 4) + (rest * q->weight >> 8);
            if (total < result.coded) result.coded = total, end = count, end_way = ending & 15;

            int64_t next[STATES], best = INT64_MAX;
            UNROLL for (int state = 0; state < STATES; state++) next[state] = INT64_MAX;
            UNROLL for (int way = 0; way < 2 * STATES; way++) {
                int64_t *to = &next[TRANSITIONS[way / 2][way % 2]];
                *to = MIN(*to, paths[way / 2] + moves[way / 2 % 2][way % 2]);
            }
            UNROLL for (int state = 0; state < STATES; state++) best = MIN(best, next[state]);
            UNROLL for (int state = 0; state < STATES; state++)
                trail[count].way[state] = next[state] & 15, paths[state] = (next[state] & ~15) | state;
            int low = trail[count].low[best & 1];
            note_level(scan, y, low + ((low ^ best >> 3) & 1));
            if (scan->diagonal * CELL + y == last || best >> 4 >= MIN(ceiling, result.coded)) goto done;
        }
    }
done:
    if (result.coded >= ceiling) return (Quantised){result.uncoded, NEVER};
    for (int y = 0; y < n; y++) memset(levels + y * CELL, 0, n * sizeof *levels);
    for (int i = end, way = end_way; i >= 0; way = --i >= 0 ? trail[i].way[way & 7] : 0) {
        int low = trail[i].low[way & 1], magnitude = low + ((low ^ way >> 3) & 1), place = trail[i].place;
        levels[place] = coefficients[place / CELL][place % CELL] < 0 ? -magnitude : magnitude;
    }
    return result;
}

static Quantised quantise(const Tables *tables, const Quantiser *q, Scan *scan, Block coefficients, int64_t budget, int16_t *levels) {
    return WITH_SIDE(quantise_of, scan->side, tables, q, scan, coefficients, budget, levels);
}
