/* The attractor of a `fractal` tile. All that is the same in every sweep is its condensation term:
 * the residual, and chroma's share of luma. */
#pragma once
#include "prediction/picture.h"

INLINE bool domain_fits(const Tile *tile, Node node, const Range *range) {
    int y = node.y + range->dy, x = node.x + range->dx;
    int side = 2 * node.side;
    return range->kind == DC ||
           (MIN(y, x) >= 0 && y + side <= tile->height && x + side <= tile->width);
}

/* What a range's map makes of one plane, about this mean. The domain must fit. */
typedef void ApplyMap(const Picture *p, int plane, Node node, const Range *range, int mean,
                      Block out);
/* Write a block plus its condensation over `out`, and give the largest change of a sample. */
typedef int AddCondensation(int side, Block block, const int16_t *condensation, int stride,
                            int16_t *out);

/* What a chroma range's map misses in luma. Chroma adds a multiple of it, alpha. */
void missed_in_luma(const Picture *p, Node node, const Range *range, Block out);

/* Work out a range's condensation, and run its first sweep: a map takes nothing from flat grey. */
void start_range(const Picture *p, Node node, const Range *range, const Picture *term);
/* A sweep has two halves, so that every map reads the planes as the last sweep left them. The
 * second gives the largest change of a sample. */
void map_range(const Picture *p, Node node, const Picture *prediction);
int finish_range(const Picture *p, Node node, const Picture *prediction, const Picture *term);
int64_t squared_error(const Picture *p, Node node, const int16_t *original);

/* What the encoder learns from decoding a tree. */
typedef struct {
    const int16_t *original;
    int64_t *errors; /* after each sweep, the squared error of the ranges that have maps */
    int16_t *moved;  /* at each range's first unit, the most that the last sweep moved a sample */
} Convergence;

/* Decode one tree from flat grey, luma before chroma. `convergence` may be NULL. */
typedef enum { DECODED, DOMAIN_OUTSIDE, NO_MEMORY } Outcome;
Outcome attract(const Picture *p, int tree, int sweeps, const Convergence *convergence);
