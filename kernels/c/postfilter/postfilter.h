/* The post-filter: a small trained network, and the side information on how ranges were coded. */
#pragma once
#include "format/tile.h"

/* (SIDE_INFO_CHANNELS, height / 2, width / 2) */
void side_info_of(const Tile *tile, int8_t *side_info);

enum { MAX_CHANNELS = 32, MIXED = 4 * 4, BUNDLE = 4 };

/* Weights are mixed as network.simd.c says, and lie in the order of their use:
 * [BUNDLE of outputs][term across and down][pair of inputs][output in the bundle]. */
typedef struct {
    int inputs, outputs;
    const int32_t *weights, *biases;
} Layer;

typedef struct {
    const int16_t *samples;
    int planes, height, width;
    const int8_t *side_info;
    Layer layers[LAYERS];
    int qstep, strengths[2];
    int16_t *out;
} Filter;

/* False if it runs out of memory. */
typedef bool RunFilter(const Filter *filter);
