/* `hybrid` mode's choice of each cell's quadtree, in decoding order and against decoded samples. */
#pragma once
#include "prediction/picture.h"

/* As fraccodec/rdo/options.py has it. */
typedef struct {
    const int16_t *original;
    const Shortlisted *shortlists[SIZES];
    int lengths[SIZES];
    const Preset *presets; /* for each layer */
    Quantiser quantiser;
    int knee, estimate_weight, learning_rate;
} Choice;

/* Fill the picture's tile, and leave its decoded samples. */
void choose_hybrid(Picture picture, Model *model, const Choice *choice);
