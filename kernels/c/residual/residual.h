/* The residual's transforms and its quantisation. Costs are in 256ths of a bit. */
#pragma once
#include "entropy/levels.h"

#define NEVER ((int64_t)1 << 50)

typedef void Forward(int side, const Tables *tables, int transform, Block residual, Block out);
/* About what a residual will cost: the sum of log₂(1 + (coefficient / knee)²). */
typedef int Estimate(int side, const Tables *tables, int transform, int knee, Block residual);
/* Add a block of levels to a prediction, and keep the sums from `least` to PEAK. */
typedef void AddResidual(int side, const Tables *tables, int transform, int qstep,
                         const int16_t *levels, int stride, int least, Block block);

typedef struct {
    int64_t uncoded, coded; /* the cost with no levels at all, and with the best that has some */
    int64_t activity;
} Quantised;

/* `levels` has a stride of CELL. If none cost less than `budget`, `coded` is NEVER. */
typedef Quantised Quantise(const Tables *tables, Quantiser quantiser, int qstep, const Scan *scan,
                           Block coefficients, int64_t budget, int16_t *levels);
