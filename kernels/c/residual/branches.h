/* What one coefficient adds to the trellis's paths.
 *
 * A path is cost << 4 | parity of its last level << 3 | the state before that level, so that the
 * least of two also tells where it came from. */
#pragma once
#include "residual/residual.h"

/* The trellis's branches for one coefficient and one quantiser: magnitudes `low` and `low + 1`. */
typedef struct {
    int low, moves[2]; /* by parity, as paths that go on */
    int ending;        /* the cheaper as a path that ends here */
} Branches;

INLINE Branches make_branches(const Tables *tables, const Quantiser *q, const int32_t *logits,
                              int value, int odd, int low) {
    Branches branches = {.low = low, .ending = INT32_MAX};
    int climb = 0, lane = 0;
    FOR_UNROLLED(int level = low; level < low + 2; level++) {
        int bracket = bracket_of(level), parity = level & 1;
        for (; lane < bracket; lane++) climb += cost_of(tables, logits[lane], 1);
        int error = value - MAX(2 * level - odd, 0) * WHOLE_STEP;
        int cost = climb + (bracket < BRACKETS - 1 ? cost_of(tables, logits[bracket], 0) : 0) +
                   (error * error * q->weight >> 8);
        if (level) {
            int end = logits[END_LANE + (level > 1)];
            cost += (BRACKET_BITS[bracket] + 1) * BIT;
            branches.ending =
                MIN(branches.ending, (cost + cost_of(tables, end, 1)) << 4 | parity << 3);
            cost += cost_of(tables, end, 0);
        }
        branches.moves[parity] = cost << 4 | parity << 3;
    }
    return branches;
}

/* The magnitude that a path ends in, of the two that its quantiser tried. */
INLINE int level_on(int path, int low) { return low + ((low ^ path >> 3) & 1); }
