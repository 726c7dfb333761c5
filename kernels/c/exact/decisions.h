/* A residual as a few binary decisions, whose logits are the sum of eight rows of the model. */
#pragma once
#include "entropy/coder.h"
#include "simd/vectors.h"

enum { ZERO_LANE, SIGN_LANE, HALF_LANE, UNARY_LANE, RESIDUAL_ROWS = 8 };

/* Each lane serves once at most, so the rows are summed before and taught after. */
typedef struct {
    uint32_t indices[ROW]; /* into the table of probabilities */
    Row changes;
} Decisions;

/* What is left of code_flag. */
INLINE int code_lane(Coder *coder, Decisions *decisions, int lane, int bit) {
    int probability = coder->tables->probabilities[decisions->indices[lane]];
    bit = code_bit(coder, probability, bit);
    decisions->changes[lane] = (((bit << 16) - probability) * RESIDUAL_RATE + (1 << 11)) >> 12;
    return bit;
}

INLINE int code_decisions(Coder *restrict coder, Decisions *restrict decisions, int shift,
                          int residual) {
    if (!code_lane(coder, decisions, ZERO_LANE, residual != 0)) return 0;
    int sign = 1 - 2 * code_lane(coder, decisions, SIGN_LANE, residual < 0);
    int rest = abs(residual) - 1, high = 0;
    while (high < LONGEST_UNARY &&
           code_lane(coder, decisions, UNARY_LANE + high, rest >> shift > high))
        high++;
    if (high == LONGEST_UNARY) {
        int excess = (rest >> shift) - LONGEST_UNARY + 1, bits = 0;
        while (bits < SAMPLE_BITS - shift && code_raw(coder, 1, excess >> (bits + 1) != 0)) bits++;
        high += (1 << bits) - 1 + code_raw(coder, bits, excess);
    }
    if (shift) {
        high = high << 1 | code_lane(coder, decisions, HALF_LANE, rest >> (shift - 1) & 1);
        high = high << (shift - 1) | code_raw(coder, shift - 1, rest);
    }
    return sign * (high + 1);
}

/* Compiled once for each action, so that no decision has to ask which it is. */
APART int read_decisions(Coder *restrict coder, Decisions *restrict decisions, int shift) {
    if (coder->action != READ) __builtin_unreachable();
    return code_decisions(coder, decisions, shift, 0);
}
APART int write_decisions(Coder *restrict coder, Decisions *restrict decisions, int shift,
                          int residual) {
    if (coder->action != WRITE) __builtin_unreachable();
    return code_decisions(coder, decisions, shift, residual);
}

INLINE int code_residual(Coder *coder, int32_t **rows, int shift, int residual) {
    Decisions decisions;
    FOR_UNROLLED(int j = 0; j < ROW; j += LANES) {
        Ints sum = {0};
        FOR_UNROLLED(int i = 0; i < RESIDUAL_ROWS; i++) sum += AT(rows[i] + j);
        AT(decisions.indices + j) = clamp_ints(sum >> 10, -LOGIT_LIMIT, LOGIT_LIMIT) + LOGIT_LIMIT;
        AT(decisions.changes + j) = splat(0);
    }
    int coded = coder->action == READ ? read_decisions(coder, &decisions, shift)
                                      : write_decisions(coder, &decisions, shift, residual);
    FOR_UNROLLED(int j = 0; j < ROW; j += LANES) {
        Ints change = AT(decisions.changes + j);
        FOR_UNROLLED(int i = 0; i < RESIDUAL_ROWS; i++) AT(rows[i] + j) += change;
    }
    return coded;
}
