/* A tile of the adaptive modes, as fraccodec/code.py defines it, and the tables that code it. */
#pragma once
#include <stdbool.h>
#include <stdint.h>

enum { UNIT = 4, CELL = 32, SIDES = 4, MAX_TILE = 1024, PEAK = 4080, MIDDLE = 2048 };
enum { ANGLED, PLANAR, FLAT, IMPLIED, COPIED, SAME_SIZE, DOUBLE_SIZE, KINDS };
enum { BLENDED, BEST_ALONE, WITH_PLANAR, BLENDS }; /* the variants of an implied map */
enum { ANGLES = 64, TRANSFORMS = 5, IDENTITY = 4, SLOPES = 26, FITTED = 1 };
enum { NEAR = 8, FRACTAL_CONTRASTS = 10 };
enum { LOGIT_LIMIT = 767, BIT = 256 };

typedef struct {
    int16_t dy, dx, mean;
    int8_t side, kind, variant, isometry, contrast, transform, slope[2], busy[2];
} Range;

typedef struct {
    int height, width, planes;
    int step, has_maps;
    int spacing;     /* 0 in hybrid mode */
    Range *ranges;   /* (layers, height / UNIT, width / UNIT): each unit holds its range */
    int16_t *levels; /* (planes, height, width): each range holds its quantised coefficients */
} Tile;

/* The quantiser's next state after an even and an odd level. Odd states use the odd quantiser.
 * Not among the Tables, because the trellis is unrolled over it. */
enum { STATES = 8 };
static const int TRANSITIONS[STATES][2] = {{0, 2}, {5, 7}, {1, 3}, {6, 4},
                                           {2, 0}, {4, 6}, {3, 1}, {7, 5}};

/* fraccodec.tables.fixed.PACKED */
typedef struct {
    int32_t odds[2 * LOGIT_LIMIT + 1], costs[2 * LOGIT_LIMIT + 1];
    int32_t bases[3][SIDES][CELL][CELL];
    int32_t tangents[17], taps[2][32][4], slopes[SLOPES], likeness[64];
    int32_t rim_reaches[2][SIDES];
} Tables;

/* A square of the quadtree. In hybrid mode, layer 1 is both chroma planes. */
typedef struct {
    int layer, y, x, side;
} Node;

static inline int layers_of(const Tile *tile) {
    return tile->spacing || tile->planes < 2 ? tile->planes : 2;
}
static inline int planes_of(Node node) { return node.layer + 1; }
static inline int size_class(int side) { return 29 - __builtin_clz(side); }

static inline int coarseness(int step) {
    return step < 128 ? 0 : step >= 1 << 14 ? 7 : 24 - __builtin_clz(step);
}

static inline Node child(Node node, int index) {
    int half = node.side / 2;
    return (Node){node.layer, node.y + half * (index >> 1), node.x + half * (index & 1), half};
}

static inline bool is_outside(const Tile *tile, Node node) {
    return node.y >= tile->height || node.x >= tile->width;
}

static inline bool overhangs(const Tile *tile, Node node) {
    return node.y + node.side > tile->height || node.x + node.side > tile->width;
}

static inline Range *range_at(const Tile *tile, int layer, int y, int x) {
    return tile->ranges + ((layer * tile->height + y) >> 2) * (tile->width >> 2) + (x >> 2);
}

static inline int16_t *levels_at(const Tile *tile, Node node, int plane) {
    return tile->levels + ((node.layer + plane) * tile->height + node.y) * tile->width + node.x;
}

static inline void place_range(const Tile *tile, Node node, Range range) {
    for (int y = 0; y < node.side; y += UNIT) {
        Range *row = range_at(tile, node.layer, node.y + y, node.x);
        for (int x = 0; x < node.side / UNIT; x++) row[x] = range;
    }
}

#define FOR_EACH_CELL(tile, cell)                                                 \
    for (Node cell = {0, 0, 0, CELL}; cell.layer < layers_of(tile); cell.layer++) \
        for (cell.y = 0; cell.y < (tile)->height; cell.y += CELL)                 \
            for (cell.x = 0; cell.x < (tile)->width; cell.x += CELL)
