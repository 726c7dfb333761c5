/* Blocks out of planes and back, and sums over them. */
#pragma once
#include "format/base.h"

typedef void LoadBlock(int side, const int16_t *samples, int stride, Block out);
typedef void StoreBlock(int side, Block block, int16_t *samples, int stride);
/* A domain of the side or, if `doubled`, the means of 2×2 samples of one twice as large, under an
 * isometry. */
typedef void LoadDomain(int side, const int16_t *samples, int stride, bool doubled, int isometry,
                        Block out);
typedef void Fill(int side, int value, Block out);
typedef int SumBlock(int side, Block block);
/* Kept within ±PEAK. `out` may be `a` or `b`. */
typedef void Subtract(int side, Block a, Block b, Block out);
/* Of differences of samples. Each product is rounded down to a multiple of four. */
typedef int64_t Dot(int side, Block a, Block b);
