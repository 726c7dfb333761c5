/* A quick look at a `hybrid` superblock, which says where the real trials are worth their time. */
#pragma once
#include "rdo/candidates.h"

/* The structure tensor of some samples, less its trace, which favours no direction. */
typedef struct {
    int64_t along, across; /* they go with the cosine and the sine of twice the angle */
} Tensor;

typedef struct {
    int64_t whole, split; /* estimates; NEVER where that is not to be tried */
    int angle;            /* in which the original changes least */
    Tensor tensor;
} Forecast;

typedef struct {
    Tensor directions[ANGLES];
    Forecast nodes[SIZES][SUPERBLOCK / UNIT][SUPERBLOCK / UNIT];
} Lookahead;

INLINE Forecast *forecast_of(Lookahead *ahead, Node node) {
    return &ahead->nodes[size_class(node.side)][node.y % SUPERBLOCK / UNIT]
                        [node.x % SUPERBLOCK / UNIT];
}

/* The smallest ranges have only every second angle. */
INLINE int codable_angle(Node node, int angle) {
    return angle & (node.side > UNIT ? ANGLES - 1 : ANGLES - 2);
}

void start_lookahead(const Tables *tables, Lookahead *ahead);
/* It may leave the original's samples in the superblock, and the frontier as it was. */
void look_ahead(Chooser *c, const HybridPreset *preset, Node superblock, Lookahead *ahead);
