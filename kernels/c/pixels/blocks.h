/* Blocks out of planes and back, and sums over them. */
#pragma once
#include "format/base.h"

typedef void LoadBlock(int side, const int16_t *samples, int stride, Block out);
typedef void StoreBlock(int side, Block block, int16_t *samples, int stride);
/* `out` may be `a` or `b`. */
typedef void Subtract(int side, Block a, Block b, Block out);
/* Of differences of samples. Each product is rounded down to a multiple of four. */
typedef int64_t Dot(int side, Block a, Block b);
