/* Planes to interleaved 8-bit pixels. */
#pragma once
#include "format/base.h"

typedef void ToBytes(const int16_t *planes, int count, ptrdiff_t size, const int32_t *matrix,
                     uint8_t *out);
