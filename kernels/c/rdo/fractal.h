/* One round of choosing a tree of a `fractal` tile. */
#pragma once
#include "rdo/fractal_trial.h"

/* `previous` is the round before, and what it decodes to. `out` starts as a copy of its tile. */
void revise(Picture previous, Model *model, const Options *options, const Round *round,
            const Tile *out);
