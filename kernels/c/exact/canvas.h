/* What the exact coder knows of the pixels so far. */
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
    uint32_t check;
    union {
        struct {
            uint32_t place : 30, hits : 2;
        };
        uint32_t last; /* both of those */
    };
} HashEntry;

/* One plane's part in the current stretch. The arrays have an item for each of its columns. */
typedef struct {
    double fitted[STRETCH]; /* these four are the parts of their sums that the rows above give */
    int32_t around[STRETCH], wide[STRETCH], slope[STRETCH];
    int32_t spreads[STRETCH]; /* of the pixels that were predicted */
} StretchSums;

typedef struct {
    History histories[3];
    StretchSums sums[3];
    Term terms[3][TERM_COUNT];
    Stretch *stretches[3]; /* the current one of each plane */
    unsigned predicted;    /* a bit for each of its columns that was predicted */
    Group group;
    Coder coder;
    ptrdiff_t stride;
    int hash_bits;
    int value_shift;               /* leaves a sample's top five bits */
    uint64_t *colours;             /* of the whole group, with its border */
    MatchState matches[2 * PITCH]; /* the row above, and the current one */
    HashEntry *entries;            /* [NEIGHBOURHOODS + 2][2^hash_bits] */
} Canvas;

INLINE MatchState *matches_at(Canvas *c, ptrdiff_t x) { return c->matches + PITCH + MARGIN + x; }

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
    /* Without a branch, so that a pixel's entries are all fetched from memory at once. */
    entry->last &= -(entry->check == (uint32_t)key);
    entry->check = key;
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
