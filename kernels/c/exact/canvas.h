/* What the exact coder knows of the pixels so far. Every plane has a border. */
#pragma once
#include "exact/exact.h"
#include "exact/fit.h"

typedef enum { FIRST_CANDIDATE, LATER_CANDIDATE, PREDICTED } Origin;

typedef struct {
    int32_t distance; /* back to the pixel that this one may repeat */
    uint8_t streak, origin;
} MatchState;

/* The last pixel that followed some key, and how often in a row it had the same value. */
typedef struct {
    uint32_t check, place : 30, hits : 2;
} HashEntry;

typedef struct {
    Group group;
    Coder coder;
    int stride, area, hash_bits;
    uint64_t *colours;
    int32_t *values;  /* [plane][area]; the later planes less the first */
    int32_t *errors;  /* [plane][area], in 16ths */
    int32_t *columns; /* [plane][stride]: a fading mean of each column's errors */
    MatchState *matches;
    HashEntry *entries; /* [NEIGHBOURHOODS + 2][2^hash_bits] */
    Stretch *stretches[3];
    Observations seen[3];
    int offsets[3][OBSERVED][2]; /* of each term's two pixels; 0 in the first row, which has none */
} Canvas;

static const uint64_t HASH_FACTOR = 0x9e3779b97f4a7c15;
INLINE uint64_t hashed(uint64_t key, uint64_t colour) {
    key = (key + colour + 1) * HASH_FACTOR;
    return key ^ key >> 32;
}
INLINE int sample_of(uint64_t colour, int plane) {
    return colour >> SAMPLE_BITS * plane & ((1 << SAMPLE_BITS) - 1);
}

/* An entry that holds another key is emptied. Place 0 is in the border, so it stands for none. */
INLINE HashEntry *look_up(Canvas *c, int table, uint64_t key) {
    HashEntry *entry = &c->entries[((size_t)table << c->hash_bits) + (key >> (64 - c->hash_bits))];
    if (entry->check != (uint32_t)key) *entry = (HashEntry){.check = (uint32_t)key};
    return entry;
}

INLINE void update_entry(HashEntry *entry, int place, bool was_right) {
    entry->hits = was_right ? MIN(entry->hits + 1, 3) : 1;
    entry->place = place;
}

INLINE bool code_repeat_flag(Canvas *c, Context context, int lane, bool bit) {
    c->coder.rate = REPEAT_RATE;
    return code_flag(&c->coder, context, lane, bit);
}
