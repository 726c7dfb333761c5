/* `hybrid` mode's choice for each superblock, in decoding order and against decoded samples. */
#pragma once
#include "rdo/candidates.h"

INLINE int superblocks_of(const Tile *tile) {
    int rows = (tile->height + SUPERBLOCK - 1) / SUPERBLOCK;
    return trees_of(tile) * rows * ((tile->width + SUPERBLOCK - 1) / SUPERBLOCK);
}

/* Fill the picture's tile, leave its decoded samples, and write it. Prices follow the writer's
 * model as it learns. `budget` may be NULL. */
void choose_hybrid(Picture picture, Coder *writer, const Options *options,
                   const HybridPreset presets[2], const int64_t *budget);
