/* A binary range coder driven by the model. One routine writes, reads or only prices a value,
 * so the syntax is written once. */
#pragma once
#include "format/base.h"

#define RARELY(condition) __builtin_expect(condition, 0)

typedef enum { PRICE, WRITE, READ } Action;

typedef struct {
    Action action;
    const Tables *tables;
    Model *model;
    int rate;         /* how fast the model learns */
    bool skips_costs; /* reading is quicker if nobody wants the cost or the accounts */
    int64_t cost;     /* in 1/256 bits */
    uint8_t *bytes;
    size_t size, position; /* bytes beyond `size` read as zero, and are counted but not written */
    uint32_t range;
    uint64_t low; /* reading: the code's offset in the range */
    int64_t accounts[ACCOUNTS], accounted;
} Coder;

/* The rows whose sum gives a symbol's logits: one lane for each of its binary decisions. */
typedef struct {
    int count;
    int32_t *rows[5];
    int32_t *common; /* if given, the sum of COMMON_ROWS more, which many symbols in a run share */
} Context;
enum { COMMON_ROWS = 4 };
#define CONTEXT(...) MAKE(Context, SIXTH(__VA_ARGS__, 5, 4, 3, 2, 1, 0), {__VA_ARGS__}, NULL)
#define SIXTH(a, b, c, d, e, f, ...) f

INLINE void shift_byte(Coder *c) {
    if (c->action == READ) {
        c->low = (uint32_t)c->low << 8 | (c->position < c->size ? c->bytes[c->position] : 0);
    } else {
        if (c->low >> 32 && c->position <= c->size)
            for (size_t i = c->position; i > 0 && !++c->bytes[--i];) continue;
        if (c->position < c->size) c->bytes[c->position] = c->low >> 24;
        c->low = (c->low & 0xffffff) << 8;
    }
    c->position++;
}

INLINE void start_coder(Coder *c) {
    c->range = UINT32_MAX;
    for (int i = 0; i < 4 && c->action == READ; i++) shift_byte(c);
}

/* End on the value in the range with the most trailing zero bytes; they need not be stored. */
INLINE void flush_coder(Coder *c) {
    c->low = (c->low + 0xffffff) & ~(uint64_t)0xffffff;
    shift_byte(c);
}

/* `probability` is that of a one, in 1/65536. A one takes the range's lower part, up to here. */
INLINE uint32_t bound_of(const Coder *c, uint32_t probability) {
    return (c->range >> 16) * probability;
}

INLINE int next_bit(const Coder *c, uint32_t bound, int bit) {
    return c->action == READ ? (uint32_t)c->low < bound : bit;
}

INLINE void narrow_range(Coder *c, uint32_t bound, int bit) {
    uint32_t zero = bit - 1; /* a mask, because a branch on the bit is mispredicted half the time */
    if (c->action == READ)
        c->low = (uint32_t)c->low - (bound & zero);
    else
        c->low += bound & zero;
    c->range = bound + ((c->range - 2 * bound) & zero);
    for (; RARELY(c->range < 1 << 24); c->range <<= 8) shift_byte(c);
}

INLINE int code_bit(Coder *c, uint32_t probability, int bit) {
    uint32_t bound = bound_of(c, probability);
    bit = next_bit(c, bound, bit);
    narrow_range(c, bound, bit);
    return bit;
}

INLINE int code_raw(Coder *c, int bits, int value) {
    if (!c->skips_costs) c->cost += bits * BIT;
    if (c->action == PRICE) return value;
    int coded = 0;
    while (bits--) coded = coded << 1 | code_bit(c, 1 << 15, value >> bits & 1);
    return coded;
}

/* Logits are log₂ odds in 1/65536; the tables go in steps of 1/64. */
INLINE int logit_index(int32_t sum) { return clamp(sum >> 10, -LOGIT_LIMIT, LOGIT_LIMIT); }

INLINE int32_t logit_of(Context context, ptrdiff_t lane) {
    int32_t sum = 0; /* learning shrinks as logits grow, which keeps every sum below 2²⁷ */
    FOR_UNROLLED(int i = 0; i < context.count; i++) sum += context.rows[i][lane];
    return context.common ? sum + context.common[lane] : sum;
}

INLINE int cost_of(const Tables *tables, int index, int bit) {
    return tables->costs[LOGIT_LIMIT + (bit ? index : -index)];
}

/* Once a flag is known: narrow the range, learn from it and count its cost. */
INLINE void take_flag(Coder *c, Context context, ptrdiff_t lane, int index, int probability,
                      int bit) {
    if (c->action != PRICE) {
        uint32_t bound = bound_of(c, probability);
        int change = (((bit << 16) - probability) * c->rate + (1 << 11)) >> 12;
        FOR_UNROLLED(int i = 0; i < context.count; i++) context.rows[i][lane] += change;
        if (context.common) context.common[lane] += COMMON_ROWS * change;
        narrow_range(c, bound, bit);
    }
    if (!c->skips_costs) c->cost += cost_of(c->tables, index, bit);
}

INLINE int code_flag(Coder *c, Context context, ptrdiff_t lane, int bit) {
    int index = logit_index(logit_of(context, lane));
    int probability = c->tables->probabilities[LOGIT_LIMIT + (ptrdiff_t)index];
    bit = next_bit(c, bound_of(c, probability), bit);
    take_flag(c, context, lane, index, probability, bit);
    return bit;
}

/* 0 to `most`, as flags for "is it more than 0?", "more than 1?", ... The loop must branch on each
 * anyway, so it does so at once, and both arms know their bit. */
INLINE int code_unary(Coder *c, Context context, int most, int value) {
    for (ptrdiff_t lane = 0; lane < most; lane++) {
        int logit = logit_of(context, lane), index = logit >> 10;
        if (RARELY((unsigned)(LOGIT_LIMIT + index) > 2 * LOGIT_LIMIT)) index = logit_index(logit);
        int probability = c->tables->probabilities[(unsigned)(LOGIT_LIMIT + index)];
        if (!next_bit(c, bound_of(c, probability), value > lane)) {
            take_flag(c, context, lane, index, probability, 0);
            return lane;
        }
        take_flag(c, context, lane, index, probability, 1);
    }
    return most;
}

/* Up to four bits, from the top, each in the light of those before it. */
INLINE int code_bit_tree(Coder *c, Context context, int bits, int value) {
    int node = 1;
    for (int bit = bits - 1; bit >= 0; bit--)
        node = node << 1 | code_flag(c, context, node, value >> bit & 1);
    return node - (1 << bits);
}

/* A magnitude is a bracket, in unary, and then its place in the bracket as raw bits. */
INLINE int bracket_of(int magnitude) {
    return magnitude < 5 ? magnitude : MIN(log2_of(magnitude - 3) + 4, BRACKETS - 1);
}

INLINE int code_magnitude(Coder *c, Context context, int value) {
    int bracket = code_unary(c, context, BRACKETS - 1, bracket_of(value));
    if (bracket < 5) return bracket;
    return BRACKET_STARTS[bracket] +
           code_raw(c, BRACKET_BITS[bracket], value - BRACKET_STARTS[bracket]);
}

INLINE int code_signed(Coder *c, int32_t *magnitudes, int32_t *signs, int lane, int value) {
    int magnitude = code_magnitude(c, CONTEXT(magnitudes), abs(value));
    return magnitude && code_flag(c, CONTEXT(signs), lane, value < 0) ? -magnitude : magnitude;
}

/* Book what was coded since the last call. */
INLINE void account(Coder *c, int which) {
    c->accounts[which] += c->cost - c->accounted;
    c->accounted = c->cost;
}
