/* The kernels' interface. Each is defined by its namesake in fraccodec/backends/reference.
 *
 * They are written once, against simd.h, and compiled once for each instruction set.
 * module.c checks every shape and position before it calls them. */
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#include "model.h"

extern int knobs[64];
#define KNOB(i, d) (knobs[i] ? knobs[i] - 1 : (d))
#define MIN(a, b) ((a) < (b) ? (a) : (b))
#define MAX(a, b) ((a) > (b) ? (a) : (b))

enum { MAX_SIDE = 32, ISOMETRIES = 8 };

typedef struct {
    int32_t y, x;
} Point;

typedef struct {
    int32_t top, left, bottom, right;
} Window;

typedef struct {
    int16_t *samples;
    ptrdiff_t height, width;
} Plane;

/* protocol.Query and protocol.Found. */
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

/* A row of code.MapField. */
typedef struct {
    int32_t y, x, side, domain_y, domain_x, isometry, contrast, mean;
} Map;

/* protocol.SHORTLISTED, protocol.Effort and protocol.Choice. */
typedef struct {
    int16_t dy, dx;
    int8_t kind, isometry, contrast, unused;
} Shortlisted;

typedef struct {
    int32_t angle_stride, finest_stride, blends, shortlisted, predictions, transforms, finalists, split_floor;
} Effort;

typedef struct {
    const int16_t *original;
    const Shortlisted *shortlists[SIDES];
    int lengths[SIDES];
    int weight, threshold, knee, estimate_weight, rate;
    const Effort *effort; /* for each layer */
} Choice;

/* Kernels that return bool give false when they run out of memory. */
typedef struct {
    const char *name;
    bool (*search)(const Search *search);
    bool (*sweep)(Plane plane, const Map *maps, ptrdiff_t count, int sweeps, int peak);
    bool (*choose)(const Tile *tile, const Tables *tables, Model *model, const Choice *choice, int16_t *samples);
    bool (*rebuild)(const Tile *tile, const Tables *tables, int16_t *samples);
    size_t (*code_tile)(const Tile *tile, const Tables *tables, Model *model, int rate, bool reading,
                        uint8_t *bytes, size_t size, int64_t *accounts);
} Kernels;

extern const Kernels portable_kernels;
#if defined(__x86_64__)
extern const Kernels avx2_kernels, avx512_kernels;
#endif
