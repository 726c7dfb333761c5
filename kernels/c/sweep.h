/* The fractal transform, applied to all ranges at once. */
#pragma once
#include "simd.h"

/* How to read a block so that it comes out turned: where to start, and the step for y and x. */
typedef struct {
    ptrdiff_t start, down, across;
} Walk;

INLINE Walk turned_walk(int isometry, int side, ptrdiff_t width) {
    bool transposed = 0x5a >> isometry & 1;
    bool flip_rows = 0x6c >> isometry & 1, flip_columns = 0xc6 >> isometry & 1;
    ptrdiff_t start = (side - 1) * (flip_rows * width + flip_columns);
    ptrdiff_t row = flip_rows ? -width : width, column = flip_columns ? -1 : 1;
    return transposed ? (Walk){start, column, row} : (Walk){start, row, column};
}

static void apply_map(Plane plane, Plane shrunk, Map map) {
    int16_t *range = plane.samples + map.y * plane.width + map.x;
    if (!map.contrast) {
        for (int y = 0; y < map.side; y++)
            for (int x = 0; x < map.side; x++)
                range[y * plane.width + x] = clamp(map.mean, 0, PEAK);
        return;
    }
    const int16_t *domain = shrunk.samples + map.domain_y / 2 * shrunk.width + map.domain_x / 2;
    int64_t sum = map.side * map.side / 2;
    for (int y = 0; y < map.side; y++)
        for (int x = 0; x < map.side; x++) sum += domain[y * shrunk.width + x];
    int mean = sum >> 2 * log2_of(map.side);
    Walk walk = turned_walk(map.isometry, map.side, shrunk.width);
    for (int y = 0; y < map.side; y++)
        for (int x = 0; x < map.side; x++) {
            int detail = domain[walk.start + y * walk.down + x * walk.across] - mean;
            range[y * plane.width + x] =
                clamp(map.mean + ((map.contrast * detail + 32) >> 6), 0, PEAK);
        }
}

static bool sweep(Plane plane, const Map *maps, ptrdiff_t count, int sweeps) {
    Plane shrunk = {NULL, plane.height / 2, plane.width / 2};
    shrunk.samples = allocate(shrunk.height * shrunk.width * sizeof(int16_t));
    if (!shrunk.samples) return false;
    while (sweeps-- > 0) {
        for (ptrdiff_t y = 0; y < shrunk.height; y++) {
            const int16_t *upper = plane.samples + 2 * y * plane.width,
                          *lower = upper + plane.width;
            for (ptrdiff_t x = 0; x < shrunk.width; x++)
                shrunk.samples[y * shrunk.width + x] =
                    upper[2 * x] + upper[2 * x + 1] + lower[2 * x] + lower[2 * x + 1];
        }
        for (ptrdiff_t i = 0; i < count; i++) apply_map(plane, shrunk, maps[i]);
    }
    free(shrunk.samples);
    return true;
}
