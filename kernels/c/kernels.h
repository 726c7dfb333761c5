/* The kernels' interface. fraccodec/backends/reference defines what each does, file for file.
 *
 * They are written once, against simd.h, and compiled once for each instruction set.
 * module.c checks every shape and position before it calls them. */
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#include "model.h"

#define MIN(a, b) ((a) < (b) ? (a) : (b))
#define MAX(a, b) ((a) > (b) ? (a) : (b))

enum { MAX_SIDE = 32, ISOMETRIES = 8, PICTURE_SLACK = 64, MAX_KEPT = 16 };
enum { PARTITION_BITS, PREDICTION_BITS, MAP_BITS, MEAN_BITS, RESIDUAL_BITS, ACCOUNTS };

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

/* host.SHORTLISTED, host.Sieves and host.Choice. */
typedef struct {
    int16_t dy, dx;
    int8_t kind, isometry, contrast, unused;
} Shortlisted;

typedef struct {
    int32_t smallest, largest, split_floor, angle_stride, finest_stride, blends, shortlisted;
    int32_t predictions, transforms, finalists, margin;
} Sieves;

typedef struct {
    const int16_t *original;
    const Shortlisted *shortlists[SIDES];
    int lengths[SIDES];
    int weight, threshold, knee, estimate_weight, rate;
    const Sieves *sieves; /* for each layer */
} Choice;

/* A layer of the post-filter: weights are [dy][pair of inputs][dx][output]. */
enum { LAYERS = 4, FILTER_MARGIN = 2 * (LAYERS + 1), FEATURES = 20, MARKS = 8, MAX_CHANNELS = 32 };
typedef struct {
    int inputs, outputs;
    const int32_t *weights, *biases;
} Layer;

typedef struct {
    const int16_t *samples;
    int planes, height, width;
    const int8_t *marks;
    Layer layers[LAYERS];
    int step, strengths[2];
    int16_t *out;
} Filter;

/* Kernels that return bool give false when they run out of memory. */
typedef struct {
    const char *name;
    bool (*search)(const Search *search);
    bool (*sweep)(Plane plane, const Map *maps, ptrdiff_t count, int sweeps);
    bool (*choose)(const Tile *tile, const Tables *tables, Model *model, const Choice *choice,
                   int16_t *samples);
    bool (*rebuild)(const Tile *tile, const Tables *tables, int16_t *samples);
    size_t (*code_tile)(const Tile *tile, const Tables *tables, Model *model, int rate,
                        bool reading, uint8_t *bytes, size_t size, int64_t *accounts);
    void (*mark)(const Tile *tile, int8_t *marks);
    bool (*filter)(const Filter *filter);
    void (*to_bytes)(const int16_t *planes, int count, ptrdiff_t size, const int32_t *matrix,
                     uint8_t *out);
} Kernels;

extern const Kernels portable_kernels;
#if defined(__x86_64__)
extern const Kernels avx2_kernels, avx512_kernels;
#endif
