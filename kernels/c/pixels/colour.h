/* Planes to interleaved 8-bit pixels, and RGB to planes. */
#pragma once
#include "format/base.h"

typedef void ToPixels(const int16_t *planes, int count, ptrdiff_t size, const int32_t *matrix,
                      uint8_t *out);
typedef void ToPlanes(const uint8_t *pixels, ptrdiff_t size, const int32_t *matrix,
                      int16_t *planes);
