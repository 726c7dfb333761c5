/* What the exact coder knows of the pixels so far. Every plane has a border. */
#pragma once
#include "exact/exact.h"
#include "exact/fit.h"

typedef enum { FIRST_OFFER, LATER_OFFER, PREDICTED } Origin;

typedef struct {
    int32_t distance; /* back to the pixel that this one may repeat */
    uint8_t streak, origin;
} Trail;

/* The last pixel that followed some key, and how often in a row it had the same value. */
typedef struct {
    uint32_t check, place : 30, hits : 2;
} Memory;

typedef struct {
    Piece piece;
    Coder coder;
    int stride, area, memory_bits;
    uint64_t *colours;
    int32_t *values;  /* [plane][area]; the later planes less the first */
    int32_t *errors;  /* [plane][area], in 16ths */
    int32_t *columns; /* [plane][stride]: a fading mean of each column's errors */
    Trail *trails;
    Memory *memories; /* [NEIGHBOURHOODS + 2][2^memory_bits] */
    Stretch *stretches[3];
    Observations seen[3];
    int offsets[3][OBSERVED][2]; /* of each term's two cells; 0 in the first row, which has none */
} Canvas;

static const uint64_t HASH_FACTOR = 0x9e3779b97f4a7c15;
INLINE uint64_t hashed(uint64_t key, uint64_t colour) {
    key = (key + colour + 1) * HASH_FACTOR;
    return key ^ key >> 32;
}
INLINE int sample_of(uint64_t colour, int plane) {
    return colour >> SAMPLE_BITS * plane & ((1 << SAMPLE_BITS) - 1);
}

/* A slot that holds another key is emptied. Place 0 is in the border, so it stands for none. */
INLINE Memory *look_up(Canvas *c, int table, uint64_t key) {
    Memory *memory =
        &c->memories[((size_t)table << c->memory_bits) + (key >> (64 - c->memory_bits))];
    if (memory->check != (uint32_t)key) *memory = (Memory){.check = (uint32_t)key};
    return memory;
}

INLINE void remember(Memory *memory, int place, bool was_right) {
    memory->hits = was_right ? MIN(memory->hits + 1, 3) : 1;
    memory->place = place;
}

INLINE bool code_repeat_flag(Canvas *c, Context context, int lane, bool bit) {
    c->coder.rate = REPEAT_RATE;
    return code_flag(&c->coder, context, lane, bit);
}
