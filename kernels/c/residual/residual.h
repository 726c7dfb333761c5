/* The residual's transforms and its quantisation. Costs are in 256ths of a bit. */
#pragma once
#include "entropy/levels.h"

#define NEVER ((int64_t)1 << 50)

enum { MAX_COEFFICIENT = 1 << 18 };

/* A level counts steps in twos, less one when the quantiser is the odd one. */
INLINE int coefficient_of(int level, int odd, int64_t qstep) {
    int64_t steps = 2 * abs(level) - odd;
    return sign_of(level) * (int)MIN((steps * qstep + 8) >> QSTEP_BITS, MAX_COEFFICIENT);
}

/* What the step is multiplied by at one frequency. Untransformed samples have a middling one's. */
INLINE int slope_at(const Tables *tables, int rise, int transform, int side, int v, int u) {
    if (transform == IDENTITY) v = u = side / 4;
    return (1 << SLOPE_BITS) + (rise * tables->frequencies[size_class(side)][v][u] >> 8);
}

/* Each coefficient is divided by its slope, so that one step then suits them all. */
typedef void Forward(int side, const Tables *tables, int transform, int rise, Block residual,
                     Block out);
/* About what a residual will cost: the sum of log₂(1 + (coefficient / knee)²). */
typedef int Estimate(int side, const Tables *tables, int transform, int rise, int knee,
                     Block residual);
/* Add a block of levels to a prediction, and keep the sums from `least` to PEAK. */
typedef void AddResidual(int side, const Tables *tables, int transform, int rise, int qstep,
                         const int16_t *levels, int stride, int least, Block block);

typedef struct {
    int64_t uncoded, coded; /* the cost with no levels at all, and with the best that has some */
    int64_t activity;
} Quantised;

/* `levels` has a stride of MAX_SIDE. If none cost less than `budget`, `coded` is NEVER. */
typedef Quantised Quantise(const Tables *tables, Quantiser quantiser, int qstep, const Scan *scan,
                           Block coefficients, int64_t budget, int16_t *levels);
