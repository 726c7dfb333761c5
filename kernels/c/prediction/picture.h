/* The planes of a tile and, in `hybrid` mode, how much of them is decoded. */
#pragma once
#include "format/tile.h"

typedef struct {
    const Tile *tile;
    const Tables *tables;
    const struct Dsp *dsp;
    int16_t *samples; /* (planes, height, width); only `hybrid` has PICTURE_SLACK to overrun */
    int *frontier;    /* `hybrid`: how many samples of each row of units are decoded */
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

INLINE void start_superblock(Picture *p, Node superblock) {
    if (!superblock.y && !superblock.x)
        memset(p->frontier, 0, p->tile->height / UNIT * sizeof(int));
}

INLINE bool has_domain(const Picture *p, Node node, const Range *range) {
    return is_decoded(p, node.y + range->dy, node.x + range->dx,
                      node.side << (range->kind == DOUBLE_SIZE));
}
