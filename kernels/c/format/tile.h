/* A tile of a quadtree coding, and the nodes of its quadtrees. */
#pragma once
#include "format/base.h"

typedef struct {
    int height, width, planes;
    int coding;
    int qstep, tools;
    int spacing;     /* of the far domains, in a tile of maps alone */
    Range *ranges;   /* (trees, height / UNIT, width / UNIT): each unit holds its range */
    int16_t *levels; /* (planes, height, width): each range holds its quantised coefficients */
} Tile;

/* A square of the quadtree. Tree 1 is both chroma planes, unless the tile is of maps alone. */
typedef struct {
    int tree, y, x, side;
} Node;

#if defined(ONLY_CODING) /* the others' code then drops out of a GPU's program */
INLINE int coding_of(const Tile *tile) { return ONLY_CODING; }
#else
INLINE int coding_of(const Tile *tile) { return tile->coding; }
#endif
INLINE bool is_maps_alone(const Tile *tile) { return coding_of(tile) == MAPS_ALONE_CODING; }
INLINE bool is_fractal(const Tile *tile) { return coding_of(tile) == FRACTAL_CODING; }
INLINE bool is_hybrid(const Tile *tile) { return coding_of(tile) == HYBRID_CODING; }
INLINE int trees_of(const Tile *tile) {
    return is_maps_alone(tile) || tile->planes < 2 ? tile->planes : 2;
}
INLINE bool has_maps(const Tile *tile) { return tile->tools & MAPS_TOOL; }
INLINE bool is_visual(const Tile *tile) { return tile->tools & VISUAL_TOOL; }
INLINE int planes_of(Node node) { return node.tree + 1; }
INLINE int size_class(int side) { return log2_of(side) - 2; }

INLINE int coarseness(int qstep) { return clamp(log2_of(qstep) - 7, 0, 7); }

/* A value times 2^(sixteenths / 16), rounded. */
INLINE int64_t raised(int64_t value, int sixteenths) {
    int shift = OCTAVE_BITS - (sixteenths >> 4);
    return (value * SIXTEENTHS[sixteenths & 15] + (1 << shift >> 1)) >> shift;
}

INLINE int qstep_of(const Tile *tile, int masking) {
    return masking ? clamp64(raised(tile->qstep, 4 * masking), MIN_QSTEP, MAX_QSTEP) : tile->qstep;
}

/* How steeply a range's step rises with frequency. */
INLINE int rise_of(const Tile *tile, int tree, int masking) {
    if (!is_visual(tile)) return 0;
    return tree ? CHROMA_RISE
                : MIN(LUMA_RISE + qstep_of(tile, masking) / STEP_A_RISE, STEEPEST_RISE);
}

/* In sixteenths of a sample. */
INLINE int mean_step(const Tile *tile, const Range *range) {
    int qstep = qstep_of(tile, range->masking);
    return MAX((is_fractal(tile) ? 7 : 8) * qstep / 4 >> log2_of(range->side), 16);
}

INLINE int mean_of(const Tile *tile, const Range *range, int component) {
    return MIN(((int64_t)range->mean[component] * mean_step(tile, range) + 8) >> QSTEP_BITS, PEAK);
}

INLINE Node child(Node node, int index) {
    int half = node.side / 2;
    return MAKE(Node, node.tree, node.y + half * (index >> 1), node.x + half * (index & 1), half);
}

INLINE bool is_outside(const Tile *tile, Node node) {
    return node.y >= tile->height || node.x >= tile->width;
}

INLINE bool overhangs(const Tile *tile, Node node) {
    return node.y + node.side > tile->height || node.x + node.side > tile->width;
}

INLINE Range *range_at(const Tile *tile, int tree, int y, int x) {
    return tile->ranges + ((tree * tile->height + y) >> 2) * (tile->width >> 2) + (x >> 2);
}

/* The index of a node's first unit within a tree. */
INLINE int unit_of(const Tile *tile, Node node) {
    return node.y / UNIT * (tile->width / UNIT) + node.x / UNIT;
}

INLINE int16_t *levels_at(const Tile *tile, Node node, int plane) {
    return tile->levels + ((node.tree + plane) * tile->height + node.y) * tile->width + node.x;
}

INLINE void place_range(const Tile *tile, Node node, Range range) {
    for (int y = 0; y < node.side; y += UNIT) {
        Range *row = range_at(tile, node.tree, node.y + y, node.x);
        for (int x = 0; x < node.side / UNIT; x++) row[x] = range;
    }
}

#define FOR_EACH_SUPERBLOCK(tile, superblock)                                             \
    for (Node superblock = {0, 0, 0, SUPERBLOCK}; superblock.tree < trees_of(tile);       \
         superblock.tree++)                                                               \
        for (superblock.y = 0; superblock.y < (tile)->height; superblock.y += SUPERBLOCK) \
            for (superblock.x = 0; superblock.x < (tile)->width; superblock.x += SUPERBLOCK)

/* Move to the first range that starts at or after this unit, row by row. False if there is none. */
INLINE bool find_range(const Tile *tile, Node *node) {
    for (; node->y < tile->height; node->y += UNIT, node->x = 0)
        for (; node->x < tile->width; node->x += node->side) {
            node->side = range_at(tile, node->tree, node->y, node->x)->side;
            if (node->y % node->side == 0) return true;
        }
    return false;
}

#define FOR_EACH_RANGE(tile, tree, node) \
    for (Node node = {tree, 0, 0, 0}; find_range(tile, &node); node.x += node.side)
