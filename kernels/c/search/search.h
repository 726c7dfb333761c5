/* The exhaustive search: a Query and what is Found, as fraccodec/search/query.py has them. */
#pragma once
#include "format/base.h"

typedef struct {
    int32_t y, x;
} Point;

typedef struct {
    int32_t top, left, bottom, right;
} Window;

typedef struct {
    const uint8_t *plane;
    ptrdiff_t width;
    int count, side, k;
    const Point *corners;
    const Window *windows;
    const int32_t *limits;
    Plane shrunk;
    int stride, columns; /* of the pool's grid in `shrunk` */
    const int32_t *ranks;
    int denominator, contrast_limit;
    int32_t *domain, *isometry, *contrast;
    int64_t *gain;
} Search;

/* False if it runs out of memory. */
typedef bool RunSearch(const Search *search);
