/* The fractal transform, applied to all ranges at once. */
#pragma once
#include "format/base.h"

/* False if it runs out of memory. */
typedef bool Sweep(Plane plane, const Map *maps, ptrdiff_t count, int sweeps);
