/* The best range for one node of a `fractal` tile. */
#pragma once
#include "rdo/candidates.h"

/* As fraccodec/rdo/options.py has it. */
typedef struct {
    FractalPreset preset;
    int tree;
    const int16_t *moved; /* NULL unless the round is a refit */
    int most_moved;
} Round;

INLINE bool may_be_range(const Tile *tile, const FractalPreset *preset, Node node) {
    return !overhangs(tile, node) && node.side <= preset->largest;
}

/* The chooser's picture is the round before. In a refit, the node must be a range of it. `levels`
 * get the best range's, and each candidate is quantised into `spare`. */
Candidate try_as_range(Chooser *c, const Round *round, const Neighbours *around, Levels levels,
                       Levels spare);
