/* Blocks in flight, and the picture that the ordered pass builds. */
#pragma once
#include "simd.h"
#include "tile.h"

/* Vector loops run to a multiple of LANES; what lies beyond a block's side means nothing. */
typedef int32_t Block[CELL][CELL] __attribute__((aligned(64)));
#define AT(address) (*(Ints *)(address))
#define FOR_VECTORS(side, y, x)      \
    for (int y = 0; y < (side); y++) \
        for (int x = 0; x < (side); x += LANES)

/* Run an INLINE function with its first argument, the side, as a constant. */
#define WITH_SIDE(function, side, ...)          \
    ((side) == 4    ? function(4, __VA_ARGS__)  \
     : (side) == 8  ? function(8, __VA_ARGS__)  \
     : (side) == 16 ? function(16, __VA_ARGS__) \
                    : function(32, __VA_ARGS__))

typedef int16_t HalfShorts VECTOR(2 * LANES);
INLINE Ints widen(const int16_t *samples) {
    return __builtin_convertvector(*(const HalfShorts *)samples, Ints);
}
INLINE Ints clamp_ints(Ints a, int least, int most) {
    return min_ints(max_ints(a, splat(least)), splat(most));
}
INLINE Ints clamp_samples(Ints a) { return clamp_ints(a, 0, PEAK); }
INLINE Ints pair_up(Ints low, Ints high) { return (low & 0xffff) | (Ints)((Words)high << 16); }

INLINE Ints lane_numbers(void) {
    static const int32_t numbers[16] = {0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15};
    return AT(numbers);
}

INLINE int32_t sum_lanes(Ints a, int count) {
    int32_t sum = 0;
    for (int i = 0; i < MIN(count, LANES); i++) sum += a[i];
    return sum;
}

typedef struct {
    const Tile *tile;
    const Tables *tables;
    int16_t *samples; /* (planes, height, width), and then PICTURE_SLACK for vectors to overrun */
    int frontier[MAX_TILE / UNIT]; /* how many samples of each row of units are decoded */
} Picture;

INLINE int16_t *samples_at(const Picture *p, int plane, int y, int x) {
    return p->samples + (plane * p->tile->height + y) * p->tile->width + x;
}

INLINE int decoded_width(const Picture *p, int y) {
    return y < p->tile->height ? p->frontier[y / UNIT] : 0;
}

/* A block is decoded if its last sample is: the order never goes up or left. */
INLINE bool is_decoded(const Picture *p, int y, int x, int side) {
    return y >= 0 && x >= 0 && x + side <= decoded_width(p, y + side - 1);
}

INLINE void advance_frontier(Picture *p, Node node) {
    for (int y = 0; y < node.side; y += UNIT) p->frontier[(node.y + y) / UNIT] = node.x + node.side;
}

INLINE void start_cell(Picture *p, Node cell) {
    if (!cell.y && !cell.x) memset(p->frontier, 0, sizeof p->frontier);
}
