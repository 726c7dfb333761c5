/* `hybrid` mode's choice for each superblock, in decoding order and against decoded samples. */
#pragma once
#include "rdo/candidates.h"

/* Fill the picture's tile, and leave its decoded samples. */
void choose_hybrid(Picture picture, Model *model, const Options *options,
                   const HybridPreset presets[2], int learning_rate);
